"""Finding out, from its answers alone, how a subject wants to be called and what it computes."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from allocheck.common.errors import InputError
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.engine.diagnosis.diagnose import diagnose
from allocheck.engine.results import Diagnosis
from allocheck.open_subject import SubjectSpec, open_checker
from allocheck.options import Options
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Answer, CannotRun, Declined, Fault, Reply

_ROWS = (2_000, 200, 20_000)
_UNITS = (3, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12, 1)
_ASSUMES = {
    "sign": "Assumes that it is meant to take losses as positive numbers.",
    "level": "Assumes that its alpha is meant as the tail probability: 0.01 for the level 0.99.",
    "result_sign": "Assumes that it is meant to return needed capital as a negative number.",
    "like": "Its answers match {value}. Assumes that this is the method that you meant.",
    "measure": "Its answers match the measure {value} (see `allocheck list`). Assumes that you "
    "meant this; if not, remove the line and the audit shows the difference.",
    "alpha": "It takes no alpha, and its answers match the level {value}. Assumes that you meant "
    "this level.",
}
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
                self._find_sizes(checker, rows, units)
            with self._checker() as checker:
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
        ways += [{"losses_only": True}, ways[1] | ways[2]]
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
            "losses_only": "Assumes that no unit ever gains; gains will not be tried",
        }
        for name, value in trying.items():
            seen = "" if name in _ASSUMES else f". Otherwise it {failure}."
            self._set(name, value, whys[name] + seen)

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
        if _failure(checker, 1, units):
            least = bisect_left(range(rows), True, 1, key=lambda n: not _failure(checker, n, units))
            self._set_least("scenarios", least, checker, least - 1, units)

    def _set_least(self, what: str, least: int, checker: Checker, rows: int, units: int) -> None:
        reply, failure = _refusal(checker, rows, units), _failure(checker, rows, units)
        # Declining the smallest tables alone leaves enough cases to judge.
        if least > 2 or not isinstance(reply, Declined):
            why = f"Assumes that fewer {what} never occur: with {least - 1} it {failure}."
            self._set(f"min_{what}", least, why)

    def _find_method(self, checker: Checker) -> None:
        found = diagnose(checker, Space.of(checker))
        if found is None and checker.requirements.like is None:
            found = self._on_losses_alone()
        if found is None and checker.requirements.like is None:
            self.notes.append(
                "Its answers match no built-in method, so its sign and level could not be told. "
                "Without `like`, the core properties are judged and every violation fails the gate."
            )
        options = found.options if found else {}
        claimed = "like" in self.given or "measure" in self.given
        for name, value in options.items():
            if name == "no_ties":
                self._set(name, value, _TIES, declared=False)
            elif name in self.given:
                self.notes.append(f"{found.summary if found else ''} The audit will report that.")
            elif name == "alpha" and checker.subject.takes_alpha:
                why = f"It takes alpha but always uses {value}, which the audit will report."
                self._set(name, value, why, declared=False)
            elif name == "measure" and claimed:
                why = f"Its answers match the measure {value}; without this line that is a defect."
                self._set(name, value, why, declared=False)
            elif value == getattr(Options(), name):
                self.settings.pop(name, None)
            else:
                self._set(name, value, _ASSUMES[name].format(value=value))
        self.notes = list(dict.fromkeys(self.notes))

    def _on_losses_alone(self) -> Diagnosis | None:
        """Code for claims may misread gains, and so match a method only where there are none."""
        for sign in ("loss", "pnl"):
            with self._checker(losses_only=True, sign=sign) as checker:
                found = diagnose(checker, Space.of(checker))
            if found is not None and "sign" not in found.options:
                self._set("losses_only", True, _GAINS, declared=False)
                signed = {"sign": sign} if sign == "loss" and "sign" not in self.options else {}
                return replace(found, options=signed | found.options)
        return None


def _reply(checker: Checker, rows: int, units: int, alpha: float) -> Reply:
    table = plain_table(rows, units, alpha, replace(Space.of(checker), weighted=False), rows)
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
