"""One method's allocation of the user's data."""

import math
from collections.abc import Iterator

from allocheck.comparison.allocation import Allocation
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Heading, Paragraph, Table

_DIGITS = 8
_ROUNDING_ERROR = 1e-9


def allocation_page(result: Allocation) -> Iterator[Block]:
    given = {
        "Capital": result.allocation,
        "Stand-alone": result.stand_alone,
        "Standard error": result.standard_error,
    }
    columns = {head: values for head, values in given.items() if values is not None}
    largest = max(abs(result.total), *(abs(x) for each in columns.values() for x in each.values()))
    amount = wording.amounts([largest], _DIGITS, least_places=2)
    rows = [(u, *(amount(each[u]) for each in columns.values())) for u in result.allocation]
    sums = [
        "" if each is result.standard_error else amount(math.fsum(each.values()))
        for each in columns.values()
    ]
    yield from (Paragraph(note, "line") for note in result.notes)
    yield Heading(f"{result.method} at {result.alpha}" if result.has_level else result.method, 2)
    yield Table(("Unit", *columns), rows, "l" + "r" * len(columns), footers=[("Sum", *sums)])
    yield Paragraph(f"Risk of the portfolio ({result.measure}): {amount(result.total)}")
    left_over = result.total - math.fsum(result.allocation.values())
    if abs(left_over) > _ROUNDING_ERROR * largest:
        yield Paragraph(f"Not allocated: {amount(left_over)}")
