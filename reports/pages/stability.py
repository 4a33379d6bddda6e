"""How far the allocator's own figures for the user's data move."""

from collections.abc import Iterator

from allocheck.common.text import capitalised, counted
from allocheck.engine.model_review_results import Stability
from allocheck.engine.results import AuditResult, Finding
from allocheck.portfolios.numbers import number
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Facts, Heading, Paragraph, Span, Table, labelled


def in_a_line(result: AuditResult) -> Iterator[Block]:
    """Over the limit, the finding says the same."""
    found = result.stability
    if found is None or any(each.kind == "over-limit" for each in result.findings):
        return
    if found.largest_shift is not None:
        yield labelled("Stability", _largest_shift(found))
    elif found.resamples or found.limit is not None:
        yield labelled("Stability", _left_out(found))


def facts(finding: Finding, result: AuditResult) -> Facts:
    found = result.stability
    assert found is not None and found.least_stable is not None
    unit = found.least_stable
    low, high = found.intervals[unit]
    amount = wording.amounts([found.capital[unit], low, high])
    capital = (
        f"The capital of {unit} is {amount(found.capital[unit])}, with a {found.confidence:.0%} "
        f"interval from {amount(low)} to {amount(high)}."
    )
    what = f"{_largest_shift(found)} This says nothing against the code."
    return Facts([("What", what), ("On your data", capital), ("What to do", finding.advice)])


def stability_part(result: AuditResult) -> Iterator[Block]:
    found = result.stability
    if found is None:
        return
    yield Heading("Stability of the allocator on your data", 2)
    if found.intervals:
        yield Paragraph(
            f"The allocator was given {counted(found.resamples, 'resample')} of your scenarios, "
            f"drawn with replacement{wording.at_level(result.setup, found.alpha)}. The intervals "
            "show sampling noise, and no error of the model behind the scenarios. A share is a "
            "unit's capital over the sum of all units' capital, each taken as positive.",
            "lead-in",
        )
        yield _intervals(found)
        yield Paragraph(_largest_shift(found))
    if found.shares_by_level:
        yield Paragraph("Each unit's share, by the confidence level:", "lead-in")
        yield _shares(found.shares_by_level)
    if found.shares_by_scenarios:
        yield Paragraph(
            "Each unit's share, by the number of scenarios. Each part is drawn at random, and "
            "lies inside the next:",
            "lead-in",
        )
        yield _shares({f"{int(n):,}": x for n, x in found.shares_by_scenarios.items()})
    if found.left_out:
        yield Paragraph(_left_out(found), "muted")


def _largest_shift(found: Stability) -> str:
    assert found.largest_shift is not None and found.least_stable is not None
    unit = found.least_stable
    low, high = found.share_intervals[unit]
    limit = "" if found.limit is None else f" The limit is {number(100 * found.limit, 3)}."
    return (
        f"Over {counted(found.resamples, 'resample')}, the share of {unit} moves most: "
        f"{found.shares[unit]:z.1%}, with a {found.confidence:.0%} interval from {low:z.1%} to "
        f"{high:z.1%}, or by up to {number(100 * found.largest_shift, 3)} percentage points.{limit}"
    )


def _left_out(found: Stability) -> str:
    return " ".join(f"{capitalised(each)}." for each in found.left_out)


def _intervals(found: Stability) -> Table:
    amount = wording.amounts(end for ends in found.intervals.values() for end in ends)
    rows = [
        (
            Span(unit, "strong" if unit == found.least_stable else ""),
            amount(capital),
            " to ".join(map(amount, found.intervals[unit])),
            f"{found.shares[unit]:z.1%}",
            " to ".join(f"{end:z.1%}" for end in found.share_intervals[unit]),
        )
        for unit, capital in found.capital.items()
    ]
    interval = f"{found.confidence:.0%} interval"
    return Table(("Unit", "Capital", interval, "Share", interval), rows, "lrrrr")


def _shares(columns: dict[str, dict[str, float]]) -> Table:
    units = next(iter(columns.values()))
    rows = [(unit, *(f"{each[unit]:z.1%}" for each in columns.values())) for unit in units]
    return Table(("Unit", *columns), rows, "l" + "r" * len(columns))
