"""A comparison of methods, as a page of its own, on the terminal, or inside an audit's report."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from allocheck.comparison.result import Comparison, MethodFigures, from_dict
from allocheck.comparison.side_by_side import MOST_MOVED
from allocheck.reports import wording
from allocheck.reports.blocks import (
    Banner,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    nested,
)
from allocheck.reports.pages.record import digest, record
from allocheck.reports.pages.reported_allocation import conclusion, reported_blocks

_MOST_UNITS_IN_BRIEF = 12
_METHODS_IN_A_TABLE = 4


def comparison_page(comparison: Comparison, brief: bool = False) -> list[Block]:
    """In brief, for the terminal, it lists the largest units only and ends in the conclusion."""
    blocks: list[Block] = [
        Heading(f"Capital allocation of {comparison.source}{comparison.at_level()}", 1),
        Paragraph(" ".join(comparison.notes)),
    ]
    methods = list(_side_by_side(comparison, brief))
    checked: list[Block] = []
    banner: list[Banner] = []
    if comparison.reported is not None:
        amount = wording.amounts([*comparison.reported.allocation.values()])
        checked = list(reported_blocks(comparison, _units(comparison, brief), amount))
        banner = [conclusion(comparison)]
    if brief:
        return [*blocks, *methods, *checked, *banner]
    facts = record(("Seed", str(comparison.seed)), digest("the data", comparison.sha256))
    shared = Paragraph(wording.HOLDS_DATA)
    return [blocks[0], *banner, blocks[1], shared, *checked, *methods, *facts]


def comparison_part(document: dict[str, Any]) -> list[Block]:
    """For a report whose own section, of level 2, is about the user's data."""
    return nested(_side_by_side(from_dict(document), brief=True))


def _side_by_side(comparison: Comparison, brief: bool) -> Iterator[Block]:
    yield Heading("Methods side by side", 2)
    # The overview is about sampling error, which needs scenarios.
    if comparison.methods and comparison.scenarios:
        yield from _overview(comparison)
    if comparison.left_out:
        yield Bullets(comparison.left_out)
    units = _units(comparison, brief)
    if comparison.methods and len(units) < len(comparison.expected_pnl):
        yield Paragraph(
            f"The {len(units)} largest of {len(comparison.expected_pnl):,} units are listed; the "
            "sums cover all. The JSON result, and the report of allocheck compare, have every unit."
        )
    for measure in comparison.measures:
        names = [name for name, each in comparison.methods.items() if each.measure == measure]
        for start in range(0, len(names), _METHODS_IN_A_TABLE):
            yield from _one_measure(comparison, names[start : start + _METHODS_IN_A_TABLE], units)


def _overview(comparison: Comparison) -> Iterator[Block]:
    amount = wording.amounts([each.total for each in comparison.methods.values()])
    rows = [
        (
            name,
            amount(each.total),
            amount(math.fsum(each.allocation.values())),
            "–" if each.rests_on is None else f"{each.rests_on:,.0f}",
            f"{each.resamples:,}",
            _percent(each.moved),
            {True: Span("unstable", "bad"), False: Span("stable"), None: Span("–")}[each.unstable],
        )
        for name, each in comparison.methods.items()
    ]
    heads = ("Method", "Risk", "Allocated", "Rests on", "Resamples", "Moves", "Split")
    yield Table(heads, rows, "nrrrrrl")
    weights = " Each row is one draw, and keeps its weight." if comparison.weighted else ""
    yield Paragraph(
        f"Level {comparison.alpha}. “Rests on” is the effective number of scenarios behind the "
        "split. “Moves” is the share of the capital that goes to other units when the scenarios "
        f"are resampled (the median; seed {comparison.seed}).{weights} A split is unstable if "
        f"more than {MOST_MOVED:.0%} moves, or if it rests on one or two scenarios and moves at "
        "all. RORAC is expected P&L over capital, where that is above 0.",
        "muted",
    )


def _one_measure(comparison: Comparison, names: list[str], units: list[str]) -> Iterator[Block]:
    methods = [comparison.methods[name] for name in names]
    measured = comparison.measures[methods[0].measure]
    alone = math.fsum(measured.stand_alone.values())
    amount = wording.amounts([measured.total, *measured.stand_alone.values()])
    share = f" ({_percent(measured.diversification / alone)})" if alone > 0 else ""
    has_profits = comparison.scenarios or any(comparison.expected_pnl.values())
    rorac = f" Portfolio RORAC: {_percent(measured.rorac)}." if has_profits else ""
    yield Heading(f"Capital under {methods[0].measure}", 2)
    yield Paragraph(
        f"The portfolio needs {amount(measured.total)} and its units alone {amount(alone)}: "
        f"diversification saves {amount(measured.diversification)}{share}.{rorac}",
        "lead-in",
    )
    interval = f"{comparison.confidence:.0%} interval"
    shown: dict[str, Callable[[MethodFigures, str], str]] = {
        "capital": lambda each, unit: amount(each.allocation[unit]),
        interval: lambda each, unit: (
            " to ".join(map(amount, each.intervals[unit])) if each.intervals else "–"
        ),
        "sampling error": lambda each, unit: (
            amount(each.standard_error[unit]) if each.standard_error else "–"
        ),
        "diversification": lambda each, unit: amount(each.diversification[unit]),
        "RORAC": lambda each, unit: _percent(each.rorac[unit]),
    }
    rows: list[Sequence[Text]] = []
    for unit in units:
        for label, cell in shown.items():
            cells = [cell(each, unit) for each in methods]
            if label == "capital":
                rows.append((Span(unit, "strong"), amount(measured.stand_alone[unit]), *cells))
            elif set(cells) != {"–"}:
                rows.append((Span(f"· {label}", "muted"), "", *cells))
    sums = ("Sum", amount(alone), *(amount(math.fsum(m.allocation.values())) for m in methods))
    yield Table(("Unit", "Stand-alone", *names), rows, "lr" + "r" * len(names), footers=[sums])


def _units(comparison: Comparison, brief: bool) -> list[str]:
    units = list(comparison.expected_pnl)
    columns = [each.allocation for each in comparison.methods.values()]
    columns += [comparison.reported.allocation] if comparison.reported else []
    if not brief or len(units) <= _MOST_UNITS_IN_BRIEF:
        return units
    units.sort(key=lambda unit: -sum(abs(column[unit]) for column in columns))
    return units[:_MOST_UNITS_IN_BRIEF]


def _percent(share: float | None) -> str:
    if share is None:
        return "–"
    return f"{share:z.1%}" if abs(share) < 100 else wording.percent(share)
