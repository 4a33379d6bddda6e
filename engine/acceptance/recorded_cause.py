"""A recognised cause as plain data, so that a record can hold it."""

from dataclasses import dataclass

from allocheck.allocators.registry import reference
from allocheck.common.errors import InputError
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.diagnosis.code_model import Match
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.subject import Conventions


@dataclass(frozen=True)
class Model:
    title: str
    method: str
    measure: str
    conventions: Conventions
    fixed_level: float | None
    faults: tuple[str, ...]
    special_faults: tuple[str, ...]

    @classmethod
    def of(cls, cause: Cause) -> "Model | None":
        if (match := cause.match) is None:
            return None
        return cls(
            cause.title,
            match.reference.method.name,
            match.reference.measure.name,
            match.conventions,
            match.fixed_level,
            tuple(fault.title for fault in match.faults),
            tuple(fault.title for fault in cause.special),
        )

    def cause(self, checker: Checker) -> Cause | None:
        """None where this release, or today's claim, lacks a part of it."""
        known = {f.title: f for group in (faults.GENERAL, *faults.SPECIAL) for f in group}
        claimed = checker.requirements.measure
        measure = claimed if claimed and claimed.name == self.measure else self.measure
        try:
            general = tuple(known[title] for title in self.faults)
            special = tuple(known[title] for title in self.special_faults)
            method = reference(self.method, measure)
        except (KeyError, InputError):
            return None
        match = Match(method, self.conventions, self.fixed_level, general)
        return Cause(self.title, "", "", None, match, special, checker.subject.conventions)
