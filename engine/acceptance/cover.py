"""Whether an accepted fault accounts for a violation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.engine.acceptance.accepted_code import AcceptedCode, Undecided
from allocheck.engine.acceptance.record import AcceptedFault
from allocheck.engine.diagnosis.cause import Cause, all_at_once
from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.checker import Asked, Asker
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.requirements import Requirements
from allocheck.properties.judging.ties import NEARLY_TIED
from allocheck.properties.laws.implementation import (
    WITHOUT_AMOUNTS,
    agreement,
    determinism,
    input_unchanged,
)
from allocheck.properties.model import Property
from allocheck.subjects.contract import Answer

_LEVEL_STEP = 1e-9
_APART = 0.01
"""As a share of the largest amount."""


@dataclass(frozen=True)
class WholeProperty:
    """An acceptance with no record covers every violation of its property."""

    name: str

    def __call__(self, entry: Property, found: Judgement, asked: Sequence[Asked]) -> bool:
        return entry.name == self.name


@dataclass
class OneFault:
    """Covers the answers that the accepted code gives too, and that any known cause explains."""

    fault: AcceptedFault
    requirements: Requirements
    code: AcceptedCode | None = None
    """None for a record of format 1."""
    model: Cause | None = None
    other_causes: tuple[Cause, ...] = ()
    accepted_too: tuple[Cause, ...] = ()
    """The models of the subject's other acceptances."""
    ask: Asker | None = None
    """Calls today's code, in a form that has scenarios."""
    doubt: str = ""
    """Why it cannot be told what is covered. From then on nothing is."""

    def __call__(self, entry: Property, found: Judgement, asked: Sequence[Asked]) -> bool:
        if self.doubt or not may_follow_from(self.fault.properties, entry, self.requirements):
            return False
        try:
            return self.accounts_for(entry, found, asked)
        except Undecided as reason:
            self.doubt = str(reason)
            return False

    def accounts_for(self, entry: Property, found: Judgement, asked: Sequence[Asked]) -> bool:
        code = self.code
        if code is not None and entry.name == input_unchanged.name:
            return all(map(code.changes_input_alike, asked))
        wrong = [seen for seen in asked if self.errors_in(seen) is not None]
        if self._is_explained(wrong):
            # The accepted code had those other faults too, and they may have been mended.
            if code is None or self.other_causes:
                return True
        elif (
            code is None
            or any(map(self.has_other_cause, wrong))
            or (self.model is not None and not all(map(self._is_nearly_explained, wrong)))
        ):
            return False
        if self.model is None and found.case.origin == "search":
            self._check_scope(found)
        return all(map(code.gives, asked if self.fault.is_unstable else wrong or asked))

    def note_changed(self, seen: Asked) -> None:
        """Today's answer on a recorded case is not the recorded one."""
        try:
            if self.code is not None and not self.doubt and self.code.gives(seen):
                self.doubt = (
                    "the accepted code itself gives other answers than it did, so a library, a "
                    "setting or a source of data has changed"
                )
        except Undecided as reason:
            self.doubt = str(reason)

    def errors_in(self, seen: Asked) -> Floats | None:
        """None for a right answer. With no method to ask, any answer may be wrong, by NaN."""
        if not isinstance(seen.reply, Answer):
            return None
        like, capital = self.requirements.like, seen.reply.capital
        try:
            errors = capital - (like.allocate(seen.portfolio, seen.alpha) if like else np.nan)
        except Unsupported:
            return capital * np.nan
        allowed = self.requirements.tolerance * max(seen.portfolio.size, np.abs(capital).max())
        return None if np.abs(errors).max() <= allowed else errors

    def has_other_cause(self, seen: Asked) -> bool:
        """One that was found beside this fault, and has not been accepted."""
        accepted = {cause.id for cause in self.accepted_too}
        return any(self._explains(c, [seen]) for c in self.other_causes if c.id not in accepted)

    def _explains(self, cause: Cause, answers: Sequence[Asked]) -> bool:
        tolerance = self.requirements.tolerance
        return all(
            isinstance(seen.reply, Answer)
            and cause.explains(seen.portfolio, seen.alpha, seen.reply.capital, tolerance)
            for seen in answers
        )

    def _is_explained(self, wrong: Sequence[Asked]) -> bool:
        """By this cause; or by the accepted causes together, and by no other one alone."""
        if self.model is None:
            return False
        if self._explains(self.model, wrong):
            return True
        joint = all_at_once((self.model, *self.accepted_too), self.requirements.like)
        alone = (self._explains(cause, wrong) for cause in self.accepted_too)
        return self._explains(joint, wrong) and not any(alone)

    def _is_nearly_explained(self, seen: Asked) -> bool:
        """A cause is modelled in exact arithmetic, and real code departs from that at near ties.

        So does `int(100 * alpha)` at a level such as 0.58. A second fault stays when those go.
        """
        held = self.requirements
        steps = (0.0,) if seen.alpha in held.levels else (0.0, -_LEVEL_STEP, _LEVEL_STEP)
        if any(self._is_explained([seen._replace(alpha=seen.alpha + step)]) for step in steps):
            return True
        apart = _without_near_ties(seen.portfolio)
        if apart is None or self.ask is None or not held.domain.admits(apart):
            return False
        again = Asked(apart, seen.alpha, self.ask(apart, seen.alpha))
        is_right = isinstance(again.reply, Answer) and self.errors_in(again) is None
        return is_right or self._is_explained([again])

    def _check_scope(self, found: Judgement) -> None:
        """Where nobody had looked, the accepted code may have a second fault."""
        then, case = self.fault.setup, found.case
        assert then is not None
        at_level = case.alpha in then.levels or then.levels == USUAL_LEVELS
        if not (at_level and then.domain.admits(case.portfolio, then.form)):
            raise Undecided("this audit searches more widely than the one in which it was accepted")


def _without_near_ties(table: Portfolio) -> Portfolio | None:
    """With the same order of totals, and the same exact ties. None where none are near."""
    totals, ranks = np.unique(table.totals, return_inverse=True)
    size = np.abs(table.pnl).max()
    if not (np.diff(totals) <= NEARLY_TIED * size).any():
        return None
    return table.with_pnl(table.pnl - _APART * size * (ranks.max() - ranks)[:, None])


def may_follow_from(accepted: tuple[str, ...], entry: Property, requirements: Requirements) -> bool:
    """Wrong figures may break any law on amounts, also one that the first audit saw hold."""
    if entry.name in accepted:
        return True
    if entry.name in (*WITHOUT_AMOUNTS, determinism.name):
        return False
    return determinism.name in accepted or (agreement.name in accepted and bool(requirements.like))
