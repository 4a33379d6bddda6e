"""For answers that change: the earlier call whose answer comes back, as from a stale cache."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from allocheck.counterexamples.generate.layouts import rows_for_tail
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.engine.diagnosis.triggers.trigger import Trigger
from allocheck.features.similar_calls import SimilarCall, other_last_row, other_probabilities
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Answer

Input = tuple[Portfolio, float]
_FIRST_SEED = 1_000
_LONG_TABLE = 2_000
_TRIES = 4


def after_earlier_call(experiment: Experiment, level: float) -> Trigger | None:
    """None where no ordinary portfolio shows that an answer depends on the calls before it."""
    seeds = count(_FIRST_SEED)
    unstable = (_is_unstable(experiment, _new(experiment, level, next(seeds))) for _ in count())
    if failed := _repeats(unstable):
        sentence = "Two calls in a row with the same input gave different answers"
        return Trigger(
            f"{sentence}, on {failed} of {_TRIES} ordinary portfolios.", (failed, _TRIES)
        )
    for similar in experiment.catalogue.similar_calls:
        if similar == other_probabilities and not experiment.space.weighted:
            continue
        if failed := _repeats(_is_stale(experiment, similar, level, seeds) for _ in count()):
            earlier = similar(*_new(experiment, level, _FIRST_SEED), experiment.space.levels)[1]
            how = similar.words.replace("another level", f"the level {earlier} in place of {level}")
            sentence = f"After an earlier call {how}, a call got that call's answer"
            rows = experiment.space.scenarios(_rows(level, similar))
            sizes = f" with {rows:,} rows or a few more" * experiment.space.form.has_scenarios
            sentence += f", in {failed} of {_TRIES} tries{sizes}."
            return Trigger(sentence, (failed, _TRIES), (0, failed))
    return None


def _repeats(tries: Iterator[bool]) -> int:
    """In how many tries it shows. If it does not in the first, there are no more."""
    return next(tries) and 1 + sum(next(tries) for _ in range(_TRIES - 1))


def _rows(level: float, similar: SimilarCall | None) -> int:
    """A cache may look at the first rows only, so the last one is changed in a long table."""
    return max(rows_for_tail(2.4, level), _LONG_TABLE if similar == other_last_row else 200)


def _new(
    experiment: Experiment, level: float, seed: int, similar: SimilarCall | None = None
) -> Input:
    """Each has a number of rows that is new to the subject, so that no cache can know it yet."""
    rows = _rows(level, similar) + 11 + seed - _FIRST_SEED
    return plain_table(rows, 3, level, experiment.space, seed).portfolio, level


def _is_unstable(experiment: Experiment, call: Input) -> bool:
    first, again = _answer(experiment, call), _answer(experiment, call)
    return first is not None and again is not None and _differ(experiment, first, again)


def _is_stale(
    experiment: Experiment, similar: SimilarCall, level: float, seeds: Iterator[int]
) -> bool:
    """A new process answers otherwise; or the answer is wrong, and right with no earlier call."""
    checker = experiment.checker
    call, like = _new(experiment, level, next(seeds), similar), checker.requirements.like
    table, earlier_level = similar(*call, experiment.space.levels)
    earlier = checker.form.fitted(table), earlier_level
    if (earlier[0].digest, earlier_level) == (call[0].digest, level):
        return False
    before, fresh_run = _answer(experiment, earlier), set(checker.subject.code.last)
    after, stale_run = _answer(experiment, call), set(checker.subject.code.last)
    if before is None or after is None or not np.array_equal(before, after):
        return False
    if like is not None and not _differ(experiment, like.allocate(*call), after):
        return False
    if checker.restart():
        fresh = _answer(experiment, call)
        stale = fresh is not None and _differ(experiment, fresh, after)
    else:
        control = _new(experiment, level, next(seeds), similar)
        first = _answer(experiment, control)
        right = None if like is None else like.allocate(*control)
        stale = first is not None and right is not None and not _differ(experiment, right, first)
    if stale:
        experiment.passing_runs.append(fresh_run)
        experiment.failing_runs.append(stale_run)
    return stale


def _differ(experiment: Experiment, one: Floats, other: Floats) -> bool:
    tolerance = experiment.checker.requirements.tolerance
    return bool(np.abs(one - other).max() > tolerance * np.abs(one).max())


def _answer(experiment: Experiment, call: Input) -> Floats | None:
    experiment.spend(call[0].pnl.size)
    admitted = experiment.space.domain.admits(call[0], experiment.space.form)
    reply = experiment.checker.call(*call) if admitted else None
    return reply.capital if isinstance(reply, Answer) else None
