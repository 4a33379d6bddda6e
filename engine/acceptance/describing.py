"""Describing a fault when it is accepted: its cause, the code that has it, and its answers."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from allocheck.common.errors import InputError
from allocheck.common.stopping import Limits
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.engine.acceptance.accepted_code import AcceptedCode, Undecided, nudged
from allocheck.engine.acceptance.large_tables import large_tables
from allocheck.engine.acceptance.record import AcceptedFault, KeptAnswer, risk_by_own_measure
from allocheck.engine.acceptance.recorded_cause import CauseModel
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.search import search_for_violations
from allocheck.engine.state import AuditState, Plan
from allocheck.engine.stored_cases import case_for
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging import random_subjects
from allocheck.properties.judging.checker import Asked, Checker
from allocheck.properties.judging.form_and_rounding_rules import hangs_on_rounding
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Observation
from allocheck.properties.judging.ties import has_ties
from allocheck.properties.laws.implementation import (
    WITHOUT_AMOUNTS,
    agreement,
    determinism,
    well_formed,
)
from allocheck.properties.registry import find_property
from allocheck.subjects.contract import Answer, Launch
from allocheck.subjects.kept.files import KeptCode, keep
from allocheck.subjects.kinds import kind_of
from allocheck.subjects.recorded import input_key

_MOST_CELLS_RECORDED = 60_000
_MOST_CELLS_IN_ONE = 5_000
_FEW_CASES = 6
"""Where each takes a new process, or the many calls of a mean."""
_OTHER_ANSWERS = "the copy gives other answers"


@dataclass
class _Survey:
    """The tables of a search."""

    small: dict[tuple[bytes, float], Case] = field(default_factory=dict)
    most_rows: int = 0
    most_units: int = 0

    def note_table(self, case: Case, context: LawContext) -> Observation:
        """Stands in for the law of `well-formed`, which is put to every table of a search."""
        table = case.portfolio
        self.most_rows = max(self.most_rows, table.scenarios)
        self.most_units = max(self.most_units, len(table.units))
        if table.pnl.size <= _MOST_CELLS_IN_ONE:
            self.small.setdefault(input_key(table, case.alpha), Case(table, case.alpha))
        outcome = well_formed.law(case, context)
        assert isinstance(outcome, Observation)
        return outcome


def describe(
    checker: Checker,
    plan: Plan,
    properties: tuple[str, ...],
    example: Counterexample,
    cause: Cause | None,
    other_causes: Sequence[Cause],
    further_files: Sequence[Path],
) -> AcceptedFault:
    """`properties` are those of the finding, the one nearest to the cause first."""
    checker.accept({})
    shown, tolerance = case_for(checker, example), checker.requirements.tolerance
    found = checker.judge(find_property(example.property), shown)
    # One of several causes need not explain a case alone.
    if cause and not (other_causes or cause.explains_violation(found, tolerance)):
        cause = None
    fault = AcceptedFault(
        properties,
        CauseModel.of(cause) if cause else None,
        tuple(filter(None, map(CauseModel.of, other_causes))),
        setup=Setup.of(checker),
    )
    small, large = _search(checker, plan)
    code = keep(checker.subject.code, further_files)
    if why := _why_no_copy(checker, fault, code, [shown, *small, *large]):
        # Answers that change by chance say nothing on whether a file was missed.
        if not further_files and not (fault.is_unstable and why == _OTHER_ANSWERS):
            _check_files_are_known(checker.subject.launch, code, why)
        code = code.without_copy(why)
    answers = []
    if not checker.requirements.random and properties[0] not in WITHOUT_AMOUNTS:
        answers = list(_steady_answers(checker, small, fault.is_unstable))
        if not fault.is_unstable:
            answers += [e._replace(is_large=True) for e in _steady_answers(checker, large, False)]
    return replace(fault, code=code, answers=answers)


def properties_of(finding: tuple[str, ...], checker: Checker) -> tuple[str, ...]:
    """With a claimed method, wrong figures are a disagreement, whichever law showed them."""
    lead = finding[0]
    if checker.requirements.like is None or lead in (*WITHOUT_AMOUNTS, determinism.name):
        return finding
    return tuple(dict.fromkeys((agreement.name, *finding)))


def _search(checker: Checker, plan: Plan) -> tuple[list[Case], list[Case]]:
    """Small and large cases. The record is committed, so none comes from the user's data."""
    survey = _Survey()
    watched = [replace(well_formed, law=survey.note_table)]
    audit = AuditState(checker, Plan(watched, plan.cases, plan.seed, Limits(), calls=plan.calls))
    search_for_violations(audit)
    audit.pass_on_stop()
    space = audit.space
    large = large_tables(space, survey.most_rows, survey.most_units)
    return _fitting_a_record([*survey.small.values()]), [Case(t, space.levels[0]) for t in large]


def _fitting_a_record(cases: list[Case]) -> list[Case]:
    """The smallest cases, as many as a record holds, in the order in which they were met."""
    cells = np.array([case.portfolio.pnl.size for case in cases], dtype=int)
    by_size = cells.argsort(kind="stable")
    return [cases[k] for k in sorted(by_size[cells[by_size].cumsum() <= _MOST_CELLS_RECORDED])]


def _why_no_copy(checker: Checker, fault: AcceptedFault, code: KeptCode, cases: list[Case]) -> str:
    """Empty where the copy, with its secrets masked, answers these cases as the subject does."""
    if checker.subject.launch is None or not any(each.text for each in code.files):
        return "no source file of the subject is known"
    assert fault.setup is not None
    checker.restart()
    copy = AcceptedCode(code, fault.setup, checker, in_step=fault.is_unstable)
    copy.is_called_alike = False  # or the subject itself would stand in for it
    sample = random_subjects.SEARCH[-1] if checker.requirements.random else None
    try:
        for case in cases[: _FEW_CASES if sample else None]:
            reply = checker.ask(case.portfolio, case.alpha, sample)
            seen = Asked(case.portfolio, case.alpha, reply, sample)
            # The first failure ends it: a masked password must not lock an account.
            if isinstance(reply, Answer) and not copy.gives(seen):
                return copy.last_failure or _OTHER_ANSWERS
    except Undecided as reason:
        return str(reason).replace("the copy of the accepted code", "the copy")
    finally:
        checker.subject.followers.remove(copy)
        copy.close()
    return ""


def _check_files_are_known(launch: Launch | None, code: KeptCode, why_no_copy: str) -> None:
    """A program cannot be watched. Only a copy that works shows that no file of it was missed."""
    if launch is None or kind_of(launch).is_watched:
        return
    program = Path(os.path.abspath(launch[0]))
    if not any(each.text is None and each.today() == program for each in code.files):
        raise InputError(
            f"a later change to this program could not be seen, since {why_no_copy}; name the "
            "files or folders that it is made of with --keep"
        )


def _steady_answers(checker: Checker, cases: list[Case], afresh: bool) -> Iterator[KeptAnswer]:
    """Those that another machine, which rounds and sorts in its own way, would give too."""
    held = checker.requirements
    for case in cases[: _FEW_CASES if afresh else None]:
        table, alpha, replies = case.portfolio, case.alpha, []
        if hangs_on_rounding(checker.form, table, alpha, held.like, held.measure, held.tolerance):
            continue
        for each in (table, table) if afresh else (table, *_alike(checker, table)):
            if afresh:
                checker.restart()
            replies.append(checker.call(each, alpha))
        figures = [reply.capital for reply in replies if isinstance(reply, Answer)]
        if len(figures) == len(replies):
            seen = KeptAnswer(
                table, alpha, figures[0], risk=risk_by_own_measure(checker, table, alpha)
            )
            if all(seen.is_near(capital, held.tolerance) for capital in figures):
                yield seen


def _alike(checker: Checker, table: Portfolio) -> list[Portfolio]:
    is_tied = checker.form.has_scenarios and has_ties(table)
    tables = [*nudged(table), *([table.take_rows(slice(None, None, -1))] if is_tied else [])]
    return [each for each in tables if checker.requirements.domain.admits(each, checker.form)]
