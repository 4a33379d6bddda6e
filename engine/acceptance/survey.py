"""Describing a fault when it is accepted: a search that watches it, and does not stop at it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from allocheck.common.stopping import Limits
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.counterexamples.generate.space import Space
from allocheck.engine.acceptance.bounds import Facts, Sighting, bounds_for
from allocheck.engine.acceptance.cover import may_follow_from
from allocheck.engine.acceptance.deviations import Deviation, deviations_in
from allocheck.engine.acceptance.large_tables import large_tables
from allocheck.engine.acceptance.record import AcceptedFault, Answered
from allocheck.engine.acceptance.recorded_cause import Model
from allocheck.engine.audit import Audit, Plan
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.search import search_for_violations
from allocheck.engine.stored_cases import case_for, replay_stored_cases
from allocheck.engine.user_data import judge_user_data
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Observation
from allocheck.properties.judging.requirements import Requirements
from allocheck.properties.laws.implementation import (
    WITHOUT_AMOUNTS,
    agreement,
    determinism,
    well_formed,
)
from allocheck.properties.model import Property
from allocheck.properties.registry import find_property
from allocheck.subjects.contract import Answer, CannotRun
from allocheck.subjects.recorded import input_key

_MOST_CELLS_RECORDED = 60_000
_MOST_CELLS_IN_ONE = 5_000
_CASES_VARIED = 16
_SCALES = (2.0**-40, 2.0**-30, 2.0**-20, 2.0**-10, 2.0**10, 2.0**20, 2.0**30)
_SMALL_CHANGE = 1 / 16


@dataclass
class Survey:
    """Covers every violation that may follow from the fault, and takes note of it."""

    properties: tuple[str, ...]
    requirements: Requirements
    tried: dict[tuple[bytes, float], Facts] = field(default_factory=dict)
    small_cases: list[Case] = field(default_factory=list)
    sightings: dict[tuple[bytes, float, float], Sighting] = field(default_factory=dict)
    small_deviations: list[Deviation] = field(default_factory=list)
    violated_on: set[tuple[bytes, float]] = field(default_factory=set)
    violations: list[tuple[Property, Case]] = field(default_factory=list)

    def __call__(self, entry: Property, found: Judgement) -> bool:
        if not may_follow_from(self.properties, entry, self.requirements):
            return False
        for seen in deviations_in(found, self.requirements):
            key = (*input_key(seen.portfolio, seen.alpha), seen.error)
            if key not in self.sightings and _is_small(seen.portfolio):
                self.small_deviations.append(seen)
            self.sightings[key] = Sighting.of(seen)
        if entry.name == self.properties[0]:
            self.violated_on.add(input_key(found.case.portfolio, found.case.alpha))
            if _is_small(found.case.portfolio):
                self.violations.append((entry, found.case))
        return True

    def note_table(self, case: Case, context: LawContext) -> Observation:
        """Stands in for the law of `well-formed`, which is put to every table of a search."""
        key = input_key(case.portfolio, case.alpha)
        if key not in self.tried:
            self.tried[key] = Facts.of(case.portfolio, case.alpha)
            # The record is committed, so it takes nothing from the user's data.
            if case.origin == "search" and _is_small(case.portfolio):
                self.small_cases.append(case)
        outcome = well_formed.law(case, context)
        assert isinstance(outcome, Observation)
        return outcome


def describe(
    checker: Checker,
    plan: Plan,
    properties: tuple[str, ...],
    example: Counterexample,
    cause: Cause | None = None,
    other_causes: Sequence[Cause] = (),
) -> AcceptedFault:
    """`properties` are those of the finding, the one nearest to the cause first."""
    requirements = checker.requirements
    shown = case_for(checker, example)
    survey = Survey(properties, requirements)
    checker.covers = {0: survey}
    related = [
        entry
        for entry in dict.fromkeys((*map(find_property, properties), *plan.properties))
        if may_follow_from(properties, entry, requirements)
        and (entry.group != "measure" or requirements.measure is None)
    ]
    watched = [replace(well_formed, law=survey.note_table), *related]
    plan = replace(plan, properties=watched, accepted=(), limits=Limits())
    # The finding's own case may come from elsewhere, and must lie within the bounds too.
    checker.judge(find_property(example.property), shown)
    space = _search(checker, plan)
    recorded = _fitting_a_record(survey.small_cases)
    _search(checker, replace(plan, seed=plan.seed + 1, store=None, data=None))
    independent = len(survey.violated_on)
    step = max(1, len(survey.violations) // _CASES_VARIED)
    for entry, case in survey.violations[::step]:
        for varied in _variations(case, checker):
            checker.judge(entry, varied)
    checker.covers = {}
    bounds = bounds_for(list(survey.sightings.values()), independent, list(survey.tried.values()))
    if requirements.random or properties[0] in WITHOUT_AMOUNTS:
        return AcceptedFault(properties, bounds)
    unstable = determinism.name in properties
    answers = _steady_answers(checker, recorded, unstable)
    large = [Case(table, space.levels[0]) for table in large_tables(space, survey.tried.values())]
    answers += [seen._replace(is_large=True) for seen in _steady_answers(checker, large, unstable)]
    others = tuple(filter(None, map(Model.of, other_causes)))
    # A lone cause must explain every wrong answer. One of several must explain its own case.
    wrong = survey.small_deviations
    if other_causes:
        wrong = deviations_in(checker.judge(agreement, shown), requirements)
    if cause is None or not _explains_all(cause, wrong, requirements.tolerance):
        return AcceptedFault(properties, bounds, None, others, answers)
    return AcceptedFault(properties, bounds, Model.of(cause), others, answers)


def properties_of(finding: tuple[str, ...], checker: Checker) -> tuple[str, ...]:
    """With a claimed method, wrong figures are a disagreement, whichever law showed them."""
    lead = finding[0]
    if checker.requirements.like is None or lead in (*WITHOUT_AMOUNTS, determinism.name):
        return finding
    return tuple(dict.fromkeys((agreement.name, *finding)))


def _explains_all(cause: Cause, deviations: Sequence[Deviation], tolerance: float) -> bool:
    return bool(deviations) and all(
        seen.capital is not None
        and cause.explains(seen.portfolio, seen.alpha, seen.capital, tolerance)
        for seen in deviations
    )


def _search(checker: Checker, plan: Plan) -> Space:
    audit = Audit(checker, plan)
    for stage in (replay_stored_cases, judge_user_data, search_for_violations):
        stage(audit)
    if audit.log.interrupted:
        raise KeyboardInterrupt
    if audit.error:
        raise CannotRun(audit.error)
    return audit.space


def _variations(case: Case, checker: Checker) -> Iterator[Case]:
    """Each takes away what a bound might claim that the fault needs."""
    table = case.portfolio
    for scale in _SCALES:
        payment = None if case.payment is None else scale * case.payment
        yield replace(case, portfolio=table.with_pnl(scale * table.pnl), payment=payment)
    ladder = np.arange(len(table.pnl))[:, None] * _SMALL_CHANGE * table.size
    yield replace(case, portfolio=table.with_pnl(table.pnl - ladder))
    if case.payment is None:
        one_more = np.append(np.arange(len(table.pnl)), table.totals.argmax())
        yield replace(case, portfolio=table.take_rows(one_more))
    if table.weights is not None:
        even = table.take_rows(slice(None))
        even.weights = None
        yield replace(case, portfolio=even)


def _fitting_a_record(cases: list[Case]) -> list[Case]:
    """The smallest cases, as many as a record holds, in the order in which they were met."""
    cells = np.array([case.portfolio.pnl.size for case in cases], dtype=int)
    by_size = cells.argsort(kind="stable")
    return [cases[k] for k in sorted(by_size[cells[by_size].cumsum() <= _MOST_CELLS_RECORDED])]


def _steady_answers(checker: Checker, cases: list[Case], unstable: bool) -> list[Answered]:
    answers = list(_answers(checker, cases))
    if not unstable:
        return answers
    again = {input_key(a.portfolio, a.alpha): a.capital for a in _answers(checker, cases)}
    tolerance = checker.requirements.tolerance
    return [
        seen
        for seen in answers
        if (key := input_key(seen.portfolio, seen.alpha)) in again
        and seen.is_near(again[key], tolerance)
    ]


def _answers(checker: Checker, cases: list[Case]) -> Iterator[Answered]:
    checker.restart()
    for case in cases:
        if isinstance(reply := checker.call(case.portfolio, case.alpha), Answer):
            yield Answered(case.portfolio, case.alpha, reply.capital)


def _is_small(table: Portfolio) -> bool:
    return table.pnl.size <= _MOST_CELLS_IN_ONE
