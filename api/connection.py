"""Trial calls on ordinary portfolios, to find the options under which a subject answers."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from allocheck.common.errors import InputError
from allocheck.common.shell import shell_word
from allocheck.common.text import joined
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.form_options import stated_form
from allocheck.options import Options, key_for
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Fault, Parts, Reply, Runner
from allocheck.subjects.subject import CalledSubject, Conventions

Way = Mapping[str, Any]
"""Options, which are added to those that the user gave."""
# Rows and units. No count of units is that of a pair, which a tuple of two would seem to answer.
_SIZES = ((2_000, 3), (200, 3), (20_000, 3), *((2_000, n) for n in (*range(4, 13), 2)))
_DEMANDS: tuple[Way, ...] = (
    {"fully_invested": True, "long_only": True},
    {"level": "tail"},
    {"level": "percent"},
    {"losses_only": True, "sign": "loss"},
    {"losses_only": True},
    {"level": "tail-percent"},
    {"level": "tail", "losses_only": True, "sign": "loss"},
)
"""What code may insist on, whatever its binding."""
_MISSING_CODE = re.compile("could not find function|there is no package called|ModuleNotFoundError")
_WAYS_WITH_DEMANDS, _WAYS_WITH_SIZES = 8, 2


class Answered(NamedTuple):
    way: Way
    parts: Parts
    rows: int
    units: int


@dataclass(frozen=True)
class Running:
    """A subject that has been started. One process serves every way of calling it."""

    runner: Runner
    options: Options
    checker_for: Callable[[Options], Checker]

    def checker(self, way: Way) -> Checker:
        return self.checker_for(replace(self.options, **way))

    def ways(self, explore: bool = True) -> list[Way]:
        """The likeliest first. Without `explore`, they differ in their containers alone."""
        stated = self.options.part(Conventions).stated._replace(lenient=self.runner.is_lenient)
        return list(self.runner.inputs.ways(stated, stated_form(self.options), explore))

    def answering(self, ways: Iterable[Way]) -> Iterator[Answered]:
        """Each way that gives a figure for each unit, in some part of the result.

        Only where none does are other levels, signs, weights and sizes tried.
        """
        given, usual = list(ways), Options()
        ways = [way for way in given if not _adds_a_column(way)]
        free = [
            x for x in _DEMANDS if all(getattr(self.options, k) == getattr(usual, k) for k in x)
        ]
        rounds: tuple[list[tuple[Way, Way, tuple[int, int]]], ...] = (
            [(way, {}, _SIZES[0]) for way in ways],
            [(way, x, _SIZES[0]) for x in free for way in ways[:_WAYS_WITH_DEMANDS]],
            [(way, {}, size) for size in _SIZES[1:] for way in ways[:_WAYS_WITH_SIZES]],
            [(way, {}, _SIZES[0]) for way in given if _adds_a_column(way)],
        )
        for trials in rounds:
            needed: set[str] | None = None
            for way, demand, size in trials:
                # Once it answers, other containers only do harm, such as a table on its side.
                containers = {x.rpartition(":")[2] for x in way.get("arg", ()) if ":" in x}
                if (needed is None or containers <= needed) and (
                    answered := self._answered(way, demand, size)
                ):
                    needed = containers if needed is None else needed
                    yield answered
            if needed is not None:
                return

    def _answered(self, way: Way, demand: Way, size: tuple[int, int]) -> Answered | None:
        """With as little of the demand as it needs."""
        try:
            checker = self.checker({**way, **demand})
        except InputError:  # such as an option that the form does not have
            return None
        assert isinstance(checker.subject, CalledSubject)
        table, alpha = _ordinary(checker, size), checker.requirements.levels[0]
        reply = checker.subject.parts(table, alpha)
        if not isinstance(reply, Parts) or not reply.by_take:
            return None
        if len(demand) > 1:
            for name in demand:
                less = {key: value for key, value in demand.items() if key != name}
                if answered := self._answered(way, less, size):
                    return answered
        return Answered({**way, **demand}, reply, table.scenarios, len(table.units))


def _adds_a_column(way: Way) -> bool:
    """Code that only wants one more unit also answers when it is given a column of totals."""
    return any(each.endswith(":frame-with-total") for each in way.get("arg", ()))


def connect(running: Running) -> Way:
    """The containers that a subject needs, where it was bound by names. Raises InputError.

    A subject that has the form's own names is called as the options say, with no trial.
    """
    subject = running.checker({}).subject
    assert isinstance(subject, CalledSubject)
    if subject.binding.is_plain:
        return {}
    try:
        if (failed := _failed_call(running, {})) is None:
            return {}
        # A container changes no figure, so taking the one that works is no guess.
        for way in running.ways(explore=False):
            changes_containers = way.keys() - {"form"} and not _adds_a_column(way)
            if changes_containers and _failed_call(running, way, quick=True) is None:
                return way
        raise InputError(f"cannot connect to {subject.name}. {_explained(running, failed)}")
    finally:
        # The audit is to see the subject's first call, and to list the lines that it never ran.
        running.runner.restart()
        running.runner.code.steps.clear()


def failure_to_connect(running: Running, has_answered: bool) -> str | None:
    """After an audit with failed calls: whether they are a failure to connect, in words."""
    failed = _failed_call(running, {})
    if failed is None or (has_answered and _mend(running) is None):
        return None
    return _explained(running, failed)


class _Failed(NamedTuple):
    call: str
    fault: Fault


def _failed_call(running: Running, way: Way, quick: bool = False) -> _Failed | None:
    """None where some ordinary portfolio reaches the code's own work, rightly or wrongly."""
    checker, failed = running.checker(way), None
    subject, levels = checker.subject, checker.requirements.levels
    assert isinstance(subject, CalledSubject)
    trials = [(size, levels[0]) for size in _SIZES] + [(_SIZES[0], x) for x in levels[1:]]
    for size, alpha in trials[: 1 if quick else None]:
        table = _ordinary(checker, size)
        reply = subject.reply_as_returned(table, alpha)
        if failed and not isinstance(reply, Fault):  # it may have suited the code by chance
            reply = subject.reply_as_returned(_ordinary(checker, size, seed=1), alpha)
        if quick and isinstance(reply, Fault):
            return _Failed("", reply)
        if not isinstance(reply, Fault) or not _may_be_the_binding(reply):
            return None
        failed = failed or _Failed(subject.call_in_words(table, alpha), reply)
        if reply.kind == "result" and isinstance(parts := subject.parts(table, alpha), Parts):
            if subject.conventions.take is None and parts.by_take:
                return failed._replace(fault=Fault("result", f"returned {parts.described}"))
            if parts.by_take:
                break
    return failed


def _may_be_the_binding(reply: Reply) -> bool:
    """NaN has the shape of an answer, and a hang or a crash is not for an option to mend."""
    is_usual = isinstance(reply, Fault) and not reply.lost_process
    return is_usual and isinstance(reply, Fault) and reply.kind in ("exception", "result", "exit")


def _mend(running: Running) -> Answered | None:
    ways: list[Way] = [{}]
    for explore in (False, True):
        with suppress(InputError):
            ways += [way for way in running.ways(explore) if way not in ways]
    return next(islice(running.answering(ways), 1), None)


def _explained(running: Running, failed: _Failed) -> str:
    said = f"It was called {failed.call}, and {failed.fault.message.rstrip('.')}."
    if _MISSING_CODE.search(failed.fault.message):
        return (
            f"{said} It needs code that was not loaded. Install its package; or, if another file "
            "defines it, audit a short file that loads both, as with source() in R."
        )
    found = _mend(running)
    if found is None:
        return (
            f"{said} No option that was tried gave a figure for each unit. Say what it needs with "
            "--arg ROLE=NAME, --set NAME=VALUE and --take PART, or write an adapter."
        )
    way, takes = dict(found.way), list(found.parts.by_take)
    if way.get("form") == running.checker({}).form.name:
        del way["form"]
    if "" in takes or running.options.take in takes:
        advice = as_flags(way, running.options)
        without = "" if running.options.take in (None, *takes) else " without --take"
        return f"{said} It answers{' with ' * bool(advice)}{advice}{without}."
    advice = as_flags(way | {"take": takes[0] if len(takes) == 1 else "PART"}, running.options)
    choice = (
        f", where PART is whichever of {joined(takes)} is the capital; --like auto can find out"
    )
    return f"{said} It answers with {advice}{choice * (len(takes) > 1)}."


def as_words(way: Way, given: Options) -> list[str]:
    """The flags that are to be added to the user's own."""
    words = []
    for name, value in way.items():
        flag, own = f"--{key_for(name)}", getattr(given, name)
        for each in value if isinstance(value, tuple) else (value,):
            text = f"{each:.15g}" if isinstance(each, float) else str(each)
            if not (isinstance(own, tuple) and each in own):
                words += [flag] if each is True else [flag, text]
    return words


def as_flags(way: Way, given: Options) -> str:
    return " ".join(map(shell_word, as_words(way, given)))


def _ordinary(checker: Checker, size: tuple[int, int], seed: int = 0) -> Portfolio:
    space = replace(Space.of(checker), weighted=False)
    return plain_table(*size, checker.requirements.levels[0], space, size[0] + seed).portfolio
