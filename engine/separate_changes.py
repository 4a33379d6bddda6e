"""Where two things changed between the versions: a finding for each, and its part on the data.

Each version is matched with a known method, as in the diagnosis. The old model is then turned into
the new one step by step. A split is kept only where both ends give the versions' own figures.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from allocheck.engine.confirm import confirm, reduced
from allocheck.engine.data_capital import by_unit
from allocheck.engine.diagnosis.best_model import (
    Explanation,
    explanation,
    faults_needed,
    with_faults,
)
from allocheck.engine.diagnosis.code_model import KnownFault, Match, Observed
from allocheck.engine.diagnosis.diagnose import model_of
from allocheck.engine.diagnosis.differences import convention_in_words
from allocheck.engine.results import AuditResult, Finding
from allocheck.engine.state import AuditState, Candidate
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.implementation import agreement
from allocheck.subjects.subject import Conventions
from allocheck.subjects.versions import TwoVersions

_OTHER = "unexplained"
_OF_CALLING = ("sign", "level", "result_sign", "result", "result_scale")


def separate_changes(
    audit: AuditState, versions: TwoVersions, result: AuditResult
) -> AuditResult | None:
    """None unless at least two changes can each be shown by a case."""
    whole = next((f for f in result.findings if f.evidence and f.evidence.witness.amount), None)
    plan, declared = audit.plan, audit.checker.subject.conventions
    if whole is None or audit.log.must_stop(plan.limits) or plan.calls is not None:
        return None
    if declared.result != "amounts" or audit.checker.requirements.random:
        return None
    checkers = [Checker(each, audit.checker.requirements) for each in (versions.old, versions.new)]
    old, new = (model_of(each, audit.space, plan.limits) for each in checkers)
    audit.log.calls += checkers[1].calls
    if old is None or new is None:
        return None
    steps = _Steps(old, new, declared, audit.checker.requirements.tolerance)
    titles = dict(steps.titles())
    probes = [seen.case for seen in (*new.explained, *new.unexplained)] if len(titles) > 1 else []
    audited = (case for case in probes if audit.space.admits_level(case.alpha))
    judged = [audit.checker.judge(agreement, case) for case in audited]
    own = [
        replace(found, title=title)
        for name, title in titles.items()
        if (found := _with_own_case(audit, whole, name, steps, judged))
    ]
    if len(own) < 2:
        return None
    moves = _moves_on_data(audit, result, steps)
    if moves and moves.keys() <= {each.cause for each in own}:
        nothing = dict.fromkeys(next(iter(moves.values())), 0.0)
        own = [replace(each, moves=moves.get(each.cause, nothing)) for each in own]
    return replace(result, findings=[*own, *(f for f in result.findings if f is not whole)])


@dataclass
class _Steps:
    old: Explanation
    new: Explanation
    declared: Conventions
    tolerance: float

    def titles(self) -> Iterator[tuple[str, str]]:
        """Each change by its id, in the order in which they are made."""
        old, new = self.old.match, self.new.match
        if old.reference.name != new.reference.name:
            yield "method", f"The method changed from {old.reference.name} to {new.reference.name}"
        if old.fixed_level != new.fixed_level:
            was, now = (each.fixed_level or "that of the audit" for each in (old, new))
            yield "alpha", f"The level changed from {was} to {now}"
        for fault in self._faults():
            version = "new" if fault in self.new.faults else "old"
            yield fault.id, f"{fault.title}: only in the {version} version"
        for name in (*_OF_CALLING, "rounding"):
            was, now = getattr(old.conventions, name), getattr(new.conventions, name)
            if was != now and name == "result_scale":
                yield name, f"The results are multiplied by {was / now:.6g}"
            elif was != now:
                version, value = ("old", was) if now is None else ("new", now)
                yield name, f"Only the {version} version {convention_in_words(name, value)}"
        yield _OTHER, "The versions also differ in a way that was not recognised"

    def effects(
        self, table: Portfolio, alpha: float, old: Floats, new: Floats
    ) -> dict[str, Floats]:
        """What each change adds to the capital, for those that add anything. Empty if unknown."""
        factor = self.declared.amount_factor
        before, after = (Observed(table, alpha, x / factor, self.declared) for x in (old, new))
        ends = [(self.old.match, before), (self.new.match, after)]
        was, now = (faults_needed(match, seen, self.tolerance) for match, seen in ends)
        if was is None or now is None:
            wrong = [bool(explanation(m, [seen], self.tolerance).unexplained) for m, seen in ends]
            return {_OTHER: new - old} if sum(wrong) == 1 else {}
        model, last = with_faults(self.old.match, was), with_faults(self.new.match, now)
        figures, effects = model.result(before)[0], {}
        for name, _ in self.titles():
            if (changed := self._changed(model, last, name)) != model:
                model, earlier = changed, figures
                figures = model.result(after)[0]
                effects[name] = (figures - earlier) * factor
        rest, noise = new - old - sum(effects.values()), self.tolerance * table.size
        if "rounding" in effects:
            effects["rounding"], rest = effects["rounding"] + rest, 0 * rest
        room = 2 * abs(factor) * last.allowance(after, self.tolerance, factor)
        adds_up = (np.abs(rest) <= room).all() and np.isfinite(sum(effects.values())).all()
        return {k: x for k, x in effects.items() if adds_up and np.abs(x).max() > noise}

    def shown_by(self, found: Judgement) -> set[str]:
        if not (found.violated and isinstance(found.outcome, Relation)):
            return set()
        new, old = (each.values for each in found.outcome.exhibits)
        with np.errstate(all="ignore"):
            return set(self.effects(found.case.portfolio, found.case.alpha, old, new))

    def _faults(self) -> list[KnownFault]:
        old, new = self.old.faults, self.new.faults
        return [fault for fault in (*old, *new) if (fault in old) != (fault in new)]

    def _changed(self, model: Match, last: Match, name: str) -> Match:
        if name == "method":
            return replace(model, reference=last.reference)
        if name == "alpha":
            return replace(model, fixed_level=last.fixed_level)
        if name in vars(model.conventions):
            value = getattr(last.conventions, name)
            return replace(model, conventions=replace(model.conventions, **{name: value}))
        without = replace(model, faults=tuple(each for each in model.faults if each.id != name))
        return with_faults(without, [each for each in last.faults if each.id == name])


def _with_own_case(
    audit: AuditState, whole: Finding, name: str, steps: _Steps, judged: list[Judgement]
) -> Finding | None:
    """With a case that shows this change, and as few others as possible."""
    showing = [(shown, found) for found in judged if name in (shown := steps.shown_by(found))]
    if not showing:
        return None
    allowed, found = min(showing, key=lambda each: (len(each[0]), each[1].case.portfolio.pnl.size))

    def judge(case: Case) -> Judgement:
        again = audit.checker.judge(agreement, case)
        if name in (shown := steps.shown_by(again)) and shown <= allowed:
            return again
        return replace(again, status="holds") if again.violated else again

    smallest = reduced(audit.checker, judge, found, audit.space, audit.plan.limits, np.inf)
    if (confirmed := confirm(audit.checker, Candidate(agreement, found, smallest))) is None:
        return None
    path = audit.saved(confirmed).path
    return replace(whole, evidence=confirmed.example, counterexample=path, cause=name)


def _moves_on_data(
    audit: AuditState, result: AuditResult, steps: _Steps
) -> dict[str, dict[str, float]]:
    """Only for the changes that move something; empty where the movement cannot be split."""
    capital, data = result.capital, audit.data
    if not (data and capital and capital.differs and capital.subject and capital.reference):
        return {}
    old, new = (np.array([*each.values()]) for each in (capital.reference, capital.subject))
    with np.errstate(all="ignore"):
        effects = steps.effects(data, capital.alpha, old, new)
    return {} if _OTHER in effects else {name: by_unit(data, x) for name, x in effects.items()}
