"""Batches of tables, each judged against every property that is still open.

Properties see the same tables, so they share the subject's answers. What a batch holds and when a
property closes depend on the seed alone, never on how many workers run the batches.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby, product

from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.drawing import in_form
from allocheck.counterexamples.generate.space import (
    GeneratedTable,
    SeededRandom,
    Space,
    TableSource,
    derive_seed,
)
from allocheck.counterexamples.generate.tables import Retouched
from allocheck.engine.search_log import SearchLog
from allocheck.properties import case_kinds
from allocheck.properties.judging.checker import Checker, OutOfCalls
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property
from allocheck.subjects.tracing.code_log import Step


@dataclass
class BatchLog:
    log: SearchLog = field(default_factory=SearchLog)
    reached: dict[int, set[Step]] = field(default_factory=dict)
    """The steps of the subject's code that each table was the first in its batch to reach."""
    out_of_calls: set[str] = field(default_factory=set)
    """The properties that wanted a call when none was left."""


@dataclass
class BatchRun:
    """The state of one batch while it is judged."""

    checker: Checker
    space: Space
    limits: Limits
    found: BatchLog = field(default_factory=BatchLog)
    seen: set[Step] = field(default_factory=set)
    _latest: tuple[TableSource, GeneratedTable] | None = None

    @property
    def must_stop(self) -> bool:
        return self.found.log.must_stop(self.limits) or self.checker.subject.crashes.too_many

    def wants(self, entry: Property, quota: float = math.inf) -> bool:
        tally = self.found.log[entry.name]
        if tally.judged >= quota or entry.name in self.found.out_of_calls:
            return False
        return not (tally.settled or self.must_stop)

    def table(self, source: TableSource, *label: object) -> GeneratedTable | None:
        return in_form(self._made(source), self.space, SeededRandom(derive_seed(label)))

    def _made(self, source: TableSource) -> GeneratedTable:
        """A retouched table follows its original, which need not be made again."""
        if isinstance(source, Retouched):
            return source.touch(self._made(source.original), self.space)
        if self._latest is None or self._latest[0] is not source:
            self._latest = source, source.table(self.space)
        return self._latest[1]

    @contextmanager
    def within_calls(self, entry: Property) -> Iterator[None]:
        """Where the calls run out, the case is dropped and the property is closed."""
        try:
            yield
            self.note_crashes()
        except OutOfCalls:
            self.found.out_of_calls.add(entry.name)

    def note_crashes(self) -> None:
        """Notes the kinds of input that cost the subject its process."""
        crashes, tally = self.checker.subject.crashes, self.found.log.tallies.get(well_formed.name)
        for found in tally.failures.values() if tally else ():
            if found.fails and found.fault is not None and found.fault.lost_process:
                crashes.note_defect(found.case.portfolio, found.case.alpha, self.checker.form)


@dataclass(frozen=True)
class Batch:
    label: tuple[object, ...]
    """Seeds the builders."""
    tables: Sequence[TableSource]
    quotas: Sequence[tuple[Property, float]]
    """Each property, and the most cases to judge for it."""
    most_calls: float = math.inf

    @property
    def size(self) -> int:
        return len(self.tables)

    def turns(self, together: bool) -> Iterator[list[tuple[Property, float]]]:
        """First the properties that need one call a table, so that a finding comes in few calls.

        Where time or calls may run out, all properties take each table together instead.
        """

        def comes_later(quota: tuple[Property, float]) -> bool:
            return not together and not shares_the_call(quota[0])

        for _, group in groupby(sorted(self.quotas, key=comes_later), comes_later):
            yield list(group)


def shares_the_call(entry: Property) -> bool:
    """Whether it judges the subject's answer on the table as it is, as others do too."""
    return entry.case_kind == case_kinds.ANY and not entry.derives


@contextmanager
def running(checker: Checker, batch: Batch, space: Space, limits: Limits) -> Iterator[BatchRun]:
    """Holds the checker to the batch's calls. After Ctrl-C, what was found is kept."""
    run, calls = BatchRun(checker, space, limits), checker.calls
    try:
        with checker.limited_to(batch.most_calls):
            yield run
    except KeyboardInterrupt:
        run.found.log.interrupted = True
    finally:
        checker.forget()
    # A case that ran out of calls midway has made some too.
    run.found.log.calls = checker.calls - calls


def run_batch(checker: Checker, batch: Batch, space: Space, limits: Limits) -> BatchLog:
    tables: dict[int, GeneratedTable | None] = {}
    rng = {p.name: SeededRandom(derive_seed(batch.label, p.name)) for p, _ in batch.quotas}
    turns = batch.turns(together=limits.deadline is not None or batch.most_calls < math.inf)
    with running(checker, batch, space, limits) as run:
        for quotas, (number, source) in product(turns, enumerate(batch.tables)):
            with checker.subject.code.recording() as reached:
                for entry in (entry for entry, quota in quotas if run.wants(entry, quota)):
                    if number not in tables:
                        tables[number] = run.table(source, batch.label, number)
                    table = tables[number]
                    if table and (case := build(entry, table, space, rng[entry.name])):
                        with run.within_calls(entry):
                            run.found.log.judge(checker, entry, case)
            if new := reached - run.seen:
                run.found.reached.setdefault(number, set()).update(new)
                run.seen |= new
    return run.found
