"""Weights for generated returns, and an asset that is not held."""

import math
from dataclasses import replace

import numpy as np

from allocheck.counterexamples.generate.drawing import Builder, Drawing, size_matters, with_constant
from allocheck.counterexamples.generate.space import (
    LEAST_AMOUNT,
    MOST_AMOUNT,
    GeneratedTable,
    SeededRandom,
    Space,
)
from allocheck.forms.weighted import Weighted
from allocheck.forms.weighted.features import drawn_weights
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind

# As powers of two: mostly a few percent.
_RETURN_SIZES = (-4, -4, -2, -6, 0, 4, -19, 19)


class WeightedDrawing(Drawing):
    form: Weighted

    def drawn(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> GeneratedTable:
        """The table is either the returns, or the P&L, which keeps its ties and its narrowings."""
        if not self.form.has_distribution:
            return super().drawn(table, space, rng)
        form, portfolio, count = self.form, table.portfolio, len(table.portfolio.units)
        to_usual_returns = 2.0 ** (rng.pick(_RETURN_SIZES) - math.frexp(portfolio.size)[1])
        domain = space.domain
        if not (size_matters(space) or domain.losses_only or domain.no_ties) and rng.chance(0.6):
            weights = self.weights(count, space, rng)
            # Unscaled, a cell that was aimed at a constant of the code keeps its value.
            returns = portfolio.pnl * (to_usual_returns if rng.chance(0.5) else 1)
            held = form.with_weights(portfolio.with_pnl(weights * returns + 0.0), weights)
            return GeneratedTable.of(form.fitted(held), table.alpha)
        weights = rng.many.permutation(form.usual_weights(count))
        if not form.fully_invested:
            signs = 1 if form.long_only else np.where(rng.mask(0.3, count), -1, 1)
            weights = weights * signs / to_usual_returns
        return replace(table, portfolio=form.fitted(form.with_weights(portfolio, weights)))

    def weights(self, count: int, space: Space, rng: SeededRandom) -> Floats:
        form, weights = self.form, drawn_weights(count, self.form, rng)
        if form.fully_invested:
            return weights
        return with_constant(weights, space, rng, LEAST_AMOUNT, MOST_AMOUNT, not form.long_only)

    def builder(self, kind: CaseKind) -> Builder | None:
        is_riskless = kind == case_kinds.CONSTANT and self.form.definite
        return self.riskless if is_riskless else super().builder(kind)

    def riskless(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
        """Cash, an asset with no variance, or an asset that is not held."""
        form, portfolio = self.form, table.portfolio
        unit, *others = rng.some(2, len(portfolio.units))
        pnl = portfolio.pnl.copy()
        pnl[:, unit] = 0
        if others and (form.definite or rng.chance(0.4)):
            weights = form.weights(portfolio).copy()
            weights[others[0]] += weights[unit] if form.fully_invested else 0
            weights[unit] = 0
            return Case(form.with_weights(portfolio.with_pnl(pnl), weights), table.alpha)
        if form.has_means:
            pnl[:, unit] = rng.between(-table.steps, table.steps) * table.grain
        return Case(portfolio.with_pnl(pnl), table.alpha)

    def part_of(self, data: Portfolio, units: list[int]) -> Portfolio:
        part = super().part_of(data, units)
        if not self.form.fully_invested:
            return part
        weights = self.form.weights(part)
        total = weights.sum() or 1.0
        return self.form.with_weights(part.with_pnl(part.pnl / total), weights / total)
