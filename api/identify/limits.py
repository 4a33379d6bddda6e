"""The sizes, levels and portfolios that a subject refuses."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import where
from allocheck.identify.settings import Setting
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio, unit_names
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Answer, CannotRun, Declined, Fault, Reply
from allocheck.subjects.subject import CalledSubject

Found = Iterator[tuple[str, Setting]]
_TRIES = 5


@dataclass
class Refusals:
    """Only a refusal is declared. Any other failure may be a bug, and is left to the audit."""

    checker: Checker
    rows: int
    units: int
    """With `rows`, a size at which it answers."""

    def settings(self) -> dict[str, Setting]:
        sizes = () if self.checker.form.fixed_units else (*self._units(), *self._scenarios())
        return dict((*self._unsupported_levels(), *sizes, *self._portfolios()))

    def is_random(self) -> bool:
        first, second = (self._reply(self.rows, self.units, self._levels[0]) for _ in range(2))
        if not isinstance(first, Answer) or not isinstance(second, Answer):
            return False
        allowed = self.checker.requirements.tolerance * np.abs(first.capital).max()
        return bool(np.abs(first.capital - second.capital).max() > allowed)

    def ordinary_cases(self) -> Iterator[tuple[Portfolio, float]]:
        for seed, alpha in enumerate(self.checker.requirements.levels):
            table = plain_table(self.rows + 3, self.units, alpha, Space.of(self.checker), seed)
            yield table.portfolio, alpha

    @cached_property
    def _by_level(self) -> dict[float, Reply]:
        levels = self.checker.requirements.levels
        return {alpha: self._reply(self.rows, self.units, alpha) for alpha in levels}

    @property
    def _levels(self) -> list[float]:
        """The lowest and the highest at which it answers."""
        answered = [alpha for alpha, reply in self._by_level.items() if isinstance(reply, Answer)]
        answered = answered or list(self._by_level)
        return sorted({min(answered), max(answered)})

    def _unsupported_levels(self) -> Found:
        failed = {a: reply for a, reply in self._by_level.items() if isinstance(reply, Fault)}
        # A table of quantiles by level is how much code says which levels it supports.
        refused = [
            alpha
            for alpha, fault in failed.items()
            if (_is_a_check(fault) or fault.error_type == "KeyError")
            and isinstance(self._reply(25 * self.rows, self.units, alpha), Fault)
        ]
        if answered := tuple(a for a in self._by_level if a not in refused) if refused else ():
            why = f"Assumes that no other level is used: at {refused[0]} it"
            why = f"{why} {failed[refused[0]].message}."
            yield "alpha", Setting(answered if answered[1:] else answered[0], why, narrows=True)

    def _units(self) -> Found:
        rows, units = self.rows, self.units
        least = next((k for k in range(1, units) if not self._refusal(rows, k)), units)
        if least > 1 and (refusal := self._refusal(rows, least - 1)):
            yield from _least("units", least, refusal)
        wider = self._refusal(rows, units + 1) if least == units else None
        if wider and self._refusal(rows, units + 2):
            why = f"Assumes that more units never occur: with {units + 1} it {_did(wider)}."
            yield "max_units", Setting(units, why, narrows=True)

    def _scenarios(self) -> Found:
        def answers(rows: int) -> bool:
            return not self._refusal(rows, self.units)

        if not self.checker.form.has_scenarios or answers(1):
            return
        least = 2 if answers(2) else bisect_left(range(self.rows), True, 3, key=answers)
        refusal = self._refusal(least - 1, self.units)
        tail = least * tail_probability(self._levels[-1])
        is_for_the_tail = abs(tail - 1) <= 2 * tail / least
        if isinstance(refusal, Fault) and (is_for_the_tail or not self._is_guard(refusal, least)):
            why = (
                f"With {least - 1} scenarios it {refusal.message}. That looks like a bug, such as "
                "an empty tail, so the audit will report it. Declare this only if so few never "
                "occur."
            )
            yield "min_scenarios", Setting(least, why, declared=False)
        elif refusal:
            yield from _least("scenarios", least, refusal)

    def _is_guard(self, fault: Fault, least: int) -> bool:
        """Much code returns None or nothing below a number of rows that it names."""
        limits = {each.value for each in self.checker.subject.code.constants() if each.compared}
        is_named = least > 2 and bool(limits & {least, least - 1})
        return _is_a_check(fault) or (is_named and fault.kind in ("result", "non-finite"))

    def _portfolios(self) -> Found:
        """Rounding lets a singular matrix pass now and then, so each feature has several tries."""
        catalogue, alpha = Catalogue.of(self.checker.form), self._levels[0]
        for name, feature in catalogue.refusable.items() if self.units > 1 else ():
            for seed in range(_TRIES):
                blank = Draft(unit_names(self.units), Layout(self.rows), alpha, SeededRandom(seed))
                feature(special := catalogue.fill(blank))
                if not isinstance(reply := self._ask(catalogue.portfolio(special), alpha), Answer):
                    refused = isinstance(reply, Declined) or _is_a_check(reply)
                    refused = refused or getattr(reply, "error_type", "") == "LinAlgError"
                    why = f"Assumes that no portfolio occurs {where(feature)}: on one it"
                    yield name, Setting(True, f"{why} {_did(reply)}.", refused, narrows=True)
                    break

    def _refusal(self, rows: int, units: int) -> Declined | Fault | None:
        """What the subject does in place of answering, at the lowest or the highest level."""
        replies = (self._reply(rows, units, alpha) for alpha in self._levels)
        return next((reply for reply in replies if not isinstance(reply, Answer)), None)

    def _reply(self, rows: int, units: int, alpha: float) -> Reply:
        table = plain_table(rows, units, alpha, Space.of(self.checker), rows)
        return self._ask(table.portfolio, alpha)

    def _ask(self, portfolio: Portfolio, alpha: float) -> Reply:
        subject = self.checker.subject
        assert isinstance(subject, CalledSubject)
        reply = subject.reply_as_returned(portfolio, alpha)
        if isinstance(reply, Fault) and reply.kind == "timeout":
            raise CannotRun(f"it {reply.message}; fix it, or raise --timeout")
        return reply


def _least(what: str, least: int, refusal: Declined | Fault) -> Found:
    # Declining the smallest tables alone leaves enough cases to judge.
    if least > 2 or isinstance(refusal, Fault):
        why = f"Assumes that fewer {what} never occur: with {least - 1} it {_did(refusal)}."
        yield f"min_{what}", Setting(least, why, narrows=True)


def _is_a_check(fault: Fault) -> bool:
    """A `raise` or an `assert`. A program's error has no type, and may be either."""
    return fault.kind == "exception" and (fault.deliberate or not fault.error_type)


def _did(refusal: Declined | Fault) -> str:
    return refusal.message if isinstance(refusal, Fault) else f"declined ({refusal.reason})"
