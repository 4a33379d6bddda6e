"""The atlas: built-in methods against properties, from the counterexamples that are shipped."""

from collections.abc import Iterator, Sequence

from allocheck.allocators.registry import METHODS
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.properties.registry import BUILT_IN
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Heading, Paragraph, Span, Table
from allocheck.reports.pages.audit_scope import claim_facts
from allocheck.reports.pages.record import record
from allocheck.reports.worked_case.full import statement, worked

_NO_CASE = "·"


def atlas_page(saved: Sequence[tuple[str, Counterexample]]) -> Iterator[Block]:
    """`saved` has each counterexample with the path that replays it."""
    cells = {(example.property, example.setup.subject): (path, example) for path, example in saved}
    setups = {example.setup.subject: example.setup for _, example in saved}
    methods = sorted(setups, key=lambda name: (list(METHODS).index(name.split()[0]), name))
    properties = [e.name for e in BUILT_IN if any((e.name, method) in cells for method in methods)]
    yield Heading("Atlas of allocation methods", 1)
    yield Paragraph(
        f"Which method breaks which property. Each of the {len(cells)} marks x leads to a "
        "counterexample that can be checked on paper. These are limits of the methods themselves, "
        "and no implementation avoids them. A dot means that there is no saved counterexample, "
        "which in itself is no proof. Run the replay commands at the top of the repository."
    )
    of_any_measure = [method for method in methods if setups[method].like == "euler"]
    for columns in ([m for m in methods if m not in of_any_measure], of_any_measure):
        rows = [
            (
                name,
                *(
                    Span("x", link=f"#{_anchor(name, m)}") if (name, m) in cells else _NO_CASE
                    for m in columns
                ),
            )
            for name in properties
        ]
        if columns:
            yield Table(("Property", *columns), rows, "n" + "c" * len(columns))
    yield Heading("The methods", 2)
    summaries = [(m, *(value for _, value in claim_facts(setups[m]))) for m in methods]
    yield Table(("Name", "Method", "Risk measure ρ"), summaries, "nll")
    yield Paragraph(wording.NOTATION, "muted")
    for name in properties:
        broken = {method: cells[name, method] for method in methods if (name, method) in cells}
        yield Heading(name, 2)
        yield from statement(next(iter(broken.values()))[1])
        for method, (path, example) in broken.items():
            yield Heading(f"{method} breaks {name}", 3, _anchor(name, method))
            yield from worked(example, path)
    yield from record()


def _anchor(name: str, method: str) -> str:
    return f"{name}--{method.replace(' ', '-')}"
