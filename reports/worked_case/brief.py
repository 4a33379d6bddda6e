"""A counterexample as plain text, for the terminal, JUnit and pytest."""

from tabulate import tabulate

from allocheck.allocators.measures import ES
from allocheck.common.text import capitalised, printable
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.results import AuditResult, PropertyResult
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.relation import Exhibit
from allocheck.reports import wording

_MOST_ROWS = 12
_MOST_UNITS = 6


def violation_lines(each: PropertyResult, result: AuditResult) -> list[str]:
    """All that a failing test should show: the diagnosis, the case and the replay command."""
    lines = []
    if result.diagnosis is not None and each.fails():
        lines.append(result.diagnosis.summary)
        if result.diagnosis.options:
            lines.append(f"{wording.DECLARE} {result.diagnosis.flags()}")
    lines.append(f"{each.property}: {each.statement}")
    if found := wording.violated_in_data(each):
        lines.append(wording.in_your_data(found))
    example, path = wording.plainest(each)
    if example is not None:
        lines += case_lines(example)
    if path is not None:
        lines.append(f"Replay: {wording.replay_command(path, result.setup)}")
    return lines


def case_lines(example: Counterexample) -> list[str]:
    """The scenario table with the tail marked, any derived table, and both sides."""
    case, witness = example.case, example.witness
    shown: dict[tuple[str, str], Exhibit] = {
        (each.title, each.kind): each for each in witness.portfolios
    }
    footers = {
        label: shown["", kind].values
        for kind, label in (("allocation", "capital"), ("reference", "reference"))
        if ("", kind) in shown
    }
    lines = [f"At level {case.alpha}, gains positive, * in the tail:"]
    lines += _table(case.portfolio, case.alpha, footers)
    for title, portfolio, kind, values in witness.portfolios:
        if title and kind == "allocation":
            lines += [
                f"{printable(capitalised(title))}:",
                *_table(portfolio, case.alpha, {"capital": values}),
            ]
    if witness.premise:
        lines.append(witness.premise)
    if witness.left.value is None:
        return [*lines, f"{witness.summary}."]
    left, right = witness.left, witness.right
    return [
        *lines,
        f"Required: {left.label} {witness.relation} {right.label}",
        f"Observed: {left.working} against {right.working}",
    ]


def tail_rows(portfolio: Portfolio, alpha: float) -> set[int]:
    """The rows that lie in the worst 1 − α of the total, in whole or in part."""
    assert ES.weights is not None
    return set(ES.weights(portfolio, alpha)[0].tolist())


def _table(portfolio: Portfolio, alpha: float, footers: dict[str, Floats]) -> list[str]:
    rows, width = portfolio.pnl.shape
    tail, units = tail_rows(portfolio, alpha), slice(_MOST_UNITS)
    listed = range(rows) if rows <= _MOST_ROWS else portfolio.totals.argsort()[:_MOST_ROWS]
    counted = portfolio.weights is None or portfolio.counts is not None
    body = [
        [
            "*" if row in tail else "",
            _weight(portfolio, row),
            *(number(amount, 12) for amount in (*portfolio.pnl[row, units], portfolio.totals[row])),
        ]
        for row in listed
    ]
    body += [
        ["", label, *map(number, (*values[units], values.sum()))]
        for label, values in footers.items()
    ]
    heads = ["", "rows" if counted else "weight", *map(printable, portfolio.units[units]), "total"]
    text = tabulate(body, heads, "plain", disable_numparse=True, stralign="right")
    cut = rows > _MOST_ROWS or width > _MOST_UNITS
    more = [f"(part of {rows:,} distinct rows by {width} units; the file has all)"] if cut else []
    return text.splitlines() + more


def _weight(portfolio: Portfolio, row: int) -> str:
    count = 1 if portfolio.counts is None else portfolio.counts[row]
    if portfolio.weights is None:
        return f"{count:,}"
    weight = number(portfolio.weights[row])
    return weight if portfolio.counts is None else f"{count:,} of weight {weight}"
