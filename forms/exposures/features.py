"""The features of exposures. A formula switches where two factors are close, or at a limit."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.features import arrays
from allocheck.features.arrays import array_pattern
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft
from allocheck.features.extremes import extremes
from allocheck.features.feature import Feature
from allocheck.features.quantities import Quantity
from allocheck.forms import Array
from allocheck.forms.exposures import Exposures
from allocheck.portfolios.portfolio import Floats


@array_pattern("when an exposure is 0", lambda x: not x.all())
def sparse(values: Floats, rng: SeededRandom) -> None:
    values *= rng.mask(0.5, values.shape)


@array_pattern("when a unit has no exposure", lambda x: not x.any(axis=1).all())
def empty_unit(values: Floats, rng: SeededRandom) -> None:
    values[rng.between(0, len(values) - 1)] = 0


@array_pattern("when a factor's total is 0", lambda x: not x.sum(axis=0).all())
def netted_factor(values: Floats, rng: SeededRandom) -> None:
    factor = values[:, rng.between(0, values.shape[1] - 1)]
    factor[-1] = -factor[:-1].sum()


@array_pattern("when a factor's total is negative", lambda x: x.sum(axis=0).min() < 0)
def short_factor(values: Floats, rng: SeededRandom) -> None:
    arrays.some_negative(values.T, rng)


@array_pattern("when all units are the same", lambda x: (x == x[0]).all())
def equal_units(values: Floats, rng: SeededRandom) -> None:
    values[:] = values[0]


def _offsetting(values: Floats, rng: SeededRandom) -> None:
    first, last = (rng.between(0, len(values) - 1) for _ in range(2))
    values[first] = rng.amounts(0, 1, values.shape[1]) - values[last]


def _close_factors(values: Floats, rng: SeededRandom) -> None:
    values[:] = rng.amounts(0, 3, values.shape) * rng.mask(0.5, values.shape)
    values[rng.between(0, len(values) - 1)] += rng.pick([10, 30, 100])


_DRAWN: tuple[arrays.ValueChange, ...] = (
    *(arrays.as_it_is, arrays.as_it_is, _close_factors) * 2,
    *(sparse, _offsetting, equal_units, empty_unit, arrays.with_decimals, arrays.one_tiny),
)


def drawn_exposures(shape: tuple[int, int], rng: SeededRandom) -> Floats:
    """For the search. Two times in three they are special."""
    top = rng.pick([4, 9, 30, 100])
    values: Floats = rng.amounts(rng.pick([0, -top // 3, -top]), top, shape)
    rng.pick(_DRAWN)(values, rng)
    return values + 0.0


class ExposuresCatalogue(Catalogue):
    form: Exposures

    @cached_property
    def features(self) -> Sequence[Feature]:
        kinds = (arrays.some_negative, short_factor, netted_factor, empty_unit, sparse, equal_units)
        return [kind.of(self.arrays[0]) for kind in (*kinds, arrays.one_tiny)]

    def quantities_of(self, array: Array, sign: int) -> Iterator[Quantity]:
        def totals(draft: Draft) -> Floats:
            return np.asarray(draft.arrays[array.name].sum(axis=0))

        yield from super().quantities_of(array, sign)
        yield from extremes("a factor's total", "every factor's total", totals, self.scale)

    @property
    def refusable(self) -> Mapping[str, Feature]:
        return {} if self.form.long_only else {"long_only": self.features[0]}
