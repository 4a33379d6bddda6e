"""The stages that only a workbook has: the rows that a fault hangs on, and evidence for Excel."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from allocheck.common.errors import InputError, Unsupported
from allocheck.counterexamples.generate.row_sweep import row_sweep, tail_rows
from allocheck.engine.results import AuditResult, Finding
from allocheck.engine.state import AuditState
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.checker import OutOfCalls
from allocheck.properties.laws.implementation import agreement, scenario_order
from allocheck.subjects.contract import Answer
from allocheck.subjects.subject import CalledSubject

_MOST_CALLS_TO_BISECT = 150
_LARGE = 2.0**20
"""Beside amounts this much larger, a pasted number is seldom in the tail by itself."""


def explain_workbook(audit: AuditState, result: AuditResult) -> AuditResult:
    subject, findings = audit.checker.subject, list(result.findings)
    if not isinstance(subject, CalledSubject) or audit.log.interrupted or audit.error:
        return result
    defects = [place for place, each in enumerate(findings) if each.kind in ("defect", "change")]
    with audit.stage():
        for place in defects:
            findings[place] = _with_evidence(audit, subject, findings[place])
    by_order = [k for k, each in enumerate(findings) if scenario_order.name in each.properties]
    wrong = by_order or [k for k in defects if agreement.name in findings[k].properties]
    if len(wrong) == 1 and (cells := subject.runner.scenario_cells(subject.binding)):
        with audit.stage(), suppress(OutOfCalls):
            rows = _rows_that_differ(audit)
            findings[wrong[0]] = replace(findings[wrong[0]], rows=tuple(_as_ranges(rows, cells)))
    return replace(result, findings=findings)


def _with_evidence(audit: AuditState, subject: CalledSubject, finding: Finding) -> Finding:
    """Of the portfolios in the example, it takes the one on which the subject is most wrong."""
    if finding.evidence is None or finding.counterexample is None:
        return finding
    case, like = finding.evidence.case, audit.checker.requirements.like
    shown = [each for each in finding.evidence.witness.portfolios if each.kind == "allocation"]
    options: list[tuple[float, Portfolio, Floats | None]] = [(-1, case.portfolio, None)]
    for each in shown if like else ():
        with suppress(Unsupported):
            right = like.allocate(each.portfolio, case.alpha) if like else each.values
            options.append((np.abs(right - each.values).max(), each.portfolio, right))
    _, table, correct = max(options, key=lambda each: each[0])
    path = Path(finding.counterexample).with_suffix(".xlsx")
    conventions, measure = subject.conventions, audit.checker.requirements.measure
    if correct is not None:  # as the workbook states its own figures
        factors = conventions.factor(table, case.alpha, measure) * conventions.multipliers(table)
        correct = correct / factors if factors.all() else None
    try:
        call = conventions.call(table, case.alpha)
        is_written = subject.runner.write_filled_in(call, correct, finding.title, path)
    except InputError as error:
        audit.errors.append(str(error))
        return finding
    return replace(finding, workbook=str(path)) if is_written else finding


def _rows_that_differ(audit: AuditState) -> list[int]:
    """The same scenarios in another order must give the same capital, whatever the method."""
    checker, space, tail = audit.checker, audit.space, tail_rows(audit.space)
    sweep, level = row_sweep(space), min(space.levels)
    if not sweep:
        return []
    base = sweep[0].table(space).portfolio
    if space.domain.admits(larger := checker.form.scaled(base, _LARGE), checker.form):
        base = larger
    rows, worst_first = base.scenarios, base.totals.argsort(kind="stable")

    def answer(order: np.ndarray) -> Floats | None:
        reply = checker.ask(base.take_rows(order), level)
        return reply.capital if isinstance(reply, Answer) else None

    def is_same(first: Floats | None, second: Floats | None) -> bool:
        if first is None or second is None:
            return first is second
        return bool(np.abs(first - second).max() <= checker.requirements.tolerance * base.size)

    with checker.limited_to(min(audit.calls_left, len(sweep) + _MOST_CALLS_TO_BISECT)):
        answers = {each.row: answer(np.roll(worst_first, each.row)) for each in sweep}
        alike = {row: sum(is_same(x, y) for y in answers.values()) for row, x in answers.items()}
        usual = max(alike, key=alike.__getitem__)
        if alike[usual] <= len(sweep) / 2:
            return []

        def differing(places: np.ndarray) -> list[int]:
            """With some of the worst scenarios moved there. It may take several to show."""
            order, homes = np.roll(worst_first, usual), (usual + np.arange(len(places))) % rows
            order[places], order[homes] = order[homes], order[places]
            if is_same(answer(order), answers[usual]):
                return []
            halves = np.array_split(places, 2) if len(places) > 1 else []
            return [row for half in halves for row in differing(half)] or places.tolist()

        odd = (row for row, each in answers.items() if not is_same(each, answers[usual]))
        blocks = (np.arange(max(row, 0), row + tail) for row in odd)
        apart = (np.setdiff1d(each, (usual + np.arange(tail)) % rows) for each in blocks)
        return sorted(row for each in apart for row in differing(each))


def _as_ranges(rows: Sequence[int], cells: Sequence[str]) -> Iterator[str]:
    """Neighbouring rows as one range."""
    for run in np.split(np.array(rows), np.flatnonzero(np.diff(rows) > 1) + 1) if rows else ():
        first, last = cells[run[0]], cells[run[-1]].rpartition("!")[2].rpartition(":")[2]
        sheet, _, start = first.rpartition("!")
        yield first if len(run) == 1 else f"{sheet}!{start.partition(':')[0]}:{last}"
