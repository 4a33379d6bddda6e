"""Simpler versions of a case in the user's own terms: weights, capitals, matrices, exposures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from allocheck.counterexamples.generate.space import Space
from allocheck.forms import Form
from allocheck.forms.weighted import Weighted
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case

Numbers: TypeAlias = dict[str, Floats]
"""A case as a person would choose it. A covariance is its volatilities and its correlation."""

_MOST_NUMBERS = 120
_ROUND_CORRELATIONS = (0.0, 0.5, -0.5, 0.8, -0.8, 0.25, 1.0, -1.0)
_NEVER_NEGATIVE = ("capitals", "volatilities")
_IN_MONEY = ("capitals", "exposures", "profits", "cash")


def simpler_weights(case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
    """Other weights for the same P&L, and then for the same returns."""
    form, table = space.form, case.portfolio
    if not isinstance(form, Weighted):
        return
    weights = form.weights(table)
    options = [np.abs(np.sign(weights)), np.sign(weights), 2 * np.sign(weights)]
    options += [form.usual_weights(len(weights)), *_simpler_entries("weights", weights)]
    for simpler in (_invested(each, form) for each in options):
        if (weights == 0)[simpler == 0].all():
            yield replace(case, portfolio=form.with_weights(table, simpler))
        held = table.with_pnl(simpler * form.returns(table) + 0.0)
        yield replace(case, portfolio=form.with_weights(held, simpler))


def simpler_numbers(case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
    numbers = _numbers_of(case, space.form)
    for alpha in sorted(level for level in space.levels if level < case.alpha):
        yield replace(case, alpha=alpha)
    for changed in _changes(numbers, space.form):
        simpler = numbers | {name: moments.tidied(values) for name, values in changed.items()}
        if "weights" in changed:
            simpler["weights"] = _invested(simpler["weights"], space.form)
        if _are_valid(simpler):
            yield _case_with(case, simpler, space.form)


def effort_to_read(case: Case, form: Form) -> float:
    """Roughly the number of digits that the reader of the case has to handle."""
    if form.has_distribution:
        return _digits(form.weights(case.portfolio)) if form.has_weights else 0.0
    extras = (x for name, x in _numbers_of(case, form).items() if name in ("profits", "cash"))
    return sum(map(_digits, (*form.arguments(case.portfolio).values(), *extras)))


def looks_contrived(portfolio: Portfolio, form: Form) -> bool:
    """A singular matrix, or a weight or module of 0, makes a reader doubt the case."""
    arguments = form.arguments(portfolio)
    if not form.weights(portfolio).all():
        return not form.tree
    matrices = (arguments[name] for name in ("covariance", "correlation") if name in arguments)
    return not (form.tree or all(map(moments.is_definite, matrices)))


def _digits(values: Floats) -> float:
    written = [Decimal(repr(x)).normalize() for x in values.ravel().tolist() if x]
    return sum(
        len(digits := x.as_tuple().digits) + abs(x.adjusted()) / 2 + digits[0] / 20 + (x < 0) / 4
        for x in written
    )


def _numbers_of(case: Case, form: Form) -> Numbers:
    numbers, holdings = dict(form.arguments(case.portfolio)), case.portfolio.holdings
    if "covariance" in numbers:
        matrix = numbers.pop("covariance")
        numbers["volatilities"], numbers["correlation"] = moments.split_covariance(matrix)
    if form.tree:
        numbers.pop("correlation", None)
    if holdings is not None and holdings.profits is not None:
        numbers["profits"] = holdings.profits
    if case.payment is not None:
        numbers["cash"] = case.payment[:1]
    return numbers


def _case_with(case: Case, numbers: Numbers, form: Form) -> Case:
    if "volatilities" in numbers:
        matrix = moments.joined_covariance(numbers["volatilities"], numbers["correlation"])
        numbers = numbers | {"covariance": matrix}
    table = form.portfolio(numbers, case.portfolio.units)
    if "profits" in numbers:
        table = table.with_holdings(
            replace(table.holdings or Holdings(), profits=numbers["profits"])
        )
    payment = np.full(len(table.pnl), numbers["cash"][0]) if "cash" in numbers else None
    return replace(case, portfolio=table, payment=payment)


def _invested(weights: Floats, form: Form) -> Floats:
    """Where the weights must add up to 1, the largest makes up for a change in another."""
    if not form.fully_invested:
        return weights
    balanced = weights.copy()
    balanced[np.abs(weights).argmax()] += 1 - weights.sum()
    return moments.tidied(balanced)


def _are_valid(numbers: Numbers) -> bool:
    if any(numbers[name].min() < 0 for name in _NEVER_NEGATIVE if name in numbers):
        return False
    return "correlation" not in numbers or moments.is_semi_definite(numbers["correlation"])


def _changes(numbers: Numbers, form: Form) -> Iterator[Numbers]:
    """The boldest first: the scale of everything, then whole arrays, then single numbers."""
    if isinstance(form, Weighted):
        yield from _other_weights(numbers, form)
    for names in (("volatilities", "means"), ("weights",), ("capitals", "exposures")):
        if lead := next((name for name in names if name in numbers), None):
            moving = [name for name in (*names, *_IN_MONEY) if name in numbers]
            for factor in _towards_one(numbers[lead]):
                yield {name: numbers[name] * factor for name in moving}
    for digits in (1, 2, 3):
        yield {name: moments.rounded(values, digits) for name, values in numbers.items()}
    for name, values in numbers.items():
        yield from ({name: moments.rounded(values, digits)} for digits in (1, 2, 4))
        if name == "correlation":
            yield {name: np.eye(len(values))}
        else:
            yield from ({name: simpler} for simpler in _coarser(values))
    if sum(values.size for values in numbers.values()) <= _MOST_NUMBERS:
        for name, values in numbers.items():
            yield from ({name: simpler} for simpler in _simpler_entries(name, values))


def _other_weights(numbers: Numbers, form: Weighted) -> Iterator[Numbers]:
    """The same positions, with the size of each moved from its weight into its returns."""
    weights = numbers["weights"]
    signs = np.where(weights < 0, -1.0, 1.0)
    for simpler in (np.ones(len(weights)), 2 * signs, form.usual_weights(len(weights))):
        ratios = np.where(weights, weights / simpler, 1)
        changed = {
            "weights": np.where(weights, simpler, 0),
            "volatilities": numbers["volatilities"] * np.abs(ratios),
            "correlation": numbers["correlation"] * np.outer(np.sign(ratios), np.sign(ratios)),
        }
        changed |= {"means": numbers["means"] * ratios} if "means" in numbers else {}
        yield changed
        yield {name: moments.rounded(values, 1) for name, values in changed.items()}


def _towards_one(values: Floats) -> Iterator[float]:
    sizes = np.abs(values[values != 0])
    if len(sizes):
        power = np.floor(np.log10(sizes.max()))
        yield from (1 / sizes.min(), 10.0**-power, 10.0 ** (1 - power), 10.0 ** -np.sign(power))


def _coarser(values: Floats) -> Iterator[Floats]:
    largest = np.abs(values).max()
    yield from (values * 0, np.sign(values))
    for steps in (2, 4, 9, 30) if largest else ():
        yield np.round(values / largest * steps)


def _simpler_entries(name: str, values: Floats) -> Iterator[Floats]:
    for place, value in np.ndenumerate(values):
        if name != "correlation":
            sign, shorter = np.sign(value), moments.rounded(np.array([value, value / 2]), 1)
            options: tuple[float, ...] = (
                0,
                1,
                sign,
                2,
                abs(value),
                *shorter,
                np.trunc(value / 2),
                value - sign,
            )
            options += (value * 10, value / 10)
        elif place[0] < place[1]:
            options = _ROUND_CORRELATIONS
        else:
            continue
        for simpler in dict.fromkeys(options):
            if simpler != value:
                changed = values.copy()
                changed[place] = simpler
                if name == "correlation":
                    changed[place[::-1]] = simpler
                yield changed
