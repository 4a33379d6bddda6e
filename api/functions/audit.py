"""Running an audit, and writing its result."""

import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from allocheck.common import run_record
from allocheck.common.signals import sigterm_as_interrupt
from allocheck.common.stopping import Limits
from allocheck.data_in_form import read_data
from allocheck.engine.audit import explained, judge_claim
from allocheck.engine.materiality import with_materiality
from allocheck.engine.results import Acceptance, AuditResult, DataSource
from allocheck.engine.search import Progress
from allocheck.engine.state import AuditState, Plan
from allocheck.engine.workers import Workers, open_workers
from allocheck.form_reading import Reading
from allocheck.functions.compare import beside_an_audit
from allocheck.identify.probe import identified
from allocheck.open_subject import SubjectSpec, open_checker
from allocheck.options import Options
from allocheck.output_files import check_outputs, set_aside_earlier_outputs, write_outputs
from allocheck.output_locks import reserved_outputs
from allocheck.portfolios.level import tail_probability
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.versions import AGREEMENT_OF_VERSIONS
from allocheck.properties.registry import select
from allocheck.readers.hierarchy import read_hierarchy
from allocheck.unconnected import with_failure_to_connect
from allocheck.user_extensions import extensions_in

_NO_ACCEPTANCES = "Accepted findings play no part in a review: every difference counts."


def audit(subject: SubjectSpec = None, **options: Any) -> AuditResult:
    """Audit a function, a built-in method or `file.py:function`.

    The options are those of `allocheck audit`, with underscores; `properties` is a list.
    Counterexamples are saved unless `store=None`. Raises InputError for a wrong option or file.
    """
    chosen = Options.of(options)
    with reserved_outputs(chosen):
        return written(run_audit(subject, chosen), chosen)


def written(result: AuditResult, options: Options) -> AuditResult:
    """For Python callers, to whom Ctrl-C is passed on once the files are written."""
    write_outputs([result], options)
    if result.interrupted:
        raise KeyboardInterrupt
    return result


def run_audit(
    subject: SubjectSpec,
    options: Options,
    progress: Progress = lambda stage, done: None,
    workers: Workers | None = None,
) -> AuditResult:
    """After Ctrl-C, this returns what was found until then."""
    started = time.time()
    check_outputs(options)
    set_aside_earlier_outputs(options)
    with sigterm_as_interrupt(), ExitStack() as stack:
        limits = Limits(options.time_limit and started + options.time_limit)
        options, flags, on_flags = identified(subject, options, limits, progress)
        checker = stack.enter_context(open_checker(subject, options))
        plan = plan_for(options, checker, started, progress)
        workers = workers or stack.enter_context(open_workers(options.jobs, options.scheduler))
        extensions = extensions_in(checker.requirements, options.measure, options.plugins)
        workers = replace(workers, deadline=plan.limits.deadline)
        state = AuditState(checker, plan, workers, progress)
        result = with_failure_to_connect(
            explained(state, *judge_claim(state)), state, subject, options
        )
    result = replace(result, extensions=extensions)
    if checker.claim.is_review:
        result = replace(result, notes=[_NO_ACCEPTANCES] if options.accept else [])
    elif plan.data is not None and not result.interrupted:
        progress("Comparing methods", 1)
        comparison = beside_an_audit(
            plan.data, checker.requirements, plan.seed, plan.limits.deadline, checker.form
        )
        result = replace(result, comparison=comparison)
    notes = [*on_flags, *result.notes, *checker.subject.notes, *Reading.of(checker.form).notes()]
    result = replace(result, notes=notes, identified=flags)
    if (level := min(result.setup.levels)) < 0.5:
        meant = float(tail_probability(level))
        note = f"The confidence level is {level}. For a tail of that size, give --alpha {meant}."
        result = replace(result, notes=[*result.notes, note])
    return stamped(with_materiality(result, options.materiality), started)


def plan_for(
    options: Options,
    checker: Checker,
    started: float,
    progress: Progress = lambda stage, done: None,
) -> Plan:
    properties = select(options.properties, checker.claim.has_reference, checker.form)
    table = source = hierarchy = None
    if options.data is not None:
        progress("Reading the data", 0)
        loaded = read_data(options, checker.form)
        table, notes, hierarchy = loaded.portfolio, loaded.notes, loaded.hierarchy
        if options.hierarchy is not None:
            hierarchy = read_hierarchy(options.hierarchy, table.units, encoding=options.encoding)
            notes = (*notes, *hierarchy.notes)
        scenarios = table.scenarios if checker.form.has_scenarios else 0
        source = DataSource(loaded.name, loaded.sha256, notes, scenarios, table.units)
        source = replace(source, currency=options.currency or "")
    plan = Plan(
        properties,
        options.cases,
        options.chosen_seed(),
        Limits(options.time_limit and started + options.time_limit, options.fail_fast),
        None if options.store is None else Path(options.store),
        table,
        acceptances(options),
        options.calls,
        hierarchy=hierarchy,
        resamples=options.resamples,
        stability_limit=options.stability_limit,
        source=source,
        edits=not options.no_edits,
    )
    if checker.claim.is_review:
        # The axioms of a measure that both versions are given cannot change.
        given = checker.requirements.measure is not None
        others = (each for each in properties if each.needs != "reference")
        compared = [each for each in others if not (given and each.group == "measure")]
        plan = replace(plan, properties=[AGREEMENT_OF_VERSIONS], compared=compared, accepted=())
    return plan


def acceptances(options: Options) -> list[Acceptance]:
    return [
        Acceptance(
            each["property"],
            each["reason"],
            str(each["counterexample"]),
            record=str(each["record"]) if each.get("record") else None,
        )
        for each in options.accept
    ]


def stamped(result: AuditResult, started: float) -> AuditResult:
    seconds = round(time.time() - started, 2)
    return replace(
        result, versions=run_record.versions(), finished=run_record.now(), seconds=seconds
    )
