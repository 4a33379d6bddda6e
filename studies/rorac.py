"""RORAC over the mix u·X1 + (1 − u)·X2, and where a method steers that mix the wrong way."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from allocheck.common.errors import InputError, Unsupported
from allocheck.common.notebook import Viewable
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.models import Model
from allocheck.portfolios.models.parameters import whole
from allocheck.portfolios.portfolio import Floats
from allocheck.studies.method_on_source import (
    MethodOnSource,
    MethodOrFunction,
    Source,
    checked_source,
    rorac,
    scaled,
)

_PRECISION = 1e-6
_STEP = 1e-7
_EDGE = 1e-3  # At u = 0 or 1 a unit is absent, so the search for advice starts just inside.


@dataclass(frozen=True)
class Mix:
    """One portfolio on the curve. RORAC is NaN where the capital is not positive."""

    u: float
    risk: float
    capital: tuple[float, float]
    rorac: float
    unit_rorac: tuple[float, float]


@dataclass(frozen=True)
class RoracCurve(Viewable):
    method: str
    units: tuple[str, ...]
    mixes: tuple[Mix, ...]
    """Evenly spaced from u = 0 to u = 1."""
    optimum: Mix
    balances: tuple[Mix, ...]
    """Where the method's advice turns: for a full allocation, where the units' RORACs meet."""
    wrong_way: tuple[tuple[float, float], ...]
    """Ranges of u in which growing the unit that the method favours lowers the total's RORAC."""


def rorac_curve(
    source: Source,
    method: MethodOrFunction = "euler-var",
    *,
    measure: str | None = None,
    alpha: float = DEFAULT_LEVEL,
    points: int = 101,
) -> RoracCurve:
    """For a table or model of two units. Features narrower than the grid's step can be missed."""
    source, applied = checked_source(source), MethodOnSource(method, measure, alpha)
    if len(source.units) != 2:
        raise InputError(f"a RORAC curve mixes two units, not {len(source.units)}; choose two")
    mixer = _Mixer(source, applied)
    grid = np.linspace(0, 1, whole(points, "points", 3)).round(12).tolist()
    inner = [min(max(u, _EDGE), 1 - _EDGE) for u in grid]
    mixes = tuple(map(mixer.mix, grid))

    def turns(sign: Callable[[float], float]) -> list[float]:
        signed = [u for u in inner if sign(u)]
        pairs = [(a, b) for a, b in pairwise(signed) if sign(a) != sign(b)]
        return [_boundary(sign, *pair) for pair in pairs]

    candidates = [*mixes, *map(mixer.mix, turns(mixer.slope))]
    candidates = [each for each in candidates if not math.isnan(each.rorac)]
    if not candidates:
        raise InputError("no mix needs capital, so none has a RORAC; check the sign and the level")
    # The ends of the ranges, in order, with 0 and 1 where a range reaches them.
    ends = [0.0] * mixer.misleads(inner[0])
    ends += turns(lambda u: 1 if mixer.misleads(u) else -1)
    ends += [1.0] * mixer.misleads(inner[-1])
    return RoracCurve(
        applied.name,
        source.units,
        mixes,
        optimum=max(candidates, key=lambda each: each.rorac),
        balances=tuple(map(mixer.mix, turns(mixer.advice))),
        wrong_way=tuple(zip(ends[::2], ends[1::2], strict=True)),
    )


class _Mixer:
    def __init__(self, source: Source, applied: MethodOnSource) -> None:
        self._source, self._appraiser, self._means = source, applied, source.means
        self.mix, self.slope = cache(self._mix), cache(self._slope)
        self._gradients: dict[float, Floats] = {}

    def advice(self, u: float) -> float:
        """1 where the method favours the first unit, −1 the second, and 0 neither."""
        mix = self.mix(u)
        return self._favoured(u, np.array(mix.capital), mix.risk)

    def misleads(self, u: float) -> bool:
        return self.advice(u) * self.slope(u) < 0

    def _mix(self, u: float) -> Mix:
        position, earned = self._at(u), self._means * (u, 1 - u)
        risk = self._appraiser.risk(position)
        if isinstance(position, Model):
            self._gradients[u] = self._appraiser.gradient(position)
        try:
            first, second = self._appraiser.allocate(position).tolist()
        except Unsupported:
            first = second = math.nan
        units = (rorac(earned[0], first), rorac(earned[1], second))
        return Mix(u, risk, (first, second), rorac(earned.sum(), risk), units)

    def _slope(self, u: float) -> float:
        """The sign of the slope of the total's RORAC; 0 where it is flat or has a kink."""
        risk = self.mix(u).risk
        if u in self._gradients:
            return self._favoured(u, self._gradients[u], risk)
        below, above = (self._appraiser.risk(self._at(u + step)) for step in (-_STEP, _STEP))
        if abs(above - 2 * risk + below) > 1e-4 * _STEP * abs(risk):
            return 0
        growth = (above - below) / (2 * _STEP)
        gradient = np.array([u * (risk + (1 - u) * growth), (1 - u) * (risk - u * growth)])
        return self._favoured(u, gradient, risk)

    def _favoured(self, u: float, capital: Floats, risk: float) -> float:
        """Cross-multiplied, since a ratio flips where a unit's capital is negative.

        With the gradient as `capital`, `lead` is risk² times the slope of RORAC in u.
        """
        earned = self._means @ (u, 1 - u)
        surplus = self._means * risk - capital / (u, 1 - u) * earned
        lead = surplus[0] - surplus[1]
        material = abs(lead) > 1e-6 * np.abs(self._means).max() * risk
        return float(np.sign(lead)) if risk > 0 and material else 0

    def _at(self, u: float) -> Source:
        return scaled(self._source, (u, 1 - u))


def _boundary(sign: Callable[[float], float], low: float, high: float) -> float:
    """Bisection, which also copes with the jumps that a scenario table makes."""
    at_low = sign(low)
    while high - low > _PRECISION:
        middle = (low + high) / 2
        low, high = (middle, high) if sign(middle) == at_low else (low, middle)
    return (low + high) / 2
