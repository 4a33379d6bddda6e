"""The generators make tables, so this form takes them as they are."""

from allocheck.counterexamples.generate.drawing import (
    Drawing,
)
from allocheck.counterexamples.generate.space import (
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.forms.table import ScenarioTable


class TableDrawing(Drawing):
    form: ScenarioTable

    def drawn(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> GeneratedTable:
        return table
