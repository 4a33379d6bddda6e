"""Judging each saved case by all the laws, so that none "holds" beside a case that breaks it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from allocheck.counterexamples.counterexample import Counterexample
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom
from allocheck.engine.confirm import confirm
from allocheck.engine.state import AuditState, Candidate, Confirmed, Evidences, too_large_to_store
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import OutOfCalls
from allocheck.properties.laws.implementation import determinism
from allocheck.properties.model import Property

_MOST_CELLS_VARIED = 2_000
_SHARE_OF_CALLS_LEFT = 1 / 8


def cases_in(example: Counterexample) -> Iterator[Case]:
    """Each portfolio in it that the subject allocated. The user's whole table is not among them."""
    case = example.case
    shown = (each.portfolio for each in example.witness.portfolios if each.kind == "allocation")
    if case.origin == "search":
        yield from (Case(table, case.alpha) for table in (case.portfolio, *shown))
    elif not too_large_to_store(example):
        for table in (case.portfolio, *shown):
            yield Case(table, case.alpha, origin="derived from data")


def judge_by_all_laws(
    audit: AuditState, evidence: Evidences, examples: Iterable[Counterexample]
) -> None:
    """Adds to `evidence` each violation on these cases that is graver than what it has."""
    checker, failures = audit.checker, [e for each in evidence.values() for e in each.confirmed]
    if checker.requirements.random or evidence[determinism.name].confirmed:
        return  # the same portfolio may get another answer now
    # Laws that vary the portfolio cost further calls, and perhaps further hangs.
    varies = not any(each.found.fault and each.found.fault.lost_process for each in failures)
    varies = varies and audit.plan.calls is None and not audit.plan.limits.fail_fast
    waiting, done = sorted(examples, key=lambda each: each.inherent), set()
    with audit.stage(), checker.limited_to(audit.calls_left * _SHARE_OF_CALLS_LEFT):
        for example in waiting:
            for case in cases_in(example) if example.witness.portfolios else ():
                if (key := (case.portfolio.digest, case.alpha)) in done:
                    continue
                done.add(key)
                is_small = case.portfolio.pnl.size <= _MOST_CELLS_VARIED
                for entry in audit.properties:
                    if audit.log.interrupted or audit.error or audit.plan.limits.expired():
                        return
                    if not entry.derives or (varies and is_small and not example.inherent):
                        with suppress(OutOfCalls):
                            waiting += _judge(audit, entry, case, evidence[entry.name].confirmed)


def _judge(
    audit: AuditState, entry: Property, shown: Case, known: list[Confirmed]
) -> list[Counterexample]:
    if any(each.found.fails for each in known):
        return []
    # As for the user's data: the portfolio stays as it is, and the law looks for its premise.
    table = GeneratedTable.of(shown.portfolio, shown.alpha, "data")
    if (case := build(entry, table, audit.space, SeededRandom(0))) is None:
        return []
    found = audit.checker.judge(entry, replace(case, origin=shown.origin))
    is_graver = found.violated and all(found.standing < each.found.standing for each in known)
    if not (is_graver and (confirmed := confirm(audit.checker, Candidate(entry, found)))):
        return []
    known.insert(0, audit.saved(confirmed))
    return [confirmed.example]
