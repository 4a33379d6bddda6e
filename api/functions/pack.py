"""Packs: auditing a tool that can only be run by hand."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from allocheck.common.defaults import DEFAULT_PORTFOLIOS
from allocheck.common.errors import InputError
from allocheck.common.files import RESULTS
from allocheck.common.text import joined
from allocheck.engine.results import AuditResult
from allocheck.form_options import built_in_takes, form_for
from allocheck.form_reading import Reading
from allocheck.forms import FORMS, Form
from allocheck.functions.audit import stamped, written
from allocheck.open_subject import options_as_stored, requirements_of
from allocheck.options import Options, PathLike, key_for, options_of
from allocheck.output_files import check_outputs, set_aside_earlier_outputs
from allocheck.output_locks import reserved_outputs
from allocheck.packs.answers import read_answers
from allocheck.packs.choosing import choose
from allocheck.packs.judging import PackJudge
from allocheck.packs.layout import Packing
from allocheck.packs.pack import Pack
from allocheck.packs.reading import Returned, read_pack
from allocheck.packs.writing import ANSWERS_FILE, RECORD_FILE, write_pack
from allocheck.properties.judging.checker import Checker
from allocheck.properties.registry import select
from allocheck.subjects.recorded import RecordedSubject
from allocheck.subjects.subject import Conventions

DEFAULT_PACK = RESULTS / "pack.xlsx"
_CLAIM = options_of("export").keys() & options_of("judge").keys()


def export_pack(
    path: PathLike = DEFAULT_PACK,
    *,
    portfolios: int = DEFAULT_PORTFOLIOS,
    probabilities: bool = True,
    means: bool = False,
    **options: Any,
) -> int:
    """Write test portfolios to a new .xlsx file or folder, and return how many.

    The options are those of `allocheck pack export`, with underscores.
    """
    pack = make_pack(portfolios, probabilities, options, means)
    write_pack(Path(path), pack)
    return len(pack.items)


def judge_pack(path: PathLike = DEFAULT_PACK, **options: Any) -> AuditResult:
    """Judge the answers in a pack. The options are those of `allocheck pack judge`."""
    outputs = Options.of(options, "judge")
    with reserved_outputs(outputs):
        return written(judged(Path(path), options), outputs)


def make_pack(
    portfolios: int, probabilities: bool, given: Mapping[str, Any], means: bool = False
) -> Pack:
    options = Options.of({**given, "portfolios": portfolios}, "export")
    form = _form_of_the_tool(options, means)
    requirements = requirements_of(options, form)[0]
    subject = RecordedSubject(
        options.name or "the tool",
        replace(options.part(Conventions), form=form),
        probabilities,
        len(requirements.levels) > 1,
    )
    checker = Checker(subject, requirements)
    subject.takes_probabilities = checker.weighted
    return choose(checker, portfolios, options.chosen_seed())


def _form_of_the_tool(options: Options, means: bool) -> Form:
    packed = [name for name, form in FORMS.items() if Packing.of(form).is_offered]
    if options.form and options.form not in packed:
        offered = joined(packed, "or")
        raise InputError(f"there are no packs for the form {options.form}; choose {offered}")
    with_means = " or ".join(name for name in packed if "means" in FORMS[name].optional)
    takes = built_in_takes(options)
    if means and "means" not in takes:
        raise InputError(f"--means is for the form {with_means}; give --form {with_means} too")
    return form_for(options, takes if means else takes - {"means"})


def judged(path: Path, given: Mapping[str, Any]) -> AuditResult:
    started, outputs = time.time(), Options.of(given, "judge")
    own = [path, *(path / name for name in (ANSWERS_FILE, RECORD_FILE))]
    for file in (*own, path.parent / RECORD_FILE):
        check_outputs(replace(outputs, data=file))
    set_aside_earlier_outputs(outputs)
    return stamped(judge_returned(read_pack(path, outputs.decimal), str(path), given), started)


def judge_returned(returned: Returned, path: str, given: Mapping[str, Any]) -> AuditResult:
    setup, outputs = returned.pack.setup, Options.of(given, "judge")
    declared = {
        name: value for name, value in given.items() if name in _CLAIM and value is not None
    }
    options = options_as_stored(setup, path, declared, with_claim="like" not in declared)
    requirements = replace(requirements_of(options, setup.form)[0], levels=setup.levels)
    subject = RecordedSubject(
        options.name or setup.subject,
        replace(options.part(Conventions), form=setup.form),
        setup.takes_probabilities,
        setup.takes_alpha,
        ("pack", "judge", path, *_flags(declared)),
    )
    properties = select(outputs.properties, requirements.like is not None, setup.form)
    if not outputs.properties or "all" in outputs.properties:
        # The axioms are about the measure alone, and a pack asks the tool for allocations.
        properties = [entry for entry in properties if entry.group != "measure"]
    if not outputs.properties and requirements.like is None:
        properties = select(
            [*(entry.name for entry in properties), "homogeneity"], False, setup.form
        )
    answers = read_answers(returned.pack, returned.answers)
    store = None if outputs.store is None else Path(outputs.store)
    result = PackJudge(returned, answers, subject, requirements).run(properties, store)
    return replace(result, notes=[*result.notes, *Reading.of(setup.form).notes()])


def _flags(declared: Mapping[str, Any]) -> list[str]:
    typed = {name: x for name, x in declared.items() if isinstance(x, str | float)}
    return [word for name, x in typed.items() for word in (f"--{key_for(name)}", str(x))]
