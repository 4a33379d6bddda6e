"""Judging a stored counterexample again."""

from dataclasses import replace

from allocheck.common.errors import Skip
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.engine.state import AuditState, in_equal_rows
from allocheck.properties.case import Case, Origin
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.model import Property
from allocheck.subjects.kinds import identities, identity


def replay_stored_cases(audit: AuditState) -> int:
    """Returns how many could be judged."""
    by_name, judged = {entry.name: entry for entry in audit.properties}, 0
    folder, subject = audit.plan.store, identity(audit.checker.subject.name)
    with audit.stage():
        for _, example in store.load_all(folder) if folder is not None and folder.is_dir() else []:
            entry = by_name.get(example.property)
            mine = subject in identities(example.setup.subject, example.setup.rerun)
            if mine and entry and audit.space.admits_level(example.case.alpha):
                judged += judge_again(audit, entry, example) is not None
    return judged


def judge_again(audit: AuditState, entry: Property, example: Counterexample) -> Judgement | None:
    try:
        case = case_for(audit.checker, example)
    except Skip:
        return None
    # Once stored, a case from the user's data is one case among others.
    origin: Origin = "derived from data" if case.origin == "data" else case.origin
    return audit.log.judge(audit.checker, entry, replace(case, origin=origin))


def case_for(checker: Checker, example: Counterexample) -> Case:
    """The stored case in a form that this subject can take. Raises Skip where there is none."""
    case = example.case
    if not checker.subject.takes_alpha and case.alpha not in checker.requirements.levels:
        raise Skip(f"the case is at the level {case.alpha}, and the subject's level is fixed")
    if checker.weighted or case.portfolio.weights is None:
        return case
    table = in_equal_rows(case.portfolio)
    if table is None:
        raise Skip("the case has uneven weights, and the subject takes equally likely rows only")
    payment = None if case.payment is None else case.payment[case.portfolio.mass > 0]
    return replace(case, portfolio=table, payment=payment)
