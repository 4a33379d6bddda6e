"""The arrays that a form gives to a subject, described as data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from allocheck.common.text import capitalised
from allocheck.portfolios.portfolio import Floats

Arguments: TypeAlias = Mapping[str, Floats]
"""The values of a form's arrays, by name."""
Axis: TypeAlias = Literal["unit", "scenario", "factor", "pair of units", "triple of units"]


@dataclass(frozen=True)
class Array:
    name: str
    """The subject's argument, and the key in a program's request."""
    axes: tuple[Axis, ...]
    noun: str
    """What a report calls one entry, such as "weight"."""
    least: float = -math.inf
    most: float = math.inf
    signed: bool = False
    """It changes sign where losses are positive."""
    optional: bool = False
    """It is given only to a subject that names it."""
    by_position: bool = False
    """It is the first argument, whatever the subject calls it."""
    usual_names: str = ""
    """Other names that code gives to this argument, with commas between them."""
    whole: bool = False
    """It is given as integers."""
    derived: Callable[[Arguments], Floats] | None = None
    """For one of a form's `extras`: computes it from the form's arrays."""
    instead_of: str = ""
    """A subject that takes all the extras with this name here need not take that array."""
    heading: str = ""
    """Above its column in a report or a pack, if that is not the noun."""

    @property
    def head(self) -> str:
        return self.heading or capitalised(self.noun)

    @property
    def unit_axes(self) -> tuple[int, ...]:
        return tuple(k for k, axis in enumerate(self.axes) if axis == "unit")

    def is_in_range(self, values: Floats) -> bool:
        return bool(((values >= self.least) & (values <= self.most)).all())


PROBABILITIES = Array(
    "probabilities",
    ("scenario",),
    "probability",
    0,
    1,
    optional=True,
    usual_names="probs, p, pr, weights, w, scenario weights, sample weights, likelihoods",
)
CORRELATION = Array(
    "correlation",
    ("unit", "unit"),
    "correlation",
    -1,
    1,
    optional=True,
    heading="Corr.",
    usual_names="corr, cor, correl, corrmat, cormat, rho, r, c",
)
SEED = Array("seed", (), "seed", optional=True, whole=True, usual_names="random seed, random state")
"""A subject that takes it gets another number in each call."""
