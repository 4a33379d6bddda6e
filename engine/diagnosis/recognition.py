"""Recognising a method that nobody has named, from the answers on ordinary portfolios."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import TypeAlias

import numpy as np

from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import Reference
from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.drawing import in_form
from allocheck.counterexamples.generate.space import GeneratedTable, Space
from allocheck.counterexamples.generate.supply import TableSupply
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.engine.diagnosis import candidates
from allocheck.engine.diagnosis.best_model import (
    Explanation,
    explanation,
    faults_needed,
    faulty_matches,
)
from allocheck.engine.diagnosis.code_model import Match, Observed
from allocheck.engine.diagnosis.differences import Differences
from allocheck.engine.diagnosis.matcher import Matcher
from allocheck.engine.diagnosis.probes import OutOfTime, Prober, rounding_step
from allocheck.properties.case import Case
from allocheck.subjects.contract import Parts, Reply
from allocheck.subjects.subject import CalledSubject

Replies: TypeAlias = dict[tuple[bytes, float, str, str], Reply]
LEAST_PROBES = 3
_TABLES_DRAWN, _MOST_TELLING_CASES = 60, 20
_MOST_CELLS = 20_000
_TELLING = 0.05
_ODD_LEVELS = (0.7, 0.87)


@dataclass
class PartProber(Prober):
    """Reads one part of the result. The probers of one binding share the calls for all parts."""

    replies: Replies = field(default_factory=dict)

    def observe(self, cases: Iterable[Case]) -> list[Observed]:
        given, observed = self.given, []
        subject = self.checker.redeclared(replace(given, result="amounts")).subject
        assert isinstance(subject, CalledSubject)
        for case in (c for c in cases if self.space.domain.admits(c.portfolio, given.form)):
            if self.limits.expired():
                raise OutOfTime
            key = case.portfolio.digest, case.alpha, given.sign, given.level
            if key not in self.replies:
                self.replies[key] = subject.parts(case.portfolio, case.alpha)
            reply, take = self.replies[key], given.take or ""
            if isinstance(reply, Parts) and take in reply.by_take:
                observed.append(Observed(case.portfolio, case.alpha, reply.by_take[take], given))
        return observed


@dataclass
class Recognition:
    """What one part of the result is, under one way of calling the subject."""

    prober: Prober
    matches: list[Match] = field(default_factory=list)
    """The likeliest first."""

    def __post_init__(self) -> None:
        self._held = self.prober.checker.requirements
        self.plain, step = self.prober.plain()
        self._small = self.prober.small() if self.plain else []
        rounding = step or rounding_step(self._small) or self.prober.given.rounding
        self._assumed = replace(self.prober.given, rounding=rounding)

    @property
    def is_informative(self) -> bool:
        """It was answered, and is neither a constant nor one of the subject's own arguments."""

        def repeats_input(seen: Observed) -> bool:
            arrays = seen.given.form.arguments(seen.portfolio).values()
            return any(x.ndim == 1 and is_multiple(seen.result, x) for x in arrays)

        def is_multiple(x: np.ndarray, y: np.ndarray) -> bool:
            return len(x) == len(y) > 1 and np.allclose(x * y[0], y * x[0], rtol=1e-9, atol=0)

        if len(self.plain) < LEAST_PROBES or all(map(repeats_input, self.plain)):
            return False
        return any(not np.array_equal(x.result, self.plain[0].result) for x in self.plain)

    @property
    def is_flawed(self) -> bool:
        """Its best match needs a known fault, or a difference that is no convention."""
        best = self.matches[0]
        return bool(best.faults or Differences(best, self.prober.checker).mistakes)

    def match(self, thorough: bool) -> None:
        """A narrow fault may spoil some probes, so the short and the long ones also go alone."""
        by_size = sorted(self.plain, key=lambda seen: seen.portfolio.scenarios)
        by_level = sorted(self.plain, key=lambda seen: seen.alpha)
        groups = [by_size[:LEAST_PROBES], by_level[:LEAST_PROBES], by_level[-LEAST_PROBES:]]
        if len(self.plain) < LEAST_PROBES:
            return
        self.matches = self._sound(self.plain, thorough)
        # A rare convention or an odd scale may fit only because a fault imitates it.
        is_rare = self.matches and candidates.is_rare(self.matches[0].reference.measure)
        if thorough and (not self.matches or is_rare or self.is_flawed):
            self.matches += self._faulty()
            for group in {tuple(map(id, each)): each for each in groups}.values():
                self.matches = self.matches or self._sound(group, thorough=False)

    def nearest(self) -> tuple[Match, float] | None:
        return self._matcher(self.plain, False).nearest() if self.plain else None

    def settled(self) -> Explanation:
        """The best match, once whole tails, ties and other special cases have told them apart."""
        first, prober, tolerance = self.matches[0], self.prober, self._held.tolerance
        # A probe is special only at the edge of the tail that the subject really takes.
        given = replace(prober.given, sign=first.conventions.sign, level=first.conventions.level)
        levels = (first.fixed_level,) if first.fixed_level else prober.space.levels
        prober = replace(prober, given=given, space=replace(prober.space, levels=levels))
        matches = [each for each in self.matches if each.fixed_level == first.fixed_level]
        observed = [
            *self.plain,
            *(self._small if self._assumed.rounding else ()),
            *prober.special(),
        ]
        found = [explanation(match, observed, tolerance) for match in matches]
        fewest = min(each.weakness[0] for each in found)
        rivals = [each for each in found if each.weakness[0] == fewest]
        telling = prober.observe(islice(self._telling(prober, rivals), _MOST_TELLING_CASES))

        def weakness(each: Explanation) -> tuple[int, ...]:
            needed = [faults_needed(each.match, seen, tolerance) for seen in telling]
            faults = {*each.faults, *(fault for some in needed for fault in some or ())}
            return needed.count(None), len(faults)

        return min(rivals, key=weakness)

    def _telling(self, prober: Prober, rivals: Sequence[Explanation]) -> Iterator[Case]:
        """Generated cases on which the rivals would give different answers."""
        if len(rivals) < 2:
            return
        for table in _varied_tables(prober.space):
            zeros = np.zeros(len(table.portfolio.units))
            blank = Observed(table.portfolio, table.alpha, zeros, prober.given)
            with np.errstate(all="ignore"):
                results = [each.match.result(blank)[0] for each in rivals]
            if np.isfinite(results).all():
                first = blank._replace(result=results[0])
                room = rivals[0].match.allowance(first, self._held.tolerance, np.inf)
                if (np.ptp(results, axis=0) > 2 * room + 1e-9 * np.abs(results).max()).any():
                    yield Case(table.portfolio, table.alpha)

    def _matcher(self, observed: Sequence[Observed], thorough: bool) -> Matcher:
        held = self._held
        return Matcher(
            observed, held.tolerance, self._assumed, held.like, held.measure, thorough=thorough
        )

    def _sound(self, observed: Sequence[Observed], thorough: bool) -> list[Match]:
        held, first = self._held, observed[0].result
        fitting = self._matcher(observed, thorough).fitting()
        # Beside figures in millions, the tolerance on the table's amounts would admit anything.
        fitting = [x for x in fitting if self._is_telling(x.match, observed[0])]
        if held.measure is not None and held.like is None:
            fitting = [x for x in fitting if x.match.reference.measure.name == held.measure.name]
        close = held.tolerance / 100 * np.abs(first).max()

        def oddness(match: Match, result: np.ndarray) -> tuple[int, ...]:
            """Of names for the same figures, the one that a person would give comes first."""
            method, measure = match.reference.method, match.reference.measure
            has_level = not measure.name.startswith("volatility")
            return (
                match.reference is not held.like,
                match.changes(self._assumed),
                not self._assumed.rounding and np.abs(result - first).max() > close,
                candidates.is_rare(measure),
                not method.name.startswith("euler"),
                measure.name.endswith(LESS_MEAN),
                measure.family == "std" and has_level and not self._uses_level(match),
            )

        return [x.match for x in sorted(fitting, key=lambda x: oddness(x.match, x.result))]

    def _is_telling(self, match: Match, seen: Observed) -> bool:
        allowed = self._held.tolerance * seen.portfolio.size / abs(match.result(seen)[1])
        weights = np.abs(match.conventions.multipliers(seen.portfolio))
        return bool(allowed < _TELLING * np.abs(weights * seen.result).max())

    def _uses_level(self, match: Match) -> bool:
        """Shares of a multiple of σ are the same at every level."""
        return not match.conventions.in_shares or self.prober.checker.subject.takes_alpha

    def _faulty(self) -> list[Match]:
        held, assumed = self._held, self._assumed
        claims: list[Reference | None] = [held.like]
        if held.like is None and not assumed.form.has_scenarios:
            measures = candidates.known_measures(held.measure, assumed.form)[:2]
            claims = [next(candidates.references_for(each, assumed.form)) for each in measures]
        elif held.like is None and held.measure is not None:
            return []
        signs = dict.fromkeys((assumed.sign, "loss")) if assumed.form.has_means else [assumed.sign]
        readings = (replace(assumed, sign=sign) for sign in signs)
        return [
            match
            for reading, claim in product(readings, claims)
            for match in faulty_matches(claim, reading, self.plain, held.tolerance)
        ]


def _varied_tables(space: Space) -> Iterator[GeneratedTable]:
    """Rules for the tail part at some row counts and levels only, or at ties."""
    space = replace(space, any_level=space.any_level and len(space.levels) > 1)
    for more, alpha in product(range(8), (*_ODD_LEVELS * space.any_level, space.levels[0])):
        rows = space.scenarios(round(3 / (1 - alpha))) + more
        yield plain_table(rows, 3, alpha, space, rows)
    for number, source in enumerate(TableSupply(0).ordinary(space, _TABLES_DRAWN, ())):
        table = in_form(source.table(space), space, SeededRandom(number))
        if table and table.portfolio.scenarios * len(table.portfolio.units) <= _MOST_CELLS:
            yield table
