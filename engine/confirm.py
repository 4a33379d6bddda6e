"""From a violation seen in the search to a reduced counterexample, confirmed outside the search."""

from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from allocheck.common.limits import Limits
from allocheck.counterexamples.certificate import Refuted, certify
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.shrink.reducer import Reducer
from allocheck.engine.results import PropertyVerdict
from allocheck.engine.state import AuditState, Candidate, Evidence
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement, answers_of
from allocheck.properties.judging.relation import Observation, Relation
from allocheck.properties.laws.implementation import determinism
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Answer

_KINDS_OF_STALE_CACHE = 4


def collect_candidates(audit: AuditState) -> None:
    """The best violation of each property goes before those in the user's data."""
    tallies = audit.log.tallies
    audit.candidates[:0] = [
        Candidate(entry, best)
        for entry in PROPERTIES.values()
        if entry.name in tallies and (best := tallies[entry.name].best)
    ]


def reduce_candidates(audit: AuditState) -> None:
    if audit.log.interrupted:
        return
    work = partial(reduce_candidate, space=audit.space, limits=audit.plan.limits)
    searched = [each for each in audit.candidates if each.found.case.origin != "data"]
    reduced = chain(
        audit.workers.map_on(audit.checker, work, searched),
        # The user's table stays in this process.
        (work(audit.checker, each) for each in audit.candidates[len(searched) :]),
    )
    for place, candidate in enumerate(reduced):
        audit.progress("Reducing", (place + 1) / len(audit.candidates))
        audit.candidates[place] = candidate
        audit.log[candidate.entry.name].calls += candidate.calls
        audit.log.calls += candidate.calls


def confirm_candidates(audit: AuditState) -> None:
    if any(not candidate.found.inherent for candidate in audit.candidates):
        audit.checker.restart()
    for done, candidate in enumerate(audit.candidates):
        audit.progress("Confirming", done / len(audit.candidates))
        with audit.counting_calls():
            _confirm_and_keep(audit, candidate)


def _confirm_and_keep(audit: AuditState, candidate: Candidate) -> None:
    name = candidate.entry.name
    evidence = audit.evidence.setdefault(name, Evidence())
    in_data = candidate.found.case.origin == "data"
    if example := confirm(audit.checker, candidate):
        evidence.keep(example, in_data, audit.plan.store)
        return
    evidence.unconfirmed = True
    if in_data and name in audit.on_data:
        audit.on_data[name] = PropertyVerdict("not judged", name, "a violation did not come again")
    unstable = audit.evidence.setdefault(determinism.name, Evidence())
    if not unstable.searched and (example := instability(audit.checker, candidate)):
        unstable.keep(example, False, audit.plan.store)


def reduce_candidate(
    checker: Checker, candidate: Candidate, space: Space, limits: Limits
) -> Candidate:
    entry, found = candidate.entry, candidate.found
    like, calls = checker.requirements.like, checker.calls

    def judge(case: Case) -> Judgement:
        if found.inherent and like is not None:
            # The method itself breaks the property, so the subject need not be called.
            return replace(checker.judge(entry, case, answers=answers_of(like)), inherent=True)
        return checker.judge(entry, case)

    reduced = Reducer(judge, found, space, limits).reduce()
    checker.forget()
    return replace(candidate, reduced=reduced, calls=checker.calls - calls)


def confirm(checker: Checker, candidate: Candidate) -> Counterexample | None:
    """The reduced case if it shows the same violation again, else the case as it was found."""
    entry, found = candidate.entry, candidate.found
    for version in (candidate.reduced or found, found):
        again = checker.judge(entry, version.case, confirming=True)
        if again.violated and again.inherent == found.inherent:
            try:
                return Counterexample.of(
                    entry, again, Setup.of(checker), certify(checker, entry, again)
                )
            except Refuted:
                continue
    return None


def instability(checker: Checker, candidate: Candidate) -> Counterexample | None:
    """A violation that does not come again shows that the subject's answers change.

    Look for a way to show that at will; failing one, keep the two answers that were seen.
    """
    found, setup = candidate.found, Setup.of(checker)
    if checker.requirements.random or (
        isinstance(found.outcome, Observation) and found.outcome.kind == "timeout"
    ):
        return None
    for version in (candidate.reduced or found, found):
        for kind in range(1, _KINDS_OF_STALE_CACHE + 1):
            table, alpha, origin = version.case.portfolio, version.case.alpha, version.case.origin
            case = Case(table, alpha, origin=origin, earlier_call=kind)
            again = checker.judge(determinism, case, confirming=True)
            if again.violated:
                return Counterexample.of(determinism, again, setup)
    if not _answers_changed(checker, found):
        return None
    first = Counterexample.of(candidate.entry, found, setup).witness.summary
    observed = f"broke {candidate.entry.name} on this input once ({first}), and not again"
    case = Case(found.case.portfolio, found.case.alpha, origin=found.case.origin)
    unstable = Judgement("violated", case, Observation("the same answer again", observed), 1.0)
    return Counterexample.of(determinism, unstable, setup)


def _answers_changed(checker: Checker, found: Judgement) -> bool:
    """Rather than that the violation was one of rounding, which exact arithmetic refuted."""
    if not isinstance(found.outcome, Relation):
        return True
    limit = checker.requirements.tolerance * found.case.portfolio.size / 4
    for shown in found.outcome.exhibits:
        if shown.kind == "allocation":
            reply = checker.ask(shown.portfolio, found.case.alpha)
            if not isinstance(reply, Answer) or np.abs(reply.capital - shown.values).max() > limit:
                return True
    return False
