"""Judging the user's own portfolio as it is."""

from collections.abc import Iterator, Sequence

import numpy as np

from allocheck.common.errors import InputError, Unsupported
from allocheck.common.limits import Limits
from allocheck.counterexamples.counterexample import witness_of
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.data_tables import grain_for
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.engine.batches import SearchLog
from allocheck.engine.results import OnData
from allocheck.portfolios.level import level_for_data
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.model import Property

# Above this, a second table beside the first would cost more memory than it is worth.
_MOST_CELLS_COPIED = 10_000_000
_MOST_ROWS_FROM_WEIGHTS = 5_000_000
_TRIES = 3


def in_equal_rows(portfolio: Portfolio) -> Portfolio | None:
    """The same distribution with copies in place of weights, where the weights allow it."""
    if portfolio.weights is None:
        return portfolio
    table = portfolio.possible()
    copies = table.mass / table.mass.min() if (table.mass % 1).any() else table.mass
    if copies.sum() > _MOST_ROWS_FROM_WEIGHTS or np.abs(copies - copies.round()).max() > 1e-9:
        return None
    return Portfolio.trusted(table.pnl, None, table.units, copies.round().astype(np.int64))


def for_subject(data: Portfolio, checker: Checker) -> Portfolio:
    table = data if checker.weighted else in_equal_rows(data)
    if table is None:
        raise InputError(
            "the data has uneven weights, but the subject or its measure takes equally likely rows "
            "only; leave out --weight, or give the subject a `probabilities` argument"
        )
    return table


def judge_data(
    checker: Checker,
    properties: Sequence[Property],
    data: Portfolio,
    log: SearchLog,
    limits: Limits,
) -> Iterator[tuple[str, OnData, Judgement | None]]:
    """For each property, the verdict on the data, and the worst violation if there is one."""
    space, requirements = Space.of(checker), checker.requirements
    # The levels of the search are for finding faults; the user's own figures are at one level.
    alpha = level_for_data(requirements.levels)
    table = GeneratedTable(data, alpha, grain_for(data), "data")
    affordable = requirements.like.method.most_units if requirements.like else None
    for entry in properties:
        reason = ""
        if log.must_stop(limits):
            reason = "the audit was stopped"
        elif affordable and len(data.units) > 2 * affordable:
            reason = f"the method is exact for at most {2 * affordable} units"
        elif data.pnl.size > _MOST_CELLS_COPIED and (entry.derives or entry.cases == "untied"):
            reason = "the table is too large to vary; samples of it were judged"
        if reason:
            yield entry.name, OnData("not judged", reason), None
            continue
        tries = _TRIES if entry.cases in ("regrouping", "gift") else 1
        cases = [build(entry, table, space, SeededRandom(attempt)) for attempt in range(tries)]
        found = [log.judge(checker, entry, case, count=False) for case in cases if case]
        worst = max(found, key=_gravity, default=None)
        if worst is None or worst.status == "skipped":
            yield entry.name, OnData("not judged", worst.reason if worst else "no case fits"), None
        elif worst.violated:
            yield entry.name, _violation(checker, worst), worst
        else:
            yield entry.name, OnData("holds", alpha=alpha), None


def _gravity(found: Judgement) -> tuple[float, ...]:
    return (found.violated and not found.inherent, found.status != "skipped", found.breach)


def _violation(checker: Checker, found: Judgement) -> OnData:
    witness, case, measure = witness_of(found), found.case, checker.requirements.measure
    try:
        capital = measure.of_total(case.portfolio, case.alpha) if measure else None
    except Unsupported:
        capital = None
    if capital is None:
        own = (e.values.sum() for e in witness.portfolios if e.kind == "allocation" and not e.title)
        capital = next(own, 0.0)
    share = witness.amount / abs(float(capital)) if witness.amount and capital else None
    return OnData(
        "violated",
        witness.summary,
        case.alpha,
        found.inherent,
        witness.units,
        witness.amount,
        share,
    )
