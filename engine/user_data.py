"""Judging the user's own portfolio as it is."""

from contextlib import suppress
from dataclasses import replace

from allocheck.common.errors import Unsupported
from allocheck.counterexamples.counterexample import Witness, witness_of
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom
from allocheck.engine.batches import shares_the_call
from allocheck.engine.results import PropertyVerdict
from allocheck.engine.state import AuditState, Candidate
from allocheck.portfolios.level import level_for_data
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.model import Property

# Above this, a second table beside the first would cost more memory than it is worth.
MOST_CELLS_COPIED = 10_000_000


def judge_user_data(audit: AuditState) -> tuple[dict[str, PropertyVerdict], list[Candidate]]:
    """The verdict of each property, and the violations that are still to be confirmed."""
    verdicts: dict[str, PropertyVerdict] = {}
    violations: list[Candidate] = []
    if (data := audit.data) is None:
        return verdicts, violations
    # The levels of the search are for finding faults; the user's own figures are at one level.
    alpha = level_for_data(audit.checker.requirements.levels)
    with audit.stage():
        table = GeneratedTable.of(data, alpha, "data")
        for done, entry in enumerate(audit.properties):
            audit.progress("Judging the data", done / len(audit.properties))
            if reason := _why_not_judged(audit, entry, data):
                verdicts[entry.name] = PropertyVerdict("not judged", entry.name, reason)
            else:
                verdicts[entry.name] = _judged(audit, entry, table, violations)
    return verdicts, violations


def _why_not_judged(audit: AuditState, entry: Property, data: Portfolio) -> str:
    if audit.log.must_stop(audit.plan.limits):
        return "the audit was stopped"
    if reason := too_many_units(audit, data) or Rules.of(audit.checker.form).why_not_on(
        data, entry
    ):
        return reason
    if audit.checker.requirements.draws and not shares_the_call(entry):
        return "the subject simulates, and this law would take many more calls"
    if data.pnl.size > MOST_CELLS_COPIED and (entry.derives or entry.case_kind.copies_table):
        return "the table is too large to vary; samples of it were judged"
    return ""


def too_many_units(audit: AuditState, data: Portfolio) -> str:
    like = audit.checker.requirements.like
    affordable = like.method.most_units if like else None
    if affordable and len(data.units) > 2 * affordable:
        return f"the method is exact for at most {2 * affordable} units"
    return ""


def _judged(
    audit: AuditState, entry: Property, table: GeneratedTable, violations: list[Candidate]
) -> PropertyVerdict:
    tries = entry.case_kind.tries_on_data
    cases = [build(entry, table, audit.space, SeededRandom(attempt)) for attempt in range(tries)]
    found = [audit.log.judge(audit.checker, entry, case, count=False) for case in cases if case]
    worst = max(found, key=_gravity, default=None)
    if worst is None or worst.status == "skipped":
        return PropertyVerdict("not judged", entry.name, worst.reason if worst else "no case fits")
    verdict = PropertyVerdict("holds", entry.name, alpha=table.alpha)
    if not worst.violated:
        return verdict
    violations.append(Candidate(entry, worst))
    witness = witness_of(worst)
    capital = _capital(audit.checker, worst.case, witness)
    return replace(
        verdict.showing(witness, table.alpha, worst.inherent, capital), expected=not worst.fails
    )


def _gravity(found: Judgement) -> tuple[float, ...]:
    return (
        found.fails,
        found.violated and not found.inherent,
        found.status != "skipped",
        found.breach,
    )


def _capital(checker: Checker, case: Case, witness: Witness) -> float:
    """By the measure, or else as the subject gave it."""
    if (measure := checker.requirements.measure) is not None:
        with suppress(Unsupported):
            return float(measure.of_total(case.portfolio, case.alpha))
    own = (e.values.sum() for e in witness.portfolios if e.kind == "allocation" and not e.title)
    return float(next(own, 0.0))
