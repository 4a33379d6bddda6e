"""One sentence on when a defect shows. Every condition in it was seen to pass on its other side."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

from allocheck.engine.diagnosis.triggers import amounts
from allocheck.engine.diagnosis.triggers.counts import rows_condition, units_condition
from allocheck.engine.diagnosis.triggers.design import Design
from allocheck.engine.diagnosis.triggers.experiment import Experiment, OutOfBudget
from allocheck.engine.diagnosis.triggers.form_conditions import form_condition
from allocheck.engine.diagnosis.triggers.levels import at_lowest_level, level_condition
from allocheck.engine.diagnosis.triggers.reproduce import reproduce, shows_reliably
from allocheck.properties.case import Case

_WEIGHTS = {
    "equal": None,
    "uneven": "when the scenarios' probabilities differ",
    "zero": "when a scenario has the probability 0",
}

_WELL_PAST_A_THRESHOLD = 1.25


@dataclass
class Trigger:
    conditions: list[str] = field(default_factory=list)
    """Each reads on from "only"."""
    sentence: str | None = None
    of_counting: bool = False
    """It hangs on whether a count or a level is round."""
    may_stand_in: bool = False
    """A count that the code does not name may only be what lets another cause show."""


def find_trigger(experiment: Experiment, case: Case) -> Trigger:
    trigger, design, finished = Trigger(), None, False
    with suppress(OutOfBudget):
        if condition := form_condition(experiment, case):
            return Trigger([condition], f"On the portfolios tried, only {condition}.")
        design = reproduce(experiment, case)
        if design is not None:
            _find_conditions(experiment, design, trigger)
            finished = True
    if trigger.conditions:
        rest = "" if finished else "; the budget ran out before all else was varied"
        firm = experiment.reliable and not trigger.may_stand_in
        start = "Only" if firm else "On the portfolios tried, only"
        trigger.sentence = f"{start} {', and only '.join(trigger.conditions)}{rest}."
    elif design is not None:
        trigger.sentence = _general(experiment, finished)
    return trigger


def _find_conditions(experiment: Experiment, design: Design, trigger: Trigger) -> None:
    """Adds each as soon as it is known, since the budget may end at any call."""

    def add(condition: str | None) -> bool:
        if condition is not None:
            trigger.conditions.append(condition)
        return condition is not None

    form = experiment.checker.form
    design = at_lowest_level(experiment, design)
    if design.whole_tail:
        example = f"as with {design.table_rows:,} rows at {design.level}"
        trigger.of_counting = add(f"when rows × (1 − level) is a whole number ({example})")
    add(_WEIGHTS[design.weights])
    add(design.pattern.condition_in(form) if design.pattern else None)
    for condition_on in (
        amounts.name_condition,
        amounts.amount_condition,
        amounts.probability_condition,
        amounts.share_condition,
        amounts.holding_condition,
    ):
        add(condition_on(experiment, design))
    known = len(experiment.boundaries)
    rows = rows_condition(experiment, design) if form.has_scenarios else None
    add(rows.words if rows else None)
    if rows is not None and rows.of == "rows" and design.rows > 1:
        named = _is_named(experiment, known)
        trigger.may_stand_in = not named
        if named and not experiment.reliable:
            # One row past a threshold, a fault may touch too little to show on every table.
            further = design.but(rows=math.ceil(design.rows * _WELL_PAST_A_THRESHOLD))
            experiment.reliable = shows_reliably(experiment, further)
    besides_counts = len(trigger.conditions) - bool(rows)
    if rows is not None and rows.of == "cells":
        trigger.may_stand_in = besides_counts > 0 and not _is_named(experiment, known)
    elif not form.fixed_units:
        known = len(experiment.boundaries)
        if add(units_condition(experiment, design)) and besides_counts:
            trigger.may_stand_in |= not _is_named(experiment, known)
    if rows is None or rows.of != "tail":
        trigger.of_counting |= add(level_condition(experiment, design, any_rows=rows is None))
    if design.amount is None:
        add(amounts.size_condition(experiment, design))
    if (
        form.has_scenarios
        and not trigger.conditions
        and experiment.passes(design.but(whole_tail=True))
    ):
        whole = [design.but(whole_tail=True, level=level) for level in experiment.space.levels]
        if all(map(experiment.passes, whole)):
            trigger.of_counting = add("when rows × (1 − level) is not a whole number")


def _is_named(experiment: Experiment, known: int) -> bool:
    """Whether the code holds one of the boundaries found after the first `known`."""
    return bool(set(experiment.boundaries[known:]) & set(experiment.numbers) - {0, 1, 2})


def _general(experiment: Experiment, finished: bool) -> str | None:
    judged = [
        (design, shown) for (design, _), shown in experiment.seen.items() if shown is not None
    ]
    failing = [design for design, shown in judged if shown]
    if not finished:
        return (
            f"It showed on {len(failing)} of {len(judged)} ordinary portfolios; "
            "the budget ran out before a condition was found or ruled out."
        )
    form, sizes = experiment.checker.form, []
    if form.has_scenarios:
        sizes.append(f"{_from_to([design.table_rows for design in failing])} rows")
    if not form.fixed_units:
        sizes.append(f"{_from_to([design.units for design in failing])} {form.unit_word}s")
    extent = f", with {' and '.join(sizes)}" if sizes else ""
    return f"General: it showed on {len(failing)} of {len(judged)} ordinary portfolios{extent}."


def _from_to(counts: list[int]) -> str:
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
