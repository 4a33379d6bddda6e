"""What a diagnosis hands to the rest of the audit."""

from dataclasses import dataclass

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.best_model import faults_needed
from allocheck.engine.diagnosis.match import KnownFault, Match, Observed
from allocheck.engine.results import Diagnosis
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.subjects.subject import SUM_OF_SHARES, Conventions


@dataclass(frozen=True)
class Cause:
    """One reason why the subject differs from its claim."""

    title: str
    advice: str
    fix: str
    case: Case | None
    """A case that shows it, and if possible no other cause."""
    match: Match | None = None
    """The claim with this cause alone. None for a cause that no model explains."""
    special: tuple[KnownFault, ...] = ()
    declared: Conventions = Conventions()  # noqa: RUF009 (immutable)

    def explains(
        self, portfolio: Portfolio, alpha: float, capital: Floats, tolerance: float
    ) -> bool:
        """Whether this cause alone accounts for an answer, read under the declared conventions."""
        if self.match is None:
            return False
        try:
            factor = self.declared.amount_factor
            if self.declared.in_shares:
                whole = SUM_OF_SHARES[self.declared.result]
                factor = self.match.reference.risk(portfolio, alpha) / whole
        except Unsupported:
            return False
        weights = self.declared.multipliers(portfolio)
        result = capital / factor / np.where(weights, weights, 1)
        seen = Observed(portfolio, alpha, result, self.declared)
        groups = [[f for f in group if f in self.special] for group in faults.SPECIAL]
        return faults_needed(self.match, seen, tolerance, groups) is not None


@dataclass(frozen=True)
class Diagnosed:
    diagnosis: Diagnosis
    causes: tuple[Cause, ...] = ()
    nearest: Reference | None = None
    """Where there is a fault: the sound method that the subject matches apart from it."""
    sign: str = "pnl"
    """The sign in which the subject reads its input."""
    unshared_ties: bool = False
    ignored_level: float | None = None
    """The level that it always uses, although it takes alpha."""
