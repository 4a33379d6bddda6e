"""From the counts and the confirmed evidence to each property's verdict, and the audit's result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from allocheck.allocators.house import ignores_level
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.engine import findings
from allocheck.engine.failures import cautions_of, failure_findings
from allocheck.engine.results import AuditResult, Finding, Kind, PropertyResult, PropertyVerdict
from allocheck.engine.size_limits import declared_units
from allocheck.engine.state import AuditState, Evidence, Evidences, Extent, too_large_to_store
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import determinism, well_formed
from allocheck.properties.model import Property
from allocheck.properties.registry import PROPERTIES

_MOST_CELLS_OF_WORST = 400


def empty_result(audit: AuditState) -> AuditResult:
    plan, checker = audit.plan, audit.checker
    result = AuditResult(Setup.of(checker), plan.seed, [], budget=plan.cases, data=plan.source)
    return replace(result, source_hash=checker.subject.source_hash)


def with_verdicts(
    audit: AuditState,
    result: AuditResult,
    extent: Extent,
    evidence: Evidences,
    on_data: Mapping[str, PropertyVerdict],
    causes: Sequence[Finding] = (),
) -> AuditResult:
    plan, log = audit.plan, audit.log
    # A crash or an unstable answer is reported even where nobody asked about it.
    implied = [p for p in (well_formed, determinism) if evidence[p.name].confirmed]
    # --fail-fast may have stopped at the first call, and the reduction may then have had answers.
    answered = log.answers or (plan.limits.fail_fast and audit.checker.answers)
    if not answered and well_formed in implied and not (audit.errors or log.interrupted):
        audit.error = audit.error or "the subject failed on every call"
    entries = [*(p for p in implied if p not in plan.properties), *plan.properties]
    results = [_decide(audit, p, extent, evidence[p.name], on_data.get(p.name)) for p in entries]
    results += result.results
    failures = failure_findings(audit, evidence)
    return replace(
        result,
        results=results,
        findings=findings.group(results, result.setup, result.diagnosis, failures, causes),
        narrowings=[*narrowings(audit.checker), *extent.cuts],
        calls_to_first_finding=log.calls_to_first_defect,
        cautions=cautions_of(evidence),
        any_level=extent.any_level,
        notes=[
            *result.notes,
            *([f"The subject simulates: {extent.unseen}."] if extent.unseen else []),
        ],
    )


def narrowings(checker: Checker) -> list[str]:
    requirements, like = checker.requirements, checker.requirements.like
    limits = [*requirements.domain.narrowings(), *checker.form.narrowings()]
    has_level = not ignores_level(requirements.measure)
    if (
        len(requirements.levels) == 1
        and has_level
        and checker.form.level_matters(requirements.levels)
    ):
        limits.append(f"one level, {requirements.levels[0]}")
    elif len(requirements.levels) > 1 and not requirements.any_level:
        limits.append(f"only the levels {', '.join(map(str, requirements.levels))}")
    if most := checker.form.most_units:
        limits.append(
            f"at most {most} {checker.form.unit_word}s, since {checker.form.why_few_units}"
        )
    if checker.form.has_scenarios and not checker.weighted:
        limits.append("equally likely scenarios only")
    if (measure := requirements.measure) and measure.sees_ties and measure.is_at_jump:
        limits.append("no row counts at which rounding decides whether a row is beyond VaR")
    if like is not None and like.method.most_units:
        quick, declared = like.method.most_units, declared_units(checker)
        beyond = f", and a few tables of up to {declared}" if declared > quick else ""
        limits.append(f"at most {quick} units, where the method is quick{beyond}")
    return limits


def shown_examples(audit: AuditState, evidence: Evidences) -> Iterator[Counterexample]:
    """Every violation that a report may show: those that were saved, and the worst of each."""
    for name, each in evidence.items():
        yield from (confirmed.example for confirmed in each.confirmed)
        worst = audit.log[name].worst
        if each.confirmed and worst and worst.case.portfolio.pnl.size <= _MOST_CELLS_OF_WORST:
            yield Counterexample.of(each.confirmed[0].entry, worst, each.confirmed[0].example.setup)


def kind_of(example: Counterexample) -> Kind:
    if example.inherent:
        return "inherent"
    entry = PROPERTIES.get(example.property)
    of_code = entry is not None and entry.group == "implementation"
    return "defect" if example.setup.like or of_code else "unexplained"


def _decide(
    audit: AuditState,
    entry: Property,
    extent: Extent,
    evidence: Evidence,
    on_data: PropertyVerdict | None,
) -> PropertyResult:
    tally, in_data = audit.log[entry.name], evidence.first(in_data=True)
    if on_data and any(each.case.origin == "data" for each in evidence.unconfirmed):
        on_data = PropertyVerdict("not judged", entry.name, "a violation did not come again")
    result = PropertyResult(
        "holds",
        entry.name,
        cases=tally.judged,
        skipped=tally.skipped.total(),
        calls=tally.calls,
        skip_reasons=dict(tally.skipped.most_common()),
        on_data=on_data and replace(on_data, counterexample=in_data.path if in_data else None),
        statement=entry.statement,
        formula=entry.formula,
    )
    if evidence.confirmed:
        return _violated(audit, entry, evidence, result)
    if reason := audit.checker.not_applicable(entry):
        return result.left_open("not-applicable", reason)
    if audit.error:
        return result.left_open("error", audit.error)
    # An accepted cache breaks any law now and then, and need not do so again in a new process.
    if any(each and each.accepted_by is None for each in (*evidence.unconfirmed, tally.best)):
        note = "a violation was seen, but a second run did not confirm it"
        if audit.checker.requirements.random and not audit.checker.requirements.draws:
            note += "; if the subject has a fixed seed, give its number of scenarios with --draws"
        return result.left_open("inconclusive", note)
    if tally.judged < extent.least_cases:
        commonest = next(iter(result.skip_reasons), "no case fits the narrowed search")
        note = extent.stopped or f"only {tally.judged} cases could be judged; mostly, {commonest}"
        return result.left_open("inconclusive", note)
    return replace(result, note=extent.unseen) if entry.needs == "reference" else result


def _violated(
    audit: AuditState, entry: Property, evidence: Evidence, result: PropertyResult
) -> PropertyResult:
    tally = audit.log[entry.name]
    searched, in_data = evidence.first(in_data=False), evidence.first(in_data=True)
    both = [each for each in (in_data, searched) if each is not None]
    main = min(both, key=lambda each: (each.found.standing, too_large_to_store(each.example)))
    example, standing = main.example, main.found.standing
    kind, note, acceptance = kind_of(example), "", None
    if main.found.accepted_by is not None:
        acceptance = audit.plan.accepted[main.found.accepted_by]
        kind, note = "accepted", acceptance.reason
    elif kind == "defect" and tally.method_breaks_it:
        note = "the method breaks it too"
    breach = max(each.found.breach for each in both if each.found.standing == standing)
    worst = tally.worst if tally.worst and tally.worst.standing == standing else None
    small = (
        worst and worst.breach > breach and worst.case.portfolio.pnl.size <= _MOST_CELLS_OF_WORST
    )
    second = searched if main is not searched else None
    return replace(
        result.showing(example.witness, example.case.alpha, example.inherent),
        expected=kind in ("inherent", "accepted"),
        kind=kind,
        note=note,
        accepted_as=acceptance.property if acceptance else None,
        counterexample=main.path,
        needs_ties=evidence.needs_ties,
        worst_breach=max(breach, worst.breach if worst else 0),
        evidence=None if main.in_data and too_large_to_store(example) else example,
        smallest=second.example if second else None,
        smallest_path=second.path if second else None,
        worst=Counterexample.of(entry, worst, example.setup) if worst and small else None,
    )
