"""Exposures of the kinds on which a formula switches."""

import numpy as np

from allocheck.counterexamples.generate.drawing import (
    Drawing,
    sized,
)
from allocheck.counterexamples.generate.space import (
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.forms import Arguments
from allocheck.forms.exposures import Exposures


class ExposuresDrawing(Drawing):
    form: Exposures

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        """A formula switches where two factors are nearly equal, or a total passes a limit."""
        count, factors = len(table.portfolio.units), len(self.form.factors)
        top = rng.pick([4, 9, 30, 100])
        values = rng.amounts(rng.pick([0, -top // 3, -top]), top, (count, factors))
        first, last = rng.between(0, count - 1), rng.between(0, count - 1)
        kinds = ["plain"] * 4 + ["sparse", "offsetting", "equal units", "empty unit", "decimal"]
        match rng.pick([*kinds, "close factors", "close factors", "small unit"]):
            case "sparse":
                values *= rng.mask(0.5, values.shape)
            case "offsetting":
                values[first] = rng.amounts(0, 1, factors) - values[last]
            case "equal units":
                values[:] = values[first]
            case "empty unit":
                values[first] = 0
            case "decimal":
                values += rng.amounts(0, 99, values.shape) / 100
            case "close factors":
                values = rng.amounts(0, 3, values.shape) * rng.mask(0.5, values.shape)
                values[first] += rng.pick([10, 30, 100])
            case "small unit":
                values[first] /= 10.0 ** rng.between(1, 4)
        values = sized(values, table, space, rng, positive=False)
        return {"exposures": np.abs(values) if self.form.long_only else values}
