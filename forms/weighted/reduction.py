"""Simpler weights."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.shrink.form_moves import Reduction, simpler_entries
from allocheck.forms.weighted import Weighted
from allocheck.portfolios import moments
from allocheck.portfolios.portfolio import Floats
from allocheck.properties.case import Case


class WeightedReduction(Reduction):
    form: Weighted

    def beside_the_rows(self, case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
        """Other weights for the same P&L, and then for the same returns."""
        form, table = self.form, case.portfolio
        weights = form.weights(table)
        options = [np.abs(np.sign(weights)), np.sign(weights), 2 * np.sign(weights)]
        options += [form.usual_weights(len(weights)), *simpler_entries(weights)]
        for simpler in map(self.invested, options):
            if (weights == 0)[simpler == 0].all():
                yield replace(case, portfolio=form.with_weights(table, simpler))
            held = table.with_pnl(simpler * form.returns(table) + 0.0)
            yield replace(case, portfolio=form.with_weights(held, simpler))

    def invested(self, weights: Floats) -> Floats:
        """Where the weights must add up to 1, the largest makes up for a change in another."""
        if not self.form.fully_invested:
            return weights
        balanced = weights.copy()
        balanced[np.abs(weights).argmax()] += 1 - weights.sum()
        return moments.tidied(balanced)
