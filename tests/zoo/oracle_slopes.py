"""Euler's allocation for the measures that `oracle` lacks, as the slope of their definitions.

Central differences in 60 digits need no formula for the gradient, and are right to about 15.
"""

from decimal import Decimal, localcontext
from statistics import NormalDist

DIGITS = 60
STEP = Decimal("1e-15")
NORMAL = NormalDist()


def allocate(measure, rows, weights, alpha):
    """The capital of each unit. `rows` is scenarios by units, gains positive."""

    def risk(sizes):
        losses = [-_dot(map(Decimal, row), sizes) for row in rows]
        chance = [Decimal(weight) / sum(map(Decimal, weights)) for weight in weights]
        return MEASURES[measure](losses, chance, Decimal(str(alpha)))

    return _slopes(risk, len(rows[0]))


def allocate_square_root(capitals, correlation):
    def risk(sizes):
        scaled = [Decimal(capital) * size for capital, size in zip(capitals, sizes, strict=True)]
        return _dot(scaled, [_dot(map(Decimal, row), scaled) for row in correlation]).sqrt()

    return _slopes(risk, len(capitals))


def _slopes(risk, units):
    def moved(unit, step):
        return risk([1 + step * (other == unit) for other in range(units)])

    with localcontext() as context:
        context.prec = DIGITS
        return [(moved(unit, STEP) - moved(unit, -STEP)) / (2 * STEP) for unit in range(units)]


def _dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def _around_mean(losses, chance, function):
    mean = _dot(losses, chance)
    return _dot([Decimal(function(loss - mean)) for loss in losses], chance)


def _least(convex, low, high):
    """Where a convex function is smallest."""
    for _ in range(200):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        low, high = (low, right) if convex(left) <= convex(right) else (left, high)
    return high


def _normal_es(losses, chance, alpha):
    multiple = Decimal(NORMAL.pdf(NORMAL.inv_cdf(float(alpha)))) / (1 - alpha)
    return _dot(losses, chance) + multiple * _around_mean(losses, chance, lambda x: x**2).sqrt()


def _cornish_fisher_var(losses, chance, alpha):
    z = Decimal(NORMAL.inv_cdf(float(alpha)))
    sigma = _around_mean(losses, chance, lambda x: x**2).sqrt()
    s = _around_mean(losses, chance, lambda x: (x / sigma) ** 3)
    k = _around_mean(losses, chance, lambda x: (x / sigma) ** 4) - 3
    quantile = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    return _dot(losses, chance) + sigma * quantile


def _semi_deviation(losses, chance, alpha):
    return _around_mean(losses, chance, lambda x: max(x, 0) ** 2).sqrt()


def _mad(losses, chance, alpha):
    return _around_mean(losses, chance, abs)


def _evar(losses, chance, alpha):
    worst = max(losses)

    def bound(z):
        moment = _dot([((loss - worst) / z).exp() for loss in losses], chance)
        return worst + z * (moment / (1 - alpha)).ln()

    return bound(_least(bound, Decimal(0), 100 * (worst - min(losses) + 1)))


def _expectile(losses, chance, alpha):
    def squares(e):
        return _dot([(x - e) ** 2 * (alpha if x > e else 1 - alpha) for x in losses], chance)

    return _least(squares, min(losses), max(losses))


def _range_var(losses, chance, alpha, beta=Decimal("0.999")):
    below = area = 0
    for loss, probability in sorted(zip(losses, chance, strict=True)):
        area += loss * max(min(below + probability, beta) - max(below, alpha), 0)
        below += probability
    return area / (beta - alpha)


MEASURES = {
    "normal-es": _normal_es,
    "cornish-fisher-var": _cornish_fisher_var,
    "semi-deviation": _semi_deviation,
    "mad": _mad,
    "evar": _evar,
    "expectile": _expectile,
    "rvar": _range_var,
}
