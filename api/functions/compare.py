"""Methods side by side on the user's data, and a reported allocation against them."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from allocheck.allocators.form_measures import named_in
from allocheck.allocators.house import definitions
from allocheck.allocators.house_definition import is_house_file
from allocheck.allocators.methods import BUILT_IN
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import reference
from allocheck.code_as_method import ChosenMethod, code_as_method
from allocheck.common.defaults import DEFAULT_RESAMPLES, DEFAULT_TOLERANCE
from allocheck.common.errors import InputError
from allocheck.common.files import write_json
from allocheck.common.text import joined
from allocheck.comparison.reported import ReportedAs, judge_reported
from allocheck.comparison.reported_groups import read_with_groups
from allocheck.comparison.result import Comparison
from allocheck.comparison.side_by_side import Budget, MethodsOnTable, usual_methods
from allocheck.data_in_form import given_measure, read_for_methods
from allocheck.form_options import form_for_method
from allocheck.forms import DEFAULT_FORM, Form
from allocheck.open_subject import refuse_options_of_code
from allocheck.options import Options, PathLike
from allocheck.output_files import check_outputs, discard_earlier_outputs, set_aside_earlier_outputs
from allocheck.portfolios.level import DEFAULT_LEVEL, level_for_data
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Requirements
from allocheck.readers.hierarchy import Hierarchy, read_hierarchy
from allocheck.readers.reported import Figures, read_reported
from allocheck.subjects.kinds import is_code
from allocheck.subjects.subject import Conventions
from allocheck.user_extensions import MeasureSpec


def compare(
    data: Any,
    *,
    reported: Any = None,
    hierarchy: Any = None,
    methods: Sequence[str] = (),
    like: str | None = None,
    measure: MeasureSpec | None = None,
    alpha: float | None = None,
    sign: str = "pnl",
    data_sign: str | None = None,
    rounding: float | None = None,
    result: str = "amounts",
    result_scale: float = 1.0,
    tolerance: float = DEFAULT_TOLERANCE,
    resamples: int = DEFAULT_RESAMPLES,
    seed: int | str = 0,
    report: PathLike | None = None,
    json: PathLike | None = None,
    **file_options: Any,
) -> Comparison:
    """Compare methods on `data` (a path, DataFrame, array or Portfolio).

    `reported` is a file, DataFrame, Series or dict of unit and capital, which is then checked.
    The options are those of `allocheck compare`, with underscores; `methods` is a list.
    """
    given = dict(locals())
    options = Options.of(given.pop("file_options") | given, "compare")
    check_outputs(options)
    set_aside_earlier_outputs(options)
    with ExitStack() as running:
        own = filter(is_code, options.methods)
        code = {name: running.enter_context(code_as_method(name, options)) for name in own}
        comparison = _compared(options, code)
    if json is not None:
        write_json(Path(json), comparison.to_dict())
    if report is not None:
        from allocheck.reports.pages.comparison import comparison_page
        from allocheck.reports.render.files import write_page

        write_page(Path(report), comparison_page(comparison))
    discard_earlier_outputs(options)
    return comparison


def _compared(options: Options, code: dict[str, ChosenMethod]) -> Comparison:
    like, reported, hierarchy, result = (
        options.like,
        options.reported,
        options.hierarchy,
        options.result,
    )
    if not code:
        refuse_options_of_code(options, "level", "result_sign")
    forms = {each.form.name: each.form for each in code.values()}
    if len(forms) > 1:
        raise InputError(
            f"the functions take the forms {joined(list(forms))}; compare those of one"
        )
    named_method = like if isinstance(like, str) and not is_code(like) else ""
    form = next(iter(forms.values()), None) or form_for_method(named_method, options)
    stated = Conventions(
        form=form, result=result, result_scale=options.result_scale, rounding=options.rounding
    )
    if reported is None and not code and stated != Conventions(form=form):
        raise InputError(
            "--rounding, --result and --result-scale describe reported figures; name their file "
            "with --reported"
        )
    if reported is None and hierarchy is not None:
        raise InputError("--hierarchy groups reported figures; name their file with --reported")
    if like is not None and is_code(like):
        raise InputError(
            "compare takes your own code with --method; give --like a method, or use audit"
        )
    if hierarchy is not None and (form.fixed_units or result == "marginal"):
        raise InputError(
            "--hierarchy needs amounts for units that can be merged, so no fixed matrix and no "
            "marginal figures; leave it out"
        )
    risk, has_level = given_measure(options, form)
    claimed = None if like is None else named_in(form, named_method, risk)
    level, seed = options.one_level("a comparison is at one level"), options.chosen_seed()
    named = [
        code[name].reference if name in code else _method(name, risk, form)
        for name in options.methods
    ]

    loaded = read_for_methods(options, form)
    table, judged = loaded.portfolio, None
    if reported is not None:
        figures, table, groups = _reported_figures(options, table)
        claim = ReportedAs(claimed, risk, level, options.tolerance, stated)
        judged = judge_reported(table, figures, claim, groups)
        level = judged.alpha
    first = (claimed, judged.reference if judged else None, _euler(risk, form))
    shown = named or usual_methods(*first, form=form)
    budget = Budget(allocation=math.inf) if named else Budget()
    notes = [note for each in code.values() for note in each.notes]
    return replace(
        MethodsOnTable(
            table, level or DEFAULT_LEVEL, budget, options.resamples, seed, form
        ).compare(shown),
        has_level=has_level,
        reported=judged.reported if judged else None,
        source=loaded.name,
        sha256=loaded.sha256,
        notes=(*loaded.notes, *notes, *definitions([*filter(None, [claimed]), *shown])),
    )


def _reported_figures(
    options: Options, table: Portfolio
) -> tuple[Figures, Portfolio, Hierarchy | None]:
    """The figures, the portfolio that they are for, and the groups of its units."""
    hints: dict[str, Any] = {"decimal": options.decimal, "encoding": options.encoding}
    hints["column"] = [each for each in options.column if each.startswith("reported=")]
    hints["second_sheet"] = options.second_sheet
    if options.hierarchy is None:
        return read_reported(options.reported, table.units, (), **hints), table, None
    hierarchy = read_hierarchy(options.hierarchy, table.units, encoding=options.encoding)
    figures, their_table = read_with_groups(options.reported, table, hierarchy, **hints)
    return figures, their_table, hierarchy if their_table is table else None


def beside_an_audit(
    table: Portfolio,
    requirements: Requirements,
    seed: int,
    deadline: float | None,
    form: Form = DEFAULT_FORM,
) -> dict[str, Any] | None:
    """A comparison that adds a second or two at most, and never costs the audit its result."""
    alpha = level_for_data(requirements.levels)
    # A user's own method or measure is not run here: its cost is unknown.
    like = requirements.like
    known = like if like and like.method in BUILT_IN and like.measure.many else None
    budget = Budget(allocation=0.2, resampling=0.1, deadline=deadline)
    try:
        methods = usual_methods(known, form=form)
        side_by_side = MethodsOnTable(table, alpha, budget, seed=seed, form=form)
        return side_by_side.compare(methods).to_dict() if methods else None
    except (InputError, KeyboardInterrupt):
        return None


def _method(name: str, measure: Measure | None, form: Form) -> Reference:
    """--measure goes to each method that takes it and names none of its own."""
    if is_house_file(name):
        return named_in(form, name, None)
    usual = reference(name)
    families = usual.method.families
    takes = measure is not None and (not families or measure.family in families)
    return named_in(form, name, measure if takes and " " not in name.strip() else None)


def _euler(measure: Measure | None, form: Form) -> Reference | None:
    if measure is None:
        return None
    closed_form = measure.family in ("var", "es", "std", "spectral")
    return named_in(form, f"euler-{measure.family}" if closed_form else "euler", measure)
