"""From an explanation to words: what may be declared, what must be fixed, and the causes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from allocheck.allocators.model import Reference
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.best_model import Explanation, faults_needed
from allocheck.engine.diagnosis.cause import Cause, Diagnosed
from allocheck.engine.diagnosis.match import KnownFault, Match, Observed
from allocheck.engine.diagnosis.matcher import RARER_SCALES, SCALES
from allocheck.engine.diagnosis.probes import BINARY_LEVEL
from allocheck.engine.results import Diagnosis
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.stated_level import LEVEL_WORDS
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_measure import UserRisk

_DAYS_AND_PERIODS = (2, 4, 5, 10, 12, 20, 21, 22, 52, 250, 252, 260, 365)
_FOLLOWED_BY_A_MEASURE = ("sign", "level", "result_sign", "result_scale")
_RESULTS = {"percent": "shares in percent", "marginal": "marginal figures"}
_TO_AMOUNTS = "If amounts are meant, multiply each figure by its weight or capital."
_FLOATING = (
    " The count is right at the level 0.75, which floats hold exactly, so it is taken in "
    "floating point."
)


@dataclass
class Advice:
    checker: Checker
    found: Explanation

    def __post_init__(self) -> None:
        self.declared, self.claim = self.checker.subject.conventions, self.checker.requirements.like
        self.tolerance = self.checker.requirements.tolerance
        self.match = match = self._without_needless_rounding(self.found.match)
        own, declared = vars(match.conventions), vars(self.declared)
        self.differences = {name: own[name] for name in own if own[name] != declared[name]}
        if match.fixed_level and (match.fixed_level,) != self.checker.requirements.levels:
            self.differences["alpha"] = match.fixed_level
        self.mistakes = list(self._mistakes())
        mistaken = {name for names, _, _ in self.mistakes for name in names}
        self.conventions = self._claim_options() | {
            name: value for name, value in self.differences.items() if name not in mistaken
        }

    @property
    def no_ties(self) -> bool:
        """Code under a convention that counts rows seldom shares ties, and may never meet any."""
        other_rule = "measure" in self.conventions or (
            "like" in self.conventions and bool(self.claim)
        )
        return other_rule and self.found.faults == [faults.UNSHARED_TIES]

    @property
    def can_be_declared(self) -> bool:
        sound = self.no_ties or not self.found.faults
        return bool(self.conventions) and sound and not self.mistakes

    def _without_needless_rounding(self, match: Match) -> Match:
        exact = replace(
            match, conventions=replace(match.conventions, rounding=self.declared.rounding)
        )
        self._rounded = [
            seen
            for seen in (self.found.explained if exact != match else ())
            if faults_needed(exact, seen, self.tolerance)
            != faults_needed(match, seen, self.tolerance)
        ]
        return match if self._rounded else exact

    def _claim_options(self) -> dict[str, Any]:
        like, given = self.claim, self.checker.requirements.measure
        method, measure = self.match.reference.method, self.match.reference.measure
        options = {} if like and method.name == like.method.name else {"like": method.name}
        comes_with_method = given is None or (
            like is not None and given.name == like.method.measure
        )
        in_force = method.measure if comes_with_method or given is None else given.name
        return options if measure.name == in_force else options | {"measure": measure.name}

    def _mistakes(self) -> Iterator[tuple[tuple[str, ...], str, str]]:
        """Differences that look like a bug: the options concerned, a title and a fix."""
        differences, own, usual = self.differences, self.match.conventions, Conventions()
        signs = tuple(name for name in ("sign", "result_sign") if name in differences)
        followed = tuple(name for name in _FOLLOWED_BY_A_MEASURE if name in differences)
        if isinstance(self.match.reference.measure.risk, UserRisk) and followed:
            yield (
                followed,
                f"Unlike its own measure, the subject {self._in_words(followed)}",
                "Make the subject and the measure agree on this. A declaration holds for both, so "
                "none can settle it.",
            )
            return
        if signs and (own.sign, own.result_sign) == ("loss", "negative"):
            yield (
                signs,
                "A sign is wrong: the subject takes the best scenarios for the tail"
                if len(signs) > 1
                else f"A sign is wrong: the subject {self._in_words(signs)}",
                "Rank the scenarios from the worst total, and return needed capital as a positive "
                "number.",
            )
        elif undone := tuple(name for name in signs if differences[name] == vars(usual)[name]):
            yield (
                undone,
                f"A sign is wrong: against its declaration, the subject {self._in_words(undone)}",
                "Change the sign in the code, unless it is the declaration that is wrong.",
            )
        if "alpha" in differences and self.checker.subject.takes_alpha:
            yield (
                ("alpha",),
                f"The subject ignores alpha, and {self._in_words(['alpha'])}",
                "Use the argument alpha in place of the fixed level.",
            )
        elif "alpha" in differences and self.checker.requirements.levels != (DEFAULT_LEVEL,):
            yield (
                ("alpha",),
                f"Against its declaration, the subject {self._in_words(['alpha'])}",
                "Change the level in the code, unless it is the declaration that is wrong.",
            )
        if "result_scale" in differences and not _is_a_unit(own.result_scale):
            sign = -1 if "result_sign" in differences else 1
            multiple = sign * self.declared.result_scale / own.result_scale
            title = f"Every result is {multiple:.6g} times what it should be"
            names = tuple(name for name in ("result_scale", "result_sign") if name in differences)
            yield names, title, "Remove the constant factor."

    def _in_words(self, names: Any) -> str:
        phrases = (
            _phrase(name, self.differences[name]) for name in names if name in self.differences
        )
        return " and ".join(phrases)

    def diagnosed(self, tried: int | None) -> Diagnosed | None:
        """`tried` counts the cases on which the options held. Without it, none are offered."""
        found, options = self.found, {}
        if not (self.conventions or found.faults or self.mistakes):
            return None
        cases = len(found.explained) + len(found.unexplained)
        how = self._in_words(self.conventions)
        sentences = [f"The subject matches {self.match.reference.name}"]
        if found.faults or self.mistakes:
            sentences[0] += " apart from what follows"
        sentences[0] += f", but it {how}." if how else "."
        sentences += [f"{title}." for _, title, _ in self.mistakes]
        sentences += [self._sentence(fault) for fault in found.faults]
        if self.conventions.get("sign") and self.match.reference.measure.family == "std":
            sentences.append(
                "If it is meant for gains, it adds the mean where it should deduct it."
            )
        if tried is not None:
            options = self.conventions | ({"no_ties": True} if self.no_ties else {})
            cases = tried
            sentences.append(f"Under the options below it agreed on all {tried:,} cases tried.")
        elif found.unexplained:
            sentences.append(
                f"On {len(found.unexplained):,} of the {cases:,} cases tried it differs in yet "
                "another way, so no options are offered."
            )
        elif self.can_be_declared:
            sentences.append("Too few cases could be judged to offer options.")
        else:
            sentences.append(f"That accounts for its answers on all {cases:,} cases tried.")
        diagnosis = Diagnosis(" ".join(sentences), options, cases, self.conventions)
        ignores_level = "alpha" in self.differences and "alpha" not in self.conventions
        return Diagnosed(
            diagnosis,
            tuple(self._causes(diagnosis)),
            self.match.reference if found.faults or found.unexplained else None,
            self.match.conventions.sign,
            faults.UNSHARED_TIES in found.faults,
            self.match.fixed_level if ignores_level else None,
        )

    def _sentence(self, fault: KnownFault) -> str:
        """Floating point is blamed only where a tail that floats hold exactly came out right."""
        at_the_edge = [s for each in faults.AT_THE_EDGE for s in self.found.shown.get(each, ())]
        binary = [seen for seen in self.found.explained if seen.alpha == BINARY_LEVEL]
        floating = binary and all(seen.alpha != BINARY_LEVEL for seen in at_the_edge)
        last = [each for each in self.found.faults if each in faults.AT_THE_EDGE][-1:]
        return f"{fault.title}.{_FLOATING if floating and [fault] == last else ''}"

    def _causes(self, diagnosis: Diagnosis) -> Iterator[Cause]:
        """One piece of code picks the tail's rows, so its count and its ties are one cause."""
        found, match, conventions = self.found, self.match, dict(self.conventions)
        counts = [fault for fault in found.faults if fault in faults.OF_THE_COUNT]
        ties = [fault for fault in found.faults if fault is faults.UNSHARED_TIES]
        claim = self.claim or match.reference
        if self.claim is None:
            conventions.pop("like", None)
        if counts:
            rule = conventions.pop("measure", None)
            fix = counts[0].fix if self._counts_in_floats() else faults.ONE_MORE.fix
            if rule and self.claim is not None:
                fix += (
                    f" The code then follows {rule}. To compute {self.claim.measure.name}, follow "
                    "that measure's rule for the boundary scenario as well."
                )
            yield self._fault_cause(match.reference, [*counts, *ties], fix)
        absorbed = [*counts, *ties] if counts or self.no_ties else []
        for fault in found.faults:
            if fault not in absorbed:
                yield self._fault_cause(match.reference, [fault], fault.fix)
        for names, title, fix in self.mistakes:
            yield self._cause(title, "", fix, claim, names)
        if conventions:
            other = match.reference if conventions.keys() & {"like", "measure"} else claim
            how = [f"computes {other.name}"] if other is not claim else []
            how += filter(None, [self._in_words(conventions)])
            flags = Diagnosis("", diagnosis.options or conventions).flags()
            advice = f"If that is intended, declare it: {flags}"
            if not diagnosis.options:
                advice = f"If that is intended, {flags} says so, but the subject then still fails."
            special = tuple(ties) if self.no_ties else ()
            title = f"The subject {' and '.join(how) or f'computes {other.name}'}"
            fix = _TO_AMOUNTS if conventions.get("result") == "marginal" else ""
            cause = self._cause(
                title, advice, special[0].fix if special else fix, other, conventions
            )
            yield replace(cause, special=special)
        if found.unexplained:
            title = f"The subject differs from {match.reference.name} in yet another way"
            yield Cause(title, "", "", _case(found.unexplained))

    def _counts_in_floats(self) -> bool:
        """Unless the count was seen to be wrong where floats are exact."""
        shown = (seen for each in faults.AT_THE_EDGE for seen in self.found.shown.get(each, ()))
        return all(seen.alpha != BINARY_LEVEL for seen in shown)

    def _fault_cause(self, reference: Reference, own: list[KnownFault], fix: str) -> Cause:
        general = tuple(fault for fault in own if fault in self.match.faults)
        match = Match(reference, self.declared, faults=general)
        showing = self.found.shown.get(own[0]) or self._differing(match)
        others = [
            s for fault, seen in self.found.shown.items() if fault is not own[0] for s in seen
        ]
        others += self._rounded
        alone = [seen for seen in showing if not any(seen is other for other in others)]
        advice = " ".join(map(self._sentence, own)).removeprefix(f"{own[0].title}.").strip()
        if faults.UNSHARED_TIES in own[1:]:
            advice += f" {faults.UNSHARED_TIES.fix}"
        case = _case(self._within_scope(alone or showing))
        return Cause(own[0].title, advice, fix, case, match, tuple(own), self.declared)

    def _cause(self, title: str, advice: str, fix: str, reference: Reference, names: Any) -> Cause:
        changed = {name: self.differences[name] for name in names if name in vars(self.declared)}
        level = self.match.fixed_level if "alpha" in names else None
        match = Match(reference, replace(self.declared, **changed), level)
        showing = self._differing(match) if list(names) != ["rounding"] else self._rounded
        alone = [seen for seen in showing if match.fits(seen, self.tolerance)]
        case = _case(self._within_scope(alone or showing))
        return Cause(title, advice, fix, case, match, (), self.declared)

    def _differing(self, match: Match) -> list[Observed]:
        """The results that the claim, as it is declared, does not give."""
        claim = Match(self.claim or match.reference, self.declared)
        return [seen for seen in self.found.explained if not claim.fits(seen, self.tolerance)]

    def _within_scope(self, observed: list[Observed]) -> list[Observed]:
        return [seen for seen in observed if seen.alpha in self.checker.requirements.levels]


def _case(observed: list[Observed]) -> Case | None:
    smallest = min(observed, key=lambda seen: seen.portfolio.pnl.size, default=None)
    return None if smallest is None else Case(smallest.portfolio, smallest.alpha)


def _is_a_unit(scale: float) -> bool:
    """A round unit of account, or the root of time by which risk is scaled to another horizon."""
    horizons = product((*SCALES, *RARER_SCALES), (1, *_DAYS_AND_PERIODS))
    return any(math.isclose(scale, unit / days**0.5, rel_tol=1e-6) for unit, days in horizons)


def _phrase(name: str, value: Any) -> str:
    if name == "result_scale":
        return f"returns its results in {SCALES.get(value) or f'units of {value:,.10g}'}"
    phrases: Mapping[str, str] = {
        "sign": "reads losses as positive" if value == "loss" else "reads gains as positive",
        "level": f"reads alpha as the {LEVEL_WORDS.get(value)}",
        "alpha": f"always uses the level {value}",
        "result_sign": f"returns needed capital as a {value} number",
        "result": f"returns {_RESULTS.get(value, value)}",
        "rounding": f"rounds its results to multiples of {value}".removesuffix(".0"),
    }
    return phrases[name]
