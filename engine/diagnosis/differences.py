"""How a model differs from the declaration: which are conventions, and which look like bugs."""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from allocheck.common.text import joined
from allocheck.engine.diagnosis.code_model import Match
from allocheck.engine.diagnosis.matcher import RARER_SCALES, SCALES
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.level_conventions import LEVEL_WORDS
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_measure import UserRisk

_HORIZONS = (1, 2, 4, 5, 10, 12, 20, 21, 22, 52, 250, 252, 260, 365)
_RESULTS = {"percent": "shares in percent", "marginal": "marginal figures"}
_OR_THE_DECLARATION = "in the code, unless it is the declaration that is wrong."


class Mistake(NamedTuple):
    """An option could describe it, but it is never offered."""

    options: list[str]
    title: str
    fix: str


class Differences:
    def __init__(self, match: Match, checker: Checker) -> None:
        self._match, self._checker = match, checker
        own, declared = vars(match.conventions), vars(checker.subject.conventions)
        self.values = {name: own[name] for name in own if own[name] != declared[name]}
        """Each option of calling and reading that differs, with the subject's value."""
        if match.fixed_level and (match.fixed_level,) != checker.requirements.levels:
            self.values["alpha"] = match.fixed_level
        self.mistakes = list(self._against_its_measure()) or [
            *self._wrong_sign(),
            *self._wrong_level(),
            *self._wrong_factor(),
        ]
        mistaken = {name for mistake in self.mistakes for name in mistake.options}
        self.conventions = self._of_the_claim() | {
            name: value for name, value in self.values.items() if name not in mistaken
        }
        """The options that declare all the rest."""

    def phrases(self, names: Iterable[str]) -> list[str]:
        """Each reads on from "the subject ..."."""
        return [convention_in_words(name, self.values[name]) for name in self._among(*names)]

    def _among(self, *names: str) -> list[str]:
        return [name for name in names if name in self.values]

    def _does(self, names: list[str]) -> str:
        return f"the subject {joined(self.phrases(names))}"

    def _of_the_claim(self) -> dict[str, Any]:
        like, given = self._checker.requirements.like, self._checker.requirements.measure
        method, measure = self._match.reference.method, self._match.reference.measure
        options = {} if like and method.name == like.method.name else {"like": method.name}
        in_force = method.measure
        if given is not None and not (like and given.name == like.method.measure):
            in_force = given.name
        return options if measure.name == in_force else options | {"measure": measure.name}

    def _against_its_measure(self) -> Iterator[Mistake]:
        names = self._among("sign", "level", "result_sign", "result_scale")
        if names and isinstance(self._match.reference.measure.risk, UserRisk):
            fix = (
                "Make the subject and the measure agree on this. A declaration holds for both, so "
                "none can settle it."
            )
            yield Mistake(names, f"Unlike its own measure, {self._does(names)}", fix)

    def _wrong_sign(self) -> Iterator[Mistake]:
        own, names = self._match.conventions, self._among("sign", "result_sign")
        undone = [name for name in names if self.values[name] == getattr(Conventions(), name)]
        # Code that reads losses and negates its result is what a sort the wrong way round gives.
        if names and (own.sign, own.result_sign) == ("loss", "negative"):
            what = "the subject takes the best scenarios for the tail"
            fix = (
                "Rank the scenarios from the worst, and return needed capital as a positive number."
            )
            yield Mistake(
                names, f"A sign is wrong: {what if names[1:] else self._does(names)}", fix
            )
        elif undone:
            title = f"A sign is wrong: against its declaration, {self._does(undone)}"
            fix = f"Change the sign {_OR_THE_DECLARATION}"
            if "sign" in undone:
                fix += " If only a data file has losses positive, say so with --data-sign loss."
            yield Mistake(undone, title, fix)

    def _wrong_level(self) -> Iterator[Mistake]:
        names = self._among("alpha")
        if names and self._checker.subject.takes_alpha:
            fix = "Use the argument alpha in place of the fixed level."
            yield Mistake(names, f"The argument alpha is ignored: {self._does(names)}", fix)
        elif names and self._checker.requirements.levels != (DEFAULT_LEVEL,):
            title = f"Against its declaration, {self._does(names)}"
            yield Mistake(names, title, f"Change the level {_OR_THE_DECLARATION}")

    def _wrong_factor(self) -> Iterator[Mistake]:
        own, declared = self._match.conventions, self._checker.subject.conventions
        if "result_scale" in self.values and _horizon(own.result_scale) is None:
            multiple = declared.amount_factor / own.amount_factor
            title = f"The results are {multiple:.6g} times what they should be"
            yield Mistake(self._among("result_scale", "result_sign"), title, "Remove that factor.")


def _horizon(scale: float) -> int | None:
    """The h for which this is a round unit of account over √h, as where risk is scaled in time."""
    for periods, unit in product(_HORIZONS, (*SCALES, *RARER_SCALES)):
        if math.isclose(scale, unit / periods**0.5, rel_tol=1e-6):
            return periods
    return None


def convention_in_words(name: str, value: Any) -> str:
    if name == "result_scale":
        periods = _horizon(value) or 1
        scaled = f" (the square-root rule for {periods} periods)" if periods > 1 else ""
        return f"returns its results in {SCALES.get(value) or f'units of {value:,.10g}'}{scaled}"
    if name == "rounding":
        return f"rounds its results to multiples of {value:,.15g}"
    return {
        "sign": "reads losses as positive" if value == "loss" else "reads gains as positive",
        "level": f"reads alpha as the {LEVEL_WORDS.get(value)}",
        "alpha": f"always uses the level {value}",
        "result_sign": f"returns needed capital as a {value} number",
        "result": f"returns {_RESULTS.get(value, value)}",
    }[name]
