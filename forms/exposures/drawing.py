"""Exposures of the kinds on which a formula switches."""

import numpy as np

from allocheck.counterexamples.generate.drawing import Drawing, sized
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.forms import Arguments
from allocheck.forms.exposures import Exposures
from allocheck.forms.exposures.features import drawn_exposures


class ExposuresDrawing(Drawing):
    form: Exposures

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        values = drawn_exposures((len(table.portfolio.units), len(self.form.factors)), rng)
        values = sized(values, table, space, rng, positive=False)
        return {"exposures": np.abs(values) if self.form.long_only else values}
