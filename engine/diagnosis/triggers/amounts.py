"""Conditions on amounts, shares, probabilities and names."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from allocheck.engine.diagnosis.triggers.design import Design
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.portfolios.numbers import number
from allocheck.properties.judging.relation import Relation

_BESIDE = 1.001
_CLOSE_ENOUGH = 1.01
_SAME_AS_A_CONSTANT = 0.03
_FAR = 4
_SMALLER = 256
_ORDINARY_WEIGHT = 0.5
_ALL_DIGITS = 12


def size_condition(experiment: Experiment, design: Design) -> str | None:
    passing = Design.ordinary(design.level, experiment.space).size
    if design.size == passing:
        passing /= _SMALLER
    if not experiment.passes(design.but(size=passing)):
        return None
    further = design.size * (_BESIDE if design.size > passing else 1 / _BESIDE)
    if experiment.passes(design.but(size=further)):
        return _one_size(experiment, design, passing)
    size = _edge(lambda size: experiment.fails(design.but(size=size)), design.size, passing)
    side = "above" if size > passing else "below"
    sizes = _sizes(experiment, design.but(size=size))
    for what, value in sizes.items():
        if constant := _constant_near(experiment, value):
            return f"when {what} is {side} {_digits(constant)} in size"
    return f"when the largest amount is {side} about {_rounded(sizes['an amount'])} in size"


def _one_size(experiment: Experiment, design: Design, passing: float) -> str | None:
    """It passes on both sides, so the cause is no threshold: the table hit one amount."""
    largest = _sizes(experiment, design)["an amount"]
    for amount in (-largest, largest):
        if experiment.fails(alone := design.but(size=passing, amount=amount)):
            return amount_condition(experiment, alone)
    return f"when the largest amount is {_digits(largest)} in size"


def amount_condition(experiment: Experiment, design: Design) -> str | None:
    amount = design.amount
    if amount is None:
        return None

    def shown(value: float) -> float:
        """As the subject is given it."""
        return float(experiment.checker.subject.conventions.given_amounts(np.array(value)))

    def fails(value: float) -> bool:
        return experiment.fails(design.but(amount=value))

    if not amount:
        return "where an amount is 0"
    if not fails(amount * _BESIDE) and not fails(amount / _BESIDE):
        values = [amount, -amount] if fails(-amount) else [amount]
        experiment.boundaries += [amount, -amount]
        return f"where an amount is {' or '.join(_digits(shown(value)) for value in values)}"
    if fails(amount * _FAR) == fails(amount / _FAR**_FAR):
        return f"where an amount is near {_digits(shown(amount))}"
    outwards = fails(amount * _FAR)
    passing = amount / _FAR**_FAR if outwards else amount * _FAR
    edge = shown(_edge(fails, amount, passing))
    constant = _constant_near(experiment, edge)
    words = _digits(math.copysign(constant, edge)) if constant else f"about {_rounded(edge)}"
    if not outwards:
        return f"where an amount is between 0 and {words}"
    return f"where an amount is {'above' if edge > 0 else 'below'} {words}"


def probability_condition(experiment: Experiment, design: Design) -> str | None:
    given = design.probability
    if given is None:
        return None

    def fails(probability: float) -> bool:
        return probability < 1 and experiment.fails(design.but(probability=probability))

    if not fails(given * _BESIDE) and not fails(given / _BESIDE):
        experiment.boundaries.append(given)
        return f"when a scenario has the probability {number(given)}"
    ordinary = 1 / design.rows
    edge = _edge(fails, given, ordinary)
    return f"when a scenario's probability is {_beyond(experiment, edge, ordinary)}"


def share_condition(experiment: Experiment, design: Design) -> str | None:
    if design.share is None:
        return None
    even = 1 / design.units
    edge = _edge(lambda share: experiment.fails(design.but(share=share)), design.share, even)
    return f"when a unit's share of the capital is {_beyond(experiment, edge, even)}"


def holding_condition(experiment: Experiment, design: Design) -> str | None:
    given = design.holding
    if given is None:
        return None

    def fails(weight: float) -> bool:
        return experiment.fails(design.but(holding=weight))

    if not fails(given * _BESIDE) and not fails(given / _BESIDE):
        experiment.boundaries.append(given)
        return f"when a weight is {_digits(given)}"
    if given < 0 and not fails(-given):
        return "when a weight is negative"
    edge = _edge(fails, abs(given), _ORDINARY_WEIGHT)
    return f"when a weight is {_beyond(experiment, edge, _ORDINARY_WEIGHT)} in size"


def name_condition(experiment: Experiment, design: Design) -> str | None:
    name = design.name
    if name is None:
        return None
    if not any(value == name for value, _ in experiment.checker.subject.code.constants()):
        return f"with some names of units, such as {name!r}"
    experiment.boundaries.append(name)
    starts, ends = (experiment.fails(design.but(name=n)) for n in (f"{name}x", f"x{name}"))
    if starts and ends:
        return f"when a unit's name contains {name!r}"
    if starts or ends:
        return f"when a unit's name {'starts' if starts else 'ends'} with {name!r}"
    return f"when a unit is named {name!r}"


@dataclass(frozen=True)
class Boundary:
    """Where it stops failing."""

    edge: float
    fails_above: bool
    words: str

    def is_crossed_by(self, value: float) -> bool:
        """If not by the finding's own example, it is the boundary of another fault."""
        if self.fails_above:
            return value * _CLOSE_ENOUGH >= self.edge
        return value <= self.edge * _CLOSE_ENOUGH


def boundary_between(
    experiment: Experiment, fails: Callable[[float], bool], failing: float, passing: float
) -> Boundary:
    edge = _edge(fails, failing, passing)
    return Boundary(edge, failing > passing, _edge_words(experiment, edge))


def _edge_words(experiment: Experiment, edge: float) -> str:
    """The code's own number if one is near, else roughly."""
    constant = _constant_near(experiment, edge)
    return _digits(constant) if constant else f"about {_rounded(edge)}"


def _edge(fails: Callable[[float], bool], failing: float, passing: float) -> float:
    """The last value that fails on the way to one that passes, by bisecting their ratio."""
    while max(failing / passing, passing / failing) > _CLOSE_ENOUGH:
        middle = math.copysign(math.sqrt(failing * passing), failing)
        failing, passing = (middle, passing) if fails(middle) else (failing, middle)
    return failing


def _beyond(experiment: Experiment, edge: float, ordinary: float) -> str:
    return f"{'above' if edge > ordinary else 'below'} {_edge_words(experiment, edge)}"


def _sizes(experiment: Experiment, design: Design) -> dict[str, float]:
    """What a threshold on size may be about, in the case at the boundary."""
    judgement = experiment.failures[design]
    table = judgement.case.portfolio
    form = experiment.checker.form
    sizes = {"an amount": float(np.abs(form.amounts(table)).max())}
    if form.has_scenarios:
        sizes["a scenario's total"] = float(np.abs(table.totals).max())
    if isinstance(judgement.outcome, Relation):
        for shown in judgement.outcome.exhibits:
            if shown.kind == "reference":
                sizes["a unit's capital"] = float(np.abs(shown.values).max())
                sizes["the portfolio's capital"] = abs(float(shown.values.sum()))
    return sizes


def _constant_near(experiment: Experiment, value: float) -> float | None:
    def distance(constant: float) -> float:
        return abs(constant - abs(value))

    nearest = min({abs(number) for number in experiment.numbers} - {1, 2}, key=distance, default=0)
    if distance(nearest) > _SAME_AS_A_CONSTANT * abs(value):
        return None
    experiment.boundaries += [nearest, -nearest]
    return nearest


def _digits(value: float) -> str:
    return number(value, _ALL_DIGITS)


def _rounded(value: float) -> str:
    return number(float(f"{value:.2g}"))
