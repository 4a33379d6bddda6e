"""The paper's examples, printed against computed."""

import math
from collections.abc import Iterator
from functools import partial

from allocheck.portfolios.numbers import number
from allocheck.reports.blocks import Block, Bullets, Heading, Paragraph, Picture, Span, Table
from allocheck.reports.pages.record import record
from allocheck.reports.rorac import draw_rorac_curve
from allocheck.studies.paper import Example, Number, Paper
from allocheck.studies.rorac import RoracCurve

_AGREES = {True: Span("yes", "good"), False: Span("no", "bad"), None: Span("")}
_READING = (
    "A figure agrees if it rounds to the printed one, give or take four standard errors where "
    "either is simulated; a figure given as “about” agrees within a factor of two. "
    "± is one standard error."
)


def paper_page(paper: Paper) -> Iterator[Block]:
    yield Heading("Holden's five examples, printed against computed", 1)
    source = "The paper is Lars Holden, “Some properties of Euler capital allocation”. "
    yield Paragraph((source, Span("allocheck paper", "code"), " computes this page."))
    yield Paragraph(
        f"{paper.count(True)} figures agree with the paper and {paper.count(False)} do not; "
        f"{paper.count(None)} more are not printed there. {_READING}",
        "note",
    )
    for example in paper.examples:
        yield from _example(example)
    yield from record()


def _example(example: Example) -> Iterator[Block]:
    notes = example.notes
    rows = [
        (
            figure.name,
            figure.printed or "",
            _computed(figure),
            _AGREES[figure.agrees],
            str(notes.index(figure.note) + 1) if figure.note else "",
        )
        for figure in example.figures
    ]
    yield Heading(f"Example {example.number}: {example.title}", 2)
    yield Paragraph(example.setting)
    yield Table(("Figure", "Printed", "Computed", "Agrees", "Note"), rows, "lrrll")
    if notes:
        yield Bullets(notes, numbered=True)
    for index, curve in enumerate(example.curves, 1):
        yield Picture(partial(draw_rorac_curve, curve), _caption(index, curve), curve.method)


def _computed(figure: Number) -> str:
    error = figure.standard_error
    if not error:
        return number(figure.computed, max(5, len(f"{figure.computed:.0f}")))
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{figure.computed:.{places}f} ± {error:.{places}f}"


def _caption(index: int, curve: RoracCurve) -> str:
    meets = ", ".join(f"{mix.u:.3f}" for mix in curve.balances)
    wrong = ", ".join(f"from {low:.3f} to {high:.3f}" for low, high in curve.wrong_way)
    return (
        f"Figure {index}. RORAC under {curve.method}. The portfolio does best at "
        f"u = {curve.optimum.u:.3f}, and the units' RORACs meet at u = {meets}."
        + (f" The method steers the wrong way {wrong}." if wrong else "")
    )
