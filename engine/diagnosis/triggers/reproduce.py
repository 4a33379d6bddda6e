"""From a counterexample to the most ordinary design that shows the same defect."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np

from allocheck.engine.diagnosis.triggers.design import Design
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.engine.diagnosis.triggers.patterns import PATTERNS
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio, unit_names
from allocheck.properties.case import Case

Trait: TypeAlias = dict[str, Any]
"""One way in which a case is special, as a change to a design."""

_MOST_VALUES = 4
_FURTHER = 16
_LOPSIDED_SHARES = (0.001, 0.0001, 0.999)
_TABLES_FOR_RELIABILITY = 4


def reproduce(experiment: Experiment, case: Case) -> Design | None:
    """Each trait that it keeps was seen to be needed."""
    ordinary = Design.ordinary(case.alpha, experiment.space)
    table, units = case.portfolio, {"units": len(case.portfolio.units)}
    shapes: list[Trait] = [units]
    if experiment.checker.form.has_scenarios:
        shapes = [{"rows": table.scenarios}, units, {"rows": table.scenarios} | units]
    designs = _designs(ordinary, shapes, list(_traits(experiment, case, ordinary)))
    found = next((design for design, seed in designs if experiment.shows(design, seed)), None)
    if found is None:
        return None
    experiment.reliable = shows_reliably(experiment, found)
    for name, plain in vars(ordinary).items():
        simpler = found.but(**{name: plain})
        if simpler != found and experiment.fails(simpler):
            found = simpler
    return found


def shows_reliably(experiment: Experiment, design: Design) -> bool:
    tables = 1 if experiment.loses_processes else _TABLES_FOR_RELIABILITY
    return all(experiment.shows(design, seed) for seed in range(tables))


def _designs(
    ordinary: Design, shapes: list[Trait], traits: list[Trait]
) -> Iterator[tuple[Design, int]]:
    """With the seed of a table to try. The plainest come first."""
    yield from ((ordinary, seed) for seed in range(2))
    yield from ((ordinary.but(**change), 0) for change in (*traits, *shapes))
    yield from ((ordinary.but(**change), 1) for change in (*shapes, *traits))
    yield from ((ordinary.but(**shape, **trait), 0) for shape in shapes for trait in traits)
    for first, second in combinations(traits, 2):
        if first.keys() != second.keys():
            yield ordinary.but(**first, **second), 0


def _traits(experiment: Experiment, case: Case, ordinary: Design) -> Iterator[Trait]:
    table, numbers, form = case.portfolio, experiment.numbers, experiment.checker.form
    yield from ({"name": name} for name in _names(experiment, table))
    if form.has_weights:
        held = [weight for weight in form.weights(table).tolist() if weight] or [1.0]
        yield from ({"holding": weight} for weight in (min(held), min(held, key=abs), max(held)))
    if form.has_scenarios and table.weights is not None and np.ptp(table.weights):
        yield {"weights": "uneven"}
        if not table.weights.all():
            yield {"weights": "zero"}
    if form.has_scenarios and _tail_ends_between_rows(case):
        yield {"whole_tail": True}
    if table.size:
        further = table.size * (_FURTHER if table.size > ordinary.size else 1 / _FURTHER)
        yield from ({"size": size} for size in (table.size, further))
    amounts = np.unique(table.pnl).tolist() if form.is_table else []
    known = {abs(number) for number in numbers}
    amounts.sort(key=lambda amount: (abs(amount) not in known, -abs(amount)))
    # A pattern explains more than an amount does, unless the code itself names the amount.
    named = [amount for amount in amounts[:_MOST_VALUES] if abs(amount) in known - {0, 1, 2}]
    yield from ({"amount": amount} for amount in named)
    patterns = [pattern for pattern in PATTERNS if pattern.condition_in(form)]
    yield from ({"pattern": pattern} for pattern in patterns if pattern.shown_by(table))
    yield from ({"amount": amount} for amount in amounts[:_MOST_VALUES] if amount not in named)
    if form.has_scenarios and table.weights is not None:
        each = np.unique(table.weights[table.weights > 0]) / table.mass.sum()
        yield from ({"probability": float(p)} for p in each[:_MOST_VALUES] if p < 1)
    if ordinary.units > 1 and not form.fixed_units:
        yield from ({"share": share} for share in _LOPSIDED_SHARES)


def _names(experiment: Experiment, table: Portfolio) -> list[str]:
    """The code's own words that stand in a unit's name, and then the names themselves."""
    unusual = [name for name in table.units if name not in unit_names(len(table.units))]
    constants = experiment.checker.subject.code.constants()
    words = [value for value, _ in constants if isinstance(value, str)]
    parts = [word for word in words if any(word in name for name in unusual)]
    return list(dict.fromkeys(parts + unusual))[:_MOST_VALUES]


def _tail_ends_between_rows(case: Case) -> bool:
    table, tail = case.portfolio, tail_probability(case.alpha)
    ends = table.probabilities[table.totals.argsort()].cumsum()
    whole = (table.scenarios * tail).denominator == 1
    return whole or bool(np.isclose(ends, float(tail), rtol=1e-9, atol=0).any())
