"""What a comparison found, as plain data. Its document has the format 1."""

from dataclasses import asdict, dataclass, field
from typing import Any

from allocheck.common.documents import restore
from allocheck.common.notebook import Viewable
from allocheck.engine.model_review_results import HierarchyFigures
from allocheck.engine.results import PropertyVerdict

FORMAT = 1


@dataclass(frozen=True)
class MeasureFigures:
    total: float
    stand_alone: dict[str, float]
    diversification: float
    """The stand-alone capital of all units, less the total."""
    rorac: float | None
    """The portfolio's expected P&L over the total; None unless that is above 0."""


@dataclass(frozen=True)
class MethodFigures:
    measure: str
    total: float
    allocation: dict[str, float]
    diversification: dict[str, float]
    """Each unit's stand-alone capital, less what it is allocated."""
    rorac: dict[str, float | None]
    standard_error: dict[str, float] | None = None
    """Where the method itself samples."""
    rests_on: float | None = None
    """The effective number of scenarios behind it, where it is a weighted mean of some."""
    resamples: int = 0
    intervals: dict[str, list[float]] | None = None
    moved: float | None = None
    """The share of the capital that goes to other units in the median resample."""
    unstable: bool | None = None
    """None where nothing is known."""


@dataclass(frozen=True)
class Resemblance:
    """A known method and convention, beside the reported figures."""

    method: str
    measure: str
    alpha: float
    fits: bool
    """It gives every figure, within rounding."""
    gap: float
    """The largest difference for one unit."""
    allocation: dict[str, float]
    differences: list[str] = field(default_factory=list)
    """Any of "opposite-sign", "negated", "thousands", "millions", "billions", "shares",
    "percent" and "marginal"."""


@dataclass(frozen=True)
class Reported:
    source: str
    allocation: dict[str, float]
    rounding: dict[str, float]
    """How far each figure was allowed to be off."""
    like: str | None
    measure: str
    match: Resemblance | None
    """The simplest that fits, or else the nearest."""
    also_fit: list[str]
    results: list[PropertyVerdict]
    notes: list[str]
    hierarchy: HierarchyFigures | None = None


@dataclass(frozen=True)
class Comparison(Viewable):
    alpha: float
    scenarios: int
    """0 in a form that has none."""
    expected_pnl: dict[str, float]
    measures: dict[str, MeasureFigures]
    methods: dict[str, MethodFigures]
    left_out: list[str]
    seed: int
    confidence: float
    """Of the bootstrap intervals."""
    weighted: bool = False
    reported: Reported | None = None
    source: str = ""
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    form: str = "table"
    has_level: bool = True
    """False where the measures take no level, so that `alpha` means nothing."""

    def at_level(self, alpha: float | None = None) -> str:
        """Such as " at 0.99", to follow the name of a method."""
        return f" at {alpha or self.alpha}" if self.has_level else ""

    @property
    def exit_code(self) -> int:
        checks = self.reported.results if self.reported else []
        if any(check.fails() for check in checks):
            return 1
        return 3 if any(check.verdict == "inconclusive" for check in checks) else 0

    @property
    def passed(self) -> bool:
        return self.exit_code == 0

    def to_dict(self) -> dict[str, Any]:
        """What `allocheck compare --json` writes."""
        outcome = {"format": FORMAT, "passed": self.passed, "exit_code": self.exit_code}
        return outcome | asdict(self) | {"notes": list(self.notes)}


def from_dict(document: dict[str, Any]) -> Comparison:
    comparison: Comparison = restore(Comparison, document, "the comparison")
    return comparison
