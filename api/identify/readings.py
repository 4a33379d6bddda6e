"""Of all the ways to call a subject and all the parts of its result, the one that is capital."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from allocheck.allocators.in_words import method_in_words
from allocheck.allocators.measures import VARIANCE
from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.common.text import joined
from allocheck.connection import Answered, Running, Way, as_flags, failure_to_connect
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.diagnosis.code_model import Match
from allocheck.engine.diagnosis.recognition import PartProber, Recognition, Replies
from allocheck.form_reading import Reading
from allocheck.forms import FORMS
from allocheck.identify.limits import Refusals
from allocheck.options import OPTIONS, Options

_MOST_WAYS, _MOST_WAYS_IN_DEPTH = 6, 2
_MOST_PARTS = 12
_ENOUGH_ANSWERS = 6
_ROWS_BEYOND_THE_LEAST = 7
"""A least number of rows is round, and would give every probe a whole tail."""
_OF_SIZE = ("_units", "_scenarios", "alpha")
_OF_A_BINDING = ("arg", "set", "input")
_KINDS = ("amounts", "shares", "percent", "marginal")
_NARROWER: tuple[Way, ...] = (
    {"fully_invested": True},
    {"losses_only": True, "sign": "loss"},
    {"losses_only": True},
    {"min_units": 5},
)
"""Code that rescales its weights, misreads gains or errs at three units matches only here."""


class ResultPart(NamedTuple):
    answered: Answered
    way: Way
    """With the part of the result."""
    narrowed: Way
    """To what the probes were confined."""
    recognition: Recognition

    @property
    def match(self) -> Match:
        return self.recognition.matches[0]

    @property
    def rank(self) -> tuple[bool, int, bool]:
        """Amounts that add up to a measure come first, and an incremental figure last."""
        method, measure = self.match.reference.method, self.match.reference.measure
        kind = _KINDS.index(self.match.conventions.result)
        kind = len(_KINDS) if method.name == "incremental" else kind
        # Parts of the variance are a step on the way to those of σ.
        return self.recognition.is_flawed, kind, measure.name.startswith(VARIANCE)

    @property
    def is_capital(self) -> bool:
        return self.rank[:2] == (False, 0)


@dataclass
class Readings:
    running: Running
    limits: Limits
    first: list[ResultPart] = field(default_factory=list)
    """The parts that may be capital, under the likeliest way of calling that has any."""

    def __post_init__(self) -> None:
        self._seen: list[Answered] = []
        self._more = self._different(self.running.answering(self._ways()))

    def first_answer(self) -> Answered:
        if (answered := next(self._answers(), None)) is None:
            why = failure_to_connect(self.running, False) or "It answered no trial call."
            raise InputError(f"cannot connect to {self.running.checker({}).subject.name}. {why}")
        return answered

    def best(self) -> ResultPart | None:
        """Raises InputError where two parts of the result are each an allocation."""
        found: list[list[ResultPart]] = []
        for number, answered in enumerate(islice(self._answers(), _MOST_WAYS)):
            parts = self._parts(answered, {})
            self.first = self.first or parts
            in_depth = number < _MOST_WAYS_IN_DEPTH
            matched = _matched(parts, in_depth)
            found += [matched] if matched else []
            for narrower in _NARROWER if in_depth or matched else ():
                if not _is_final(matched, parts) and self._may_narrow(answered, narrower):
                    narrowed = _matched(self._parts(answered, narrower), in_depth=False)
                    # Losses alone fit the opposite sign too, with a negated result.
                    narrowed = [x for x in narrowed if "sign" not in narrower or not x.rank[0]]
                    if narrowed and (not matched or narrowed[0].rank < matched[0].rank):
                        found.append(matched := narrowed)
                    if matched:
                        break
            if _is_final(matched, parts):
                break
        return self._only(min(found, key=lambda each: each[0].rank)) if found else None

    def _ways(self) -> Iterator[Way]:
        """Each with every choice that its form needs, such as the model of a loan book."""
        given = self.running.options
        for way in self.running.ways():
            own = Reading.of(FORMS[way["form"]]).options if "form" in way else ()
            names = [x for x in own if OPTIONS[x].kind.choices and getattr(given, x) is None]
            for chosen in product(*(OPTIONS[x].kind.choices for x in names)):
                yield {**way, **dict(zip(names, chosen, strict=True))}

    def _answers(self) -> Iterator[Answered]:
        yield from list(self._seen)
        for answered in self._more:
            self._seen.append(answered)
            yield answered

    def _different(self, answers: Iterator[Answered]) -> Iterator[Answered]:
        """A way that gives the figures of an earlier one differs only in its containers."""
        for answered in answers:
            if not any(_has_same_figures(answered, earlier) for earlier in self._seen):
                yield answered

    def _may_narrow(self, answered: Answered, narrower: Way) -> bool:
        stated = Options()
        if any(getattr(self.running.options, k) != getattr(stated, k) for k in narrower):
            return False
        try:
            form = self.running.checker({**answered.way, **narrower}).form
        except InputError:  # the form has no such option
            return False
        return not ("min_units" in narrower and form.fixed_units)

    def _parts(self, answered: Answered, narrowed: Way) -> list[ResultPart]:
        given, replies = self.running.options.take, Replies()
        takes = [given] if given else list(answered.parts.by_take)[:_MOST_PARTS]
        ways = [{**answered.way, **({"take": take} if take else {})} for take in takes]

        def looked_at(way: Way, within: Way) -> ResultPart:
            checker = self.running.checker({**way, **within, **narrowed})
            given = checker.subject.conventions
            prober = PartProber(checker, Space.of(checker), self.limits, given, replies=replies)
            return ResultPart(answered, way, narrowed, Recognition(prober))

        within: Way = {}
        if len(looked_at(ways[0], within).recognition.plain) < _ENOUGH_ANSWERS:
            within = self._where_it_answers(ways[0], answered, narrowed)
        parts = [looked_at(way, within) for way in ways]
        return [each for each in parts if each.recognition.is_informative or len(parts) == 1]

    def _where_it_answers(self, way: Way, answered: Answered, narrowed: Way) -> Way:
        refusals = Refusals(self.running.checker(way), answered.rows, answered.units)
        found = {k: x.value for k, x in refusals.settings().items() if k.endswith(_OF_SIZE)}
        if "min_scenarios" in found and not self.running.options.max_scenarios:
            found["min_scenarios"] += _ROWS_BEYOND_THE_LEAST
        return {} if narrowed.keys() & {"min_units"} and "max_units" in found else found

    def _only(self, matched: list[ResultPart]) -> ResultPart:
        best = [each for each in matched if each.rank == matched[0].rank]
        distinct: dict[tuple[str, float | None], ResultPart] = {}
        for each in best:
            distinct.setdefault((each.match.reference.name, each.match.fixed_level), each)
        if len(distinct) > 1:
            named = [
                f"{self._flags(each)} is {_in_words(each.match)}" for each in distinct.values()
            ]
            raise InputError(
                f"the result holds {len(named)} allocations: {joined(named)}; add the --take of "
                "the one to audit"
            )
        return best[0]

    def _flags(self, candidate: ResultPart) -> str:
        return as_flags({"take": candidate.way.get("take", "")}, self.running.options)


def _matched(parts: list[ResultPart], in_depth: bool) -> list[ResultPart]:
    """Those that some method explains, the best first. The slow searches run only if needed."""

    def ranked() -> list[ResultPart]:
        matched = (each for each in parts if each.recognition.matches)
        return sorted(matched, key=lambda x: (x.rank, x.match.changes(x.recognition.prober.given)))

    for each in parts if len(parts) > 1 or not in_depth else ():
        each.recognition.match(thorough=False)
    has_amounts = any(each.is_capital for each in ranked())
    for each in parts:
        if each.recognition.matches or (in_depth and not has_amounts):
            each.recognition.match(thorough=True)
    return ranked()


def _is_final(matched: list[ResultPart], parts: list[ResultPart]) -> bool:
    """If not, a part that looks wrong may be right with a factor of 1, or in a narrower scope."""
    is_all_sound = len(matched) == len(parts) and not any(each.rank[0] for each in matched)
    return bool(matched) and (matched[0].is_capital or is_all_sound)


def _has_same_figures(one: Answered, other: Answered) -> bool:
    mine, theirs = one.parts.by_take, other.parts.by_take
    of_forms = [{k: v for k, v in x.way.items() if k not in _OF_A_BINDING} for x in (one, other)]
    if of_forms[0] != of_forms[1] or len(mine) != len(theirs):
        return False
    pairs = zip(mine.values(), theirs.values(), strict=True)
    return all(x.shape == y.shape and np.allclose(x, y, rtol=1e-12, atol=0) for x, y in pairs)


def _in_words(match: Match) -> str:
    words = method_in_words(match.reference.method.name, match.reference.measure.name)
    return f"{words} at {match.fixed_level}" if match.fixed_level else words
