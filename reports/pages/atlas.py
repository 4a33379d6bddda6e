"""The atlas: built-in methods against properties, from the counterexamples that are shipped."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from allocheck.allocators.registry import METHODS
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.properties.registry import BUILT_IN
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Heading, Paragraph, Span, Table
from allocheck.reports.pages.audit_scope import claim_facts
from allocheck.reports.pages.record import record
from allocheck.reports.worked_case.full import statement, worked

_NO_CASE = "·"
Saved = Sequence[tuple[str, Counterexample]]
"""Counterexamples, each with the path that replays it."""


def atlas_page(saved: Saved, of_loans: Mapping[str, Saved]) -> Iterator[Block]:
    """`of_loans` has the cases of loan books, under the name of each method with its model."""
    cells = {(example.property, example.setup.subject): (path, example) for path, example in saved}
    setups = {example.setup.subject: example.setup for _, example in saved}
    methods = sorted(setups, key=lambda name: (list(METHODS).index(name.split()[0]), name))
    books = {
        (case.property, name): (path, case) for name in of_loans for path, case in of_loans[name]
    }
    yield Heading("Atlas of allocation methods", 1)
    yield Paragraph(
        f"Which method breaks which property. Each of the {len(cells) + len(books)} marks x leads "
        "to a counterexample that can be checked on paper. These are limits of the methods "
        "themselves, and no implementation avoids them. A dot means that there is no saved "
        "counterexample, which in itself is no proof. Run the replay commands at the top of the "
        "repository."
    )
    of_any_measure = [method for method in methods if setups[method].like == "euler"]
    for columns in ([m for m in methods if m not in of_any_measure], of_any_measure):
        yield from _marks(cells, columns)
    yield from _marks(books, list(of_loans))
    yield Heading("The methods", 2)
    summaries = [(m, *(value for _, value in claim_facts(setups[m]))) for m in methods]
    yield Table(("Name", "Method", "Risk measure ρ"), summaries, "nll")
    yield Paragraph(wording.NOTATION, "muted")
    for name in _properties(cells):
        broken = {method: cells[name, method] for method in methods if (name, method) in cells}
        yield Heading(name, 2)
        yield from statement(next(iter(broken.values()))[1])
        for method, (path, example) in broken.items():
            yield Heading(f"{method} breaks {name}", 3, _anchor(name, method))
            yield from worked(example, path)
    yield Heading("Loan books", 2)
    for (name, method), (path, example) in books.items():
        yield Heading(f"{method} breaks {name}", 3, _anchor(name, method))
        yield from (*statement(example), *worked(example, path))
    yield from record()


def _properties(cells: Collection[tuple[str, str]]) -> list[str]:
    return [entry.name for entry in BUILT_IN if any(name == entry.name for name, _ in cells)]


def _marks(cells: Collection[tuple[str, str]], columns: Sequence[str]) -> Iterator[Block]:
    def mark(name: str, method: str) -> Span | str:
        return Span("x", link=f"#{_anchor(name, method)}") if (name, method) in cells else _NO_CASE

    rows = [(name, *(mark(name, method) for method in columns)) for name in _properties(cells)]
    if columns:
        yield Table(("Property", *columns), rows, "n" + "c" * len(columns))


def _anchor(name: str, method: str) -> str:
    return f"{name}--{method.replace(' ', '-')}"
