"""One counterexample in a few lines, for the terminal, JUnit and pytest."""

from collections.abc import Iterator

from allocheck.common.text import capitalised
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.reports.blocks import Block, Paragraph
from allocheck.reports.worked_case.form_tables import case_tables, level_and_sign

_FOOTERS = {"allocation": "Capital", "reference": "Correct"}
_FOOTERS_OF_A_REVIEW = {"allocation": "New", "reference": "Old"}


def brief_case(example: Counterexample) -> Iterator[Block]:
    """The scenario table, any table derived from it, and both sides."""
    case, witness = example.case, example.witness
    left, right = witness.left, witness.right

    def table(portfolio: Portfolio, footers: dict[str, Floats]) -> Iterator[Block]:
        return case_tables(example, portfolio, footers, witness.units)

    footers = _FOOTERS_OF_A_REVIEW if example.setup.is_review else _FOOTERS
    own = [each for each in witness.portfolios if not each.title and each.kind in _FOOTERS]
    yield Paragraph(level_and_sign(example))
    yield from table(case.portfolio, {footers[each.kind]: each.values for each in own})
    for title, portfolio, kind, values in witness.portfolios:
        if title and kind == "allocation":
            yield Paragraph(f"{capitalised(title)}:")
            yield from table(portfolio, {"Capital": values})
    if witness.premise:
        yield Paragraph(witness.premise)
    if left.value is None:
        yield Paragraph(f"{witness.summary}.")
        return
    if example.setup.is_review:
        yield Paragraph(f"{capitalised(witness.summary)}.")
        return
    yield Paragraph(f"Required: {left.label} {witness.relation} {right.label}")
    yield Paragraph(f"Observed: {left.working} against {right.working}")
