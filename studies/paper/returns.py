"""Examples 3 and 4: RORAC over a mix, and over a commitment."""

from collections.abc import Iterator, Mapping
from itertools import product

from allocheck.allocators.estimators import true_allocation
from allocheck.portfolios.models import Independent, examples
from allocheck.studies.investment import evaluate_commitment, evaluate_investment
from allocheck.studies.paper.compared_numbers import ALPHA, Example, Number, compared
from allocheck.studies.rorac import rorac_curve

Pair = tuple[str, str]
_PAIRS: list[Pair] = [("X1", "X1"), ("X1", "X2"), ("X2", "X1"), ("X2", "X2")]
_TABLE_1 = dict(zip(_PAIRS, ("0.030", "0.033", "0.071", "0.044"), strict=True))
_TABLE_2 = dict(zip(_PAIRS, ("0.031", "0.032", "0.064", "0.051"), strict=True))
_LEVELS = (0.95, 0.975, 0.99, 0.995, 0.999)

_INHERITED = "Table 2 follows from the printed Table 1, and so inherits its numbers."
_AVERAGES = (
    "The example averages RORAC over the two years, while the formula before it averages capital. "
    "The two differ a little, and both are given."
)


def example_3() -> Example:
    model = examples.example_3()
    curves = var, es, hybrid = [rorac_curve(model, m) for m in ("euler-var", "euler-es", "var-es")]
    (balance,), (wrong_way,) = hybrid.balances, hybrid.wrong_way
    lost = 100 * (1 - balance.rorac / hybrid.optimum.rorac)
    steering = (
        f"From u = {wrong_way[0]:.2f} to {wrong_way[1]:.2f}, var-es shows X1 as the better unit, "
        "yet more of X1 lowers the portfolio's RORAC. A manager who follows it stops where the "
        f"two RORACs meet, {lost:.0f}% below the best."
    )
    scales = [each.scale for each in examples.pareto_investments().values()]
    figures = [
        Number("b1", scales[0]),
        Number("b2", scales[1]),
        compared("Best u under VaR", var.optimum.u, "0.3"),
        Number("Best RORAC under VaR", var.optimum.rorac),
        compared("Best u under ES", es.optimum.u, "0.7"),
        Number("Best RORAC under ES", es.optimum.rorac),
        Number("var-es: u where the RORACs meet", balance.u, note=steering),
        Number("var-es: RORAC of the portfolio there", balance.rorac, note=steering),
        Number("var-es: percent below the best", lost, note=steering),
    ]
    for u, name in product((0.3, 0.5, 0.7), ("VaR", "ES")):
        mixed = model.scaled((u, 1 - u))
        true = true_allocation(mixed, ALPHA, name.lower())
        figures.append(Number(f"u = {u}: {name}", true.total))
        figures += [
            Number(f"u = {u}: {name} capital of {unit}", capital)
            for unit, capital in zip(true.units, true.capital.tolist(), strict=True)
        ]
        figures.append(
            Number(f"u = {u}: RORAC under {name}", float(mixed.means.sum() / true.total))
        )
    setting = (
        "X = u·X1 + (1 − u)·X2. Each unit earns 0.5 and, with probability 0.1, pays a Pareto claim "
        "of shape 5 or 1.7, scaled so that it earns 0.2 on average. The paper prints no level; "
        "0.99 fits. Computed by convolution: X2 has infinite variance, so a simulated ES converges "
        "slowly and its usual standard error is not valid."
    )
    return Example(3, "Allocating VaR by ES steers wrongly", setting, tuple(figures), tuple(curves))


def example_4() -> Example:
    true = _table_1("euler-var", ALPHA)
    printed = {pair: float(value) for pair, value in _TABLE_1.items()}
    fits = {
        f"{method} at {level}": _largest_gap(_table_1(method, level), printed)
        for method, level in product(("euler-var", "euler-es"), _LEVELS)
    }
    closest = min(fits, key=fits.__getitem__)
    unexplained = (
        f"Table 1 was tried under VaR and ES at {', '.join(map(str, _LEVELS))}. The closest, "
        f"{closest}, is still {fits[closest]:.3f} off in one cell. The paper does not say what "
        "other model or level it used."
    )
    figures = [
        compared(f"Table 1: new {new}, other {other}", true[new, other], value, unexplained)
        for (new, other), value in _TABLE_1.items()
    ]
    figures.append(
        Number("Table 1: largest gap at the closest level", fits[closest], note=unexplained)
    )
    for name, table, note in (("", true, _INHERITED), (" from the printed Table 1", printed, "")):
        figures += [
            compared(
                f"Table 2{name}: new {new}, old {old}", _two_years(table, new, old), value, note
            )
            for (new, old), value in _TABLE_2.items()
        ]
    slip = "The text's 0.51 is a slip for the 0.051 of Table 2."
    figures.append(compared("The text's average", _two_years(printed, "X2", "X2"), "0.51", slip))
    setting = (
        "A new investment of either kind from Example 3 is held for two years beside one other, "
        "which is replaced after a year by either kind with equal chance. The figures are the new "
        "investment's RORAC under Euler VaR at 0.99, with all investments independent."
    )
    return Example(4, "RORAC over a commitment", setting, (*figures, *_simulated_renewals()))


def _table_1(method: str, level: float) -> dict[Pair, float]:
    kinds = examples.pareto_investments()
    books = {pair: Independent({"new": kinds[pair[0]], "other": kinds[pair[1]]}) for pair in _PAIRS}
    return {
        pair: evaluate_investment(book, "new", method, alpha=level).rorac
        for pair, book in books.items()
    }


def _largest_gap(one: Mapping[Pair, float], other: Mapping[Pair, float]) -> float:
    # The printed RORACs are positive, so one that is undefined is at least that far off.
    return max(abs(one[pair] - other[pair]) if one[pair] > 0 else other[pair] for pair in _PAIRS)


def _two_years(table_1: Mapping[Pair, float], new: str, old: str) -> float:
    return (table_1[new, old] + (table_1[new, "X1"] + table_1[new, "X2"]) / 2) / 2


def _simulated_renewals() -> Iterator[Number]:
    kinds, even = examples.pareto_investments(), {"X1": 0.5, "X2": 0.5}
    for seed, (new, old) in enumerate(_PAIRS):
        held = evaluate_commitment(
            kinds, new, years=2, holdings=[(old, 1)], renewal=even, seed=seed
        )
        for name, each in (("mean RORAC", held.rorac), ("on mean capital", held.rorac_of_capital)):
            yield Number(
                f"Simulated renewal, {name}: new {new}, old {old}",
                each.value,
                note=_AVERAGES,
                standard_error=each.standard_error,
            )
