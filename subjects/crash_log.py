"""Not paying for one crash again and again: each hang or crash costs a new process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from allocheck.common.text import counted
from allocheck.forms import Form
from allocheck.portfolios.portfolio import Portfolio

CRASHES_OF_A_KIND = 3
MOST_CRASHES = 8
"""Enough to learn two kinds of input, and to see a third crash."""

Quantity = Literal["units", "scenarios", "level"]
_CONTENTS: dict[str, Callable[[Portfolio], bool | np.bool_]] = {
    "a probability of 0": lambda table: not table.mass.all(),
    "uneven probabilities": lambda table: table.weights is not None and np.ptp(table.weights) > 0,
    "a unit that is always 0": lambda table: not table.pnl.any(axis=0).all(),
    "equal totals": lambda table: len(np.unique(table.totals)) < table.scenarios,
}


class Input(NamedTuple):
    sizes: dict[Quantity, float]
    contents: frozenset[str]


@dataclass(frozen=True)
class Kind:
    """A kind of input: a range of one quantity, or else something in the table."""

    words: str
    quantity: Quantity | None = None
    least: float = -np.inf
    most: float = np.inf

    def includes(self, given: Input) -> bool:
        if self.quantity is None:
            return self.words in given.contents
        return self.least <= given.sizes[self.quantity] <= self.most


@dataclass
class CrashLog:
    """Learns the kinds of input on which the subject has only ever lost its process.

    It leaves nothing out until the search has a crash that is a defect. So the audit fails
    anyway, and sound code with costly cautions keeps its whole search.
    """

    left_out: list[Kind] = field(default_factory=list)
    _form: Form | None = None
    _crashes: dict[tuple[bytes, float], Input] = field(default_factory=dict)
    _answered_sizes: set[tuple[Quantity, float]] = field(default_factory=set)
    _answered_contents: set[str] = field(default_factory=set)
    _insisting: bool = False

    @property
    def too_many(self) -> bool:
        return len(self._crashes) >= MOST_CRASHES

    def note_defect(self, portfolio: Portfolio, alpha: float, form: Form) -> None:
        """From here on, every lost process counts."""
        if self._form is None:
            self._form = form
            self._note_crash(portfolio, alpha)

    def note_reply(self, portfolio: Portfolio, alpha: float, lost_process: bool) -> None:
        if not lost_process:
            given = self._input(portfolio, alpha)
            self._answered_sizes.update(given.sizes.items())
            self._answered_contents |= given.contents
        elif self._form is not None and not self._insisting:
            self._note_crash(portfolio, alpha)

    def leaves_out(self, portfolio: Portfolio, alpha: float) -> bool:
        if self._insisting or not self.left_out:
            return False
        given = self._input(portfolio, alpha)
        return any(kind.includes(given) for kind in self.left_out)

    @contextmanager
    def insisting(self, wanted: bool = True) -> Iterator[None]:
        """For work on the crash itself, which has a budget of its own."""
        before, self._insisting = self._insisting, wanted
        try:
            yield
        finally:
            self._insisting = before

    def merge(self, other: "CrashLog") -> None:
        self._form = self._form or other._form
        self._crashes |= other._crashes
        self._answered_sizes |= other._answered_sizes
        self._answered_contents |= other._answered_contents
        self._learn()

    def cuts(self) -> list[str]:
        return [
            f"all but portfolios with {kind.words}, on which the subject only ever hung or crashed"
            for kind in self.left_out
        ]

    def _note_crash(self, portfolio: Portfolio, alpha: float) -> None:
        self._crashes[portfolio.digest, alpha] = self._input(portfolio, alpha)
        self._learn()

    def _input(self, portfolio: Portfolio, alpha: float) -> Input:
        """What has been answered once can be no cause, so it is not looked for again."""
        unanswered = (words for words in _CONTENTS if words not in self._answered_contents)
        return Input(
            {"units": len(portfolio.units), "scenarios": portfolio.scenarios, "level": alpha},
            frozenset(words for words in unanswered if _CONTENTS[words](portfolio)),
        )

    def _learn(self) -> None:
        """The kind that accounts for most crashes goes first, then that for most of the rest."""
        self.left_out, rest = [], list(self._crashes.values())
        while self._form is not None and self._answered_sizes and len(rest) >= CRASHES_OF_A_KIND:
            kinds = self._never_answered(rest, self._form)
            counts = {kind: sum(map(kind.includes, rest)) for kind in kinds}
            best = max(counts, key=counts.__getitem__, default=None)
            if best is None or counts[best] < CRASHES_OF_A_KIND:
                return
            self.left_out.append(best)
            rest = [given for given in rest if not best.includes(given)]

    def _never_answered(self, crashes: list[Input], form: Form) -> Iterator[Kind]:
        """The narrowest first: single values, then ranges, then contents."""
        nouns: dict[Quantity, str] = {"units": form.unit_word}
        if form.has_scenarios:
            nouns["scenarios"] = "scenario"
        for quantity, value in (each for given in crashes for each in given.sizes.items()):
            if (quantity, value) in self._answered_sizes:
                continue
            if quantity in nouns:
                yield Kind(counted(int(value), nouns[quantity]), quantity, value, value)
            elif quantity == "level" and form.has_level:
                yield Kind(f"the level {value}", quantity, value, value)
        for quantity, noun in nouns.items():
            answered = [value for name, value in self._answered_sizes if name == quantity]
            crashed = [int(given.sizes[quantity]) for given in crashes]
            if above := [count for count in crashed if count > max(answered)]:
                yield Kind(f"at least {counted(min(above), noun)}", quantity, least=min(above))
            if below := [count for count in crashed if count < min(answered)]:
                yield Kind(f"at most {counted(max(below), noun)}", quantity, most=max(below))
        if form.has_scenarios:
            yield from (Kind(words) for words in _CONTENTS if words not in self._answered_contents)
