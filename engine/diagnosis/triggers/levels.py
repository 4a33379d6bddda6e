"""Conditions on the level."""

import math
from collections.abc import Callable
from fractions import Fraction

from allocheck.engine.diagnosis.triggers.counts import boundary
from allocheck.engine.diagnosis.triggers.design import Design, fewest_rows
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.portfolios.level import USUAL_LEVELS, tail_probability

_STEPS = 10_000
_LOWEST, _HIGHEST = 0.5, 0.9999
_FIRST_LOOK = (0.9, 0.975, 0.99)
_UNUSUAL = (0.7, 0.8, 0.93, 0.96, 0.985, 0.9975, 0.9925, 0.9985)
_MOST_OWN_LEVELS = 4
_MOST_LISTED = 4
_KINDS: dict[str, Callable[[Fraction], bool]] = {
    "where 1 / (1 − level) is not a whole number": lambda tail: tail.numerator > 1,
    "where 1 / (1 − level) is a whole number": lambda tail: tail.numerator == 1,
    "with more than 2 decimals": lambda tail: (tail * 100).denominator > 1,
    "with more than 3 decimals": lambda tail: (tail * 1000).denominator > 1,
}


def at_lowest_level(experiment: Experiment, design: Design) -> Design:
    """A high level needs many rows, which would hide a condition on the rows."""
    usual = _FIRST_LOOK if experiment.space.any_level else sorted(experiment.space.levels)
    lower = (design.but(level=level) for level in usual if level < design.level)
    return next(filter(experiment.fails, lower), design)


def level_condition(experiment: Experiment, design: Design, any_rows: bool) -> str | None:
    """With `any_rows`, a high level gets more rows, so that its tail has several."""

    def at(level: float) -> Design:
        enough = experiment.space.scenarios(fewest_rows(level))
        longer = any_rows and enough > design.rows
        return design.but(level=level, rows=enough if longer else design.rows)

    def fails(level: float) -> bool:
        return experiment.fails(at(level))

    def passes(level: float) -> bool:
        return experiment.passes(at(level))

    free = experiment.space.any_level
    first_look = sorted(_FIRST_LOOK if free else experiment.space.levels)
    if experiment.loses_processes:
        first_look = [first_look[0], first_look[-1]]  # each failure costs a new process
    if not any(map(passes, first_look)):
        return None
    own = _own_levels(experiment)
    tried = {design.level, *experiment.space.levels, *((*_UNUSUAL, *own) if free else ())}
    if free and not design.whole_tail:
        tried |= {round(design.level + step / _STEPS, 4) for step in (-1, 1)}
    levels = sorted(level for level in tried if level == design.level or level <= _HIGHEST)
    failing = [level for level in levels if level == design.level or fails(level)]
    passing = [level for level in levels if level not in failing and passes(level)]
    if not passing:
        return None
    if len(failing) == 1:
        experiment.boundaries.append(failing[0])
        return f"at the level {failing[0]}"
    if len(passing) == 1 and levels[0] < passing[0] < levels[-1]:
        experiment.boundaries.append(passing[0])
        return f"at levels other than {passing[0]}"
    if free and not any(failing[0] < level < failing[-1] for level in passing):
        experiment.boundaries += [level for level in own if level in (failing[0], *passing)]
        return _range(fails, failing, passing, own)
    for kind, is_of_kind in _KINDS.items() if free else ():
        fits = [is_of_kind(tail_probability(level)) for level in failing]
        # Just beside a level that passes, the error may be too small to show.
        misfits = [p for p in passing if is_of_kind(tail_probability(p)) and p in _UNUSUAL]
        if all(fits) and not misfits:
            return f"at levels {kind}, such as {_listed(_shortest(failing)[:2])}"
    return (
        f"at some levels: at {_listed(_shortest(failing))}, "
        f"and not at {_listed(_shortest(passing), 'or')}"
    )


def _own_levels(experiment: Experiment) -> list[float]:
    forms = (form for n in experiment.numbers for form in (n, 1 - n, n / 100))
    levels = dict.fromkeys(round(form, 4) for form in forms if _LOWEST < form <= _HIGHEST)
    return list(levels)[:_MOST_OWN_LEVELS]


def _range(
    fails: Callable[[float], bool], failing: list[float], passing: list[float], own: list[float]
) -> str:
    def end(inside: float, outside: float | None, word: str) -> str | None:
        if outside is None:
            return None
        # A level with five decimals is rounded into the range, where it is known to fail.
        inwards = math.ceil if inside > outside else math.floor
        steps = (inwards(round(inside * _STEPS, 6)), round(outside * _STEPS))
        guesses = [level * _STEPS for level in own]
        last = boundary(lambda step: fails(step / _STEPS), *steps, guesses)
        beyond = (last + (1 if outside > inside else -1)) / _STEPS
        if len(str(beyond)) <= len(str(last / _STEPS)):
            return f"{word} {beyond}"
        return f"of {last / _STEPS} and {word}"

    below = max((level for level in passing if level < failing[0]), default=None)
    above = min((level for level in passing if level > failing[-1]), default=None)
    ends = (end(failing[0], below, "above"), end(failing[-1], above, "below"))
    return f"at levels {' and '.join(filter(None, ends))}"


def _shortest(levels: list[float]) -> list[float]:
    plainest = sorted(levels, key=lambda level: (level not in USUAL_LEVELS, len(str(level))))
    return plainest[:_MOST_LISTED]


def _listed(levels: list[float], word: str = "and") -> str:
    *others, last = map(str, sorted(levels))
    return f"{', '.join(others)} {word} {last}" if others else last
