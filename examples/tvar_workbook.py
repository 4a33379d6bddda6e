"""The workbook that `allocheck example tvar.xlsx` writes: TVaR by line, on invented losses."""

import random

from openpyxl import Workbook
from openpyxl.utils import get_column_letter

LINES = ("Motor", "Property", "Liability", "Marine", "Credit", "Cyber")


def sound(rows=1000, lines=LINES):
    """Losses are positive. Scenarios that tie at VaR share what is left of the tail."""
    book, rng, last = Workbook(), random.Random(1), 5 + rows
    control, sims, alloc = book.active, book.create_sheet("Sims"), book.create_sheet("Alloc")
    control.title = "Control"
    *columns, total, weight = map(get_column_letter, range(2, len(lines) + 4))
    totals, weights = (f"Sims!${each}$6:${each}${last}" for each in (total, weight))
    steps = {
        "Confidence level": 0.99,
        "Scenarios in the tail": f"=ROUND(ROWS({totals})*(1-B3),9)",
        "VaR": f"=LARGE({totals},ROUNDUP(B4,0))",
        "Scenarios beyond VaR": f"=SUMPRODUCT(--({totals}>B5))",
        "Scenarios at VaR": f"=SUMPRODUCT(--({totals}=B5))",
        "Weight of each at VaR": "=(B4-B6)/B7",
    }
    for row, (label, content) in enumerate(steps.items(), 3):
        control[f"A{row}"], control[f"B{row}"] = label, content
    sims["A4"] = "Simulated losses"
    sims.append(["Scenario", *lines, "Total", "Weight"])
    for row in range(6, last + 1):
        losses = [round(rng.lognormvariate(4, 0.3 + k / 8), 2) for k in range(len(lines))]
        own, var = f"{total}{row}", "Control!$B$5"
        in_tail = f"=IF({own}>{var},1,IF({own}={var},Control!$B$8,0))"
        sims.append([row - 5, *losses, f"=SUM(B{row}:{columns[-1]}{row})", in_tail])
    alloc["A3"], alloc["B3"] = "Line", "TVaR"
    for line, column in zip(lines, columns, strict=True):
        alloc.append([line, f"=SUMPRODUCT(Sims!{column}$6:{column}${last},{weights})/Control!$B$4"])
    alloc.append(["Total", f"=SUM(B4:B{3 + len(lines)})"])
    control.column_dimensions["A"].width = 24
    return book


def with_a_pasted_number():
    """The value is the one that the formula gave, so the workbook's own figures are right."""
    book = sound()
    book["Sims"]["I442"] = 0
    return book
