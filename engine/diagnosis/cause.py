"""What a diagnosis hands to the rest of the audit."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis.best_model import faults_needed
from allocheck.engine.diagnosis.code_model import KnownFault, Match, Observed
from allocheck.engine.diagnosis.faults import OF_THE_COUNT
from allocheck.engine.diagnosis.form_faults import special_faults_in
from allocheck.engine.results import Diagnosis
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.relation import Relation
from allocheck.subjects.subject import Conventions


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
    convention: bool = False
    """Options declare it, and they were tried."""
    only_without_ties: bool = False
    """It is another method or measure, whose ties the subject does not share."""

    @property
    def id(self) -> str:
        """The known fault, or else the options in which it differs from the declaration."""
        if self.match is None or self.special:
            return self.special[0].id if self.special else "unexplained"
        own = vars(self.match.conventions)
        names = [name for name, value in vars(self.declared).items() if own[name] != value]
        return "+".join(names + ["alpha"] * bool(self.match.fixed_level)) or "method"

    def without_its_fault(self) -> "Cause | None":
        """What comes with the fault in its title: another rule for the tail, or unshared ties."""
        if self.match is None or not self.special or self.only_without_ties:
            return None
        rest = tuple(fault for fault in self.special[1:] if fault not in OF_THE_COUNT)
        return replace(self, special=rest, match=replace(self.match, faults=()))

    def explains(
        self, portfolio: Portfolio, alpha: float, capital: Floats, tolerance: float
    ) -> bool:
        """Whether this cause alone accounts for an answer, read under the declared conventions."""
        if self.match is None:
            return False
        try:
            factor = self.declared.factor(portfolio, alpha, self.match.reference.measure)
        except Unsupported:
            return False
        weights = self.declared.multipliers(portfolio)
        result = capital / factor / np.where(weights, weights, 1)
        seen = Observed(portfolio, alpha, result, self.declared)
        special = special_faults_in(self.match.conventions.form)
        groups = [[f for f in group if f in self.special] for group in special]
        return faults_needed(self.match, seen, tolerance, groups) is not None

    def explains_violation(self, found: Judgement, tolerance: float) -> bool:
        """Whether this cause alone gives every answer in it."""
        if not isinstance(found.outcome, Relation):
            return False
        answers = (shown for shown in found.outcome.exhibits if shown.kind == "allocation")
        alpha = found.case.alpha
        return all(self.explains(each.portfolio, alpha, each.values, tolerance) for each in answers)


def all_at_once(causes: Sequence[Cause], claim: Reference | None) -> Cause:
    """Code with every one of these recognised causes, as when it miscounts and then rounds."""
    declared, matches = causes[0].declared, [cause.match for cause in causes if cause.match]
    changed = {
        field.name: value
        for match in matches
        for field in fields(declared)
        if (value := getattr(match.conventions, field.name)) != getattr(declared, field.name)
    }
    methods = [match.reference for match in matches]
    match = Match(
        next((each for each in methods if claim and each.name != claim.name), methods[0]),
        replace(declared, **changed),
        next((each.fixed_level for each in matches if each.fixed_level), None),
        tuple(dict.fromkeys(fault for each in matches for fault in each.faults)),
    )
    special = tuple(fault for cause in causes for fault in cause.special)
    return replace(causes[0], match=match, special=special)


@dataclass(frozen=True)
class Diagnosed:
    diagnosis: Diagnosis
    causes: tuple[Cause, ...] = ()
    nearest: Reference | None = None
    """Where there is a fault: the sound method that the subject matches apart from it."""
    unshared_ties: bool = False
    ignored_level: float | None = None
    """The level that it always uses, although it takes alpha."""
