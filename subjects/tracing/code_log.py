"""What has been seen of the user's code, in one call or in a whole audit."""

import os
import zlib
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from allocheck.common.masking import watch
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.tracing.branches import guards_of_untaken_branches
from allocheck.subjects.tracing.comparisons import Place, Sides
from allocheck.subjects.tracing.user_files import is_installed

Value: TypeAlias = float | str
Step: TypeAlias = tuple[str, int, int]
"""A file, a line, and the line run next. Minus a function's first line is its entry or exit."""

MOST_LINES = 5_000
"""Followed in one call. A loop over many rows would otherwise take several times as long."""
MOST_NUMBERS = 100
MOST_STRINGS = 40
_MANY_FRAMES = 400
_ONE_CALL_IN = 8
_ROWS_HASHED = 16
_COMMONPLACE = (0, 1, -1, 2, -2, 0.5)


class Constant(NamedTuple):
    value: Value
    compared: bool
    """It stands on a line that compares, and so may be a threshold."""


class FunctionKey(NamedTuple):
    file: str
    first_line: int
    name: str


class Lines(NamedTuple):
    """How much of a call is followed."""

    most: int = MOST_LINES
    with_comparisons: bool = False


LineConstants: TypeAlias = dict[int, tuple[Constant, ...]]


@dataclass
class CodeLog:
    steps: set[Step] = field(default_factory=set)
    functions: dict[FunctionKey, LineConstants] = field(default_factory=dict)
    """Each function that ran, with its constants by line. A script counts as one function."""
    named: set[FunctionKey] = field(default_factory=set)
    """Functions that those name, whether they ran or not."""
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file."""
    loaded: dict[str, str] = field(default_factory=dict)
    """Each file that the subject's own process imported or read, and any module's name."""
    written: set[str] = field(default_factory=set)
    effects: set[str] = field(default_factory=set)
    """What its own process saw it do beside computing, such as "writes a file"."""
    cuts: int = 0
    """Grows whenever a call is not followed to its end."""
    most_frames: int = 0
    """The most Python functions that one call has entered, those of libraries included."""
    sampling: bool = False
    """Only some calls are followed."""
    most_lines: Lines = field(default_factory=Lines)
    last: frozenset[Step] = frozenset()
    """The steps of the latest call."""
    comparisons: dict[Place, Sides] = field(default_factory=dict)
    """Those of the latest call, where they were asked for."""
    _recordings: list[set[Step]] = field(default_factory=list)

    @property
    def slow_to_follow(self) -> bool:
        """Following doubles the time of code that is mostly Python inside, as pandas is."""
        return self.most_frames > _MANY_FRAMES

    def lines_to_follow(self, first_array: Floats) -> Lines:
        """The sample depends on the input alone, and so not on how many workers there are."""
        sampling = self.sampling and not self.most_lines.with_comparisons
        if sampling and zlib.crc32(first_array[:_ROWS_HASHED].tobytes()) % _ONE_CALL_IN:
            self.cuts += 1
            return Lines(0)
        return self.most_lines

    def add_call(self, steps: Set[Step], news: "CodeLog | None" = None) -> None:
        self.last, self.comparisons = frozenset(steps), news.comparisons if news else {}
        self.steps |= steps
        for recording in self._recordings:
            recording |= steps
        if news is not None:
            self.merge(news)

    def merge(self, other: "CodeLog") -> None:
        """A worker on another machine may keep the same file under another path."""
        here = {(os.path.basename(file), digest): file for file, digest in self.files.items()}
        moved = {
            file: here.get((os.path.basename(file), digest), file)
            for file, digest in other.files.items()
            if not os.path.exists(file)
        }

        def placed(key: FunctionKey) -> FunctionKey:
            return key._replace(file=moved.get(key.file, key.file))

        self.steps |= {(moved.get(file, file), start, end) for file, start, end in other.steps}
        self.named |= set(map(placed, other.named))
        for key, constants in other.functions.items():
            self.functions.setdefault(placed(key), constants)
        for file, digest in other.files.items():
            self.files.setdefault(moved.get(file, file), digest)
        self.loaded |= {
            file: name or self.loaded.get(file, "") for file, name in other.loaded.items()
        }
        self.written |= other.written
        self.effects |= other.effects
        watch(*(file for file in (*other.files, *other.loaded) if not is_installed(file)))
        self.most_frames = max(self.most_frames, other.most_frames)
        self.cuts += other.cuts > 0

    @contextmanager
    def recording(
        self, most_lines: int = MOST_LINES, with_comparisons: bool = False
    ) -> Iterator[set[Step]]:
        """Gathers the steps of the calls that are made inside it."""
        self._recordings.append(set())
        usual, self.most_lines = self.most_lines, Lines(most_lines, with_comparisons)
        try:
            yield self._recordings[-1]
        finally:
            self._recordings.pop()
            self.most_lines = usual

    def constants(self) -> list[Constant]:
        """The most telling first: compared ones, and those of the user's own files."""
        found = [
            ((value in _COMMONPLACE, not compared, is_installed(key.file)), value, compared)
            for key in sorted(self.functions)
            for _, constants in sorted(self.functions[key].items())
            for value, compared in constants
        ]
        best: dict[Value, bool] = {}
        for _, value, compared in sorted(found, key=lambda each: each[0]):
            best.setdefault(value, compared)
        numbers = [value for value in best if not isinstance(value, str)][:MOST_NUMBERS]
        strings = [value for value in best if isinstance(value, str)][:MOST_STRINGS]
        kept = {*numbers, *strings}
        return [Constant(value, compared) for value, compared in best.items() if value in kept]

    def unreached_conditions(self) -> list[tuple[Value, ...]]:
        """For each branch never taken, the constants of its condition and of those round it."""
        found = (self.values_on(file, guard) for file, guard in self.unreached_guards())
        return list(dict.fromkeys(filter(None, found)))

    def unreached_guards(self) -> Iterator[tuple[str, list[int]]]:
        """For each branch never taken, its file and the lines of those conditions."""
        for file in sorted({step[0] for step in self.steps}, key=lambda f: (is_installed(f), f)):
            reached = {end for source, _, end in self.steps if source == file}
            yield from ((file, guard) for guard in guards_of_untaken_branches(file, reached))

    def values_on(self, file: str, lines: list[int]) -> tuple[Value, ...]:
        functions = [self.functions[key] for key in sorted(self.functions) if key.file == file]
        found = (each for line in lines for by_line in functions for each in by_line.get(line, ()))
        return tuple(dict.fromkeys(constant.value for constant in found))


def lines_reached(steps: Iterable[Step]) -> set[tuple[str, int]]:
    return {(file, end) for file, _, end in steps if end > 0}
