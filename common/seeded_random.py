"""Random choices that a seed determines."""

import random
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Option = TypeVar("Option")


class SeededRandom:
    """Seeded choices. Single ones come from `random`, which is many times quicker than NumPy."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    @cached_property
    def _single(self) -> random.Random:
        return random.Random(self._seed)

    @cached_property
    def many(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def chance(self, probability: float) -> bool:
        return self._single.random() < probability

    def between(self, least: int, most: int) -> int:
        return least + int(self._single.random() * (most - least + 1))

    def pick(self, options: Sequence[Option]) -> Option:
        return options[self.between(0, len(options) - 1)]

    def some(self, count: int, among: int) -> tuple[int, ...]:
        return tuple(self._single.sample(range(among), min(count, among)))

    def amounts(
        self, least: float, most: float, shape: int | tuple[int, ...]
    ) -> NDArray[np.float64]:
        """Whole numbers, ends included, as floats."""
        amounts = self.many.random(shape)
        amounts *= float(int(most) - int(least) + 1)
        np.floor(amounts, out=amounts)
        amounts += float(int(least))
        return amounts

    def mask(self, probability: float, shape: int | tuple[int, ...]) -> np.ndarray:
        return self.many.random(shape) < probability
