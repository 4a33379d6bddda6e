"""The search: batches of tables, each judged against every property that is still open.

Properties see the same tables, so they share the subject's answers. What a batch holds and when a
property closes depend on the seed alone, never on how many workers run the batches.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

from allocheck.common.limits import Limits
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.recipes import derive_seed
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.engine.search_log import SearchLog
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.model import Property


@dataclass(frozen=True)
class Batch:
    label: tuple[object, ...]
    """Seeds the builders."""
    tables: list[Callable[[], GeneratedTable]]
    """Made only when needed, since some are large."""
    quotas: list[tuple[Property, int]]
    """Each property, and the most cases to judge for it."""


def run_batch(checker: Checker, batch: Batch, space: Space, limits: Limits) -> SearchLog:
    log = SearchLog()
    try:
        for entry, case in _turns(batch, space, log, spread=limits.deadline is not None):
            if log.must_stop(limits):
                break
            log.judge(checker, entry, case)
    except KeyboardInterrupt:
        log.interrupted = True
    checker.forget()
    return log


def _turns(
    batch: Batch, space: Space, log: SearchLog, spread: bool
) -> Iterator[tuple[Property, Case]]:
    """First the properties that need one call a table, so that a finding comes within few calls.

    Against the clock, all properties take each table in turn instead.
    """
    tables: dict[int, GeneratedTable] = {}
    rng = {
        entry.name: SeededRandom(derive_seed(batch.label, entry.name)) for entry, _ in batch.quotas
    }

    def needs_own_calls(quota: tuple[Property, int]) -> bool:
        return not spread and (quota[0].derives or quota[0].case_kind != case_kinds.ANY)

    for _, group in groupby(sorted(batch.quotas, key=needs_own_calls), needs_own_calls):
        quotas = list(group)
        for number, make_table in enumerate(batch.tables):
            for entry, quota in quotas:
                tally = log[entry.name]
                if tally.judged < quota and not tally.settled:
                    if number not in tables:
                        tables[number] = make_table()
                    if case := build(entry, tables[number], space, rng[entry.name]):
                        yield entry, case
