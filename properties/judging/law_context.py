"""A law's view of the allocator: capital and risk, as terms that carry their evidence."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from allocheck.allocators.model import Measure, Reference, positions
from allocheck.allocators.smoothness import room, step_within
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.common.errors import Skip, SkipCause
from allocheck.forms import Form
from allocheck.portfolios.numbers import as_fractions, is_exact
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.relation import Exhibit, Relation, Term
from allocheck.subjects.contract import Answer, Declined, Fault, Inexact, NotCalled, Reply

_MEASURE_PRECISION = 1e-13
_FINER = 1024
_MOST_SLOPE_NOISE = 0.05
_NAMES_LISTED = 4


class Failed(Skip):
    """The subject failed on a portfolio. That is a finding against `well-formed` alone."""

    cause = SkipCause.FAILED

    def __init__(self, portfolio: Portfolio, fault: Fault) -> None:
        super().__init__(self.cause.value)
        self.portfolio, self.fault = portfolio, fault


class Slopes(NamedTuple):
    """The risk of X + h·X_i, and the measure's slope along X_i on either side of X."""

    step: Any
    moved: Term
    down: Any
    up: Any
    noise: float


@dataclass(slots=True)
class LawContext:
    alpha: float
    tolerance: float
    domain: Domain
    measure: Measure | None
    """None where the risk of a position is what the subject allocates to it alone."""
    like: Reference | None
    levels: tuple[float, ...]
    form: Form
    answer: Callable[[Portfolio, float], Reply]
    """May give the reply to an earlier call with the same input."""
    answer_again: Callable[[Portfolio, float], Reply]
    restart: Callable[[], bool]

    def ask(self, portfolio: Portfolio) -> Answer:
        if not self.domain.admits(portfolio, self.form):
            raise Skip("outside the subject's scope")
        reply = self.answer(portfolio, self.alpha)
        if isinstance(reply, NotCalled):
            raise Skip.because(SkipCause.NOT_CALLED)
        if isinstance(reply, Declined):
            raise Skip.because(SkipCause.DECLINED)
        if isinstance(reply, Fault):
            raise Failed(portfolio, reply)
        return reply

    def allocate(self, portfolio: Portfolio) -> Floats:
        return self.ask(portfolio).capital

    def capital(self, portfolio: Portfolio, units: Sequence[int], when: str = "") -> Term:
        """The capital of these units together. `when` says how the portfolio was derived."""
        answer, chosen = self.ask(portfolio), list(units)
        error = answer.error if isinstance(answer, Inexact) else None
        return Term.of(
            f"capital of {names(portfolio, units)} {when}".rstrip(),
            answer.capital[chosen[0]] if len(chosen) == 1 else answer.capital[chosen].sum(),
            Exhibit(when, portfolio, "allocation", answer.capital),
            0.0 if error is None else float(error[chosen].sum()),
        )

    def risk(self, portfolio: Portfolio, units: Sequence[int] | None = None) -> Term:
        """ρ of these units on their own, or of the whole portfolio."""
        if units is None or len(units) == len(portfolio.units) > 1:
            units, pnl, what = range(len(portfolio.units)), portfolio.totals, "the portfolio"
        else:
            pnl = portfolio.pnl[:, units[0]] if len(units) == 1 else _sum(portfolio, units)
            what = f"{names(portfolio, units)} alone"
        if portfolio.traits:
            return self._risk_of_units(portfolio.take_units(units), what)
        if self.measure is not None and self.measure.sees_ties:
            risk = self.measure.of_total(portfolio.take_units(units), self.alpha)
            return _risk_term(what, _position(portfolio, pnl), risk)
        return self.risk_of(portfolio, pnl, what)

    def risk_with_more(self, portfolio: Portfolio, unit: int, step: Any, what: str) -> Term:
        """ρ of the portfolio plus `step` times one of its units."""
        if not portfolio.traits:
            return self.risk_of(portfolio, portfolio.totals + step * portfolio.pnl[:, unit], what)
        parts = 1 + step * (np.arange(len(portfolio.units)) == unit)
        held = np.flatnonzero(parts).tolist() or [unit]
        return self._risk_of_units(portfolio.with_pnl(portfolio.pnl * parts).take_units(held), what)

    def risk_times(self, portfolio: Portfolio, factor: Any, what: str) -> Term:
        if portfolio.traits:
            return self._risk_of_units(portfolio.with_pnl(factor * portfolio.pnl), what)
        return self.risk_of(portfolio, factor * portfolio.totals, what)

    def risk_of(self, portfolio: Portfolio, pnl: Floats, what: str) -> Term:
        """ρ of any position over the portfolio's scenarios."""
        position = _position(portfolio, pnl)
        if self.measure is not None:
            risk = self.measure.of_positions(pnl[None], portfolio, self.alpha)[0]
            return _risk_term(what, position, risk, self.measure.rounding)
        return self._capital_alone(position, what)

    def _risk_of_units(self, position: Portfolio, what: str) -> Term:
        if self.measure is None:
            return self._capital_alone(position, what)
        return _risk_term(what, position, self.measure.of_total(position, self.alpha))

    def _capital_alone(self, position: Portfolio, what: str) -> Term:
        padded = self._padded(position)
        alone = self.capital(padded, range(len(padded.units)))
        return _risk_term(what, position, alone.value, alone.error)

    def risks(self, portfolio: Portfolio, members: np.ndarray) -> Floats:
        """ρ of many groups; `members` has a row of 0s and 1s for each."""
        if self.measure is not None:
            return self.measure.of_groups(members, portfolio, self.alpha)
        if portfolio.traits:
            groups = (np.flatnonzero(group).tolist() for group in members)
            return np.array([self.risk(portfolio, g).value if g else 0.0 for g in groups])
        blocks = positions(members, portfolio)
        return np.array([self.risk_of(portfolio, x, "").value for block in blocks for x in block])

    def slopes(self, portfolio: Portfolio, unit: int, risk: Term, smooth_step: float) -> Slopes:
        """Skips the case at a kink. Of a convex or concave ρ, the derivative lies between them."""
        distance = self.form.room(portfolio, unit, self.alpha)
        if self.form.has_scenarios:
            distance = room(portfolio, unit, self.alpha, self.measure)
        if not distance:
            raise Skip("different scenarios tie here, so the measure may have a kink")
        # Only a built-in measure is known to be computed in double precision.
        coarse = self.tolerance > DEFAULT_TOLERANCE
        if self.measure is None or (coarse and self.measure.many is None):
            largest, precision = 2.0**-6, self.tolerance
        else:
            linear = self.measure.weights is not None
            largest, precision = 2.0**-3 if linear else smooth_step, _MEASURE_PRECISION
        step: Any = step_within(distance, largest)
        noise = 2 * precision / step
        if noise > _MOST_SLOPE_NOISE:
            raise Skip("a kink is too near to measure a slope")
        if is_exact(portfolio.pnl):
            step = as_fractions(np.array([step]))[0]
        what = f"1/{round(1 / step)} of {portfolio.units[unit]}"
        more = self.risk_with_more(portfolio, unit, step, f"the portfolio plus {what}")
        less = self.risk_with_more(portfolio, unit, -step, f"the portfolio less {what}")
        down, up = (risk.value - less.value) / step, (more.value - risk.value) / step
        size = max(portfolio.size, abs(float(risk.value)))
        return Slopes(step, more, down, up, noise * size + 2 * (risk.error + more.error) / step)

    def resting_on(
        self, relation: Relation, slopes: Slopes, portfolio: Portfolio, unit: int
    ) -> Relation:
        """A violation stands only if a far finer step bears the slopes out.

        A ρ that is neither convex nor concave can turn within one step, as on a close hedge.
        """
        if relation.breach(portfolio.size) <= self.tolerance / 2:
            return relation
        more, less = (
            self.risk_with_more(portfolio, unit, way * slopes.step / _FINER, "").value
            for way in (1, -1)
        )
        finer, noise = (more - less) / (2 * slopes.step / _FINER), _FINER * slopes.noise
        low, high = sorted((slopes.down, slopes.up))
        if not low - noise <= finer <= high + noise:
            raise Skip("the measure bends too sharply here to measure a slope")
        return relation

    def _padded(self, position: Portfolio) -> Portfolio:
        """A subject that needs several units is given the position beside empty ones."""
        missing = (self.domain.min_units or 1) - len(position.units)
        if missing <= 0:
            return position
        pnl = np.pad(position.pnl, [(0, 0), (0, missing)])
        return position.with_pnl(
            pnl, (*position.units, *(f"empty {k + 1}" for k in range(missing)))
        )


def names(portfolio: Portfolio, units: Sequence[int]) -> str:
    count = len(portfolio.units)
    if len(units) == count > 1:
        return "all units"
    if len(units) == count - 1 > _NAMES_LISTED:
        return f"all units but {portfolio.units[math.comb(count, 2) - sum(units)]}"
    return " + ".join(portfolio.units[unit] for unit in units) or "nothing"


def _position(portfolio: Portfolio, pnl: Floats) -> Portfolio:
    return portfolio.with_pnl(pnl[:, None], ("X",))


def _risk_term(what: str, position: Portfolio, risk: Any, error: float = 0.0) -> Term:
    exhibit = Exhibit(what, position, "risk", np.array([risk]))
    return Term.of(f"risk of {what}", risk, exhibit, error)


def _sum(portfolio: Portfolio, units: Sequence[int]) -> Floats:
    chosen = np.zeros(len(portfolio.units), portfolio.pnl.dtype)
    chosen[list(units)] = 1
    return portfolio.pnl @ chosen
