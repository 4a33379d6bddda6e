"""From a violation seen in the search to a reduced counterexample, confirmed outside the search."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from allocheck.common.stopping import Limits
from allocheck.counterexamples.certificate import Refuted, certify
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.counterexamples.shrink.reducer import Reducer
from allocheck.engine.failures import distinct_failures
from allocheck.engine.search_log import Tally
from allocheck.engine.state import AuditState, Candidate, Confirmed, Evidence, Evidences
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement, OutOfCalls, answers_of
from allocheck.properties.judging.random_subjects import SEARCH, Mean
from allocheck.properties.judging.relation import Observation, Relation
from allocheck.properties.laws.implementation import determinism
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Answer

_KINDS_OF_STALE_CACHE = 4
_SHARE_OF_CALLS_LEFT = 1 / 4
_CALLS_FOR_A_SIMULATION = 50
_ROWS_TO_SEE_A_SEED = 200


def collect_candidates(audit: AuditState, in_data: Sequence[Candidate]) -> list[Candidate]:
    """The best violation of each property, and each further failure, go before those in data."""
    searched = []
    for entry in PROPERTIES.values():
        tally = audit.log.tallies.get(entry.name, Tally())
        failures = audit.run(distinct_failures, tally) or [*tally.failures.values()]
        searched += [Candidate(entry, found) for found in failures or filter(None, [tally.best])]
    return sorted([*searched, *in_data], key=lambda each: each.found.case.origin == "data")


def reduce_candidates(audit: AuditState, found: Sequence[Candidate]) -> list[Candidate]:
    candidates = list(found)
    if audit.log.interrupted:
        return candidates
    defects = sum(not each.found.inherent for each in found)
    calls = audit.calls_left * _SHARE_OF_CALLS_LEFT / max(defects, 1)
    work = partial(reduce_candidate, space=audit.space, limits=audit.plan.limits, most_calls=calls)
    searched = [each for each in found if each.found.case.origin != "data"]
    with audit.stage():
        done = chain(
            audit.workers.map_on(audit.checker, work, searched),
            # The user's table stays in this process.
            (work(audit.checker, each) for each in found[len(searched) :]),
        )
        for place, candidate in enumerate(done):
            candidates[place] = candidate
            audit.log[candidate.entry.name].calls += candidate.calls
            audit.log.calls += candidate.calls
            audit.progress("Reducing", (place + 1) / len(found))
    return candidates


def confirm_candidates(
    audit: AuditState, candidates: Sequence[Candidate], then: Callable[[set[str]], None]
) -> Evidences:
    """`then` gets the names of their properties, once every one of them is settled."""
    evidence: Evidences = defaultdict(Evidence)
    with audit.stage():
        if any(not candidate.found.inherent for candidate in candidates):
            audit.checker.restart()
        for done, candidate in enumerate(candidates):
            audit.progress("Confirming", done / len(candidates))
            with audit.checker.subject.crashes.insisting():
                _confirm_and_keep(audit, candidate, evidence)
        then({candidate.entry.name for candidate in candidates})
    return evidence


def _confirm_and_keep(audit: AuditState, candidate: Candidate, evidence: Evidences) -> None:
    own, unstable = evidence[candidate.entry.name], evidence[determinism.name]
    if confirmed := confirm(audit.checker, candidate):
        confirmed = audit.saved(confirmed)
        if confirmed.found.caution:
            own.cautions.append(confirmed)
        if confirmed.found.violated:
            own.confirmed.append(confirmed)
    elif candidate.found.violated:
        own.unconfirmed.append(candidate.found)
        if not unstable.confirmed and (found := instability(audit.checker, candidate)):
            example = Counterexample.of(determinism, found, Setup.of(audit.checker))
            unstable.confirmed.append(audit.saved(Confirmed(determinism, found, example)))


def reduce_candidate(
    checker: Checker, candidate: Candidate, space: Space, limits: Limits, most_calls: float
) -> Candidate:
    entry, found = candidate.entry, candidate.found
    like, calls = checker.requirements.like, checker.calls

    def judge(case: Case) -> Judgement:
        if found.inherent and like is not None:
            # The method itself breaks the property, so the subject need not be called.
            return replace(checker.judge(entry, case, answers=answers_of(like)), inherent=True)
        again = checker.judge(entry, case)
        return replace(again, status="violated") if again.caution and found.caution else again

    if checker.requirements.draws and not found.inherent:
        # A mean takes many calls, and a failure only one.
        most_calls = min(most_calls, _CALLS_FOR_A_SIMULATION) if found.fault else 0
    if _is_expensive_caution(found):
        return candidate
    is_crash = found.fault is not None and found.fault.lost_process
    if is_crash:
        checker.restart()
    with checker.subject.crashes.insisting(is_crash):
        smallest = reduced(checker, judge, found, space, limits, most_calls)
    checker.forget()
    return replace(candidate, reduced=smallest, calls=checker.calls - calls)


def reduced(
    checker: Checker,
    judge: Callable[[Case], Judgement],
    found: Judgement,
    space: Space,
    limits: Limits,
    most_calls: float,
) -> Judgement:
    """The simplest case that was reached within these calls."""
    reducer = Reducer(judge, found, space, limits)
    with suppress(OutOfCalls), checker.limited_to(most_calls):
        return reducer.reduce()
    return reducer.best


def _is_expensive_caution(found: Judgement) -> bool:
    """It accuses nobody, so it is not worth another hang."""
    return not found.violated and found.fault is not None and found.fault.lost_process


def confirm(checker: Checker, candidate: Candidate) -> Confirmed | None:
    """The reduced case if it shows the same violation again, else the case as it was found."""
    entry, found = candidate.entry, candidate.found
    setup = Setup.of(checker)
    if _is_expensive_caution(found):
        return Confirmed(entry, found, Counterexample.of(entry, found, setup))
    if found.fails and isinstance(found.outcome, Relation) and _has_unknown_noise(checker, found):
        return None
    for turn, version in enumerate((candidate.reduced or found, found)):
        if turn and found.inherent and checker.requirements.draws:
            return Confirmed(entry, found, Counterexample.of(entry, found, setup))
        if turn and not found.inherent:
            checker.restart()  # the first turn may have filled a cache in the subject
        again = checker.seconded(entry, checker.judge(entry, version.case, confirming=True))
        if (again.status, again.standing) == (found.status, found.standing):
            with suppress(Refuted):
                certificate = certify(checker, entry, again)
                return Confirmed(entry, again, Counterexample.of(entry, again, setup, certificate))
    return None


def _has_unknown_noise(checker: Checker, found: Judgement) -> bool:
    """A random subject with a fixed seed repeats its error, so only --draws can bound that."""
    held, case = checker.requirements, found.case
    if held.draws or not held.random:
        return False
    ordinary = plain_table(_ROWS_TO_SEE_A_SEED, 3, case.alpha, Space.of(checker), 0).portfolio
    means = (checker.ask(table, case.alpha, SEARCH[0]) for table in (case.portfolio, ordinary))
    return all(isinstance(mean, Mean) and mean.calls == 1 for mean in means)


def instability(checker: Checker, candidate: Candidate) -> Judgement | None:
    """A violation that does not come again shows that the subject's answers change.

    Look for a way to show that at will; failing one, keep the two answers that were seen.
    """
    found, setup = candidate.found, Setup.of(checker)
    if checker.not_applicable(determinism) or (found.fault and found.fault.kind == "timeout"):
        return None
    for version in (candidate.reduced or found, found):
        for kind in range(1, _KINDS_OF_STALE_CACHE + 1):
            table, alpha, origin = version.case.portfolio, version.case.alpha, version.case.origin
            case = Case(table, alpha, origin=origin, earlier_call=kind)
            again = checker.judge(determinism, case, confirming=True)
            if again.violated:
                return again
    if not _answers_changed(checker, found):
        return None
    first = Counterexample.of(candidate.entry, found, setup).witness.summary
    observed = f"broke {candidate.entry.name} on this input once ({first}), and not again"
    case = Case(found.case.portfolio, found.case.alpha, origin=found.case.origin)
    unstable = Judgement("violated", case, Observation("the same answer again", observed), 1.0)
    return checker.with_acceptance(determinism, unstable)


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
