"""What the search tries, in what order: cheap tables first, then large ones, then top-ups."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from allocheck.counterexamples.generate import tables
from allocheck.counterexamples.generate.data_tables import data_table
from allocheck.counterexamples.generate.recipes import derive_seed, draw_recipes
from allocheck.counterexamples.generate.space import GeneratedTable
from allocheck.counterexamples.generate.special_tables import special_tables
from allocheck.engine.batches import Batch, run_batch
from allocheck.engine.size_limits import affordable
from allocheck.engine.state import AuditState
from allocheck.engine.state import Progress as Progress
from allocheck.properties.model import Property

ONE_CALL_FACTOR = 4
"""Four checks share one call for each table and find most faults, so they get more cases."""
_BATCH = 20
_TABLES_PER_RECIPE = 10
_MOST_RECIPES = 24
_FIRST_ROUND = 40
_SIBLING_EVERY = 13
_LARGE_SHARE = 1 / 4
_DATA_SHARE = 1 / 5
_TABLES_PER_CASE = 6
"""Where most cases are skipped, the search gives up after this many tables for each one sought."""


def search_for_violations(audit: AuditState) -> None:
    checker, plan, limits, log = audit.checker, audit.plan, audit.search_limits, audit.log
    audit.least_cases = least_cases(plan.cases)
    if audit.error or not audit.properties or log.must_stop(limits):
        return
    search = Search(audit)
    for batches in search.rounds():
        work = partial(run_batch, space=audit.space, limits=limits)
        for found in audit.workers.map_on(checker, work, batches):
            log.merge(found)
            audit.progress("Searching", search.share_done())
            if log.must_stop(limits):
                return


def note_early_stop(audit: AuditState) -> None:
    if audit.log.must_stop(audit.search_limits):
        late = audit.search_limits.expired()
        audit.stopped = "the time limit ran out" if late else "the audit was stopped early"
        audit.least_cases = audit.plan.cases


def least_cases(cases: int) -> int:
    """Fewer judged cases than this are inconclusive."""
    return min(100, math.ceil(cases / 2))


class Search:
    def __init__(self, audit: AuditState) -> None:
        self.audit, self.properties, self.log = audit, audit.properties, audit.log
        self.cases, self.seed, self.data = audit.plan.cases, audit.plan.seed, audit.data
        self.space, self._tables_made = audit.space, 0

    def share_done(self) -> float:
        sought = sum(map(self._sought, self.properties))
        return 1 - sum(map(self._lacking, self.properties)) / sought

    def rounds(self) -> Iterator[list[Batch]]:
        large = int(self.cases * _LARGE_SHARE)
        derived = int(self.cases * _DATA_SHARE) if self.data is not None else 0
        yield self._small(min(_FIRST_ROUND, self.cases - large)) + self._from_data(derived)
        yield self._small(self.cases - self._tables_made - large // 2 - derived)
        if large and any(entry.large and self._lacking(entry) for entry in self.properties):
            with self.audit.counting_calls():
                self.space, self.audit.cuts = affordable(self.audit.checker, self.space)
            self.audit.space = self.space
            yield self._large(large)
        most = _TABLES_PER_CASE * self.cases
        while wanted := min(max(map(self._tables_for, self.properties)), most - self._tables_made):
            yield self._small(
                wanted + _BATCH if wanted + _BATCH < most - self._tables_made else wanted
            )

    def _sought(self, entry: Property) -> int:
        return self.cases * (ONE_CALL_FACTOR if _needs_one_call(entry) else 1)

    def _lacking(self, entry: Property) -> int:
        tally = self.log[entry.name]
        return 0 if tally.settled else max(0, self._sought(entry) - tally.judged)

    def _tables_for(self, entry: Property) -> int:
        """How many more tables it should take, given how many cases were skipped so far."""
        tally = self.log[entry.name]
        tried = max(
            tally.judged + tally.skipped.total(), min(self._tables_made, self._sought(entry))
        )
        return math.ceil(self._lacking(entry) / max(tally.judged / tried, 1 / _TABLES_PER_CASE))

    def _small(self, count: int) -> list[Batch]:
        first = self._tables_made
        if count < 1 or not any(map(self._lacking, self.properties)):
            return []
        recipes = draw_recipes(
            min(_MOST_RECIPES, math.ceil(count / _TABLES_PER_RECIPE)), derive_seed(self.seed, first)
        )
        self._tables_made += count
        makers: list[Callable[[], GeneratedTable]] = []
        for k in range(count):
            if k % _SIBLING_EVERY == _SIBLING_EVERY - 1:
                makers.append(partial(tables.sibling, makers[-1], first + k, self.space))
            else:
                makers.append(
                    partial(tables.small_table, recipes[k % len(recipes)], first + k, self.space)
                )
        return self._batches(("small", first), makers, _BATCH, self.properties)

    def _large(self, count: int) -> list[Batch]:
        """A second call on a large table is expensive, so only half of them get one."""
        seed = derive_seed(self.seed, "large")
        recipes = draw_recipes(_TABLES_PER_RECIPE, seed)
        makers = [
            partial(tables.large_table, recipes[k % len(recipes)], k, self.space)
            for k in range(count - 1)
        ]
        able = [entry for entry in self.properties if entry.large]
        one_call = list(filter(_needs_one_call, able))
        special = special_tables(self.space, seed)[:count]
        largest = partial(tables.largest_table, self.space, seed)
        return [
            *self._batches(("landmarks",), special, _BATCH, one_call),
            *self._batches(("large",), makers[: count // 2], 2, able),
            *self._batches(("larger",), [*makers[count // 2 :], largest], 2, one_call),
        ]

    def _from_data(self, count: int) -> list[Batch]:
        if self.data is None:
            return []
        # Made here, so that the user's whole table need not be sent to each worker.
        made = [data_table(self.data, k, self.space, self.seed) for k in range(count)]
        return self._batches(
            ("data",), [partial(_itself, t) for t in made], _BATCH, self.properties
        )

    def _batches(
        self,
        label: tuple[object, ...],
        makers: Sequence[Callable[[], GeneratedTable]],
        size: int,
        properties: Sequence[Property],
    ) -> list[Batch]:
        starts = range(0, len(makers), size)
        batches = []
        for number, start in enumerate(starts):
            shares = (
                (p, (self._lacking(p) + len(starts) - 1 - number) // len(starts))
                for p in properties
            )
            quotas = [(entry, quota) for entry, quota in shares if quota]
            if quotas:
                batches.append(
                    Batch((self.seed, *label, start), list(makers[start : start + size]), quotas)
                )
        return batches


def _needs_one_call(entry: Property) -> bool:
    return entry.large and not entry.derives


def _itself(table: GeneratedTable) -> GeneratedTable:
    return table
