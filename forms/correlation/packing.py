"""A sheet for each portfolio, or one sheet for the fixed matrices."""

from collections.abc import Iterator, Sequence

from allocheck.counterexamples.counterexample import Setup
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.packs.layout import STAND_ALONE, Packing, Rows
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.contract import Call

_CORRELATIONS = "Correlations"


class CorrelationPacking(Packing):
    form: Correlation
    is_offered = True

    def columns_in_words(self, setup: Setup) -> str:
        return "It has the stand-alone capital, and then the correlations with all modules."


class FixedCorrelationPacking(CorrelationPacking):
    form: FixedCorrelation

    def shared_sheets(self) -> dict[str, Rows]:
        """The matrices one under the other, as a file for --correlation has them."""
        rows: list[Sequence[str | float]] = []
        for node in self.form.tree:
            named = zip(node.children, node.correlation, strict=True)
            rows.append((node.name, *node.children))
            rows.extend([name, *row] for name, row in named)
            rows.append(())
        return {_CORRELATIONS: rows}

    def cells(self, setup: Setup, call: Call) -> tuple[tuple[str, ...], Floats]:
        return (STAND_ALONE,), call.arrays["capitals"][:, None]

    def how_to_run(self, setup: Setup, span: str, place: str, answers: str) -> Iterator[str]:
        yield f"1. Run the tool on each portfolio in {answers}, {span}."
        yield f"   The column {STAND_ALONE} has each module's stand-alone capital."
        yield (
            "   Leave the tool's own correlations as they are. It is judged by those in the "
            f"{place} {_CORRELATIONS}."
        )
