"""Finding out whether the subject can take a large table, before it is given one."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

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
_NOTICEABLE_SECONDS = 0.02
_FEW_ROWS = 12
_EXPONENTIAL_GROWTH = 3.5
"""From two more units, cubic time grows 3.4 times at most, and exponential time 4 times."""
_QUADRATIC_GROWTH = 8
"""From four times the rows."""


@dataclass
class SizeLimits:
    checker: Checker
    space: Space
    """Cut where the subject's time explodes."""
    cuts: dict[str, str] = field(default_factory=dict)
    """A line on each cut, by what is cut."""
    _is_timed: bool = False
    _seconds: dict[tuple[int, int], float] = field(default_factory=dict)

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
            and self._climbs_to(rows, 16_000, "scenarios", lambda size: self._time(size, 2))
        ):
            return False
        return units <= space.most_units or (
            space.most_units == MOST_UNITS
            and self._climbs_to(units, 16, "units", lambda size: self._time(_FEW_ROWS, size))
        )

    def _climbs_to(self, wanted: int, size: int, what: str, timed: Callable[[int], float]) -> bool:
        """Double the size, for as long as the next call is expected to be affordable."""
        earlier, seconds = math.inf, timed(size)
        while True:
            is_measurable = seconds > _NOTICEABLE_SECONDS and earlier > 0
            growth = max(2.0, seconds / earlier) if is_measurable else 2.0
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
            earlier, seconds = seconds, timed(size)

    def _cut_exponential_units(self) -> None:
        earlier, space = math.inf, self.space
        for units in range(4, space.units(14) + 1, 2) if not space.domain.max_units else ():
            seconds = self._time(_FEW_ROWS, units, suspicious=_EXPONENTIAL_GROWTH * earlier)
            if seconds > max(_NOTICEABLE_SECONDS, _EXPONENTIAL_GROWTH * earlier):
                self.space = replace(space, most_units=units - 2)
                self.cuts["units"] = (
                    f"at most {units - 2} units: the subject's time grows exponentially with them"
                )
                return
            earlier = seconds

    def _cut_quadratic_rows(self) -> None:
        space, rows = self.space, SMALL_SCENARIOS
        if space.scenarios(rows) != rows or space.domain.max_scenarios:
            return
        short = self._time(rows // 4, 2)
        long = self._time(rows, 2, suspicious=_QUADRATIC_GROWTH * short)
        if long > max(5 * _NOTICEABLE_SECONDS, _QUADRATIC_GROWTH * short):
            most = max(rows, int(round(rows * math.sqrt(AFFORDABLE_SECONDS / long / 8), -3)))
            if most < space.most_scenarios:
                self.space = replace(space, most_scenarios=most)
                self.cuts["scenarios"] = (
                    f"at most {most:,} scenarios: the subject's time grows with their square"
                )

    def _time(self, rows: int, units: int, suspicious: float = AFFORDABLE_SECONDS / 8) -> float:
        """A suspicious time is measured again, in case the machine was busy. A failure is 0."""
        if (rows, units) not in self._seconds:
            space = replace(
                self.space, most_scenarios=MOST_AIMED_SCENARIOS, most_units=MOST_AIMED_UNITS
            )
            times = []
            for attempt in range(3):
                table = plain_table(rows, units, space.levels[0], space, attempt)
                portfolio = space.form.fitted(table.portfolio)
                started = time.perf_counter()
                if not isinstance(self.checker.call(portfolio, table.alpha), Answer):
                    break
                times.append(time.perf_counter() - started)
                if times[-1] <= max(_NOTICEABLE_SECONDS, suspicious):
                    break
            self._seconds[rows, units] = min(times, default=0.0)
        return self._seconds[rows, units]
