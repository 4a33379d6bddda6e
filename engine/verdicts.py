"""From the counts and the confirmed evidence to each property's verdict, and the audit's result."""

from dataclasses import replace

from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.engine import findings
from allocheck.engine.results import AuditResult, Kind, PropertyResult
from allocheck.engine.state import AuditState, Evidence, too_large_to_store
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import determinism, well_formed
from allocheck.properties.model import Property
from allocheck.properties.registry import PROPERTIES

_MOST_CELLS_OF_WORST = 400


def conclude(audit: AuditState) -> None:
    audit.result = result_of(audit)


def result_of(audit: AuditState) -> AuditResult:
    checker, plan, log, setup = audit.checker, audit.plan, audit.log, Setup.of(audit.checker)
    # A crash or an unstable answer is reported even where nobody asked about it.
    implied = [p for p in (well_formed, determinism) if _evidence(audit, p).found]
    if log.answers == 0 and well_formed in implied:
        audit.error = audit.error or "the subject failed on every call"
    entries = [*(p for p in implied if p not in plan.properties), *plan.properties]
    results = [_decide(audit, entry) for entry in entries]
    return AuditResult(
        setup,
        plan.seed,
        results,
        findings.group(results, setup, audit.diagnosis, _wants_frame(audit)),
        audit.diagnosis,
        audit.accepted,
        [*narrowings(checker), *audit.cuts],
        plan.cases,
        audit.replayed,
        calls_to_first_finding=log.calls_to_first_defect,
        source_hash=checker.subject.source_hash,
    )


def narrowings(checker: Checker) -> list[str]:
    requirements, like = checker.requirements, checker.requirements.like
    limits = requirements.domain.narrowings()
    if len(requirements.levels) == 1:
        limits.append(f"one level, {requirements.levels[0]}")
    if not checker.weighted:
        limits.append("equally likely scenarios only")
    if like is not None and like.method.most_units:
        limits.append(f"at most {like.method.most_units} units, where the method is quick")
    return limits


def kind_of(example: Counterexample) -> Kind:
    if example.inherent:
        return "inherent"
    entry = PROPERTIES.get(example.property)
    of_code = entry is not None and entry.group == "implementation"
    return "defect" if example.setup.like or of_code else "unexplained"


def _wants_frame(audit: AuditState) -> bool:
    """Code for a DataFrame fails on every array, where it names a column or a method."""
    failure = audit.log[well_formed.name].best
    if failure is None or failure.fault is None or audit.log.answers:
        return False
    takes_array = audit.checker.subject.conventions.input == "array"
    return takes_array and failure.fault.error_type in ("AttributeError", "IndexError")


def _evidence(audit: AuditState, entry: Property) -> Evidence:
    return audit.evidence.get(entry.name, Evidence())


def _decide(audit: AuditState, entry: Property) -> PropertyResult:
    tally, evidence = audit.log[entry.name], _evidence(audit, entry)
    on_data = audit.on_data.get(entry.name)
    result = PropertyResult(
        "holds",
        entry.name,
        cases=tally.judged,
        skipped=tally.skipped.total(),
        calls=tally.calls,
        skip_reasons=dict(tally.skipped.most_common()),
        on_data=on_data and replace(on_data, counterexample=evidence.data_path),
        statement=entry.statement,
        formula=entry.formula,
    )
    if evidence.found:
        return _violated(audit, entry, result)
    if reason := audit.checker.not_applicable(entry):
        return result.left_open("not-applicable", reason)
    if audit.error:
        return result.left_open("error", audit.error)
    if evidence.unconfirmed or tally.best is not None:
        note = "a violation was seen, but a second run did not confirm it"
        return result.left_open("inconclusive", note)
    if tally.judged < audit.least_cases:
        commonest = next(iter(result.skip_reasons), "no case fits the narrowed search")
        note = audit.stopped or f"only {tally.judged} cases could be judged; mostly, {commonest}"
        return result.left_open("inconclusive", note)
    return result


def _violated(audit: AuditState, entry: Property, result: PropertyResult) -> PropertyResult:
    tally, evidence = audit.log[entry.name], _evidence(audit, entry)
    both = [(evidence.in_data, evidence.data_path), (evidence.searched, evidence.searched_path)]
    examples = [(example, path) for example, path in both if example is not None]
    main, path = min(examples, key=lambda pair: (pair[0].inherent, too_large_to_store(pair[0])))
    accepted = [a.reason for a in audit.accepted if a.property == entry.name and not a.stale]
    kind, note = kind_of(main), ""
    if accepted and not main.inherent:
        kind, note = "accepted", accepted[-1]
    elif kind == "defect" and tally.method_breaks_it:
        note = "the method breaks it too"
    alike = [example for example, _ in examples if example.inherent == main.inherent]
    worst = tally.worst if tally.worst and tally.worst.inherent == main.inherent else None
    breach = max(example.breach for example in alike)
    small = (
        worst and worst.breach > breach and worst.case.portfolio.pnl.size <= _MOST_CELLS_OF_WORST
    )
    second = main is not evidence.searched
    return replace(
        result.showing(main.witness, main.case.alpha, main.inherent),
        expected=kind in ("inherent", "accepted"),
        kind=kind,
        note=note,
        counterexample=path,
        needs_ties=all(example.tied for example in alike),
        worst_breach=max(breach, worst.breach if worst else 0),
        evidence=None if main is evidence.in_data and too_large_to_store(main) else main,
        smallest=evidence.searched if second else None,
        smallest_path=evidence.searched_path if second else None,
        worst=Counterexample.of(entry, worst, main.setup) if worst and small else None,
    )
