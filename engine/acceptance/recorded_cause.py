"""A recognised cause as plain data, so that a record can hold it."""

from dataclasses import dataclass

from allocheck.allocators.form_measures import reference_in
from allocheck.allocators.registry import reference
from allocheck.common.errors import InputError
from allocheck.engine.acceptance.accepted_code import Undecided
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.diagnosis.code_model import KnownFault, Match
from allocheck.engine.diagnosis.form_faults import faults_in, special_faults_in
from allocheck.forms import Form
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.subject import Conventions


def faults_by_name(form: Form) -> dict[str, KnownFault]:
    """By id, and by the titles that older records hold."""
    known = (
        f
        for group in (faults.GENERAL, faults.OF_SIGMA, *special_faults_in(form), faults_in(form))
        for f in group
    )
    return {name: f for f in known for name in (f.id, f.title, *f.former_titles)}


@dataclass(frozen=True)
class CauseModel:
    title: str
    method: str
    measure: str
    conventions: Conventions
    fixed_level: float | None
    faults: tuple[str, ...]
    special_faults: tuple[str, ...]

    @classmethod
    def of(cls, cause: Cause) -> "CauseModel | None":
        if (match := cause.match) is None:
            return None
        return cls(
            cause.title,
            match.reference.method.name,
            match.reference.measure.name,
            match.conventions,
            match.fixed_level,
            tuple(fault.id for fault in match.faults),
            tuple(fault.id for fault in cause.special),
        )

    def cause(self, checker: Checker) -> Cause:
        """Raises Undecided where this release, or today's claim, lacks a part of it."""
        known = faults_by_name(checker.form)
        if unknown := {*self.faults, *self.special_faults} - known.keys():
            raise Undecided(f"its cause is not known here ({min(unknown)})")
        claimed = checker.requirements.measure
        measure = claimed if claimed and claimed.name == self.measure else self.measure
        method = checker.requirements.like
        try:
            if not method or (method.method.name, method.measure.name) != (
                self.method,
                self.measure,
            ):
                method = reference_in(checker.form, reference(self.method, measure))
        except InputError:
            raise Undecided(f"its cause needs {self.method} with {self.measure}") from None
        general = tuple(known[name] for name in self.faults)
        special = tuple(known[name] for name in self.special_faults)
        match = Match(method, self.conventions, self.fixed_level, general)
        return Cause(self.title, "", "", None, match, special, checker.subject.conventions)
