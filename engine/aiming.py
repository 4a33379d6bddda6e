"""Which of the subject's constants to try next, in which roles, and within what bounds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations, islice, product
from operator import itemgetter

from allocheck.counterexamples.generate.aims import LIKELY, NEIGHBOUR, Aim, aims_at, all_as_names
from allocheck.counterexamples.generate.space import MOST_AIMED_SCENARIOS, MOST_AIMED_UNITS, Space
from allocheck.engine.size_limits import SMALL_UNITS
from allocheck.subjects.tracing.code_log import CodeLog, Constant, Value

CELLS_IN_ALL = 30_000_000
"""Over all large tables that are aimed at constants, and all calls on them."""
_LARGE_CELLS, _HUGE_CELLS = 50_000, 1_000_000
_CHEAP_ROWS = 600
_FIRST_RANK = 4
"""Added to ranks, so that the first constant's remote roles follow the next ones' likely roles."""
_CONSTANTS_IN_A_CONDITION = 4
_AIMS_AT_A_CONDITION = 48
_CONSTANTS_IN_PAIRS = 10
_CONSTANTS_IN_FORMULAS = 5
_MOST_LINES = 12
_MOST_SIZES_VARIED = 4
_MOST_STARTS = 10
_ROLES_THAT_OPEN = ("rows", "units", "level", "name")
_POWERS = {2.0: range(7, 54), 10.0: range(3, 16)}
_RANK_OF_PAIRS = 24
_ALWAYS_TRIED = (0, 1)
"""Ordinary tables have these in every role."""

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
    _joined: dict[tuple[Value, ...], list[Aim]] = field(default_factory=dict)
    _tried: dict[object, Aim] = field(default_factory=dict)

    def take(self, count: int) -> list[Aim]:
        """The most telling aims that have not been tried."""
        return list(islice(filter(self._accepts, self._untried()), max(0, count)))

    def sizes_in_conditions(self) -> list[Aim]:
        """Tried once, but too large to come again among the ordinary tables."""
        values = dict.fromkeys(value for values in self._conditions() for value in values)
        first = (
            next((aim for aim in self._likely(value) if getattr(aim, size)), None)
            for value in values
            for size in ("rows", "units")
        )
        tried = [aim for aim in first if aim and aim.roles in self._tried]
        return [aim for aim in tried if not _is_cheap(aim)][:_MOST_SIZES_VARIED]

    def starts_for_steering(self) -> list[Aim]:
        """Plain tables, and those that meet a condition on the size, the level or a name."""
        values = dict.fromkeys(value for values in self._conditions() for value in values)
        aims = (aim for value in values for aim in self._likely(value))
        opening = [
            aim
            for aim in aims
            if aim.roles in self._tried and aim.roles[0][0] in _ROLES_THAT_OPEN
            if aim.cells < _LARGE_CELLS
        ]
        return [Aim(), Aim(units=2), *opening[:_MOST_STARTS], Aim(units=5)]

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
        likely = (aim for value in compared for aim in self._likely(value))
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
        if _is_cheap(aim):
            self.cheap.append(aim)
        self._tried[aim.roles] = aim
        return True

    def _untried(self) -> Iterator[Aim]:
        ranked = [*self._at_conditions(), *self._singles(), *self._computed(), *self._pairs()]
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
                if constant.compared:
                    yield rank * (1 + aim.remoteness), aim
                elif aim.cells < _HUGE_CELLS or aim.remoteness == LIKELY:
                    yield 2 * rank * (1 + aim.remoteness), aim

    def _pairs(self) -> Iterator[Ranked]:
        constants = self._constants()[:_CONSTANTS_IN_PAIRS]
        for (first, one), (second, other) in combinations(enumerate(constants), 2):
            for aim in self._together([one.value, other.value]):
                # Long tables are expensive, so only thresholds are paired in them.
                if aim.cells < (_HUGE_CELLS if one.compared and other.compared else _LARGE_CELLS):
                    yield _RANK_OF_PAIRS * (1 + first + second), aim

    def _computed(self) -> Iterator[Ranked]:
        """A threshold may be worked out from the constants, and never be stored."""
        numbers = _numbers([each.value for each in self._constants()[:_CONSTANTS_IN_FORMULAS]])
        formulas = [(one * other, one) for one, other in combinations(numbers, 2)]
        formulas += [
            (base**n, n) for base, powers in _POWERS.items() for n in numbers if n in powers
        ]
        # A guess is worth a long table only where the constant itself has opened no branch.
        unopened = {value for values in self.code.unreached_conditions() for value in values}
        for rank, (value, source) in enumerate(formulas, _RANK_OF_PAIRS):
            for aim in self._likely(value):
                if aim.cells < _LARGE_CELLS or (self._tried and source in unopened):
                    yield 2 * rank, aim

    def _at_conditions(self) -> Iterator[Ranked]:
        """The constants of a condition: each alone, all at once, and what lies between."""
        for rank, values in enumerate(self._conditions(), _FIRST_RANK - 1):
            for value in values:
                yield from ((rank * (1 + aim.remoteness), aim) for aim in self._at(value))
            for pair in combinations(_numbers(values), 2):
                yield from ((4 * rank, aim) for aim in self._likely(_middle(*pair)))
            if len(names := [value for value in values if isinstance(value, str)]) > 1:
                yield rank, all_as_names(names)
            for size in range(2, len(values) + 1):
                for chosen in combinations(values, size):
                    aims = self._together(chosen)[:_AIMS_AT_A_CONDITION]
                    start = rank * (1 + len(values) - size)
                    yield from ((start + place / 2, aim) for place, aim in enumerate(aims))

    def _conditions(self) -> list[tuple[Value, ...]]:
        """Those of branches never taken; then lines that compare, which may branch unseen."""
        lines = [
            [each.value for each in constants]
            for key in sorted(self.code.functions)
            for _, constants in sorted(self.code.functions[key].items())
            if any(each.compared for each in constants)
        ]
        unreached = [_telling(values) for values in self.code.unreached_conditions()]
        joint = [values for values in map(_telling, lines) if len(values) > 1]
        return list(dict.fromkeys(filter(None, [*unreached, *joint[:_MOST_LINES]])))

    def _together(self, values: Sequence[Value]) -> list[Aim]:
        """Each constant in a role of its own; the likeliest roles and values first."""
        if (key := tuple(values)) not in self._joined:
            ranked = []
            for chosen in product(*(enumerate(self._in_company(value)) for value in values)):
                places, aims = zip(*chosen, strict=True)
                if joined := reduce(lambda one, other: one and one.joined(other), aims):
                    ranked.append((sum(places), joined))
            self._joined[key] = [aim for _, aim in sorted(ranked, key=itemgetter(0))]
        return self._joined[key]

    def _in_company(self, value: Value) -> list[Aim]:
        """What looks like a level is tried with its neighbours, and first."""
        levels = [aim for aim in self._at(value) if aim.alpha and aim.remoteness <= NEIGHBOUR]
        others = [aim for aim in self._likely(value) if not aim.alpha and _within_bounds(aim)]
        is_fraction = not isinstance(value, str) and abs(value) < 1
        return [*levels[:3], *others[:2]] if is_fraction and levels else [*others[:6], *levels[:1]]

    def _likely(self, value: Value) -> list[Aim]:
        return [aim for aim in self._at(value) if aim.remoteness == LIKELY]


def _is_cheap(aim: Aim) -> bool:
    return aim.expected_rows <= _CHEAP_ROWS and (aim.units or 0) <= SMALL_UNITS


def _within_bounds(aim: Aim) -> bool:
    return (aim.units or 0) <= MOST_AIMED_UNITS and (aim.rows or 0) <= MOST_AIMED_SCENARIOS


def _telling(values: Sequence[Value]) -> tuple[Value, ...]:
    telling = dict.fromkeys(value for value in values if not _always_tried(value))
    return tuple(telling)[-_CONSTANTS_IN_A_CONDITION:]


def _numbers(values: Sequence[Value]) -> list[float]:
    return [value for value in values if not isinstance(value, str)]


def _always_tried(value: Value) -> bool:
    return not isinstance(value, str) and abs(value) in _ALWAYS_TRIED


def _middle(low: float, high: float) -> float:
    """A whole number, if both are and there is one between."""
    middle = (low + high) / 2
    return middle if low % 1 or high % 1 or abs(high - low) < 2 else middle // 1
