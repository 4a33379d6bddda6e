"""When a defect shows. A trigger is a property, so it is stated only once it has been tested.

A trigger is proposed from the trials so far, and a failing case without it is searched for. Such a
case refutes it and joins the trials. What survives is then tried on new cases that have it.
"""

import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import cycle, islice

from allocheck.common.text import joined
from allocheck.engine.diagnosis.triggers.cases import CaseMaker
from allocheck.engine.diagnosis.triggers.clauses import Proposer, edge_of
from allocheck.engine.diagnosis.triggers.experiment import Experiment, TriedCase
from allocheck.features.feature import Feature, where
from allocheck.features.quantities import ABOVE, Bound
from allocheck.properties.judging.checker import OutOfCalls

_ORDINARY = 21
_SURVEYED = 36
_AGAINST, _LEAST_AGAINST, _FIRST_LOOK = 150, 30, 9
"""Cases without a clause: as many as are tried, as "only" needs, and as come before a bisection."""
_WITH = 24
_LEAST_NEW_FAILURES = 3
_MOST_PROPOSALS = 60
_CPU, _SECONDS, _EFFORT_IF_SLOW = 3, 30, 0.4
"""After this much time, fewer cases are tried."""
_LEAST_CONTRAST, _LEAST_LEAD = 0.15, 0.3
_MOST, _NEARLY_ALL = 0.75, 0.9
_STARTS_AGAINST = ("variant", "odd", "ordinary", "variant", "drawn", "odd")

Counts = tuple[int, int]
"""Failed, and tried."""


@dataclass(frozen=True)
class Trigger:
    sentence: str
    inside: Counts
    outside: Counts = (0, 0)
    clauses: Sequence[Feature] = ()


@dataclass
class TriggerSearch:
    experiment: Experiment
    seen: list[TriedCase]
    """The failing cases of the audit. Each joins the trials once it has refuted a proposal."""
    seed: int
    effort: float = 1.0
    """The share of the usual number of cases that the calls allow."""
    may_say_only: bool = True
    _against: dict[Feature, int] = field(default_factory=dict)
    """How many cases had every other clause and not this one."""
    _with: dict[tuple[Feature, ...], list[TriedCase]] = field(default_factory=dict)
    """The new cases that were made to have these clauses, and nothing else that is special."""
    _tightened: set[Feature] = field(default_factory=set)
    _unfounded: list[Feature] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.make, self.proposer = CaseMaker(self.experiment, self.seed), Proposer(self.experiment)
        self._cpu, self._start = time.process_time(), time.time()
        self._in_turn = cycle(self.proposer.patterns)
        self.example = self.experiment.trials[0]

    def run(self) -> Trigger | None:
        with suppress(OutOfCalls):
            self._take(self.make.ordinary() for _ in range(self._some(_ORDINARY)))
            if not self._is_general(_NEARLY_ALL):
                if not self.experiment.loses_processes:
                    self._survey()
                for _ in range(_MOST_PROPOSALS):
                    clauses = self._proposal()
                    if not clauses or self._survives(clauses):
                        break
                clauses = self._proposal()
                while clauses and not self._bring_it_about(self._tried_with(clauses, rounds=3)):
                    clauses = clauses[:-1]
                for each in () if clauses and _are_exact(clauses) else self._most_telling():
                    self._tried_with([each])
        return self._verdict()

    # Searching

    def _survey(self) -> None:
        starts = islice(cycle(("drawn", "variant", "odd")), self._some(_SURVEYED))
        self._take(
            self.make.trial(start, extras=[next(self._in_turn)] if start == "odd" else [])
            for start in starts
        )

    def _proposal(self) -> list[Feature]:
        """It holds on every failing case that the audit has seen."""
        while True:
            clauses = self.proposer.proposal(self._unfounded)
            against = next((each for each in self.seen if not each.has_all(clauses)), None)
            if against is None:
                return [x for x in clauses if x.exact] if self._is_general() else clauses
            self.seen.remove(against)
            self.experiment.trials.append(against)

    def _survives(self, clauses: list[Feature]) -> bool:
        """False once something has been learnt that calls for a new proposal."""
        others = {each: [other for other in clauses if other is not each] for each in clauses}
        if any(self._is_refuted(each, others[each], _FIRST_LOOK) for each in clauses):
            return False
        for each in clauses:
            if isinstance(each, Bound) and not each.exact and each not in self._tightened:
                self._tightened.add(each)
                self._tighten(each, others[each])
                return False
        if len(clauses) > 1 and not clauses[-1].exact:
            self._unfounded.append(clauses[-1])
            return False
        if self._tried_with(clauses) != self._proposal():
            return False
        wanted = _AGAINST // len(clauses)
        return not any(self._is_refuted(each, others[each], wanted) for each in clauses)

    def _tried_with(self, clauses: list[Feature], rounds: int = 1) -> list[Feature]:
        """The same clauses, once new cases with them were tried: more, while too few fail."""
        taken = self._with.setdefault(tuple(clauses), [])
        for _ in range(rounds - bool(taken)):
            if _counted(taken)[0] < _LEAST_NEW_FAILURES:
                starts = islice(cycle(("ordinary", "ordinary", "odd")), self._some(_WITH))
                made = (
                    self.make.trial(start, clauses, at_any_size=place < 2 * _LEAST_NEW_FAILURES)
                    for place, start in enumerate(starts)
                )
                self._take(made, taken)
        return clauses

    def _is_refuted(self, clause: Feature, others: list[Feature], wanted: int) -> bool:
        """What the failing cases share is the likeliest other cause, so it is put in often."""
        done, rng = self._against.setdefault(clause, 0), self.make.rng
        rivals = [f for f in self.proposer.shared_by(self.experiment.failing[-3:]) if f != clause]
        wider = [each for each in rivals if not isinstance(each, Bound)] or self.proposer.patterns
        for start in islice(cycle(_STARTS_AGAINST), 2 * max(0, wanted - done)):
            put: list[Feature] = []
            if start != "drawn" and (start != "variant" or rng.chance(0.6)):
                put = [
                    rng.pick(rng.pick([wider, rivals or wider]))
                    if rng.chance(0.5)
                    else next(self._in_turn)
                ]
                put += [next(self._in_turn)] if rng.chance(0.25) else []
            large = self._against[clause] < _LEAST_NEW_FAILURES
            kept = others if rng.chance(0.75) else []
            trial = self.make.trial(start, kept, clause, put, at_any_size=large)
            if trial is not None and not trial.has(clause):
                if trial.fails:
                    return True
                self._against[clause] += 1
            if self._against[clause] >= min(wanted, max(_LEAST_AGAINST, self._some(wanted))):
                break
        return False

    def _tighten(self, bound: Bound, others: list[Feature]) -> None:
        """Looks for failing cases next to the limit. A count is then bisected."""
        quantity, way = bound.quantity, 1 if bound.comparison in ABOVE else -1
        if bound.comparison == "=":
            return

        def trials(value: float, starts: Iterable[str]) -> Iterator[TriedCase]:
            at = Bound(quantity, "≈", round(value, 5) if quantity.kind == "level" else value)
            made = (self.make.trial(start, [*others, at], at_any_size=True) for start in starts)
            return filter(None, made)

        def fails(value: float) -> bool:
            return any(each.fails for each in trials(value, ("ordinary", "variant", "ordinary")))

        if quantity.kind != "count":
            room = 1 - bound.limit if quantity.kind == "level" else abs(bound.limit)
            any(fails(bound.limit + way * room * share) for share in (0.04, 0.3))
            return
        edge = int(edge_of(quantity, way, self.experiment.failing))
        counts = range(int(bound.limit) + way, edge, way)
        if counts and not fails(counts[0]):
            bisect_left(counts, True, 1, key=fails)
        edge = int(edge_of(quantity, way, self.experiment.failing))
        if _mostly_fail(self._take(trials(edge, ["ordinary"] * 4))) and not fails(edge - way):
            self.proposer.sharp.add((quantity, edge))

    def _take(
        self, trials: Iterable[TriedCase | None], taken: list[TriedCase] | None = None
    ) -> list[TriedCase]:
        """Where each failure costs a process, a few of them are enough."""
        taken = [] if taken is None else taken
        for trial in filter(None, trials):
            taken.append(trial)
            if self.experiment.loses_processes and _counted(taken)[0] >= _LEAST_NEW_FAILURES:
                break
        return taken

    def _some(self, usual: int) -> int:
        is_slow = time.process_time() - self._cpu > _CPU or time.time() - self._start > _SECONDS
        return max(6, round(usual * min(self.effort, _EFFORT_IF_SLOW if is_slow else 1)))

    # Saying what was found

    def _verdict(self) -> Trigger | None:
        clauses = self._proposal()
        while clauses and not self._bring_it_about(clauses):
            clauses = clauses[:-1]
        tested = all(self._against.get(each, 0) >= _LEAST_AGAINST for each in clauses)
        if clauses and tested and _are_exact(clauses) and self.may_say_only:
            sentence = f"Only {', and only '.join(each.words for each in clauses)}."
            outside = self._outside(clauses, variants=True)
            return Trigger(sentence, self._inside(clauses), outside, clauses)
        if self._is_general():
            return self._on_ordinary("General: it")
        if clauses and self._contrast(clauses) >= 3 * _LEAST_CONTRAST:
            return self._as_seen(clauses)
        # Any condition that was tried will do now, since the sentence only counts what was seen.
        tried = [each for each in self._with if self.example.has_all(each)]
        best = max(filter(self._bring_it_about, tried), key=self._contrast, default=None)
        if best is None or self._contrast(best) < _LEAST_CONTRAST:
            return self._on_ordinary("It")
        return self._as_seen(best)

    def _bring_it_about(self, clauses: Sequence[Feature]) -> bool:
        """New cases with them must fail, or they may only describe the example.

        Further clauses are worth their words only where they complete the account.
        """
        failed, tried = self._inside(clauses)
        is_complete = _are_exact(clauses) and 2 * failed >= tried
        return failed >= _LEAST_NEW_FAILURES and (len(clauses) == 1 or is_complete)

    def _contrast(self, clauses: Sequence[Feature]) -> float:
        """How much more often it shows with the clauses. Few cases count for little."""
        (failed, tried), (others, of) = self._inside(clauses), self._outside(clauses)
        return failed / (tried + 2) - 2 * (others + 2) / (of + 2)

    def _most_telling(self) -> list[Feature]:
        """Features of the example that far more of the failing cases have than of the others."""
        trials = self.experiment.trials
        failed, tried = _counted(trials)

        def lead(feature: Feature) -> float:
            having, of = _counted([each for each in trials if each.has(feature)])
            return having / failed - (of - having) / max(1, tried - failed)

        known = (*self.proposer.patterns, *self._against, *self.proposer.round_sizes(self.example))
        leads = {each: lead(each) for each in known if self.example.has(each)}
        return [f for f in sorted(leads, key=leads.__getitem__)[:-3:-1] if leads[f] > _LEAST_LEAD]

    def _as_seen(self, clauses: Sequence[Feature]) -> Trigger:
        inside, outside = self._inside(clauses), self._outside(clauses)
        outside = outside if outside[0] else self._outside(clauses, variants=True)
        others = f"{outside[0] or 'none'} of {outside[1]} others"
        known = (*self.seen, *self.experiment.failing)
        if not outside[0] and not all(each.has_all(clauses) for each in known):
            others += "; but the search had found it on another"
        kind = joined(map(where, clauses))
        sentence = f"It showed on {inside[0]} of {inside[1]} portfolios {kind}, and on {others}."
        return Trigger(sentence, inside, outside, clauses)

    def _on_ordinary(self, start: str) -> Trigger | None:
        ordinary = [each for each in self.experiment.trials if each.source == "ordinary"]
        failing, form = (
            [each.case.portfolio for each in ordinary if each.fails],
            self.make.space.form,
        )
        if not failing:
            return None
        sizes = [f"{_span(x.scenarios for x in failing)} rows"] if form.has_scenarios else []
        if not form.fixed_units:
            sizes.append(f"{_span(len(x.units) for x in failing)} {form.unit_word}s")
        extent = f", with {joined(sizes)}" if sizes else ""
        sentence = (
            f"{start} showed on {len(failing)} of {len(ordinary)} ordinary portfolios{extent}."
        )
        return Trigger(sentence, _counted(ordinary))

    def _is_general(self, share: float = _MOST) -> bool:
        return _mostly_fail([x for x in self.experiment.trials if x.source == "ordinary"], share)

    def _inside(self, clauses: Sequence[Feature]) -> Counts:
        return _counted([x for x in self._with.get(tuple(clauses), ()) if x.has_all(clauses)])

    def _outside(self, clauses: Sequence[Feature], variants: bool = False) -> Counts:
        """Variants fail far more often than new cases, so a rate leaves them out."""
        sources = ("ordinary", "new", *["variant"] * variants)
        made = (each for each in self.experiment.trials if each.source in sources)
        return _counted([each for each in made if not each.has_all(clauses)])


def _counted(trials: Sequence[TriedCase]) -> Counts:
    return sum(each.fails for each in trials), len(trials)


def _mostly_fail(trials: Sequence[TriedCase], share: float = _MOST) -> bool:
    return _counted(trials)[0] >= max(_LEAST_NEW_FAILURES, share * len(trials))


def _are_exact(clauses: Sequence[Feature]) -> bool:
    return all(each.exact for each in clauses)


def _span(counts: Iterable[int]) -> str:
    ordered = sorted(counts)
    return " to ".join(f"{count:,}" for count in sorted({ordered[0], ordered[-1]}))
