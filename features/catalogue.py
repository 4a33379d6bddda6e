"""A form's features, and the one maker of ordinary portfolios, which have none of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.features import arrays, extremes, similar_calls
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import Feature
from allocheck.features.quantities import LEVEL, Quantity, count_of_units
from allocheck.features.similar_calls import SimilarCall
from allocheck.forms import Array, Part
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio, unit_names

_WIDE_GAPS = 12
_NOISE = 2_500


class Catalogue(Part):
    """By default all follows from the form's arrays. A form may say more in its `features.py`."""

    module = "features"

    @property
    def money(self) -> float:
        """What the ordinary amounts are multiplied by, to be sums of money that a person types."""
        return 1.0

    @cached_property
    def arrays(self) -> Sequence[Array]:
        """The arrays of a draft. The probabilities of its rows are in its layout."""
        form = self.form
        taken = (each for each in form.arrays if not each.optional or each.name in form.takes)
        return [each for each in taken if each.axes != ("scenario",)]

    @cached_property
    def features(self) -> Sequence[Feature]:
        """The features that a case can have, those that show most faults first."""
        kinds = (arrays.some_zero, arrays.one_tiny, arrays.all_equal)
        negative = [arrays.some_negative.of(each) for each in self.arrays if each.least < 0]
        return [*negative, *(kind.of(each) for kind in kinds for each in self.arrays)]

    @property
    def refusable(self) -> Mapping[str, Feature]:
        """The features that sound code may refuse, each under the option that rules it out."""
        return {}

    @property
    def similar_calls(self) -> Sequence[SimilarCall]:
        """The ways in which two calls can differ so little that a cache confuses them."""
        return (similar_calls.other_amounts, similar_calls.other_level)

    def quantities(self, sign: int) -> Iterator[Quantity]:
        """What a trigger may bound. `sign` is -1 for a subject that takes losses as positive."""
        form, first = self.form, self.arrays[0].name
        yield from () if form.fixed_units else [count_of_units(form.unit_word)]
        yield from [LEVEL] if form.has_level else ()
        yield from extremes.OF_SCENARIOS if form.has_scenarios else ()
        for array in self.arrays:
            if (form.has_scenarios or "scenario" not in array.axes) and not array.whole:
                yield from self.quantities_of(array, sign if array.signed else 1)
        axis = self.arrays[0].unit_axes[0]

        def put_share(draft: Draft, share: float) -> None:
            extremes.put_part(np.moveaxis(draft.arrays[first], axis, 0), share)

        yield from extremes.of_capital(form.unit_word, self.scale, put_share, self._put_gains)

    def quantities_of(self, array: Array, sign: int) -> Iterator[Quantity]:
        """Gives the quantities of one array: by default its values, and their extremes."""
        return extremes.of_array(array, sign)

    def _put_gains(self, draft: Draft, capital: float) -> None:
        for values in (draft.arrays[each.name] for each in self.arrays if each.signed):
            values += 1.25 * np.abs(values).max() if capital < 0 else 0

    def ordinary_values(self, array: Array, draft: Draft) -> Floats:
        """Makes one array for a draft. Its numbers are short and unlike, so a mix-up shows."""
        shape = self._shape(array, draft)
        count = int(np.prod(shape))
        values = 41.0 + draft.rng.many.permutation(260 + count)[:count].reshape(shape)
        if np.isinf(array.most):
            return values + max(0, array.least)
        least = max(0, array.least)
        return least + (array.most - least) * np.round(values / (400 + count), 3)

    def scale(self, draft: Draft, factor: float) -> None:
        """Multiplies the draft's amounts of money, and so its capital, by a factor."""
        draft.arrays[self.arrays[0].name] *= factor

    def arrays_of(self, portfolio: Portfolio) -> Mapping[str, Floats]:
        """Takes a portfolio apart into the arrays of a draft."""
        return self.form.arguments(portfolio)

    def portfolio(self, draft: Draft) -> Portfolio:
        """Puts a draft together again."""
        return self.form.portfolio(draft.arrays, draft.names)

    def is_valid(self, draft: Draft) -> bool:
        """Says whether a draft that features have changed still describes a portfolio."""
        given = ((each, draft.arrays[each.name]) for each in self.arrays)
        return all(each.is_in_range(x) and np.isfinite(x).all() for each, x in given)

    def draft_of(self, portfolio: Portfolio, alpha: float) -> Draft:
        """It shares the portfolio's arrays, so it may be looked at but not changed."""
        return replace(Draft.of_table(portfolio, alpha), arrays=dict(self.arrays_of(portfolio)))

    def fill(self, draft: Draft) -> Draft:
        """Gives the draft ordinary values wherever it has none for its rows and units."""
        draft.names = self.form.fixed_units or draft.names
        for array in self.arrays:
            old = draft.arrays.get(array.name)
            if old is not None and old.shape == self._shape(array, draft):
                continue
            new = self.ordinary_values(array, draft)
            if old is not None:
                if np.isinf(array.most) and old.any() and new.any():
                    new *= 2.0 ** round(np.log2(np.abs(old).max() / np.abs(new).max()))
                shared = tuple(map(slice, np.minimum(old.shape, new.shape)))
                new[shared] = old[shared]
            draft.arrays[array.name] = new
        return draft

    def _shape(self, array: Array, draft: Draft) -> tuple[int, ...]:
        sizes = {"unit": draft.units, "scenario": draft.layout.rows}
        return tuple(sizes.get(axis) or len(self.form.factors) for axis in array.axes)

    def ordinary(self, rows: int, units: int, seed: int, alpha: float = 0.9) -> Portfolio:
        """Equally likely rows with no ties, and long positions of like size."""
        draft = Draft(unit_names(units), Layout(rows), alpha, SeededRandom(seed))
        return self.portfolio(self.fill(draft))


def ordinary_table(layout: Layout, units: int, alpha: float, rng: SeededRandom) -> Floats:
    """Whole amounts, the worst row first. Rare rows lose, common ones gain, most have a hedge."""
    rows, mass = layout.rows, layout.mass
    noise = max(_NOISE, rows // 5)
    pnl = rng.amounts(-noise, noise, (rows, units))
    losing = max(4 * float(tail_probability(alpha)) * mass.sum(), 3)
    first_gain = int((mass.cumsum() - mass / 2 < losing).sum())
    gaps = rng.amounts(1, 3 + 9000 // rows, rows)
    gaps[:_WIDE_GAPS] = rng.amounts(300, 1500, min(rows, _WIDE_GAPS))
    totals = gaps.cumsum()
    totals -= totals[first_gain] if first_gain < rows else totals[-1] + 700
    totals += 450 * (totals >= 0)
    ones = np.ones(units)
    pnl += np.floor((totals - pnl @ ones) / units)[:, None]
    pnl[:, -1] += totals - pnl @ ones
    return pnl
