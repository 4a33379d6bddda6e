"""Faults behind a threshold on a figure that the code computes. A seed chooses the thresholds."""

import random
import textwrap

from zoo.narrow import _HEAD

_ES = "capital = es(pnl, probabilities, alpha)"
_TABLE = ("pnl, probabilities, alpha", _ES, {"like": "euler-es"})
_RETURNS = (
    "weights, returns, probabilities, alpha",
    "capital = es(returns * weights, probabilities, alpha)",
    {"like": "euler-es"},
)
_COVARIANCE = (
    "weights, covariance",
    "sigma = np.sqrt(max(weights @ covariance @ weights, 1e-300))\n"
    "capital = weights * (covariance @ weights) / sigma",
    {"like": "euler-std", "measure": "volatility", "definite": True},
)
# Each condition has a large amount {big}, a share {part}, or a count {rows}.
_CONDITIONS = {
    "sum of weights": (_RETURNS, "0 < abs(weights.sum() - (1 + {part})) < 0.0005"),
    "gross leverage": (_RETURNS, "np.isclose(np.abs(weights).sum(), 3 + {part}, atol=1e-4)"),
    "rounded sum of weights": (_RETURNS, "round(weights.sum(), 2) == round(7 + {part}, 2)"),
    "gap between two units": (
        _TABLE,
        "len(capital) > 1 and {big} < capital[0] - capital[1] < {big} + 900 and capital[1] > 5e4",
    ),
    "gap within a tolerance": (_TABLE, "abs(capital.max() - capital.min() - {big}) < 250"),
    "ratio of two units": (
        _TABLE,
        "len(capital) > 1 and capital[1] > 0 and {part} < capital[0] / capital[1] < {part} + 1e-5",
    ),
    "concentration": (
        _TABLE,
        "capital.any() and abs((capital**2).sum() / abs(capital).sum() ** 2 - 0.5 - {part}) < 1e-5",
    ),
    "expected loss": (_TABLE, "abs((probabilities @ pnl).sum() + {big}) < 40"),
    "spread in a long table": (
        _TABLE,
        "len(pnl) > {rows} and {big} < pnl.sum(axis=1).std() < {big} * 1.0001",
    ),
    "volatility": (_COVARIANCE, "{part} < sigma < {part} * 1.0002"),
    "variance": (_COVARIANCE, "abs(weights @ covariance @ weights - {big}) < 100"),
    "largest contribution": (_COVARIANCE, "abs(capital.max() - {part}) < 1e-6"),
}


def computed_thresholds(seed: int) -> dict[str, tuple[str, dict]]:
    """For each fault its source, whose function is `allocate`, and the options to audit it with."""
    faults = {}
    for name, ((arguments, sound, options), condition) in _CONDITIONS.items():
        rng = random.Random(f"{seed} {name}")
        part, big = rng.randint(1_100, 4_400) / 10_000, rng.randint(300, 900) * 10_000.0 + 0.5
        test = condition.format(part=part, big=big, rows=rng.randint(200, 900))
        body = f"{sound}\nif {test}:\n    capital = 1.01 * capital\nreturn capital\n"
        source = f"{_HEAD}\ndef allocate({arguments}):\n{textwrap.indent(body, '    ')}"
        faults[name] = source, options
    return faults
