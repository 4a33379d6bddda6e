"""One audit: stored cases, the user's data, the search, reduction, confirmation and verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path

from allocheck.common.errors import InputError, Skip
from allocheck.common.limits import Limits
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.counterexamples.generate.space import Space
from allocheck.engine import findings
from allocheck.engine.batches import SearchLog
from allocheck.engine.confirm import Candidate, confirm, instability, reduce_candidate
from allocheck.engine.diagnosis.conventions import diagnose
from allocheck.engine.results import Acceptance, AuditResult, Diagnosis, OnData
from allocheck.engine.search import (
    DEFAULT_CASES,
    DEFAULT_SEED,
    Progress,
    Search,
    least_cases,
)
from allocheck.engine.stored_cases import case_for
from allocheck.engine.user_data import for_subject, judge_data
from allocheck.engine.verdicts import Evidence, decide
from allocheck.engine.workers import Workers
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case, Origin
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, determinism, well_formed
from allocheck.properties.model import Property
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import CannotRun


@dataclass(frozen=True)
class Plan:
    properties: Sequence[Property]
    cases: int = DEFAULT_CASES
    seed: int = DEFAULT_SEED
    limits: Limits = Limits()  # noqa: RUF009 (immutable)
    store: Path | None = None
    data: Portfolio | None = None
    accepted: Sequence[Acceptance] = ()
    given: Sequence[tuple[Property, Case]] | None = None
    """Cases to judge in place of a search, for a subject that has answered only these."""


@dataclass
class Audit:
    checker: Checker
    plan: Plan
    workers: Workers = Workers()  # noqa: RUF009 (immutable)
    progress: Progress = field(default=lambda stage, done: None)
    log: SearchLog = field(default_factory=SearchLog)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    on_data: dict[str, OnData] = field(default_factory=dict)
    in_data: list[Candidate] = field(default_factory=list)
    accepted: list[Acceptance] = field(default_factory=list)
    replayed: int = 0
    error: str = ""

    def run(self) -> AuditResult:
        checker, plan = self.checker, self.plan
        entries = [entry for entry in plan.properties if not checker.not_applicable(entry)]
        if plan.accepted and well_formed not in entries:
            # An accepted case ends the search for its property, which must not hide a crash.
            entries.insert(0, well_formed)
        data = plan.data and for_subject(plan.data, checker)
        limits = plan.limits.before_reduction()
        search = Search(
            checker, entries, Space.of(checker), plan.cases, plan.seed, limits, data, self.log
        )
        diagnosis = None
        with self._stoppable():
            self._replay(entries)
            if data is not None:
                self._judge_data(entries, data)
            for entry, case in plan.given or ():
                self.log.judge(checker, entry, case)
            if plan.given is None and entries and not self.log.must_stop(limits):
                search.run(self.workers, self.progress)
        stopped = "the audit was stopped early" * self.log.must_stop(limits)
        if limits.expired():
            stopped = "the time limit ran out"
        candidates = self._candidates()
        with self._stoppable():
            if not self.log.interrupted and plan.given is None:
                self._reduce(candidates, search.space)
        calls = checker.calls
        with self._stoppable():
            self._confirm(candidates)
            if not self.log.interrupted and plan.given is None:
                diagnosis = self._diagnose(search.space)
        self.log.calls += checker.calls - calls
        return self._result(diagnosis, search.narrowings, stopped)

    @contextmanager
    def _stoppable(self) -> Iterator[None]:
        """Whatever ends a stage, what was found so far is kept."""
        try:
            yield
        except KeyboardInterrupt:
            self.log.interrupted = True
        except CannotRun as error:
            self.error = str(error)

    def _replay(self, entries: Sequence[Property]) -> None:
        by_name = {entry.name: entry for entry in entries}
        folder, checker = self.plan.store, self.checker
        stored = store.load_all(folder) if folder is not None and folder.is_dir() else []
        for _, example in stored:
            mine = example.setup.subject == checker.subject.name and example.property in by_name
            if mine and example.case.alpha in checker.requirements.levels:
                self.replayed += self._again(by_name[example.property], example) is not None
        for acceptance in self.plan.accepted:
            example = store.load(Path(acceptance.counterexample))
            _check(acceptance, example)
            if acceptance.property in by_name:
                again = self._again(by_name[acceptance.property], example)
                # A limit of the method needs no excuse, and must not excuse a defect.
                live = again is not None and again.violated and not again.inherent
                self.accepted.append(replace(acceptance, stale=not live))

    def _again(self, entry: Property, example: Counterexample) -> Judgement | None:
        try:
            case = case_for(self.checker, example)
        except Skip:
            return None
        # Once stored, a case from the user's data is one case among others.
        origin: Origin = "derived from data" if case.origin == "data" else case.origin
        return self.log.judge(self.checker, entry, replace(case, origin=origin))

    def _judge_data(self, entries: Sequence[Property], data: Portfolio) -> None:
        judged = judge_data(self.checker, entries, data, self.log, self.plan.limits)
        for done, (name, verdict, violation) in enumerate(judged):
            self.progress("Judging the data", done / len(entries))
            self.on_data[name] = verdict
            if violation is not None:
                self.in_data.append(Candidate(PROPERTIES[name], violation))

    def _candidates(self) -> list[Candidate]:
        tallies = self.log.tallies
        found = [
            Candidate(entry, best)
            for entry in PROPERTIES.values()
            if entry.name in tallies and (best := tallies[entry.name].best)
        ]
        return found + self.in_data

    def _reduce(self, candidates: list[Candidate], space: Space) -> None:
        work = partial(reduce_candidate, space=space, limits=self.plan.limits)
        searched = len(candidates) - len(self.in_data)
        reduced = chain(
            self.workers.map_on(self.checker, work, candidates[:searched]),
            # The user's table stays in this process.
            (work(self.checker, candidate) for candidate in self.in_data),
        )
        for place, candidate in enumerate(reduced):
            self.progress("Reducing", (place + 1) / len(candidates))
            candidates[place] = candidate
            self.log[candidate.entry.name].calls += candidate.calls
            self.log.calls += candidate.calls

    def _confirm(self, candidates: Sequence[Candidate]) -> None:
        if any(not candidate.found.inherent for candidate in candidates):
            self.checker.restart()
        for done, candidate in enumerate(candidates):
            self.progress("Confirming", done / len(candidates))
            name, in_data = candidate.entry.name, candidate.found.case.origin == "data"
            example = confirm(self.checker, candidate)
            if example is None:
                self.evidence.setdefault(name, Evidence()).unconfirmed = True
                if in_data and name in self.on_data:
                    self.on_data[name] = OnData("not judged", "a violation did not come again")
                name = determinism.name
                if name not in self.evidence or not self.evidence[name].searched:
                    example, in_data = instability(self.checker, candidate), False
            if example is not None:
                self.evidence.setdefault(name, Evidence()).keep(example, in_data, self.plan.store)

    def _diagnose(self, space: Space) -> Diagnosis | None:
        examples = (each.searched or each.in_data for each in self.evidence.values())
        wrong = {e.property: e for e in examples if e and not e.inherent}
        if not wrong.keys() - set(WITHOUT_AMOUNTS) or self.plan.limits.expired():
            return None
        if determinism.name in wrong:
            return None
        self.progress("Looking for a known convention", 1)
        failing = [wrong["agreement"].case] if "agreement" in wrong else []
        return diagnose(self.checker, space, failing)

    def _result(
        self, diagnosis: Diagnosis | None, cuts: Iterable[str], stopped: str
    ) -> AuditResult:
        checker, plan, log, setup = self.checker, self.plan, self.log, Setup.of(self.checker)
        # A crash or an unstable answer is reported even where nobody asked about it.
        implied = [
            p for p in (well_formed, determinism) if self.evidence.get(p.name, Evidence()).found
        ]
        entries = [*(p for p in implied if p not in plan.properties), *plan.properties]
        error = self.error or (
            "the subject failed on every call" * (log.answers == 0 and well_formed in implied)
        )
        reasons = {each.property: each.reason for each in self.accepted if not each.stale}
        results = [
            decide(
                entry,
                setup,
                log[entry.name],
                self.evidence.get(entry.name, Evidence()),
                least=1
                if plan.given is not None
                else plan.cases
                if stopped
                else least_cases(plan.cases),
                not_applicable=checker.not_applicable(entry),
                error=error,
                stopped=stopped,
                accepted=reasons.get(entry.name),
                on_data=self.on_data.get(entry.name),
            )
            for entry in entries
        ]
        return AuditResult(
            setup,
            plan.seed,
            results,
            findings.group(results, setup, diagnosis),
            diagnosis,
            self.accepted,
            [*narrowings(checker), *cuts],
            plan.cases,
            self.replayed,
            log.calls,
            log.calls_to_first_defect,
            log.interrupted,
            source_hash=checker.subject.source_hash,
        )


def narrowings(checker: Checker) -> list[str]:
    requirements = checker.requirements
    limits = requirements.domain.narrowings()
    if len(requirements.levels) == 1:
        limits.append(f"one level, {requirements.levels[0]}")
    if not checker.weighted:
        limits.append("equally likely scenarios only")
    if requirements.like is not None and requirements.like.method.most_units:
        limits.append(
            f"at most {requirements.like.method.most_units} units, where the method is quick"
        )
    return limits


def _check(acceptance: Acceptance, example: Counterexample) -> None:
    if acceptance.property == well_formed.name:
        raise InputError("well-formed cannot be accepted; fix the failure or narrow the search")
    if example.property != acceptance.property:
        raise InputError(
            f"{acceptance.counterexample} is a counterexample to {example.property}, not to "
            f"{acceptance.property}; correct the accepted finding"
        )
