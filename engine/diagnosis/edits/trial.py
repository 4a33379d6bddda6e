"""Whether one finding's fault goes under an edit: on known cases first, then in a short audit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from allocheck.common.errors import SkipCause
from allocheck.counterexamples.generate.space import derive_seed
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.engine.batches import shares_the_call
from allocheck.engine.diagnosis.edits.budget import EditBudget
from allocheck.engine.diagnosis.edits.ownership import Ownership
from allocheck.engine.search import search_for_violations
from allocheck.engine.state import AuditState, Plan
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, determinism, well_formed
from allocheck.properties.model import Property
from allocheck.properties.registry import PROPERTIES
from allocheck.subjects.contract import Answer, Reply
from allocheck.subjects.edits.editor import Edit
from allocheck.subjects.tracing.code_log import Step

_CASES = 16
"""Of the short audit. The checks that need one call take four times as many."""
_MOST_CALLS, _FEWEST_CALLS = 160, 20
_SAMPLE = ((23, 3), (200, 2), (7, 4), (40, 1), (1_000, 5), (101, 3), (20, 9), (250, 4))
"""Rows and units."""
_LEAST_SECONDS, _TIMES_SLOWER, _SECONDS_IN_AN_AUDIT = 0.05, 5, 5.0
_SAME = 1e-12
_SHARE_TO_REPRODUCE = 0.8
_NO_ANSWER = (SkipCause.FAILED, SkipCause.DECLINED, SkipCause.CAUTION, SkipCause.NOT_CALLED)


class Known(NamedTuple):
    entry: Property
    case: Case


class _Sampled(NamedTuple):
    case: Case
    reply: Reply
    judgements: list[tuple[Property, Judgement]]


@dataclass
class _Recorder:
    """A follower of the subject, that keeps the cases which it is asked."""

    cases: list[Case]

    def follow(self, portfolio: Portfolio, alpha: float, reply: Reply) -> None:
        self.cases.append(Case(portfolio, alpha))

    def restart(self) -> None: ...
    def close(self) -> None: ...


class EditTrial:
    """Every edit starts from freshly loaded code, and so does the unedited copy."""

    def __init__(self, audit: AuditState, budget: EditBudget, ownership: Ownership) -> None:
        self._audit, self._budget, self._ownership = audit, budget, ownership
        self._failing: list[Known] = []
        self._sample: list[_Sampled] = []
        self._of_short_audit: list[Case] = []
        self._seconds = _LEAST_SECONDS
        self.failing_run: set[Step] = set()
        """Of the first saved case. Empty where it could not be followed to its end."""
        own = (PROPERTIES.get(name) for name in ownership.finding.properties[:1])
        has_reference = any(entry.needs == "reference" for entry in audit.properties)
        self._is_beside_the_figures = ownership.finding.properties[0] in WITHOUT_AMOUNTS
        self._can_replay = has_reference and determinism.name not in ownership.finding.properties
        self._one_call = list(
            dict.fromkeys([well_formed, *filter(shares_the_call, audit.properties)])
        )
        if has_reference:  # it shows every wrong figure
            self._one_call = [each for each in self._one_call if each.group == "implementation"]
        further = filter(None, own) if has_reference else audit.properties
        self._properties = list(dict.fromkeys([*self._one_call, *further]))

    def reproduce(self, saved: Sequence[Known], seconds: float) -> bool:
        """Whether the unedited copy shows the fault. Raises NotEditable."""
        code = self._budget.editor.code
        for known in saved:
            if self._failing and self._budget.spent > _SHARE_TO_REPRODUCE:
                break
            cuts = code.cuts
            with self._copy(None, seconds) as copy, code.recording() as steps:
                found = copy.judge(*known) if copy else None
            if found and known is saved[0]:
                self._ownership = self._ownership.owning(found)
            if found and self._ownership.shows(known.entry, found):
                if not self._failing and code.cuts == cuts:
                    self.failing_run = steps
                self._failing.append(known)
        if self._failing:
            self._take_sample(seconds)
            self._time_a_call(seconds)
        return bool(self._failing)

    def changed_answers(self, edit: Edit) -> int | None:
        """How many right answers it changes. None unless the fault goes on all the known cases."""
        with self._copy(edit, self._seconds) as copy:
            if copy is None:
                return None
            for place, known in enumerate(self._failing):
                found = copy.judge(*known)
                # The example must pass outright, and not merely fail as another finding does.
                if (place == 0 and found.fails) or not self._is_gone(known.entry, found):
                    if place > 1:  # it is likely to stop the next edit too
                        self._failing.insert(1, self._failing.pop(place))
                    return None
            changed = 0
            for case, reply, judgements in self._sample:
                if any(self._is_worse(entry, old, copy) for entry, old in judgements):
                    return None
                differs = _differ(reply, copy.ask(case.portfolio, case.alpha), case)
                changed += differs and not any(old.fails for _, old in judgements)
                # An edit for a crash may mend wrong figures too. Other wrong ones only dodge it.
                is_moved = differs and isinstance(reply, Answer) and self._is_beside_the_figures
                if is_moved and any(copy.judge(entry, case).fails for entry in self._one_call):
                    return None
            return changed

    def passes_a_short_audit(self, edit: Edit) -> bool:
        """A case that it fails joins the known ones, and so stops similar edits sooner."""
        calls = int(min(_MOST_CALLS, self._budget.most_calls - self._budget.calls))
        with self._copy(edit, max(self._seconds, _SECONDS_IN_AN_AUDIT)) as copy:
            if copy is None or calls < _FEWEST_CALLS:
                return False
            if self._of_short_audit:  # to make the same cases again would take longer
                pairs = product(self._of_short_audit, self._one_call)
                return not any(self._ownership.shows(e, copy.judge(e, case)) for case, e in pairs)
            copy.accept({0: lambda entry, found, _: self._ownership.is_anothers(entry, found)})
            short, cases = self._search(copy, calls)
        failing = [
            Known(entry, found.case)
            for entry in short.properties
            for found in (short.log[entry.name].best, *short.log[entry.name].failures.values())
            if found and self._ownership.shows(entry, found)
        ]
        if failing and self._is_an_unreported_crash(failing[0]):
            return self.passes_a_short_audit(edit)
        self._failing[1:1] = failing[:1]
        judged = max(short.log[entry.name].judged for entry in short.properties)
        passes = not (failing or self._budget.limits.expired()) and judged >= _FEWEST_CALLS / 2
        if passes and self._can_replay:
            self._of_short_audit = cases
        return passes

    def _is_an_unreported_crash(self, known: Known) -> bool:
        """The short audit may meet a second fault. From then on, it counts as another finding's."""
        if known.entry is not well_formed or well_formed.name in self._ownership.finding.properties:
            return False
        with self._copy(None, _SECONDS_IN_AN_AUDIT) as copy:
            failure = copy.judge(*known).failure if copy else None
        is_new = failure is not None and failure not in self._ownership.other_failures
        failures = self._ownership.other_failures | {failure}
        self._ownership = replace(self._ownership, other_failures=failures)
        return is_new

    def _take_sample(self, seconds: float) -> None:
        """Answers of the unedited copy on ordinary portfolios, to sift and rank the edits by."""
        space, count = self._audit.space, min(len(_SAMPLE), self._budget.most_calls / 10)
        with self._copy(None, seconds) as copy:
            for seed, (rows, units) in enumerate(_SAMPLE[: int(count)] if copy else ()):
                level = space.levels[seed % len(space.levels)]
                table = plain_table(rows, units, level, space, seed).portfolio
                if copy and space.domain.admits(table, space.form):
                    case = Case(table, level)
                    judgements = [(entry, copy.judge(entry, case)) for entry in self._one_call]
                    self._sample.append(_Sampled(case, copy.ask(table, level), judgements))

    def _time_a_call(self, seconds: float) -> None:
        """Only now, since the first calls also import libraries. Loading is timed apart."""
        budget, times = self._budget, []
        for known in (self._failing[0], max(self._failing, key=_size)):
            budget.editor.use(None, seconds)  # an editor reports its time when it loads
            before, calls = budget.seconds, budget.calls
            with self._copy(None, seconds) as copy:
                loading = budget.seconds - before
                fault = copy.judge(*known).fault if copy else None
            budget.editor.use(None, seconds)
            taken = 0 if fault and fault.kind == "timeout" else budget.seconds - before
            times.append((taken - 2 * loading) / max(1, budget.calls - calls))
            self._seconds = max(self._seconds, _LEAST_SECONDS + _TIMES_SLOWER * taken)
        budget.allow_for(min(times))

    def _search(self, copy: Checker, calls: int) -> tuple[AuditState, list[Case]]:
        limits = replace(self._budget.limits, fail_fast=not self._ownership.other_failures)
        seed = derive_seed(self._audit.plan.seed, "edits")
        short = AuditState(copy, Plan(self._properties, _CASES, seed, limits, calls=calls))
        short.search_limits = limits
        copy.subject.followers.append(recorder := _Recorder([]))
        search_for_violations(short)
        short.pass_on_stop()
        return short, recorder.cases

    def _is_gone(self, entry: Property, found: Judgement) -> bool:
        """An edit that makes the subject decline a case, or crash on it, has not mended it."""
        is_answered = found.status != "skipped" and found.fault is None
        return is_answered and not self._ownership.shows(entry, found)

    def _is_worse(self, entry: Property, old: Judgement, copy: Checker) -> bool:
        new = copy.judge(entry, old.case)
        if old.status == "holds":
            return new.fails or new.cause in _NO_ANSWER
        return self._ownership.shows(entry, new)

    @contextmanager
    def _copy(self, edit: Edit | None, seconds: float) -> Iterator[Checker | None]:
        """None where it cannot be loaded."""
        editor, checker = self._budget.editor, self._audit.checker
        if not editor.use(edit, seconds):
            self._budget.calls += 1  # so that the budget runs out all the same
            yield None
            return
        copy = checker.for_copy(editor)
        untraced = editor.code.recording(0) if edit else nullcontext()
        try:
            with copy.limited_to(self._budget.most_calls - self._budget.calls), untraced:
                yield copy
        finally:
            self._budget.calls += copy.calls


def _differ(old: Reply, new: Reply, case: Case) -> bool:
    if not (isinstance(old, Answer) and isinstance(new, Answer)):
        return type(old) is not type(new)
    return bool(np.abs(old.capital - new.capital).max() > _SAME * case.portfolio.size)


def _size(known: Known) -> int:
    return known.case.portfolio.scenarios * len(known.case.portfolio.units)
