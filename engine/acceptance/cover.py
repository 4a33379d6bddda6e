"""Whether an accepted fault accounts for a violation."""

from dataclasses import dataclass, field

from allocheck.engine.acceptance.deviations import Deviation, deviations_in
from allocheck.engine.acceptance.record import AcceptedFault, Answered
from allocheck.engine.diagnosis.cause import Cause, all_at_once
from allocheck.properties.judging.judgement import Judgement
from allocheck.properties.judging.requirements import Requirements
from allocheck.properties.judging.ties import has_ties
from allocheck.properties.laws.implementation import WITHOUT_AMOUNTS, agreement, determinism
from allocheck.properties.model import Property
from allocheck.subjects.recorded import input_key


@dataclass(frozen=True)
class WholeProperty:
    """An acceptance with no record covers every violation of its property."""

    name: str

    def __call__(self, entry: Property, found: Judgement) -> bool:
        return entry.name == self.name


@dataclass
class OneFault:
    fault: AcceptedFault
    requirements: Requirements
    model: Cause | None = None
    other_causes: tuple[Cause, ...] = ()
    accepted_too: tuple[Cause, ...] = ()
    """The models of the subject's other acceptances."""
    changed_for_good: set[tuple[bytes, float]] = field(default_factory=set)
    """Where the answers depend on earlier calls: inputs whose answer a new process changes too."""

    def __post_init__(self) -> None:
        self._recorded = {input_key(a.portfolio, a.alpha): a for a in self.fault.answers}

    @property
    def is_unstable(self) -> bool:
        return determinism.name in self.fault.properties

    def __call__(self, entry: Property, found: Judgement) -> bool:
        if not may_follow_from(self.fault.properties, entry, self.requirements):
            return False
        deviations = list(deviations_in(found, self.requirements))
        return all(map(self._accounts_for, deviations)) or self._is_joint_effect(deviations)

    def _is_joint_effect(self, deviations: list[Deviation]) -> bool:
        """Whether the accepted causes explain it together, and no other one does alone."""
        if self.model is None or not self.accepted_too:
            return False
        tolerance = self.requirements.tolerance

        def explains(cause: Cause) -> bool:
            return all(
                seen.capital is not None
                and cause.explains(seen.portfolio, seen.alpha, seen.capital, tolerance)
                for seen in deviations
            )

        joint = all_at_once((self.model, *self.accepted_too), self.requirements.like)
        return explains(joint) and not any(map(explains, self.accepted_too))

    def _accounts_for(self, seen: Deviation) -> bool:
        key = input_key(seen.portfolio, seen.alpha)
        if self.is_unstable or seen.capital is None:
            return key not in self.changed_for_good and self.fault.bounds.admit(seen)
        answer = (seen.portfolio, seen.alpha, seen.capital, self.requirements.tolerance)
        if self.model is not None:
            return self.model.explains(*answer)
        if any(cause.explains(*answer) for cause in self.other_causes):
            return False
        before = self._recorded.get(key)
        if before is None or before.is_near(seen.capital, self.requirements.tolerance):
            return self.fault.bounds.admit(seen)
        return self.fault.bounds.admit(seen) and self._may_differ_by_machine(before, seen)

    def _may_differ_by_machine(self, before: Answered, seen: Deviation) -> bool:
        """Another processor may round a half the other way, or sort tied rows in another order."""
        bounds = self.fault.bounds
        assert seen.capital is not None
        if bounds.is_within_error_seen(seen):
            return True
        moved = abs(seen.capital.sum() - before.capital.sum())
        same_total = moved <= self.requirements.tolerance * seen.portfolio.size
        return bool("close totals" in bounds.needs and same_total and has_ties(seen.portfolio))


def may_follow_from(accepted: tuple[str, ...], entry: Property, requirements: Requirements) -> bool:
    """Wrong figures may break any law on amounts, also one that the first audit saw hold."""
    if entry.name in accepted:
        return True
    if entry.name in (*WITHOUT_AMOUNTS, determinism.name):
        return False
    return determinism.name in accepted or (agreement.name in accepted and bool(requirements.like))
