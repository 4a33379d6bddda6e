"""Finding out whether the subject can take the largest tables, before it is given one."""

import math
import time
from dataclasses import replace

from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Answer

_NOTICEABLE_SECONDS = 0.02
_AFFORDABLE_SECONDS = 10.0


def affordable(checker: Checker, space: Space) -> tuple[Space, list[str]]:
    """The space, cut where the subject's time explodes, and a line on each cut.

    An exact Shapley value on 64 units would never return, and that is no defect.
    """
    notes: list[str] = []
    if checker.subject.built_in is not None:
        return space, notes
    earlier = math.inf
    for units in range(4, space.units(14) + 1, 2) if not space.domain.max_units else ():
        # From two more units, cubic time grows 3.4 times at most, and exponential time 4 times.
        seconds = _seconds(checker, space, 12, units, suspicious=3.5 * earlier)
        if seconds > max(_NOTICEABLE_SECONDS, 3.5 * earlier):
            space = replace(space, most_units=units - 2)
            notes.append(
                f"at most {units - 2} units: the subject's time grows exponentially with them"
            )
            break
        earlier = seconds
    if space.scenarios(4000) == 4000 and not space.domain.max_scenarios:
        short = _seconds(checker, space, 1000, 2, suspicious=math.inf)
        long = _seconds(checker, space, 4000, 2, suspicious=8 * short)
        if long > max(5 * _NOTICEABLE_SECONDS, 8 * short):
            rows = max(4000, round(4000 * math.sqrt(_AFFORDABLE_SECONDS / long / 8), -3))
            if rows < space.most_scenarios:
                space = replace(space, most_scenarios=int(rows))
                notes.append(
                    f"at most {rows:,.0f} scenarios: the subject's time grows with their square"
                )
    return space, notes


def _seconds(checker: Checker, space: Space, rows: int, units: int, suspicious: float) -> float:
    """A suspicious time is measured again, in case the machine was busy. A failure counts as 0."""
    fastest = math.inf
    for attempt in range(3):
        table = plain_table(rows, units, space.levels[0], space, attempt)
        started = time.perf_counter()
        if not isinstance(checker.ask(table.portfolio, table.alpha), Answer):
            return 0.0 if attempt == 0 else fastest
        fastest = min(fastest, time.perf_counter() - started)
        if fastest <= max(_NOTICEABLE_SECONDS, suspicious):
            break
    return fastest
