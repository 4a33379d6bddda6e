"""The paper's examples, printed against computed: in the terminal, Markdown and HTML."""

import math
from dataclasses import dataclass
from pathlib import Path

from allocheck.portfolios.numbers import number
from allocheck.reports.render.files import report_format, write_report
from allocheck.reports.render.terminal import console, empty_table
from allocheck.reports.rorac import draw_rorac_curve
from allocheck.studies.paper import Example, Figure, Paper, reproduce_paper
from allocheck.studies.rorac import RoracCurve

_TITLES = ("Figure", "Printed", "Computed", "Agrees", "Note")
_READING = (
    "A figure agrees if it rounds to the printed one, give or take four standard errors where "
    "either is simulated; a figure given as “about” agrees within a factor of two. "
    "± is one standard error."
)


@dataclass(frozen=True)
class _Section:
    heading: str
    setting: str
    rows: list[tuple[str, ...]]
    notes: list[str]
    captions: dict[str, str]


def write_paper_report(path: Path | str, paper: Paper | None = None) -> None:
    """Markdown or HTML by the ending; Markdown gets its three drawings as SVG files beside it."""
    path = Path(path)
    report_format(path)
    paper = paper or reproduce_paper()
    curves = [curve for example in paper.examples for curve in example.curves]
    write_report(
        path,
        "paper",
        {curve.method: draw_rorac_curve(curve) for curve in curves},
        summary=_summary(paper),
        reading=_READING,
        titles=_TITLES,
        sections=[_section(example) for example in paper.examples],
    )


def show_paper(paper: Paper) -> None:
    screen = console()
    for section in map(_section, paper.examples):
        table = empty_table()
        for title in _TITLES:
            side = title in ("Printed", "Computed")
            table.add_column(title, justify="right" if side else "left", overflow="fold")
        for row in section.rows:
            table.add_row(*row, style="yellow" if row[3] == "no" else None)
        screen.print(section.heading, style="bold")
        screen.print(f"{section.setting}\n")
        screen.print(table)
        for index, note in enumerate(section.notes, 1):
            screen.print(f"\n{index}. {note}" if index == 1 else f"{index}. {note}")
        screen.print()
    screen.print(f"{_summary(paper)} {_READING}")


def _summary(paper: Paper) -> str:
    return (
        f"{paper.count(True)} figures agree with the paper and {paper.count(False)} do not; "
        f"{paper.count(None)} more are not printed there."
    )


def _section(example: Example) -> _Section:
    notes = example.notes
    rows: list[tuple[str, ...]] = [
        (
            figure.name,
            figure.printed or "",
            _computed(figure),
            {True: "yes", False: "no", None: ""}[figure.agrees],
            str(notes.index(figure.note) + 1) if figure.note else "",
        )
        for figure in example.figures
    ]
    captions = {c.method: _caption(index, c) for index, c in enumerate(example.curves, 1)}
    heading = f"Example {example.number}: {example.title}"
    return _Section(heading, example.setting, rows, notes, captions)


def _computed(figure: Figure) -> str:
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
