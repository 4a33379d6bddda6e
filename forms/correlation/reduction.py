"""Simpler correlations."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from allocheck.counterexamples.shrink.form_moves import Numbers, Reduction, simpler_entries
from allocheck.forms.correlation import Correlation, FixedCorrelation
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats, Portfolio

_ROUND_CORRELATIONS = (0.0, 0.5, -0.5, 0.8, -0.8, 0.25, 1.0, -1.0)


class MatrixReduction(Reduction):
    """For any form whose numbers include a matrix of correlations."""

    def coarser(self, name: str, values: Floats) -> Iterator[Floats]:
        is_matrix = name == "correlation"
        yield from [np.eye(len(values))] if is_matrix else super().coarser(name, values)

    def simpler_entries(self, name: str, values: Floats) -> Iterator[Floats]:
        if name != "correlation":
            yield from simpler_entries(values)
            return
        for (i, j), simpler in product(combinations(range(len(values)), 2), _ROUND_CORRELATIONS):
            if simpler != values[i, j]:
                changed = values.copy()
                changed[i, j] = changed[j, i] = simpler
                yield changed

    def are_valid(self, numbers: Numbers) -> bool:
        return super().are_valid(numbers) and moments.is_semi_definite(numbers["correlation"])

    def looks_contrived(self, portfolio: Portfolio, alpha: float) -> bool:
        """A singular matrix, or a weight or module of 0."""
        matrix = self.form.arguments(portfolio)[self.form.arrays[1].name]
        return not (self.form.weights(portfolio).all() and moments.is_definite(matrix))


class CorrelationReduction(MatrixReduction):
    form: Correlation


class FixedCorrelationReduction(Reduction):
    form: FixedCorrelation

    def numbers(self, portfolio: Portfolio) -> Numbers:
        return {"capitals": portfolio.totals}
