"""Which violations belong to a finding. An edit need not mend those of the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from allocheck.engine.diagnosis.cause import Cause
from allocheck.engine.results import Finding
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS
from allocheck.properties.model import Property


@dataclass(frozen=True)
class Ownership:
    finding: Finding
    others: Sequence[Finding]
    other_failures: frozenset[str | None]
    """How the subject fails in other findings, as `Judgement.failure` words it."""
    other_causes: Cause | None
    """A model of the code without this finding's fault, where the diagnosis has one."""
    tolerance: float

    def owning(self, example: Judgement) -> "Ownership":
        return replace(self, other_failures=self.other_failures - {example.failure})

    def is_anothers(self, entry: Property, found: Judgement) -> bool:
        if found.fault is not None:
            return found.failure in self.other_failures
        elsewhere = {name for each in self.others for name in each.properties}
        if entry.name in WITHOUT_AMOUNTS:
            return entry.name in elsewhere
        if self.finding.properties[0] in WITHOUT_AMOUNTS:
            return bool(elsewhere.difference(WITHOUT_AMOUNTS))
        if self.other_causes and self.other_causes.explains_violation(found, self.tolerance):
            return True
        return entry.name in elsewhere and entry.name not in self.finding.properties

    def shows(self, entry: Property, found: Judgement) -> bool:
        return found.fails and not self.is_anothers(entry, found)
