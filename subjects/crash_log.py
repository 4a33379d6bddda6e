"""Not paying for one crash again and again: each hang or crash costs a new process."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from allocheck.features.amounts import zero_unit
from allocheck.features.draft import Draft
from allocheck.features.feature import Feature, where
from allocheck.features.quantities import LEVEL, ROWS, Bound, count_of_units
from allocheck.features.scenarios import equal_totals, uneven_weights, unlikely_rows
from allocheck.forms import Form
from allocheck.portfolios.portfolio import Portfolio

CRASHES_OF_A_KIND = 3
MOST_CRASHES = 8
"""Enough to learn two kinds of input, and to see a third crash."""

_CONTENTS = (unlikely_rows, uneven_weights, zero_unit, equal_totals)
_SIZES = (count_of_units(), ROWS, LEVEL)


def _sizes(given: Draft) -> set[tuple[int, float]]:
    """Each value, with the place of its quantity in `_SIZES`."""
    return {(k, value) for k, each in enumerate(_SIZES) for value in each.values(given)}


@dataclass
class CrashLog:
    """Learns the kinds of input on which the subject has only ever lost its process.

    It leaves nothing out until the search has a crash that is a defect. So the audit fails
    anyway, and sound code with costly cautions keeps its whole search.
    """

    left_out: list[Feature] = field(default_factory=list)
    _form: Form | None = None
    _crashes: dict[tuple[bytes, float], Portfolio] = field(default_factory=dict)
    _answered_sizes: set[tuple[int, float]] = field(default_factory=set)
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
            given = Draft.of_table(portfolio, alpha)
            self._answered_sizes |= _sizes(given)
            self._answered_contents |= {f.words for f in self._unanswered() if f.is_in(given)}
        elif self._form is not None and not self._insisting:
            self._note_crash(portfolio, alpha)

    def leaves_out(self, portfolio: Portfolio, alpha: float) -> bool:
        if self._insisting or not self.left_out:
            return False
        return any(kind.is_in(Draft.of_table(portfolio, alpha)) for kind in self.left_out)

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
            f"all but portfolios {where(kind)}, on which the subject only ever hung or crashed"
            for kind in self.left_out
        ]

    def _note_crash(self, portfolio: Portfolio, alpha: float) -> None:
        self._crashes[portfolio.digest, alpha] = portfolio
        self._learn()

    def _unanswered(self) -> list[Feature]:
        """What has been answered once can be no cause, so it is not looked for again."""
        return [each for each in _CONTENTS if each.words not in self._answered_contents]

    def _learn(self) -> None:
        """The kind that accounts for most crashes goes first, then that for most of the rest."""
        self.left_out = []
        rest = [Draft.of_table(table, alpha) for (_, alpha), table in self._crashes.items()]
        while self._form is not None and self._answered_sizes and len(rest) >= CRASHES_OF_A_KIND:
            kinds = self._never_answered(rest, self._form)
            counts = {kind: sum(map(kind.is_in, rest)) for kind in kinds}
            best = max(counts, key=counts.__getitem__, default=None)
            if best is None or counts[best] < CRASHES_OF_A_KIND:
                return
            self.left_out.append(best)
            rest = [given for given in rest if not best.is_in(given)]

    def _never_answered(self, crashes: list[Draft], form: Form) -> Iterator[Feature]:
        """The narrowest first: single values, then ranges, then contents."""
        rows, level = ROWS if form.has_scenarios else None, LEVEL if form.has_level else None
        seen = (count_of_units(form.unit_word), rows, level)
        new = sorted(set().union(*map(_sizes, crashes)) - self._answered_sizes)
        yield from (Bound(quantity, "=", value) for k, value in new if (quantity := seen[k]))
        for k, quantity in enumerate(seen):
            if quantity and quantity.kind == "count":
                answered = [value for place, value in self._answered_sizes if place == k]
                crashed = [value for place, value in new if place == k]
                if above := [count for count in crashed if count > max(answered)]:
                    yield Bound(quantity, "≥", min(above))
                if below := [count for count in crashed if count < min(answered)]:
                    yield Bound(quantity, "≤", max(below))
        yield from self._unanswered() if form.has_scenarios else ()
