"""Features that any array of a form can have, such as a weight of 0 or equal capitals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.features.feature import Pattern
from allocheck.forms import Array
from allocheck.portfolios.portfolio import Floats

ValueChange = Callable[[Floats, SeededRandom], None]
_MUCH = 40


@dataclass(frozen=True)
class ArrayPattern:
    """Calling it changes the values in place. Its words have {a} and {noun} for one entry."""

    words: str
    test: Callable[[Floats], object]
    change: ValueChange
    exact: bool = True

    def __call__(self, values: Floats, rng: SeededRandom) -> None:
        self.change(values, rng)

    def of(self, array: Array) -> Pattern:
        """The feature of a case whose array of this name has the pattern."""
        return Pattern(
            self.words.format(a=one_of(array), noun=array.noun),
            lambda draft: self.test(draft.arrays[array.name]),
            lambda draft: self.change(draft.arrays[array.name], draft.rng),
            exact=self.exact,
        )


def array_pattern(
    words: str, test: Callable[[Floats], object], exact: bool = True
) -> Callable[[ValueChange], ArrayPattern]:
    return lambda change: ArrayPattern(words, test, change, exact)


def one_of(array: Array) -> str:
    return f"{'an' if array.noun[0] in 'aeiou' else 'a'} {array.noun}"


def _some(values: Floats, rng: SeededRandom) -> list[int]:
    """At least one place, and if possible not all."""
    return list(rng.some(rng.between(1, max(1, len(values) - 1)), len(values)))


def _is_uneven(values: Floats) -> bool:
    sizes = np.abs(values[values != 0])
    return bool(len(sizes) and sizes.max() > _MUCH * sizes.min())


def as_it_is(values: Floats, rng: SeededRandom) -> None:
    pass


@array_pattern("when {a} is 0", lambda x: not x.all())
def some_zero(values: Floats, rng: SeededRandom) -> None:
    values[_some(values, rng)] = 0


@array_pattern("when {a} is negative", lambda x: x.min() < 0)
def some_negative(values: Floats, rng: SeededRandom) -> None:
    values[_some(values, rng)] *= -1


@array_pattern("when every {noun} is negative", lambda x: x.max() < 0)
def all_negative(values: Floats, rng: SeededRandom) -> None:
    values[:] = -np.abs(values)


@array_pattern("when every {noun} is the same", lambda x: not np.ptp(x))
def all_equal(values: Floats, rng: SeededRandom) -> None:
    values[:] = values.flat[0]


@array_pattern("when {a} is far smaller than another", _is_uneven, exact=False)
def one_tiny(values: Floats, rng: SeededRandom) -> None:
    values[rng.between(0, len(values) - 1)] /= 10.0 ** rng.pick([3, 3, 2, 4, 5, 6])


@array_pattern("when {a} is far larger than another", _is_uneven, exact=False)
def one_dominant(values: Floats, rng: SeededRandom) -> None:
    values[np.abs(values).reshape(len(values), -1).max(axis=1).argmax()] *= 50


@array_pattern("when the {noun}s add up to 0", lambda x: not x.sum())
def adding_up_to_zero(values: Floats, rng: SeededRandom) -> None:
    if len(values) > 1:
        values[-1] = -values[:-1].sum(axis=0)


def all_zero_but(count: int) -> ArrayPattern:
    def change(values: Floats, rng: SeededRandom) -> None:
        values[list(rng.some(max(0, len(values) - count), len(values)))] = 0

    words = f"when every {{noun}} but {count} is 0"
    return ArrayPattern(words, lambda x: np.count_nonzero(x) == count < x.size, change)


def far_apart(values: Floats, rng: SeededRandom) -> None:
    values /= 10.0 ** rng.amounts(0, 4, values.shape)


def with_decimals(values: Floats, rng: SeededRandom) -> None:
    values[:] = (100 * values + rng.amounts(0, 99, values.shape)) / 100


_SIZES: tuple[ValueChange, ...] = (*(as_it_is,) * 5, all_equal, with_decimals, one_tiny, far_apart)


def drawn_sizes(count: int, rng: SeededRandom, zeros: bool = True) -> Floats:
    """Stand-alone amounts of about 1 to 30, for the search. Half of the time they are special."""
    values = rng.amounts(1, rng.pick([4, 9, 30]), count)
    last: ValueChange = some_zero if zeros else as_it_is
    rng.pick([*_SIZES, last, last])(values, rng)
    return values
