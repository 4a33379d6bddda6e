"""Putting the configuration's acceptances to work in an audit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from allocheck.common.errors import InputError, Skip
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.acceptance import record
from allocheck.engine.acceptance.cover import OneFault, WholeProperty
from allocheck.engine.acceptance.record import Answered
from allocheck.engine.results import Acceptance
from allocheck.engine.state import AuditState
from allocheck.engine.stored_cases import case_for, judge_again
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import agreement, well_formed
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Answer
from allocheck.subjects.recorded import input_key

_MOST_RESTARTS = 12
_FRESH_ANSWERS = 3


def apply_acceptances(audit: AuditState) -> None:
    with audit.counting_calls():
        audit.accepted = activate(audit.checker, audit.plan.accepted)
    judged = {entry.name: entry for entry in audit.properties}
    for acceptance in audit.accepted:
        if acceptance.property in judged:
            example = store.load(Path(acceptance.counterexample))
            judge_again(audit, judged[acceptance.property], example)


def activate(checker: Checker, acceptances: Sequence[Acceptance]) -> list[Acceptance]:
    """From now on the checker marks what they cover. A stale one covers nothing."""
    checked = [replace(each, stale=not _reproduces(checker, each)) for each in acceptances]
    for place, each in enumerate(checked):
        if each.stale:
            continue
        if each.record is None:
            checker.covers[place] = WholeProperty(each.property)
            checked[place] = replace(each, covers=f"It covers every violation of {each.property}.")
        else:
            fault = record.load(Path(each.record), checker.form)
            model = fault.model.cause(checker) if fault.model else None
            others = tuple(filter(None, (other.cause(checker) for other in fault.other_causes)))
            checker.covers[place] = OneFault(fault, checker.requirements, model, others)
            checked[place] = replace(each, covers=fault.in_words())
    recorded = [each for each in checker.covers.values() if isinstance(each, OneFault)]
    for cover in recorded:
        cover.accepted_too = tuple(c.model for c in recorded if c.model and c is not cover)
    return checked


def compare_recorded_answers(audit: AuditState) -> None:
    """Where an answer has changed since the acceptance, the laws are applied to it."""
    checker = audit.checker
    laws = [entry for entry in audit.properties if not entry.derives and entry.group != "measure"]
    laws = [well_formed, agreement] if agreement in laws else laws
    for cover in checker.covers.values():
        if not isinstance(cover, OneFault):
            continue
        restarts = _MOST_RESTARTS if cover.is_unstable and checker.restart() else 0
        for before in cover.fault.answers:
            if audit.log.must_stop(audit.search_limits) or audit.log[agreement.name].settled:
                return
            if not _is_in_scope(checker, before):
                continue
            with audit.counting_calls():
                if _answers_as_before(checker, before):
                    continue
                if restarts > 0:
                    restarts -= _FRESH_ANSWERS
                    _look_afresh(checker, cover, before)
            for entry in laws:
                audit.log.judge(checker, entry, Case(before.portfolio, before.alpha))
        checker.forget()


def _is_in_scope(checker: Checker, before: Answered) -> bool:
    """The audit may have been narrowed since."""
    requirements, table = checker.requirements, before.portfolio
    return (
        requirements.domain.admits(table)
        and (checker.weighted or table.weights is None)
        and (before.alpha in requirements.levels or len(requirements.levels) > 1)
    )


def _answers_as_before(checker: Checker, before: Answered) -> bool:
    reply = checker.ask(before.portfolio, before.alpha)
    tolerance = checker.requirements.tolerance
    return isinstance(reply, Answer) and before.is_near(reply.capital, tolerance)


def _look_afresh(checker: Checker, cover: OneFault, before: Answered) -> None:
    """A cache or chance cannot give several new processes one and the same changed answer."""
    answers = []
    for _ in range(_FRESH_ANSWERS):
        checker.restart()
        reply = checker.ask(before.portfolio, before.alpha)
        if not isinstance(reply, Answer):
            return
        answers.append(reply.capital)
    first, tolerance = before._replace(capital=answers[0]), checker.requirements.tolerance
    steady = all(first.is_near(capital, tolerance) for capital in answers)
    if steady and not before.is_near(answers[0], tolerance):
        cover.changed_for_good.add(input_key(before.portfolio, before.alpha))


def _reproduces(checker: Checker, acceptance: Acceptance) -> bool:
    example = store.load(Path(acceptance.counterexample))
    _check(acceptance, example)
    entry = PROPERTIES.get(acceptance.property)
    try:
        if entry is None or checker.not_applicable(entry):
            return False
        again = checker.judge(entry, case_for(checker, example))
    except Skip:
        return False
    # A limit of the method needs no excuse, and must not excuse a defect.
    return again.violated and not again.inherent


def _check(acceptance: Acceptance, example: Counterexample) -> None:
    if acceptance.property == well_formed.name:
        raise InputError("well-formed cannot be accepted; fix the failure or narrow the search")
    if example.property != acceptance.property:
        raise InputError(
            f"{acceptance.counterexample} is a counterexample to {example.property}, not to "
            f"{acceptance.property}; correct the accepted finding"
        )
