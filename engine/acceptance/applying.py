"""Putting the configuration's acceptances to work in an audit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from allocheck.common.errors import InputError, Skip
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.engine.acceptance import record
from allocheck.engine.acceptance.accepted_code import AcceptedCode, Undecided
from allocheck.engine.acceptance.cover import OneFault, WholeProperty
from allocheck.engine.acceptance.record import AcceptedFault, KeptAnswer, risk_by_own_measure
from allocheck.engine.acceptance.within_bounds import WithinBounds
from allocheck.engine.results import Acceptance, AuditResult
from allocheck.engine.state import AuditState, Evidences
from allocheck.engine.stored_cases import case_for, judge_again
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Asked, Checker, Cover
from allocheck.properties.laws.implementation import agreement, well_formed
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Answer, Reply

_MOST_RESTARTS = 12
_FRESH_ANSWERS = 3


def apply_acceptances(audit: AuditState) -> list[Acceptance]:
    accepted = activate(audit.checker, audit.plan.accepted)
    judged = {entry.name: entry for entry in audit.properties}
    for acceptance in accepted:
        if acceptance.property in judged:
            example = store.load(Path(acceptance.counterexample))
            judge_again(audit, judged[acceptance.property], example)
    return accepted


def activate(checker: Checker, acceptances: Sequence[Acceptance]) -> list[Acceptance]:
    """From now on the checker marks what they cover. A stale one covers nothing."""
    checked = [replace(each, stale=not _reproduces(checker, each)) for each in acceptances]
    covers: dict[int, Cover] = {}
    for place, each in enumerate(checked):
        if each.stale:
            continue
        if each.record is None:
            covers[place] = WholeProperty(each.property)
            checked[place] = replace(
                each, covers=f"It covers every violation of {each.property}.", decided_by="property"
            )
        else:
            fault = record.load(Path(each.record), checker.form)
            covers[place] = _cover_for(fault, checker)
            checked[place] = replace(each, covers=fault.in_words(), decided_by=fault.decided_by)
    checker.accept(covers)
    recorded = _recorded(checker).values()
    for cover in recorded:
        cover.accepted_too = tuple(c.model for c in recorded if c.model and c is not cover)
    return checked


def with_doubts(checker: Checker, accepted: Sequence[Acceptance]) -> list[Acceptance]:
    """As they stand once violations have been put to them."""
    doubts = {place: cover.doubt for place, cover in _recorded(checker).items()}
    return [replace(each, doubt=doubts.get(place, "")) for place, each in enumerate(accepted)]


def with_acceptances(
    audit: AuditState, result: AuditResult, accepted: Sequence[Acceptance], evidence: Evidences
) -> AuditResult:
    """Where it could not be told what one covers, the run does not pass."""
    accepted = with_doubts(audit.checker, accepted)
    audit.errors += [each.undecided for each in accepted if each.doubt]
    fails = any(shown.found.fails for each in evidence.values() for shown in each.confirmed)
    notes = [each.warning for each in accepted if each.warning] + [
        f"Since {audit.plan.accepted[place].property} was accepted, {cover.code.what_changed()}. "
        "Wrong answers that the accepted code does not give are not covered."
        for place, cover in _recorded(audit.checker).items()
        if fails and cover.code is not None and cover.code.differed and not cover.doubt
    ]
    return replace(result, accepted=accepted, notes=notes)


def compare_recorded_answers(audit: AuditState) -> None:
    """Where an answer has changed since the acceptance, the laws are applied to it."""
    checker = audit.checker
    laws = [entry for entry in audit.properties if not entry.derives and entry.group != "measure"]
    laws = [well_formed, agreement] if agreement in laws else laws
    for cover in _recorded(checker).values():
        restarts = _MOST_RESTARTS if cover.fault.is_unstable and checker.restart() else 0
        for before in cover.fault.answers:
            if audit.log.must_stop(audit.search_limits) or audit.log[agreement.name].settled:
                return
            if not _is_in_scope(checker, before):
                continue
            reply: Reply | None = checker.ask(before.portfolio, before.alpha)
            if _is_as_before(checker, before, reply):
                continue
            if cover.fault.is_unstable:
                reply = _answer_afresh(checker, before) if restarts > 0 else None
                restarts -= _FRESH_ANSWERS
            if isinstance(reply, Answer) and not _is_as_before(checker, before, reply):
                cover.note_changed(Asked(before.portfolio, before.alpha, reply))
            for entry in laws:
                audit.log.judge(checker, entry, Case(before.portfolio, before.alpha))
        checker.forget()


def _recorded(checker: Checker) -> dict[int, OneFault]:
    return {place: each for place, each in checker.covers.items() if isinstance(each, OneFault)}


def _cover_for(fault: AcceptedFault, checker: Checker) -> OneFault:
    held = checker.requirements
    try:
        _check_claim(fault, checker)
        model = fault.model.cause(checker) if fault.model else None
        others = tuple(other.cause(checker) for other in fault.other_causes)
    except Undecided as reason:
        return OneFault(fault, held, doubt=str(reason))
    if fault.bounds is not None and fault.decided_by == "bounds":
        return WithinBounds(fault, held, other_causes=others, bounds=fault.bounds)
    code = None
    if fault.code is not None and fault.setup is not None:
        code = AcceptedCode(fault.code, fault.setup, checker, in_step=fault.is_unstable)
    ask = checker.ask if checker.form.has_scenarios else None
    return OneFault(fault, held, code, model, others, ask=ask)


def _check_claim(fault: AcceptedFault, checker: Checker) -> None:
    """Against another claim, the same answers have another fault."""
    then, now = fault.setup, Setup.of(checker)
    if then is not None and (then.like, then.measure) != (now.like, now.measure):
        raise Undecided(f"it was accepted against {then.claim or 'no claim'}")
    if then is not None and then.house != now.house:
        raise Undecided(f"it was accepted against another definition of {then.claim}")
    if then is not None and then.form != now.form:
        raise Undecided("it was accepted for another form of input, or another matrix")
    for before in fault.answers:
        if before.risk is not None:
            risk = risk_by_own_measure(checker, before.portfolio, before.alpha)
            allowed = checker.requirements.tolerance * max(before.portfolio.size, abs(before.risk))
            if risk is None or abs(risk - before.risk) > allowed:
                raise Undecided(f"the measure {now.measure} gives other figures than it did")


def _is_in_scope(checker: Checker, before: KeptAnswer) -> bool:
    """The audit may have been narrowed since."""
    requirements, table = checker.requirements, before.portfolio
    return (
        requirements.domain.admits(table)
        and (checker.weighted or table.weights is None)
        and (before.alpha in requirements.levels or len(requirements.levels) > 1)
    )


def _is_as_before(checker: Checker, before: KeptAnswer, reply: Reply | None) -> bool:
    tolerance = checker.requirements.tolerance
    return isinstance(reply, Answer) and before.is_near(reply.capital, tolerance)


def _answer_afresh(checker: Checker, before: KeptAnswer) -> Reply | None:
    """A cache or chance cannot give several new processes one and the same changed answer."""
    first = None
    for _ in range(_FRESH_ANSWERS):
        checker.restart()
        reply = checker.ask(before.portfolio, before.alpha)
        if not isinstance(reply, Answer):
            return None
        first = first or before._replace(capital=reply.capital)
        if not _is_as_before(checker, first, reply):
            return None
    return reply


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
