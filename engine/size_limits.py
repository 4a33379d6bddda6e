"""Finding out whether the subject can take a large table, before it is given one.

Calls are timed on the wall clock, since a subject may work in another process or on another
machine. A busy machine only ever adds time, so a slow call is repeated before it is believed.
"""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from allocheck.counterexamples.generate.aims import Aim, at_magnitudes
from allocheck.counterexamples.generate.space import (
    MOST_AIMED_CELLS,
    MOST_AIMED_SCENARIOS,
    MOST_AIMED_UNITS,
    MOST_SCENARIOS,
    MOST_UNITS,
    Space,
)
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Answer

SMALL_UNITS, SMALL_SCENARIOS = 8, 4_000
"""Up to these sizes the subject is not timed first."""
AFFORDABLE_SECONDS = 10.0
_NOTICEABLE_SECONDS, _LONG_SECONDS = 0.02, 0.1
_BEYOND_WAITING_SECONDS = 0.25
"""On a busy machine even a quick call may wait for a processor, but seldom this long."""
_FEW_ROWS = 12
_UNITS_ALWAYS_TIMED, _MOST_UNITS_TIMED = 14, 18
_EXPONENTIAL_GROWTH = 3.5
"""From two more units, cubic time grows 3.4 times at most, and exponential time 4 times."""
_GROWTH_FROM_ONE_UNIT = math.sqrt(2)
"""Exponential time doubles, so it soon leaves this far behind."""
_QUADRATIC_GROWTH = 8
"""From four times the rows."""
_CLEAR_GROWTH = 2
_ATTEMPTS = 3

Shape: TypeAlias = tuple[int, int]
"""Rows and units."""


def declared_units(checker: Checker) -> int:
    """As many of the units that the subject declares as can be judged; 0 if it declares none."""
    like, declared = checker.requirements.like, checker.requirements.domain.max_units
    bounds = (like and like.method.exact_units, checker.form.most_units, MOST_AIMED_UNITS)
    return min(declared or 0, *(bound for bound in bounds if bound))


@dataclass
class SizeLimits:
    checker: Checker
    space: Space
    """Cut where the subject's time explodes."""
    cuts: dict[str, str] = field(default_factory=dict)
    """A line on each cut, by what is cut."""
    _is_timed: bool = False
    _seconds: dict[Shape, float] = field(default_factory=dict)
    _tables: Counter[Shape] = field(default_factory=Counter)

    def cut_space(self) -> Space:
        """An exact Shapley value on 64 units would never return, and that is no defect."""
        if not self._is_timed and self.checker.subject.built_in is None:
            self._cut_exponential_units()
            self._cut_quadratic_rows()
        self._is_timed = True
        return self.space

    def allows(self, rows: int | None, units: int | None) -> bool:
        """Whether these sizes are within the subject's limits and the bounds on memory and time.

        None stands for an ordinary size.
        """
        rows, units = rows or self.space.scenarios(_FEW_ROWS), units or self.space.units(2)
        domain = self.space.domain
        least, most = domain.min_scenarios or 1, domain.max_scenarios or MOST_AIMED_SCENARIOS
        if not (least <= rows <= most and domain.admits_units(units)):
            return False
        if rows > MOST_AIMED_SCENARIOS or units > MOST_AIMED_UNITS:
            return False
        if rows * units > MOST_AIMED_CELLS:
            return False
        space = self.cut_space() if rows > SMALL_SCENARIOS or units > SMALL_UNITS else self.space
        if rows > space.most_scenarios and not (
            space.most_scenarios == MOST_SCENARIOS
            and self._climbs_to(rows, 16_000, "scenarios", lambda size: (size, 2))
        ):
            return False
        if domain.max_units and units <= min(declared_units(self.checker), MOST_UNITS):
            return True
        return units <= space.most_units or (
            space.most_units == MOST_UNITS
            and self._climbs_to(units, 16, "units", lambda size: (_FEW_ROWS, size))
        )

    def at_declared_limits(self) -> list[Aim]:
        """The user vouches for these limits, so each is tried, or a cut says why it was not."""
        domain, aims = self.space.domain, at_magnitudes(self.space.domain)
        if domain.max_units:
            units = declared_units(self.checker)
            aims += [Aim(units=units)] if self.allows(None, units) else []
            self._note_unreached("units", units, domain.max_units)
        if domain.max_scenarios and self.space.form.has_scenarios:
            rows = min(domain.max_scenarios, MOST_AIMED_SCENARIOS)
            aims += [Aim(rows=rows)] if self.allows(rows, None) else []
            self._note_unreached("scenarios", rows, domain.max_scenarios)
        return aims

    def _note_unreached(self, what: str, most: int, declared: int) -> None:
        if most < declared:
            self.cuts.setdefault(what, f"at most {most:,} {what}, of the {declared:,} declared")

    def _climbs_to(self, wanted: int, size: int, what: str, shape: Callable[[int], Shape]) -> bool:
        """Double the size, for as long as the next call is expected to be affordable."""
        earlier, seconds = math.inf, self._time(*shape(size))
        while True:
            is_measurable = seconds > _NOTICEABLE_SECONDS and earlier > 0
            growth = max(2.0, seconds / max(earlier, _NOTICEABLE_SECONDS)) if is_measurable else 2.0
            if seconds * growth > AFFORDABLE_SECONDS:
                most = max(size, MOST_UNITS if what == "units" else MOST_SCENARIOS)
                self.cuts[what] = (
                    f"at most {most:,} {what}: a larger table would take the subject more than "
                    f"{AFFORDABLE_SECONDS:g} seconds"
                )
                return wanted <= most
            if wanted <= 2 * size:
                return True
            size *= 2
            # Above this, growth at the same rate would make the next call unaffordable.
            suspicious = math.sqrt(AFFORDABLE_SECONDS * max(seconds, _NOTICEABLE_SECONDS))
            suspicious = min(suspicious, AFFORDABLE_SECONDS / 2)
            earlier, seconds = seconds, self._time(*shape(size), suspicious)

    def _cut_exponential_units(self) -> None:
        earlier, space = math.inf, self.space
        if space.domain.max_units:
            return
        for units in range(4, space.units(_MOST_UNITS_TIMED) + 1, 2):
            if units > _UNITS_ALWAYS_TIMED and earlier <= _NOTICEABLE_SECONDS:
                return
            suspicious = max(_NOTICEABLE_SECONDS, _EXPONENTIAL_GROWTH * earlier)
            seconds = self._time(_FEW_ROWS, units, suspicious)
            if max(_NOTICEABLE_SECONDS, _CLEAR_GROWTH * earlier) < seconds <= suspicious:
                # A delay in the earlier call would hide how fast the time grows.
                again = (self._time_once(_FEW_ROWS, units - 2) for _ in range(_ATTEMPTS))
                earlier = min([earlier, *filter(None, again)])
                suspicious = max(_NOTICEABLE_SECONDS, _EXPONENTIAL_GROWTH * earlier)
            if seconds <= suspicious:
                earlier = seconds
            elif self._keeps_growing(units, seconds, suspicious):
                self.space = replace(space, most_units=units - 2)
                self.cuts["units"] = (
                    f"at most {units - 2} units: the subject's time grows exponentially with them"
                )
                return
            else:
                earlier = min(seconds, self._time_once(_FEW_ROWS, units) or seconds)

    def _keeps_growing(self, units: int, seconds: float, least: float) -> bool:
        """Add units until the time is too long for a delay, or falls behind exponential growth."""
        quick = (_FEW_ROWS, units - 2)
        while seconds < _BEYOND_WAITING_SECONDS:
            units, least = units + 1, least * _GROWTH_FROM_ONE_UNIT
            if self.space.units(units) != units:
                return False
            if (longer := self._time_once(_FEW_ROWS, units)) is None:
                return True  # it may have timed out, and so the suspicion stands
            if longer <= least:
                return False
            seconds = longer
        return self._is_slower_side_by_side((_FEW_ROWS, units), quick)

    def _is_slower_side_by_side(self, large: Shape, small: Shape) -> bool:
        """If the machine has become busy since the small table was timed, that is slow now too."""
        if (long := self._time_once(*large)) is None:
            return True
        short = (self._time_once(*small) or 0.0 for _ in range(_ATTEMPTS))
        return long > _LONG_SECONDS and any(long > _CLEAR_GROWTH * each for each in short)

    def _cut_quadratic_rows(self) -> None:
        space, rows = self.space, SMALL_SCENARIOS
        if space.scenarios(rows) != rows or space.domain.max_scenarios:
            return
        short = self._time(rows // 4, 2)
        long = self._time(rows, 2, suspicious=_QUADRATIC_GROWTH * short)
        if long > max(_LONG_SECONDS, _QUADRATIC_GROWTH * short):
            most = max(rows, int(round(rows * math.sqrt(AFFORDABLE_SECONDS / long / 8), -3)))
            if most < space.most_scenarios and self._is_slower_side_by_side(
                (rows, 2), (rows // 4, 2)
            ):
                self.space = replace(space, most_scenarios=most)
                self.cuts["scenarios"] = (
                    f"at most {most:,} scenarios: the subject's time grows with their square"
                )

    def _time(self, rows: int, units: int, suspicious: float = AFFORDABLE_SECONDS / 8) -> float:
        """A suspicious time is measured again, in case the machine was busy. A failure is 0."""
        if (rows, units) not in self._seconds:
            times = []
            for _ in range(_ATTEMPTS):
                if (seconds := self._time_once(rows, units)) is None:
                    break
                times.append(seconds)
                if times[-1] <= max(_NOTICEABLE_SECONDS, suspicious):
                    break
            self._seconds[rows, units] = min(times, default=0.0)
        return self._seconds[rows, units]

    def _time_once(self, rows: int, units: int) -> float | None:
        """None without an answer. Each table is new, since a cache would answer at once."""
        space = replace(
            self.space, most_scenarios=MOST_AIMED_SCENARIOS, most_units=MOST_AIMED_UNITS
        )
        table = plain_table(rows, units, space.levels[0], space, self._tables[rows, units])
        self._tables[rows, units] += 1
        portfolio = space.form.fitted(table.portfolio)
        started = time.perf_counter()
        reply = self.checker.call(portfolio, table.alpha)
        return time.perf_counter() - started if isinstance(reply, Answer) else None
