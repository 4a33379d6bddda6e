"""Which of the subject's constants to try next, in which roles, and within what bounds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice, product
from operator import itemgetter

from allocheck.counterexamples.generate.aims import LIKELY, Aim, aims_at
from allocheck.counterexamples.generate.space import MOST_AIMED_SCENARIOS, Space
from allocheck.engine.size_limits import SMALL_UNITS
from allocheck.subjects.tracing.code_log import CodeLog, Constant, Value

CELLS_IN_ALL = 30_000_000
"""Over all large tables that are aimed at constants, and all calls on them."""
_LARGE_CELLS = 50_000
_CHEAP_ROWS = 600
_FIRST_RANK = 4
"""Added to ranks, so that the first constant's remote roles follow the next ones' likely roles."""
_CONSTANTS_IN_A_CONDITION = 4
_AIMS_AT_A_CONDITION = 48
_CONSTANTS_IN_PAIRS = 10
_RANK_OF_PAIRS = 24
_ALWAYS_TRIED = (0, 1)
"""Ordinary tables have these in every role, so they count only together with another constant."""

Ranked = tuple[float, Aim]


@dataclass
class Aiming:
    code: CodeLog
    space: Space
    allows: Callable[[int | None, int | None], bool]
    """Whether a table may have these rows and units."""
    calls_per_table: int = 1
    cheap: list[Aim] = field(default_factory=list)
    """Small enough to be mixed into the ordinary tables."""
    _considered: set[object] = field(default_factory=set)
    _cells_left: int = CELLS_IN_ALL
    _lacked_cells: bool = False
    _aims: dict[Value, list[Aim]] = field(default_factory=dict)

    def take(self, count: int) -> list[Aim]:
        """The most telling aims that have not been tried."""
        return list(islice(filter(self._accepts, self._untried()), max(0, count)))

    def affords(self, cells: int) -> bool:
        """Takes a large table from the allowance."""
        if cells < _LARGE_CELLS:
            return True
        if (cost := cells * self.calls_per_table) > self._cells_left:
            return False
        self._cells_left -= cost
        return True

    def cuts(self) -> list[str]:
        """What was left untried, where that may have left code unreached."""
        notes = []
        guards = {value for values in self.code.unreached_conditions() for value in values}
        if any(not isinstance(v, str) and v > MOST_AIMED_SCENARIOS for v in guards):
            notes.append(
                f"at most {MOST_AIMED_SCENARIOS:,} scenarios, although the subject's code has "
                "larger constants"
            )
        compared = (c.value for c in self._constants() if c.compared)
        likely = (aim for value in compared for aim in self._at(value) if aim.remoteness == LIKELY)
        if self._lacked_cells or any(aim.roles not in self._considered for aim in likely):
            notes.append(
                "some roles for each of the code's constants, since there are too many for all"
            )
        return notes

    def _accepts(self, aim: Aim) -> bool:
        if aim.roles in self._considered:
            return False
        self._considered.add(aim.roles)
        rows = aim.expected_rows if aim.rows or aim.tail_rows else None
        if not self.allows(rows, aim.units):
            return False
        if not self.affords(aim.cells):
            self._lacked_cells |= aim.remoteness == LIKELY and len(aim.roles) == 1
            return False
        if aim.expected_rows <= _CHEAP_ROWS and (aim.units or 0) <= SMALL_UNITS:
            self.cheap.append(aim)
        return True

    def _untried(self) -> Iterator[Aim]:
        ranked = [*self._at_unreached_branches(), *self._singles(), *self._pairs()]
        return (aim for _, aim in sorted(ranked, key=itemgetter(0)))

    def _constants(self) -> list[Constant]:
        return [each for each in self.code.constants() if not _always_tried(each.value)]

    def _at(self, value: Value) -> list[Aim]:
        if value not in self._aims:
            self._aims[value] = aims_at(value, self.space)
        return self._aims[value]

    def _singles(self) -> Iterator[Ranked]:
        for rank, constant in enumerate(self._constants(), _FIRST_RANK):
            for aim in self._at(constant.value):
                yield rank * (1 + aim.remoteness) * (1 if constant.compared else 2), aim

    def _pairs(self) -> Iterator[Ranked]:
        values = [each.value for each in self._constants()[:_CONSTANTS_IN_PAIRS]]
        for (first, one), (second, other) in combinations(enumerate(values), 2):
            for aim in self._together([one, other]):
                # Long tables are kept for single constants and for conditions.
                if aim.cells < _LARGE_CELLS:
                    yield _RANK_OF_PAIRS * (1 + first + second), aim

    def _at_unreached_branches(self) -> Iterator[Ranked]:
        """The constants that guard a branch: each alone, all at once, and what lies between."""
        conditions = [
            [value for value in values if value != 0][-_CONSTANTS_IN_A_CONDITION:]
            for values in self.code.unreached_conditions()
        ]
        telling = [values for values in conditions if not all(map(_always_tried, values))]
        for rank, values in enumerate(telling, _FIRST_RANK - 1):
            numbers = [value for value in values if not isinstance(value, str)]
            middles = [_middle(*pair) for pair in combinations(numbers, 2)]
            for value in (value for value in values if not _always_tried(value)):
                yield from ((rank * (1 + aim.remoteness), aim) for aim in self._at(value))
            for value in middles:
                yield from ((4 * rank * (1 + aim.remoteness), aim) for aim in self._at(value)[:8])
            for size in range(2, len(values) + 1):
                for chosen in combinations(values, size):
                    lateness = 1 + len(values) - size + sum(map(_always_tried, chosen))
                    aims = islice(self._together(chosen), _AIMS_AT_A_CONDITION)
                    yield from (
                        (rank * lateness + place / 2, aim) for place, aim in enumerate(aims)
                    )

    def _together(self, values: Sequence[Value]) -> Iterator[Aim]:
        """Each constant in a role of its own. A neighbour is tried where it is a level."""
        options = [
            [aim for aim in self._at(value) if aim.remoteness <= LIKELY + bool(aim.alpha)]
            for value in values
        ]
        for first, *others in product(*options):
            joined: Aim | None = first
            for aim in others:
                joined = joined and joined.joined(aim)
            if joined:
                yield joined


def _always_tried(value: Value) -> bool:
    return not isinstance(value, str) and abs(value) in _ALWAYS_TRIED


def _middle(low: float, high: float) -> float:
    """A whole number, if both are and there is one between."""
    middle = (low + high) / 2
    return middle if low % 1 or high % 1 or abs(high - low) < 2 else middle // 1
