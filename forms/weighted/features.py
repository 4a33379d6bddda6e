"""The features of asset weights, and of returns in scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.features import arrays, similar_calls
from allocheck.features.amounts import constant_total
from allocheck.features.arrays import all_equal, as_it_is, some_negative, some_zero
from allocheck.features.catalogue import Catalogue, ordinary_table
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import Feature, Pattern
from allocheck.features.quantities import ABOVE, BELOW, Quantity
from allocheck.features.scenarios import OF_ROWS, OF_TAILS
from allocheck.features.similar_calls import SimilarCall
from allocheck.forms import Array
from allocheck.forms.weighted import WEIGHTS, Weighted
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio

RETURNS = Array("returns", ("scenario", "unit"), "return", signed=True)
# Weights that add up to 1 are counted in these parts, which keeps their sum exact.
_PARTS_OF_ONE = 64
_WHOLE_BITS = 14


@arrays.array_pattern("when the weights add up to 1", lambda x: x.sum() == 1)
def invested(values: Floats, rng: SeededRandom) -> None:
    if values.min() >= 0:
        values /= 2.0 ** np.ceil(np.log2(values.sum() or 1 / _PARTS_OF_ONE))
    values[np.abs(values).argmax()] += 1 - values.sum()


def nearly_invested(values: Floats, rng: SeededRandom) -> None:
    invested(values, rng)
    values[values.argmax()] += rng.pick([1, -1]) * 2.0 ** -rng.pick([4, 7, 7, 10, 14])


def _some_tiny(values: Floats, rng: SeededRandom) -> None:
    factors = np.ones(len(values))
    some_zero(factors, rng)
    values[factors == 0] *= rng.pick([1, -1]) * 2.0 ** -rng.between(7, 30)


def _levered(values: Floats, rng: SeededRandom) -> None:
    values *= 2.0 ** rng.between(3, 10) * np.resize([1, -1], len(values))


def _equal_shares(values: Floats, rng: SeededRandom) -> None:
    values[:] = rng.pick([1, 1 / len(values)])


def _in_percent(values: Floats, rng: SeededRandom) -> None:
    values[:] = rng.amounts(-30, 99, len(values)) / 100


_DRAWN: tuple[arrays.ValueChange, ...] = (
    *(as_it_is, some_negative, some_zero) * 2,
    *(some_negative, arrays.all_negative, arrays.adding_up_to_zero, invested, nearly_invested),
    *(_some_tiny, _levered, _equal_shares, _in_percent),
)


def drawn_weights(count: int, form: Weighted, rng: SeededRandom) -> Floats:
    """For the search: long, short, zero, tiny and levered. Most are short binary numbers."""
    values: Floats = rng.amounts(1, rng.pick([4, 9]), count) / rng.pick([1, 4, 16])
    rng.pick(_DRAWN)(values, rng)
    values = np.abs(values) if form.long_only else values + 0.0
    if form.fully_invested:
        invested(values, rng)
    return values


def _of_the_pnl(feature: Pattern) -> Pattern:
    """A feature of a table, for the table of each asset's weight times its returns."""

    def as_table(draft: Draft) -> Draft:
        return replace(draft, arrays={"pnl": draft.arrays["weights"] * draft.arrays["returns"]})

    def put(draft: Draft, **options: Any) -> None:
        # Whole amounts, and weights that are powers of two, keep a tie exact.
        fractions, powers = np.frexp(draft.arrays["weights"])
        weights = draft.arrays["weights"] = np.ldexp(np.sign(fractions), powers)
        table = as_table(draft)
        grain = 2.0 ** (np.frexp(np.abs(table.pnl).max())[1] - _WHOLE_BITS)
        table.pnl = np.round(table.pnl / grain)
        feature(table, **options)
        draft.layout = table.layout
        draft.arrays["returns"] = table.pnl * grain / np.where(weights, weights, 1)

    return replace(feature, test=lambda draft: feature.test(as_table(draft)), put=put)


class WeightedCatalogue(Catalogue):
    """Its drafts have weights and returns, whether the subject sees those or their moments."""

    form: Weighted

    @property
    def money(self) -> float:
        return 1.0 if self.form.fully_invested else 1e6

    @cached_property
    def arrays(self) -> Sequence[Array]:
        return (WEIGHTS, RETURNS)

    @cached_property
    def features(self) -> Sequence[Feature]:
        kinds = [some_negative, some_zero, arrays.one_tiny, arrays.adding_up_to_zero]
        of_weights = [
            kind.of(WEIGHTS) for kind in (*kinds, arrays.all_negative, invested, all_equal)
        ]
        if not self.form.has_scenarios:
            return of_weights
        return [*of_weights, *OF_TAILS, *map(_of_the_pnl, (*OF_ROWS, constant_total))]

    @property
    def refusable(self) -> Mapping[str, Feature]:
        return {} if self.form.long_only else {"long_only": some_negative.of(WEIGHTS)}

    @property
    def similar_calls(self) -> Sequence[SimilarCall]:
        of_rows = (similar_calls.other_probabilities, similar_calls.other_last_row)
        return (*super().similar_calls, *(of_rows if self.form.has_scenarios else ()))

    def quantities_of(self, array: Array, sign: int) -> Iterator[Quantity]:
        def total(draft: Draft) -> list[float]:
            return [draft.arrays["weights"].sum()]

        def put(draft: Draft, wanted: float) -> None:
            weights = draft.arrays["weights"]
            weights *= abs(wanted / (weights.sum() or 1)) or 1
            weights[0] += wanted - weights.sum()

        yield from super().quantities_of(array, sign)
        if array is WEIGHTS:
            yield Quantity("when the sum of the weights is {}", total, put, "value", ABOVE + BELOW)
            yield Quantity(
                "when the gap between 1 and the sum of the weights is {}",
                lambda draft: [abs(1 - total(draft)[0])],
                lambda draft, gap: put(draft, 1 + draft.rng.pick([gap, -gap])),
                sides=BELOW,
            )

    def ordinary_values(self, array: Array, draft: Draft) -> Floats:
        if array is WEIGHTS:
            return (11 + draft.rng.many.permutation(85 + draft.units)[: draft.units]) / 100
        pnl = ordinary_table(Layout(draft.layout.rows), draft.units, draft.alpha, draft.rng)
        pnl /= 2.0 ** (np.frexp(np.abs(pnl).max())[1] + 4)
        return pnl.take(draft.rng.many.permutation(len(pnl)), axis=0)

    def scale(self, draft: Draft, factor: float) -> None:
        draft.arrays["returns" if self.form.fully_invested else "weights"] *= factor

    def arrays_of(self, portfolio: Portfolio) -> Mapping[str, Floats]:
        stated = portfolio.holdings.stated if portfolio.holdings else None
        returns = stated["returns"] if stated else self.form.returns(portfolio)
        return {"weights": self.form.weights(portfolio), "returns": returns}

    def portfolio(self, draft: Draft) -> Portfolio:
        weights, returns = self.weights(draft), draft.arrays["returns"]
        table = replace(draft, arrays={"pnl": weights * returns + 0.0}).table
        stated = {"weights": weights, "returns": returns, "probabilities": table.probabilities}
        is_stated = self.form.has_scenarios and table.counts is None
        return self.form.fitted(
            table.with_holdings(Holdings(weights, stated=stated if is_stated else None))
        )

    def weights(self, draft: Draft) -> Floats:
        """Short numbers, which add up to 1 where they must."""
        weights = draft.arrays["weights"]
        if self.form.fully_invested and weights.sum() != 1:
            weights = moments.rounded(weights / (weights.sum() or 1), 4)
            weights[np.abs(weights).argmax()] += 1 - weights.sum()
        return moments.tidied(weights)
