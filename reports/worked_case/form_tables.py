"""A case as the subject saw it: its weights and returns, its matrix, or its exposures."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from allocheck.common.text import capitalised
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Paragraph, Table, Text
from allocheck.reports.worked_case.measure_steps import amount, share
from allocheck.reports.worked_case.scenario_tables import digits_shown, scenario_table

_MOST_UNITS = 18
_MOST_COLUMNS = 6
_MOST_ROWS_OF_RETURNS = 18
_HEADS = {"weights": "Weight", "means": "Mean", "capitals": "Stand-alone"}
_MATRICES = {"covariance": "Cov.", "correlation": "Corr."}
_ROUNDING_NOISE = 1e-14


def case_extent(example: Counterexample) -> str:
    case, form = example.case, example.setup.form
    size = wording.extent(case.portfolio) if form.is_table else form.extent(case.portfolio)
    return f"{size}, α = {case.alpha}" if _shows_level(example.setup) else size


def level_and_sign(example: Counterexample) -> str:
    form = example.setup.form
    if not _shows_level(example.setup):
        return f"With {form.extent(example.case.portfolio)}:"
    sign = ", with gains positive" if form.has_means else ""
    return f"At level {example.case.alpha}{sign}:"


def _shows_level(setup: Setup) -> bool:
    """A formula of exposures need not have a level."""
    return setup.form.has_level and not (setup.form.factors and setup.levels == (DEFAULT_LEVEL,))


def case_tables(
    example: Counterexample, table: Portfolio, results: Mapping[str, Floats], focus: Collection[str]
) -> Iterator[Block]:
    """`results` are figures for each unit, such as its capital, by their headings."""
    form = example.setup.form
    if not form.has_scenarios:
        yield from _by_unit(form, table, results, focus, digits_shown(example))
    if isinstance(form, Weighted) and form.has_distribution:
        if not form.has_scenarios:
            yield Paragraph("The moments and co-moments are those of these returns:", "lead-in")
        yield from _returns(form, table, focus)
    if form.has_scenarios:
        if not form.is_table:
            yield Paragraph("Weight times return gives the P&L:", "lead-in")
        yield from scenario_table(example, table, results, focus)


def _shown(table: Portfolio, focus: Collection[str], most: int) -> list[int]:
    by_interest = sorted(range(len(table.units)), key=lambda i: table.units[i] not in focus)
    return sorted(by_interest[:most])


def _by_unit(
    form: Form, table: Portfolio, results: Mapping[str, Floats], focus: Collection[str], digits: int
) -> Iterator[Block]:
    arguments, rows = form.arguments(table), _shown(table, focus, _MOST_UNITS)
    given = {head: arguments[name] for name, head in _HEADS.items() if name in arguments}
    summed: dict[str, Floats] = {}
    is_cut = len(rows) < len(table.units)
    for name in _MATRICES.keys() & arguments.keys():
        columns = _shown(table, focus, _MOST_COLUMNS)
        given |= {f"{_MATRICES[name]} {table.units[j]}": arguments[name][:, j] for j in columns}
        is_cut |= len(columns) < len(table.units)
    if "exposures" in arguments:
        used = np.argsort(~table.pnl.any(axis=1), kind="stable")[:_MOST_COLUMNS]
        summed = {form.factors[k]: table.pnl[k] for k in sorted(used)}
        is_cut |= len(used) < len(form.factors)
    if table.holdings is not None and table.holdings.profits is not None:
        given["Profit"] = table.holdings.profits
    figures = [_without_noise(values) for values in results.values()]
    body: list[Sequence[Text]] = [
        (
            table.units[i],
            *(amount(values[i]) for values in (*given.values(), *summed.values())),
            *(number(values[i], digits) for values in figures),
        )
        for i in rows
    ]
    total = (
        "Total",
        *[""] * len(given),
        *(amount(values.sum()) for values in summed.values()),
        *(number(values[-1], digits) for values in figures),
    )
    heads = (capitalised(form.unit_word), *given, *summed, *results)
    footers = [total] if summed or results else []
    yield Table(heads, body, "n" + "r" * (len(heads) - 1), footers=footers)
    if is_cut:
        yield Paragraph("This is a part of the case. The saved case has all of it.", "muted")
    if isinstance(form, FixedCorrelation) and len(form.tree) > 1:
        yield from _matrices_of_tree(form)


def _without_noise(values: Floats) -> Floats:
    """With the total at the end."""
    cells = np.append(values, values.sum())
    return np.where(np.abs(cells) > _ROUNDING_NOISE * np.abs(values).max(), cells, 0.0)


def _matrices_of_tree(form: FixedCorrelation) -> Iterator[Block]:
    """Each node on one line, since most of a tree's matrices are small."""
    rows: list[Sequence[Text]] = [
        (
            node.name,
            ", ".join(node.children),
            "; ".join(" ".join(map(amount, row[:k])) for k, row in enumerate(node.correlation, 1)),
        )
        for node in form.tree
    ]
    yield Table(("Node", "Children", "Correlations, as a lower triangle"), rows, "nll")


def _returns(form: Weighted, table: Portfolio, focus: Collection[str]) -> Iterator[Block]:
    columns, rows = _shown(table, focus, _MOST_COLUMNS), range(len(table.pnl))
    stated = form.arguments(table).get("returns") if table.counts is None else None
    returns = form.returns(table) if stated is None else stated
    is_short = len(rows) <= _MOST_ROWS_OF_RETURNS
    body: list[Sequence[Text]] = [
        (str(row + 1), share(table.probabilities[row]), *map(amount, returns[row, columns]))
        for row in (rows if is_short else ())
    ]
    body.append(("Weight", "", *map(amount, form.weights(table)[columns])))
    heads = ("Row", "Probability", *(table.units[j] for j in columns))
    if is_short:
        heads = (*heads[:2], *(f"Return of {name}" for name in heads[2:]))
    yield Table(heads, body, "l" + "r" * (len(heads) - 1))
