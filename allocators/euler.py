"""Euler allocation: the gradient of the risk measure."""

import numpy as np

from allocheck.allocators.measures import ES
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import EPSILON, is_negligible
from allocheck.allocators.smoothness import room, step_within
from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats, Portfolio

_LARGEST_STEP = 2.0**-16
_SMALLEST_STEP = 2.0**-24
# Where the curvature jumps, the error grows as the step does: two slopes, each off by 8 − 1 errors.
_DRIFT_PER_ERROR = 14


def closed_form(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    if measure.gradient is None:
        return numerical(portfolio, alpha, measure)
    return measure.gradient(portfolio, alpha)


def of_any_measure(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    method = closed_form if measure.closed_form else numerical
    return method(portfolio, alpha, measure)


def scaled_to(total: float, shares: Floats, portfolio: Portfolio, what: str) -> Floats:
    if is_negligible(shares.sum(), portfolio):
        raise Unsupported(f"{what} add up to 0, so they cannot be scaled to the total")
    scaled: Floats = shares * (total / shares.sum())
    return scaled


def var_es(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    shares = closed_form(
        portfolio, alpha, (measure.by_units and measure.by_units.named(ES.name)) or ES
    )
    return scaled_to(measure.of_total(portfolio, alpha), shares, portfolio, "the ES shares")


def numerical(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
    """Central differences, refused where the measure has a kink or is not homogeneous."""
    width = len(portfolio.units)
    rooms = [room(portfolio, unit, alpha, measure) for unit in range(width)]
    step = max(_SMALLEST_STEP, step_within(min(rooms) or 1, _LARGEST_STEP))
    risk = measure.of_total(portfolio, alpha)
    # A formula may turn exposures into amounts of another size altogether.
    size = _size_of_risks(portfolio, alpha, measure) if measure.any_degree else portfolio.size
    rounding = 64 * EPSILON * width * size

    def slope(direction: Floats, name: str, step: float = step) -> float:
        moves = np.array([step, -step, 8 * step, -8 * step])
        moved = portfolio.totals + moves[:, None] * direction
        up, down, far_up, far_down = (measure.of_positions(moved, portfolio, alpha) - risk) / moves
        # A close hedge curves so sharply that the slope depends on the step.
        drift = abs(up + down - far_up - far_down)
        precision = 1e-6 * min(size, max(portfolio.size, abs(risk), abs(up)))
        if step > _SMALLEST_STEP and drift > precision:
            return slope(direction, name, max(_SMALLEST_STEP, step / 16))
        # Curvature parts the two slopes in proportion to the step; a kink does so at any step.
        if abs(up - down) > max(rounding / step, abs(far_up - far_down) / 2):
            raise Unsupported(
                f"{measure.name} has a kink here, with slopes {down:.6g} and {up:.6g} along "
                f"{name}, so it has no gradient; the closed-form Euler methods share ties instead"
            )
        if drift > _DRIFT_PER_ERROR * precision / 2:
            raise Unsupported(
                f"{measure.name} bends too sharply along {name} for its slope to be measured: "
                "it has a kink near here"
            )
        return float(up + down) / 2

    gradient = np.array([slope(portfolio.pnl[:, i], u) for i, u in enumerate(portfolio.units)])
    limit = width * max(rounding / step, 1e-6 * size)
    # At a three-way tie each partial derivative can exist while the gradient does not.
    mix = np.sqrt(np.arange(1, width + 1) / width)
    if abs(slope(portfolio.pnl @ mix, "a mix of units") - gradient @ mix) > limit:
        raise Unsupported(f"{measure.name} has a kink here, so it has no gradient")
    if not measure.any_degree and abs(gradient.sum() - risk) > limit:
        raise Unsupported(
            f"the slopes of {measure.name} do not add up to it: it has a kink here, or is not "
            "positively homogeneous"
        )
    return gradient


def _size_of_risks(portfolio: Portfolio, alpha: float, measure: Measure) -> float:
    risks = [measure.of_total(portfolio, alpha), *measure.of_units(portfolio, alpha)]
    return float(np.abs(risks).max())
