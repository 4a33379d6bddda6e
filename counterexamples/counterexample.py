"""A confirmed counterexample, as plain data: the input, how it was judged, and what was seen."""

from dataclasses import dataclass, field
from fractions import Fraction

from allocheck.allocators.house_definition import HouseDefinition, HouseName
from allocheck.counterexamples.certificate import Certificate
from allocheck.forms import Form
from allocheck.portfolios.numbers import number
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.judging.claim import Claim, claim_of
from allocheck.properties.judging.domain import Domain
from allocheck.properties.judging.relation import Exhibit, Observation, Relation, Term
from allocheck.properties.judging.versions import AGREEMENT_OF_VERSIONS
from allocheck.properties.model import Property
from allocheck.subjects.subject import Conventions

_CONTRARY = {
    "=": "differs from",
    "≤": "is above",
    "≥": "is below",
    "<": "is not below",
    ">": "is not above",
}


@dataclass(frozen=True)
class Setup:
    """Who was judged, and against what. Names only: nothing here is ever imported or run."""

    subject: str
    built_in: bool
    takes_probabilities: bool
    takes_alpha: bool
    conventions: Conventions
    like: str | None
    """The claimed method, without its measure; or the old version, as `file.py:function`."""
    measure: str | None
    levels: tuple[float, ...]
    tolerance: float
    domain: Domain
    random: bool
    rerun: tuple[str, ...] = ()
    """The options that name the subject in a replay command, for a person to read and run."""
    strict: bool = False
    house: HouseDefinition | None = None
    """The definition of the claimed method, where that is a house method."""
    draws: int = 0
    """The scenarios that a random subject simulates in one call, if that is declared."""

    @property
    def form(self) -> Form:
        return self.conventions.form

    @property
    def claimed(self) -> Claim:
        return claim_of(
            HouseName.of(self.like or "", self.house) if self.house else self.like, self.measure
        )

    @property
    def is_review(self) -> bool:
        return self.claimed.is_review

    @property
    def claim(self) -> str:
        return self.claimed.name

    @classmethod
    def of(cls, checker: Checker) -> "Setup":
        subject, requirements, like = checker.subject, checker.requirements, checker.claim.like
        return cls(
            subject.name,
            subject.built_in is not None,
            subject.takes_probabilities,
            subject.takes_alpha,
            subject.conventions,
            str(like) or None,
            requirements.measure.name if requirements.measure else None,
            requirements.levels,
            requirements.tolerance,
            requirements.domain,
            requirements.random,
            subject.rerun,
            requirements.strict,
            like.definition if isinstance(like, HouseName) else None,
            requirements.draws,
        )


@dataclass(frozen=True)
class Side:
    label: str
    """In words, such as "capital of A + capital of B"."""
    working: str
    """The same in numbers, such as "3 + 4 = 7"."""
    value: float | None = None


@dataclass(frozen=True)
class Witness:
    summary: str
    """The breach in one sentence."""
    left: Side
    """What was observed."""
    relation: str
    right: Side
    """What the property requires."""
    units: tuple[str, ...] = ()
    premise: str = ""
    amount: float | None = None
    """The breach in currency, where the sides are amounts of money."""
    portfolios: list[Exhibit] = field(default_factory=list)
    """Each portfolio put to the subject, the reference or the measure. The case's own allocation
    has the title ""."""


@dataclass(frozen=True)
class Counterexample:
    property: str
    case: Case
    setup: Setup
    witness: Witness
    inherent: bool
    tied: bool
    breach: float
    """As a share of the largest number in the case."""
    certificate: Certificate | None = None
    statement: str = ""
    formula: str = ""
    meaning: str = ""

    @classmethod
    def of(
        cls, entry: Property, found: Judgement, setup: Setup, certificate: Certificate | None = None
    ) -> "Counterexample":
        if setup.is_review and entry.name == AGREEMENT_OF_VERSIONS.name:
            entry = AGREEMENT_OF_VERSIONS
        return cls(
            entry.name,
            found.case,
            setup,
            witness_of(found),
            found.inherent,
            found.tied,
            found.breach,
            certificate,
            entry.statement,
            entry.formula,
            entry.meaning,
        )


def witness_of(found: Judgement) -> Witness:
    outcome = found.outcome
    if isinstance(outcome, Observation):
        observed = outcome.observed or ""
        return Witness(
            f"The subject {observed}",
            Side("observed", observed),
            "=",
            Side("required", outcome.required),
        )
    assert isinstance(outcome, Relation)
    digits = digits_apart(outcome.left.value, outcome.right.value)
    left, right = _side(outcome.left, digits), _side(outcome.right, digits)
    summary = (
        f"{left.label} ({number(outcome.left.value, digits)}) {_CONTRARY[outcome.operator]} "
        f"{right.label} ({number(outcome.right.value, digits)})"
    )
    return Witness(
        summary,
        left,
        outcome.operator,
        right,
        tuple(found.case.portfolio.units[unit] for unit in outcome.units),
        outcome.premise,
        float(outcome.gap) if outcome.relative_breach is None else None,
        outcome.exhibits,
    )


def digits_apart(first: float | Fraction, second: float | Fraction) -> int:
    """Enough digits to show that the two differ."""
    return next((d for d in range(6, 17) if number(first, d - 1) != number(second, d - 1)), 6)


def _side(term: Term, digits: int) -> Side:
    return Side(term.label, term.working(digits), float(term.value) + 0.0)
