"""Examples 1 and 2: the riskier unit gets less capital."""

import numpy as np

from allocheck.allocators.registry import reference
from allocheck.portfolios.models import examples
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.studies.paper.compared_numbers import ALPHA, Example, Number, compared

_SWAPPED = (
    "The paper swaps the two indices. VaR(u1·X1 + u2·X2) is min(200·u1, 100·u2), "
    "so near (1, 1) it responds to u2 alone."
)
_CHARITY = (
    "The paper gives the charity trick to unit 1, which has no capital and never loses 100. "
    "It belongs to unit 2: giving away 100 more when it loses makes the units alike, and giving "
    "away anything beyond that moves all the capital to unit 1."
)
_REVERSED = "ES is never below VaR. The paper prints the inequality the other way round."
_ATOM = (
    "The paper defines ES as −E[X given X ≤ −VaR] and equates that with the mean of VaR over the "
    "levels beyond α. They differ where X has an atom at VaR, as here; the mean of VaR is the "
    "coherent one."
)


def example_1() -> Example:
    table, var = examples.example_1().table(), reference("euler-var")
    alone, total = var.measure.of_units(table, ALPHA), var.risk(table, ALPHA)
    capital, shortfall = var.allocate(table, ALPHA), reference("euler-es").risk(table, ALPHA)
    tail = table.take_rows(table.totals <= -total)
    tail_mean = float(-tail.probabilities @ tail.totals)

    def var_of(*weights: float) -> float:
        return var.risk(table.with_pnl(table.pnl * weights), ALPHA)

    def after_giving(gift: float) -> Floats:
        return var.allocate(table.with_pnl(table.pnl - (table.pnl < 0) * (0, gift)), ALPHA)

    alike, beyond, step = after_giving(100), after_giving(101), 0.125
    figures = (
        compared("VaR of X1", alone[0], "0"),
        compared("VaR of X2", alone[1], "0"),
        compared("VaR of X1 + X2", total, "100"),
        compared("Capital of X1", capital[0], "0"),
        compared("Capital of X2", capital[1], "100"),
        compared("Slope of VaR in u1", (var_of(1 + step, 1) - total) / step, "100", _SWAPPED),
        compared("Slope of VaR in u2", (var_of(1, 1 + step) - total) / step, "0", _SWAPPED),
        compared("VaR at u = (0.25, 1)", var_of(0.25, 1), "25", _SWAPPED),
        Number(
            "Capital of X2 after it gives away 100: the same as that of X1",
            float(alike[1]),
            agrees=bool(np.isclose(*alike)),
            note=_CHARITY,
        ),
        Number("Capital of X2 after it gives away 101", float(beyond[1]), note=_CHARITY),
        Number("ES, said to be at most VaR", shortfall, None, bool(shortfall <= total), _REVERSED),
        Number(
            "Mean loss at or beyond VaR, said to equal ES",
            tail_mean,
            agrees=bool(np.isclose(tail_mean, shortfall)),
            note=_ATOM,
        ),
    )
    setting = (
        "X1 loses 200 and X2 loses 100, independently and each with probability 0.0075. "
        "Euler VaR at 0.99 gives all the capital to the smaller risk. "
        "Computed on the four scenarios."
    )
    return Example(1, "Independent units break monotonicity", setting, figures)


def example_2() -> Example:
    x1 = np.linspace(-7, 7, 700_001)
    x2 = np.where(x1 <= 0, -x1, -2 * x1)
    table = Portfolio(np.column_stack([x1, x1, x1, x2]), np.exp(-np.square(x1) / 2))
    figures = []
    for name, method in (("VaR", reference("euler-var")), ("ES", reference("euler-es"))):
        capital = method.allocate(table, ALPHA).tolist()
        # The paper states the signs, and for VaR only.
        signs = (capital[0] > 0, capital[3] < 0) if name == "VaR" else (None, None)
        figures += [
            Number(f"{name} of X", float(method.risk(table, ALPHA))),
            Number(f"{name} capital of each share of X1 (positive)", capital[0], agrees=signs[0]),
            Number(f"{name} capital of X2 (negative)", capital[3], agrees=signs[1]),
        ]
    alone = reference("euler-var").measure.of_units(table.take_units([0, 3]), ALPHA).tolist()
    figures += [
        Number("VaR of X1 alone", alone[0]),
        Number("VaR of X2 alone (the riskier)", alone[1], agrees=alone[1] > alone[0]),
    ]
    setting = (
        "X = 3·X1 + X2, where X2 is −X1 when X1 loses and −2·X1 when it gains. X2 is the riskier "
        "in distribution, yet as a hedge it gets negative capital. The paper gives only the signs; "
        "here X1 is standard normal, on a fine grid, and the level is 0.99."
    )
    return Example(2, "A hedge breaks monotonicity", setting, tuple(figures))
