"""What the search tries, and in what order. `Search.rounds` is the whole plan."""

import math
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from allocheck.counterexamples.generate.aims import Aim
from allocheck.counterexamples.generate.row_sweep import row_sweep
from allocheck.counterexamples.generate.space import TableSource
from allocheck.counterexamples.generate.supply import LARGE_GROUP, TableSupply
from allocheck.counterexamples.generate.tables import AimedTable
from allocheck.engine.aiming import Aiming
from allocheck.engine.batches import Batch, BatchLog, run_batch, shares_the_call
from allocheck.engine.call_budget import CallBudget
from allocheck.engine.simulation import search_simulation
from allocheck.engine.size_limits import SizeLimits
from allocheck.engine.state import AuditState, Extent
from allocheck.engine.state import Progress as Progress
from allocheck.engine.steering import SteeredBatch, lines_to_steer_at, run_steered
from allocheck.properties.model import Property
from allocheck.subjects.crash_log import MOST_CRASHES
from allocheck.subjects.tracing.code_log import Step
from allocheck.subjects.tracing.record import is_fully_covered

ONE_CALL_FACTOR = 4
"""Four checks share one call for each table and find most faults, so they get more cases."""
_BATCH = 20
_MOST_CELLS_IN_A_BATCH = 1_000_000
_OPENING_TABLES = 20
_MOST_TABLES_IN_A_ROUND = 800
_TABLES_PER_CASE = 6
"""Where most cases are skipped, the search gives up after this many tables for each one sought."""
# As shares of the number of cases.
_LARGE_SHARE = 1 / 4
_DATA_SHARE = 1 / 5
_STEERED_SHARE = 1 / 2
_AIMED_SHARES = (3 / 4, 3 / 4, 1 / 2)
"""One for each round of aims. Code that a round reaches gives the next one new constants."""
_LEAST_AIMS_IN_A_ROUND = 24
_VARIATIONS = 12
_EARLY_UNITS, _EARLY_ROWS = (1, 13, 35), (1_027, 10_003)
_CASES_FOR_ONE_ROW = 100
"""Few draws have a single row, so a full search adds one. A short one keeps to likelier input."""
# Counters of 8 and 16 bits overflow beyond these, with no constant in the code to show it.
_BEYOND_NARROW_INTEGERS = (Aim(units=2**8 + 3), Aim(rows=2**16 + 4_467))
_TOO_MANY_CRASHES = f"the search ended once the subject had hung or crashed {MOST_CRASHES} times"


@dataclass(frozen=True)
class Techniques:
    """The benchmarks turn these off, to measure what each adds."""

    steering: bool = True
    constants: bool = True


techniques: ContextVar[Techniques] = ContextVar("techniques", default=Techniques())  # noqa: B039


def search_for_violations(audit: AuditState) -> Extent:
    extent = Extent(least_cases(audit.plan.cases))
    if audit.properties and not (audit.error or audit.log.must_stop(audit.search_limits)):
        if audit.checker.requirements.draws:
            return search_simulation(audit)
        search = Search(audit)
        with audit.stage():
            rounds = filter(None, search.rounds())
            done = (zip(each, search.batches_done(each), strict=False) for each in rounds)
            for batch, found in chain.from_iterable(done):
                search.record(batch, found)
                audit.progress("Searching", search.share_done())
                if search.must_stop or search.budget.keeps_the_rest():
                    break
        search.code.sampling = False
        extent = search.extent()
    if audit.log.must_stop(audit.search_limits):
        late = audit.search_limits.expired()
        stopped = "the time limit ran out" if late else "the audit was stopped early"
        return replace(extent, stopped=stopped, least_cases=audit.plan.cases)
    if audit.cut_short:
        return replace(extent, stopped=audit.cut_short, least_cases=audit.plan.cases)
    return extent


def least_cases(cases: int) -> int:
    """Fewer judged cases than this are inconclusive."""
    return min(100, math.ceil(cases / 2))


class Search:
    def __init__(self, audit: AuditState) -> None:
        self.audit, self.log, self.cases = audit, audit.log, audit.plan.cases
        self.uses, self.code = techniques.get(), audit.checker.subject.code
        self.crashes = audit.checker.subject.crashes
        self.supply = TableSupply(audit.plan.seed)
        self.budget = CallBudget(audit)
        self.sizes = SizeLimits(audit.checker, audit.space)
        self.large = [entry for entry in audit.properties if entry.large]
        self.one_call = list(filter(_needs_one_call, self.large))
        # Where there is a reference, one answer shows any fault. Without, it takes several.
        has_reference = any(entry.needs == "reference" for entry in self.one_call)
        self.telling = self.one_call if has_reference else self.large
        calls = 1 if has_reference else len(self.large)
        self.aiming = Aiming(self.code, audit.space, self._allows, calls)
        self._reached: set[Step] = set()
        self._first_to_reach: list[TableSource] = []
        self._aimed_tables = self._batches = 0
        self._steered_at: frozenset[tuple[str, int]] = frozenset()

    def batches_done(self, batches: list[Batch]) -> Iterator[BatchLog]:
        """Each batch is judged when it is asked for, unless there are workers."""
        run = run_steered if isinstance(batches[0], SteeredBatch) else run_batch
        work = partial(run, space=self.audit.space, limits=self.audit.search_limits)
        return self.audit.workers.map_on(self.audit.checker, work, batches)

    def rounds(self) -> Iterator[list[Batch]]:
        """The most telling first. Each round is planned once the one before has been judged."""
        everything, large = self.audit.properties, int(self.cases * _LARGE_SHARE)
        self.budget.release(0.2)
        yield self._opening()
        self.budget.release(0.6)
        yield self._row_sweep()
        yield self._first_sizes() if large else []
        yield self._at_constants(_AIMED_SHARES[0])
        yield self._steered()
        yield self._each_alone(self._declared_limits(), self.telling)
        yield self._each_alone(self._largest_sizes() if large else [], self.one_call)
        yield self._at_constants(_AIMED_SHARES[1])
        self.code.sampling = self.code.slow_to_follow or is_fully_covered(self.code)
        if self.budget.is_limited:
            self.budget.release(0.75)
            yield self._ordinary(self.cases, list(filter(shares_the_call, everything)))
        self.budget.release(0.8)
        yield self._from_data() + self._ordinary(self.cases - large // 2, everything)
        self.budget.release(0.9)
        yield self._large(large)
        self.budget.release(1)
        while (wanted := self._tables_wanted()) and (batches := self._ordinary(wanted, everything)):
            yield batches
        self.code.sampling = False
        if self.uses.constants:
            aims = self.aiming.take(self._aims_for(_AIMED_SHARES[-1]))
            yield self._aimed(aims, varied=self.aiming.sizes_in_conditions())
        yield self._steered()

    def record(self, batch: Batch, found: BatchLog) -> None:
        self.log.merge(found.log)
        self.budget.record(found)
        for number, steps in found.reached.items():
            if steps - self._reached:
                self._reached |= steps
                self._first_to_reach.append(batch.tables[number])

    @property
    def must_stop(self) -> bool:
        return self.log.must_stop(self.audit.search_limits) or self.crashes.too_many

    def share_done(self) -> float:
        properties = self.audit.properties
        return 1 - sum(map(self._lacking, properties)) / sum(map(self._sought, properties))

    def extent(self) -> Extent:
        finished = not self.must_stop and self._open(self.telling)
        untried = self.aiming.cuts() if finished and self.uses.constants else []
        cuts, stopped = [*self.sizes.cuts.values(), *untried, *self.crashes.cuts()], ""
        if self.budget.ran_short:
            cuts.append(f"--calls {self.audit.plan.calls}")
            stopped = f"too few cases could be judged within {cuts[-1]}"
        if self.crashes.too_many:
            cuts.append(stopped := _TOO_MANY_CRASHES)
        space = self.audit.space
        any_level = space.any_level and space.form.has_level
        return Extent(least_cases(self.cases), stopped, cuts, any_level)

    def _opening(self) -> list[Batch]:
        """Ordinary tables show most faults, and run the code whose constants come next."""
        properties = self.one_call or self.audit.properties
        tables = self.supply.ordinary(self.audit.space, min(_OPENING_TABLES, self.cases), ())
        traps = self.supply.cache_traps(Aim()) if self.one_call else []
        self._aimed_tables += len(traps)
        return self.budget.shared_out([self._batch([*tables, *traps], properties)])

    def _ordinary(self, count: int, properties: Sequence[Property]) -> list[Batch]:
        if not any(map(self._lacking, properties)):
            return []
        count = min(count, _MOST_TABLES_IN_A_ROUND)
        tables = self.supply.ordinary(self.audit.space, count, self.aiming.cheap)
        return self._shared_out(tables, properties)

    def _row_sweep(self) -> list[Batch]:
        """Where the rows are fixed, as in a workbook, each may have a formula of its own."""
        tables = row_sweep(self.audit.space) if self._open(self.telling) else []
        self._aimed_tables += len(tables)
        groups = (tables[start : start + _BATCH] for start in range(0, len(tables), _BATCH))
        return self.budget.shared_out([self._batch(group, self.telling) for group in groups])

    def _first_sizes(self) -> list[Batch]:
        """Most faults of size show on any table beyond some size, and these few cost little."""
        if not self._open(self.telling) or not self._is_timed():
            return []
        space = self.audit.space
        aims = [Aim(units=space.units(units)) for units in _EARLY_UNITS]
        counts = (1, *_EARLY_ROWS) if self.cases >= _CASES_FOR_ONE_ROW else _EARLY_ROWS
        aims += [Aim(rows=space.scenarios(rows)) for rows in counts]
        return self._each_alone(list(dict.fromkeys(aims)), self.telling)

    def _declared_limits(self) -> list[Aim]:
        with self.budget.spending():
            return self.sizes.at_declared_limits() if self._open(self.telling) else []
        return []

    def _largest_sizes(self) -> list[Aim]:
        if not self._open(self.one_call) or not self._is_timed():
            return []
        space = self.audit.space
        rows, units = space.scenarios(space.most_scenarios - 3), space.units(space.most_units)
        beyond = [aim for aim in _BEYOND_NARROW_INTEGERS if self._allows(aim.rows, aim.units)]
        return [*beyond, Aim(rows=rows, units=units)]

    def _each_alone(self, aims: Sequence[Aim], properties: Sequence[Property]) -> list[Batch]:
        """A batch for each, so that workers share them."""
        tables = self.supply.aimed(aims)
        return self.budget.shared_out([self._batch([table], properties) for table in tables])

    def _at_constants(self, share: float) -> list[Batch]:
        if not self.uses.constants:
            return []
        numbers = (c.value for c in self.code.constants() if not isinstance(c.value, str))
        self.audit.space = replace(self.audit.space, constants=tuple(numbers))
        return self._aimed(self.aiming.take(self._aims_for(share)))

    def _aims_for(self, share: float) -> int:
        if not self._open(self.telling):
            return 0
        return int(min(max(_LEAST_AIMS_IN_A_ROUND, share * self.cases), self.budget.released))

    def _aimed(self, aims: list[Aim], varied: Sequence[Aim] = ()) -> list[Batch]:
        """A branch that an aim has opened may need a tie or a weight too, to go wrong."""
        opening = [table.aim for table in self._first_to_reach if isinstance(table, AimedTable)]
        self._first_to_reach.clear()
        varied = [*opening, *varied] if self._open(self.telling) else []
        again = [aim for _ in range(_VARIATIONS) for aim in varied]
        again = [aim for aim in again if self.aiming.affords(aim.cells)]
        tables = [*self.supply.variations(self.audit.space, again), *self.supply.aimed(aims)]
        self._aimed_tables += len(tables)
        groups: list[list[TableSource]] = []
        cells = math.inf
        for aim, table in zip([*again, *aims], tables, strict=True):
            cells += aim.cells
            if cells > _MOST_CELLS_IN_A_BATCH or len(groups[-1]) == _BATCH:
                groups.append([])
                cells = aim.cells
            groups[-1].append(table)
        return self.budget.shared_out([self._batch(group, self.telling) for group in groups])

    def _from_data(self) -> list[Batch]:
        if (data := self.audit.data) is None:
            return []
        tables = self.supply.from_data(self.audit.space, int(self.cases * _DATA_SHARE), data)
        return self._shared_out(tables, self.audit.properties)

    def _large(self, count: int) -> list[Batch]:
        """A second call on a large table is expensive, so only half of them get one."""
        if not count or not self._open(self.large) or not self._is_timed():
            return []
        groups = self.supply.large(self.audit.space, count)
        return self.budget.shared_out(
            [
                self._batch(
                    group, self.large if number < count / 2 / LARGE_GROUP else self.one_call
                )
                for number, group in enumerate(groups)
            ]
        )

    def _steered(self) -> list[Batch]:
        if not (self.uses.steering and (quotas := self._open(self.telling))):
            return []
        if not (lines := lines_to_steer_at(self.code) - self._steered_at):
            return []
        self._steered_at |= lines
        starts = self.supply.aimed(self.aiming.starts_for_steering())
        moves = max(_LEAST_AIMS_IN_A_ROUND, int(self.cases * _STEERED_SHARE))
        batch = SteeredBatch(self._label(), starts, quotas, lines=lines, most_moves=moves)
        return self.budget.shared_out([batch])

    def _allows(self, rows: int | None, units: int | None) -> bool:
        with self.budget.spending():
            return self.sizes.allows(rows, units)
        return False

    def _is_timed(self) -> bool:
        with self.budget.spending():
            cut = self.sizes.cut_space()
            self.audit.space = replace(cut, constants=self.audit.space.constants)
            return True
        return False

    def _sought(self, entry: Property) -> int:
        """Aimed tables are much alike, so they come on top."""
        aimed = self._aimed_tables if entry in self.telling else 0
        return self.cases * (ONE_CALL_FACTOR if _needs_one_call(entry) else 1) + aimed

    def _lacking(self, entry: Property) -> int:
        tally = self.log[entry.name]
        if tally.settled or not self.budget.can_judge(entry):
            return 0
        return max(0, self._sought(entry) - tally.judged)

    def _tables_wanted(self) -> int:
        """Enough for the property that lacks most, given how many cases were skipped so far."""

        def tables_for(entry: Property) -> int:
            tally = self.log[entry.name]
            offered = min(self.supply.made, self._sought(entry))
            tried = max(1, tally.judged + tally.skipped.total(), offered)
            return math.ceil(self._lacking(entry) / max(tally.judged / tried, 1 / _TABLES_PER_CASE))

        wanted = max(map(tables_for, self.audit.properties))
        return wanted and max(
            0, min(wanted + _BATCH, _TABLES_PER_CASE * self.cases - self.supply.made)
        )

    def _open(self, properties: Sequence[Property]) -> list[tuple[Property, float]]:
        """Those that are not settled, with no limit on their cases."""
        able = filter(self.budget.can_judge, properties)
        return [(entry, math.inf) for entry in able if not self.log[entry.name].settled]

    def _batch(self, tables: Sequence[TableSource], properties: Sequence[Property]) -> Batch:
        return Batch(self._label(), tables, self._open(properties))

    def _shared_out(
        self, tables: Sequence[TableSource], properties: Sequence[Property]
    ) -> list[Batch]:
        """Each batch gets an equal part of the cases that each property lacks."""
        starts, batches = range(0, len(tables), _BATCH), []
        for number, start in enumerate(starts):
            rest = len(starts) - 1 - number
            parts = [(entry, (self._lacking(entry) + rest) // len(starts)) for entry in properties]
            quotas = [(entry, quota) for entry, quota in parts if quota]
            batches.append(Batch(self._label(), tables[start : start + _BATCH], quotas))
        return self.budget.shared_out(batches)

    def _label(self) -> tuple[int, int]:
        self._batches += 1
        return self.audit.plan.seed, self._batches


def _needs_one_call(entry: Property) -> bool:
    return entry.large and not entry.derives
