"""For answers that change: the earlier call whose answer comes back, as from a stale cache."""

from collections.abc import Iterator

import numpy as np

from allocheck.common.text import counted
from allocheck.engine.diagnosis.triggers.design import Design
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Answer

Input = tuple[Portfolio, float]
_UNUSED_ROWS = 13
_UNUSED_SEED = 1_000
_CONTROL = 10
_LONG_TABLE = 2_000


def is_unstable(experiment: Experiment, level: float) -> bool:
    call = _table(experiment, Design.ordinary(level, experiment.space), 0), level
    first, again = _answer(experiment, call), _answer(experiment, call)
    return first is not None and again is not None and _differ(experiment, first, again)


def earlier_call(experiment: Experiment, level: float) -> str | None:
    """Each trial takes a shape that is new to the subject, so that no cache can know it yet."""
    ordinary, code = Design.ordinary(level, experiment.space), experiment.checker.subject.code
    trials, controls = _pairs(experiment, ordinary, 0), _pairs(experiment, ordinary, _CONTROL)
    for (how, earlier, later), (_, _, control) in zip(trials, controls, strict=True):
        before, fresh_run = _answer(experiment, earlier), set(code.last)
        after, stale_run = _answer(experiment, later), set(code.last)
        if before is None or after is None or not np.array_equal(before, after):
            continue
        if _is_stale(experiment, later, after, control):
            experiment.passing_runs.append(fresh_run)
            experiment.failing_runs.append(stale_run)
            table, form = later[0], experiment.checker.form
            size = f"{table.scenarios:,} rows and {counted(len(table.units), form.unit_word)}"
            extent = size if form.has_scenarios else form.extent(table)
            return f"After an earlier call {how}, a call on {extent} got that call's answer."
    return None


def _pairs(
    experiment: Experiment, ordinary: Design, first: int
) -> Iterator[tuple[str, Input, Input]]:
    """How the earlier call differs, the earlier call, and the later one."""
    level, space = ordinary.level, experiment.space
    table = _table(experiment, ordinary, first + 1)
    doubled = table.with_pnl(2 * table.pnl)
    yield "with other amounts in the same shape", (doubled, level), (table, level)
    for other in [other for other in space.levels if other != level][:1]:
        table = _table(experiment, ordinary, first + 2)
        yield (
            f"on the same table at the level {other} instead of {level}",
            (table, other),
            (table, level),
        )
    if not experiment.checker.form.has_scenarios:
        return
    if space.weighted:
        uneven = _table(experiment, ordinary.but(weights="uneven"), first + 3)
        table = Portfolio.trusted(uneven.pnl, None, uneven.units)
        yield "on the same table with other probabilities", (uneven, level), (table, level)
    table = _table(experiment, ordinary, first + 4)
    swapped = table.with_pnl(table.pnl[:, ::-1].copy())
    yield "with the same totals and the units reversed", (swapped, level), (table, level)
    table = _table(experiment, ordinary.but(rows=_LONG_TABLE), first + 5)
    changed = table.pnl.copy()
    changed[-1] = 2 * table.pnl[table.totals.argmin()]
    yield "that differs only in its last row", (table.with_pnl(changed), level), (table, level)


def _table(experiment: Experiment, design: Design, trial: int) -> Portfolio:
    space = experiment.space
    unused = design.but(rows=space.scenarios(design.rows + _UNUSED_ROWS + trial))
    return unused.table(
        _UNUSED_SEED + trial, space.domain.losses_only, experiment.checker.form
    ).portfolio


def _is_stale(experiment: Experiment, call: Input, answer: Floats, control: Input) -> bool:
    """A new process answers otherwise; or the answer is wrong, and right with no earlier call."""
    like = experiment.checker.requirements.like
    if like is not None and not _differ(experiment, like.allocate(*call), answer):
        return False
    if experiment.checker.restart():
        fresh = _answer(experiment, call)
        return fresh is not None and _differ(experiment, fresh, answer)
    first = _answer(experiment, control)
    if like is None or first is None:
        return False
    return not _differ(experiment, like.allocate(*control), first)


def _differ(experiment: Experiment, one: Floats, other: Floats) -> bool:
    tolerance = experiment.checker.requirements.tolerance
    return bool(np.abs(one - other).max() > tolerance * np.abs(one).max())


def _answer(experiment: Experiment, call: Input) -> Floats | None:
    experiment.spend(call[0].pnl.size)
    reply = experiment.checker.call(*call) if experiment.space.domain.admits(call[0]) else None
    return reply.capital if isinstance(reply, Answer) else None
