"""Finding out, from its answers alone, how a subject wants to be called and what it computes."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.engine.diagnosis.cause import Diagnosed
from allocheck.engine.diagnosis.diagnose import diagnose
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import where
from allocheck.open_subject import SubjectSpec, open_checker
from allocheck.options import Options
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.level_conventions import LEVEL_WORDS
from allocheck.portfolios.portfolio import unit_names
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.versions import VersionsChecker
from allocheck.subjects.contract import Answer, CannotRun, Declined, Fault, Reply

_ROWS = (2_000, 200, 20_000)
_UNITS = (3, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 1)
_CHECKS = ("AssertionError", "ValueError", "")
"""What a check of the arguments raises. A program's error has no type."""
_REFUSALS = (*_CHECKS, "LinAlgError")
_ASSUMES = {
    "sign": "Assumes that it is meant to take losses as positive numbers.",
    "level": "Assumes that its alpha is meant as the {words}.",
    "result_sign": "Assumes that it is meant to return needed capital as a negative number.",
    "result": "Assumes that it is meant to return {value}, and not amounts.",
    "result_scale": "Assumes that its results are meant to be in units of {value:,.10g}.",
    "rounding": "Assumes that it is meant to round its results to multiples of {value:g}.",
    "like": "Its answers match {value}. Assumes that this is the method that you meant.",
    "measure": "Its answers match the measure {value} (see `allocheck list`). Assumes that you "
    "meant this; if not, remove the line and the audit shows the difference.",
    "alpha": "It takes no alpha, and its answers match the level {value}. Assumes that you meant "
    "this level.",
}
_NO_MATCH = (
    "Its answers match no built-in method, so its sign and level could not be told. Without "
    "`like`, the core properties are judged and every violation fails the gate."
)
_TIES = (
    "It differs from the method where scenarios have the same total, which the audit will report. "
    "Declare this only if your totals are never tied."
)
_GAINS = (
    "It differs from the method where a unit gains, which the audit will report. "
    "Declare this only if your units never gain."
)


@dataclass(frozen=True)
class Setting:
    value: Any
    why: str
    declared: bool = True
    """If not, it would hide what may be a fault, and is left for the user to decide."""


@dataclass
class Probe:
    subject: SubjectSpec
    given: Mapping[str, Any]
    """The user's own options, which are never overruled."""
    settings: dict[str, Setting] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def run(self) -> "Probe":
        try:
            rows, units = self._find_a_call()
            with self._checker() as checker:
                if self._is_random(checker, rows, units):
                    return self
                if not checker.form.fixed_units:
                    self._find_sizes(checker, rows, units)
                self._find_form_limits(checker, units)
            with self._checker() as checker:
                # A review compares two versions, and claims no method.
                if not isinstance(checker, VersionsChecker):
                    self._find_method(checker)
        except CannotRun as error:
            raise InputError(f"the subject could not be run: {error}") from None
        return self

    @property
    def options(self) -> dict[str, Any]:
        found = {name: each.value for name, each in self.settings.items() if each.declared}
        return {**found, **self.given}

    @contextmanager
    def _checker(self, **trying: Any) -> Iterator[Checker]:
        with open_checker(self.subject, Options.of({**trying, **self.options})) as checker:
            yield checker

    def _set(self, name: str, value: Any, why: str, declared: bool = True) -> None:
        if name not in self.given:
            self.settings[name] = Setting(value, why, declared)

    def _find_a_call(self) -> tuple[int, int]:
        """The plainest way of calling it that gets an answer, and a size of table that does."""
        forms: list[dict[str, Any]] = [{}] if "command" in self.given else [{}, {"input": "frame"}]
        ways: list[dict[str, Any]] = [{}, {"level": "tail"}, {"sign": "loss", "losses_only": True}]
        ways += [{"losses_only": True}, ways[1] | ways[2], {"level": "percent"}]
        ways += [{"level": "tail-percent"}]
        with self._checker() as checker:
            if not checker.form.is_table:
                ways = [way for way in ways if "losses_only" not in way]
                ways += [{"fully_invested": True}] if checker.form.has_weights else []
                why = f"It takes {', '.join(checker.form.always)}."
                self._set("form", checker.form.name, why)
        failure = ""
        for sizes in ([(_ROWS[0], _UNITS[0])], list(product(_ROWS, _UNITS))):
            for way, form in product(ways, forms):
                with self._checker(**way, **form) as checker:
                    for size in sizes:
                        if not (failed := _failure(checker, *size)):
                            self._declare(way | form, failure)
                            return size
                        failure = failure or failed
        raise InputError(
            f"the subject answered no trial call, and on the first it {failure}; fix it, or "
            "say what it needs with options such as --min-units, --min-scenarios and --alpha"
        )

    def _declare(self, trying: Mapping[str, Any], failure: str) -> None:
        whys = _ASSUMES | {
            "input": "It needs a DataFrame",
            "fully_invested": "Assumes that the weights always add up to 1",
            "losses_only": "Assumes that no unit ever gains; gains will not be tried",
        }
        for name, value in trying.items():
            seen = "" if name in _ASSUMES else f". Otherwise it {failure}."
            self._set(name, value, whys[name].format(words=LEVEL_WORDS.get(value)) + seen)

    def _is_random(self, checker: Checker, rows: int, units: int) -> bool:
        first, second = (
            _reply(checker, rows, units, checker.requirements.levels[0]) for _ in range(2)
        )
        if not isinstance(first, Answer) or not isinstance(second, Answer):
            return False
        allowed = checker.requirements.tolerance * np.abs(first.capital).max()
        if np.abs(first.capital - second.capital).max() <= allowed:
            return False
        why = "Two calls gave different answers. Declare this only if it is meant to simulate."
        self._set("random", True, why, declared=False)
        if "like" not in self.given:
            self.notes.append("Its method cannot be told from such answers; name it with `like`.")
        return True

    def _find_sizes(self, checker: Checker, rows: int, units: int) -> None:
        least = next((k for k in range(1, units) if not _failure(checker, rows, k)), units)
        if least > 1:
            self._set_least("units", least, checker, rows, least - 1)
        wider = _failure(checker, rows, units + 1)
        if least == units and wider and _failure(checker, rows, units + 2):
            why = f"Assumes that more units never occur: with {units + 1} it {wider}."
            self._set("max_units", units, why)
        if checker.form.has_scenarios and _failure(checker, 1, units):
            least = bisect_left(range(rows), True, 1, key=lambda n: not _failure(checker, n, units))
            self._set_least("scenarios", least, checker, least - 1, units)

    def _find_form_limits(self, checker: Checker, units: int) -> None:
        """Only a refusal is declared. Any other failure looks like a bug."""
        catalogue, alpha = Catalogue.of(checker.form), checker.requirements.levels[0]
        for name, feature in catalogue.refusable.items() if units > 1 else ():
            draft = catalogue.fill(Draft(unit_names(units), Layout(_ROWS[1]), alpha))
            before = checker.subject.ask(catalogue.portfolio(draft), alpha)
            feature(draft)
            reply = checker.subject.ask(catalogue.portfolio(draft), alpha)
            if isinstance(before, Answer) and not isinstance(reply, Answer):
                how = reply.message if isinstance(reply, Fault) else "declined"
                refused = isinstance(reply, Declined) or (
                    reply.kind == "exception" and reply.error_type in _REFUSALS
                )
                why = f"Assumes that no portfolio occurs {where(feature)}: on one it {how}."
                self._set(name, True, why, refused)

    def _set_least(self, what: str, least: int, checker: Checker, rows: int, units: int) -> None:
        reply, failure = _refusal(checker, rows, units), _failure(checker, rows, units)
        why = f"Assumes that fewer {what} never occur: with {least - 1} it {failure}."
        if isinstance(reply, Declined):
            # Declining the smallest tables alone leaves enough cases to judge.
            if least > 2:
                self._set(f"min_{what}", least, why)
        elif what == "scenarios" and reply is not None and _looks_like_a_bug(reply, least, checker):
            why = (
                f"With {rows} scenarios it {failure}. That looks like a bug, such as an empty "
                "tail, so the audit will report it. Declare this only if so few never occur."
            )
            self._set("min_scenarios", least, why, declared=False)
        else:
            self._set(f"min_{what}", least, why)

    def _find_method(self, checker: Checker) -> None:
        found = diagnose(checker, Space.of(checker))
        if found is None and checker.requirements.like is None and checker.form.is_table:
            found = self._on_losses_alone()
        if found is None:
            if checker.requirements.like is None:
                self.notes.append(_NO_MATCH)
            return
        conventions, claimed = found.diagnosis.conventions, self.given.keys() & {"like", "measure"}
        for name, value in conventions.items():
            if name == "measure" and claimed:
                why = f"Its answers match the measure {value}; without this line that is a defect."
                self._set(name, value, why, declared=False)
            elif value == getattr(Options(), name):
                self.settings.pop(name, None)
            else:
                self._set(
                    name, value, _ASSUMES[name].format(value=value, words=LEVEL_WORDS.get(value))
                )
        if found.unshared_ties:
            self._set("no_ties", True, _TIES, declared=False)
        if found.ignored_level:
            why = f"It takes alpha but always uses {found.ignored_level}, which is a fault."
            self._set("alpha", found.ignored_level, why, declared=False)
        if not found.diagnosis.options or conventions.keys() & self.given.keys():
            self.notes.append(f"{found.diagnosis.summary} The audit will report that.")

    def _on_losses_alone(self) -> Diagnosed | None:
        """Code for claims may misread gains, and so match a method only where there are none."""
        for sign in ("loss", "pnl"):
            with self._checker(losses_only=True, sign=sign) as checker:
                found = diagnose(checker, Space.of(checker))
            if found is not None and found.sign == sign:
                self._set("losses_only", True, _GAINS, declared=False)
                if sign == "loss":
                    self._set("sign", sign, _ASSUMES["sign"])
                return found
        return None


def _looks_like_a_bug(fault: Fault, least: int, checker: Checker) -> bool:
    """Unless it checks for a fixed number of rows, and so refuses fewer on purpose."""
    tail = least * tail_probability(max(checker.requirements.levels))
    for_the_tail = abs(tail - 1) <= 2 * tail / least
    return fault.kind != "exception" or fault.error_type not in _CHECKS or for_the_tail


def _reply(checker: Checker, rows: int, units: int, alpha: float) -> Reply:
    table = plain_table(rows, units, alpha, Space.of(checker), rows)
    return checker.subject.ask(table.portfolio, alpha)


def _refusal(checker: Checker, rows: int, units: int) -> Declined | Fault | None:
    """What the subject does in place of answering, at the lowest or the highest level."""
    levels = checker.requirements.levels
    replies = (_reply(checker, rows, units, alpha) for alpha in sorted({min(levels), max(levels)}))
    reply = next((reply for reply in replies if not isinstance(reply, Answer)), None)
    if isinstance(reply, Fault) and reply.lost_process and reply.kind == "timeout":
        raise CannotRun(f"it {reply.message}; fix it, or raise --timeout")
    return reply


def _failure(checker: Checker, rows: int, units: int) -> str:
    reply = _refusal(checker, rows, units)
    if isinstance(reply, Declined):
        return f"declined ({reply.reason})"
    return reply.message if reply else ""
