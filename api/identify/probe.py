"""The one mechanism behind `--like auto` and `allocheck init`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from allocheck.allocators.registry import AUTO, METHODS
from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.common.text import joined
from allocheck.connection import Answered, Running, Way, as_flags, as_words
from allocheck.engine.diagnosis.advice import Advice
from allocheck.engine.diagnosis.code_model import Match
from allocheck.engine.diagnosis.probes import OutOfTime
from allocheck.engine.state import Progress
from allocheck.identify.limits import Refusals
from allocheck.identify.readings import Readings, ResultPart
from allocheck.identify.settings import Setting
from allocheck.open_subject import SubjectSpec, started
from allocheck.options import Options
from allocheck.options.subject import SubjectOptions
from allocheck.properties.case import Case
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.binding import roles_of
from allocheck.subjects.contract import CannotRun
from allocheck.subjects.kinds import kind_of
from allocheck.subjects.subject import CalledSubject, Conventions
from allocheck.subjects.usual_names import likeness
from allocheck.user_extensions import load_plugins

_NEAR = 0.25
"""A method that misses by less than this share shows in which sign the subject reads."""
_WITHOUT_CLAIM = (
    "Only the properties that need no claim are judged. Each violation fails the audit, although "
    "it may be a limit of the method."
)
_TIES = (
    "It differs from the method where scenarios have the same total, which the audit will report. "
    "Declare this only if your totals are never tied."
)
_GAINS = (
    "It differs from the method where a unit gains, which the audit will report. "
    "Declare this only if your units never gain."
)
_OTHER_MEASURE = "Its answers match the measure {}; without this line that is a defect."
_CONVENTIONS = ("sign", "level", "result_sign", "result")


def identified(
    subject: SubjectSpec, options: Options, limits: Limits, progress: Progress
) -> tuple[Options, list[str] | None, list[str]]:
    """The options with `auto` settled, the flags that state what was found, and notes on it."""
    load_plugins(options.plugins)
    if options.like != AUTO or AUTO in METHODS:
        return options, None, []
    options, usual = replace(options, like=None), Options()
    if not kind_of(subject, options.command).is_code:
        return options, [], []
    progress("Finding the method", 0)
    names = (each.name for each in fields(SubjectOptions))
    given = {k: getattr(options, k) for k in names if getattr(options, k) != getattr(usual, k)}
    probe = Probe(subject, given, limits).run()
    found = {k: each.value for k, each in probe.settings.items() if each.declared}
    found = {k: found[k] for k in sorted(found, key=lambda k: k not in ("like", "measure"))}
    flags = as_flags(found, options)
    notes = [f"--like auto found: {flags}"] if flags else []
    notes += [each.why for each in probe.settings.values() if each.declared and each.narrows]
    return replace(options, **found), as_words(found, options), [*notes, *probe.notes]


@dataclass
class Probe:
    subject: SubjectSpec
    given: Mapping[str, Any]
    """The user's own options, which are never overruled."""
    limits: Limits = field(default_factory=Limits)
    settings: dict[str, Setting] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """What it saw that the audit will report."""

    def run(self) -> "Probe":
        options = Options.of(self.given)
        # A review compares two versions, and claims no method.
        is_review = options.old_version is not None
        try:
            with started(
                self.subject, replace(options, like=None) if is_review else options
            ) as code:
                self._identify(code, is_review)
        except CannotRun as error:
            raise InputError(f"the subject could not be run: {error}") from None
        except OutOfTime:
            raise InputError(
                "the time ran out before a method was found; raise --time-limit"
            ) from None
        return self

    @property
    def options(self) -> dict[str, Any]:
        found = {name: each.value for name, each in self.settings.items() if each.declared}
        return {**self.given, **found}

    def _identify(self, running: Running, is_review: bool) -> None:
        readings = Readings(running, self.limits)
        answered = readings.first_answer()
        take = running.options.take or next(iter(answered.parts.by_take))
        way = {**answered.way, **({"take": take} if take else {})}
        is_random = _refusals(running, way, answered).is_random()
        best = None if is_random or is_review else readings.best()
        if best is not None:
            answered = best.answered
            self._set_way(running, best.way)
            self._set_method(running, best)
        elif is_random or is_review:
            self._set_way(running, self._only_part(running, answered, list(answered.parts.by_take)))
        else:
            answered = readings.first[0].answered if readings.first else answered
            self._set_nearest(running, answered, readings.first)
        if is_random:
            self._set_random()
        else:
            for name, setting in _refusals(running, self._found, answered).settings().items():
                self._set(name, setting)

    @property
    def _found(self) -> Way:
        return {name: each.value for name, each in self.settings.items() if each.declared}

    def _set(self, name: str, setting: Setting) -> None:
        # A way's --arg and --set hold the user's own too.
        if name not in self.given or name in ("arg", "set"):
            self.settings[name] = setting

    def _set_usual(self, name: str, value: Any) -> None:
        if value == getattr(Options(), name):
            self.settings.pop(name, None)
        else:
            self._set(name, Setting.usual(name, value))

    def _set_way(self, running: Running, way: Way) -> None:
        # A form whose first array is given by position is what any function is taken for.
        is_evident = running.checker(way).form.arrays[0].by_position
        for name, value in way.items():
            if name != "form" or not is_evident:
                self._set_usual(name, value)

    def _set_random(self) -> None:
        why = "Two calls gave different answers. Declare this only if it is meant to simulate."
        self._set("random", Setting(True, why, declared=False))
        if "like" not in self.given:
            self.notes.append(
                "Two calls gave different answers, from which no method can be told. If it is "
                "meant to simulate, give --random, and name its method with --like."
            )

    def _set_method(self, running: Running, best: ResultPart) -> None:
        checker = best.recognition.prober.checker
        advice = Advice(checker, best.recognition.settled())
        if "fully_invested" in best.narrowed:
            why = "Assumes that the weights always add up to 1: with others no method fits it."
            self._set("fully_invested", Setting(True, why, narrows=True))
        if "sign" in best.narrowed:
            self._set_usual("sign", best.narrowed["sign"])
        if (diagnosed := advice.diagnosed(None)) is not None:
            conventions = diagnosed.diagnosis.conventions | _in_powers_of_ten(advice.match)
            for name, value in conventions.items():
                if name == "measure" and self.given.keys() & {"like", "measure"}:
                    self._set(name, Setting(value, _OTHER_MEASURE.format(value), declared=False))
                else:
                    self._set_usual(name, value)
            if diagnosed.unshared_ties:
                self._set("no_ties", Setting(True, _TIES, declared=False))
            if diagnosed.ignored_level:
                why = f"It takes alpha but always uses {diagnosed.ignored_level}, which is a fault."
                self._set("alpha", Setting(diagnosed.ignored_level, why, declared=False))
            is_flawed = best.recognition.is_flawed or advice.found.faults
            if is_flawed or conventions.keys() & self.given.keys():
                self.faults.append(f"{diagnosed.diagnosis.summary} The audit will report that.")
        if "losses_only" in best.narrowed and self._differs_on_gains(running, best):
            self._set("losses_only", Setting(True, _GAINS, declared=False))
        self._note_doubts(best, advice.match)

    def _differs_on_gains(self, running: Running, best: ResultPart) -> bool:
        """Judged as the audit will judge it, so that the two cannot disagree."""
        checker = running.checker(self._found)
        refusals = Refusals(checker, best.answered.rows, best.answered.units)
        cases = (Case(*each) for each in refusals.ordinary_cases())
        return any(checker.judge(agreement, case).fails for case in cases)

    def _note_doubts(self, best: ResultPart, match: Match) -> None:
        others = [x for x in best.answered.parts.by_take if x != best.way.get("take", "") and x]
        if others and "take" in best.way and "take" not in self.given:
            why = "" if best.is_capital else " No built-in method explains any as amounts."
            self.notes.append(f"Other parts of its result are not audited: {joined(others)}.{why}")
        if match.faults:
            self.notes.append(
                f"No built-in method gives its answers. {match.reference.name} does, apart from a "
                "known fault, so it is audited against that. If it is meant so, leave out --like."
            )
        if "sign" in self.settings and match.reference.measure.family == "std":
            self.notes.append(
                "If it is meant for gains, it adds the mean where it should deduct it."
            )

    def _set_nearest(self, running: Running, answered: Answered, parts: list[ResultPart]) -> None:
        takes = [each.way.get("take", "") for each in parts] or list(answered.parts.by_take)
        self._set_way(running, self._only_part(running, answered, takes))
        if "like" in self.given:
            return
        said, nearest = "Its answers match no built-in method.", None
        if parts and (nearest := parts[0].recognition.nearest()):
            match, gap = nearest
            at = f" at {match.fixed_level}" if match.fixed_level else ""
            share = f"{100 * gap:,.{max(0, 1 - math.floor(math.log10(100 * gap or 1)))}f}%"
            said += f" The nearest is {match.reference.name}{at}, which differs by {share}."
        if nearest and gap < _NEAR:
            said += " Its signs and its reading of the level are taken from that."
            for name in _CONVENTIONS:
                self._set_usual(name, getattr(match.conventions, name))
            if match.conventions.in_shares:
                self._set_usual("measure", match.reference.measure.name)
        else:
            said += " Its signs and its reading of the level could not be told."
        self.notes.append(f"{said} {_WITHOUT_CLAIM}")

    def _only_part(self, running: Running, answered: Answered, takes: list[str]) -> Way:
        """With no method to bear them out, neither a binding nor a part may be a guess."""
        if guessed := _guessed(running, answered.way):
            raise InputError(
                f"no built-in method fits its answers, and nothing tells what {joined(guessed)} "
                "should be given; say so with --arg ROLE=NAME or --set NAME=VALUE, and --form"
            )
        if running.options.take or "" in takes:
            return answered.way
        if len(takes) > 1:
            flags = as_flags(
                {k: v for k, v in answered.way.items() if k != "form"}, running.options
            )
            raise InputError(
                f"no built-in method explains any of {joined(takes)} in the result; say which is "
                f"the capital with {f'{flags} --take PART'.strip()}"
            )
        return {**answered.way, "take": takes[0]}


def _refusals(running: Running, way: Way, answered: Answered) -> Refusals:
    """Shares need a measure to be read, and a refusal does not."""
    checker = running.checker({**way, "result": "amounts"})
    return Refusals(checker, answered.rows, answered.units)


def _guessed(running: Running, way: Way) -> list[str]:
    """The arguments that got a role which neither their name nor the user gave them."""
    checker, stated = running.checker(way), running.options.part(Conventions).stated.roles()
    assert isinstance(checker.subject, CalledSubject)
    binding, roles = checker.subject.binding, roles_of(checker.form)
    unnamed = (each for each in binding.arguments if each.name not in (binding.first, *stated))
    return [
        each.name
        for each in unnamed
        if not any(likeness(x, roles[each.role]) for x in (each.name, each.name.rpartition(".")[2]))
    ]


def _in_powers_of_ten(match: Match) -> dict[str, Any]:
    """With no claim to hold against it, any such factor is a unit of account."""
    own = match.conventions
    if own.result_scale == 1 or math.log10(own.result_scale) % 1:
        return {}
    return {"result_scale": own.result_scale, "result_sign": own.result_sign}
