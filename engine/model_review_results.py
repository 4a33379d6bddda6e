"""What a validator asks beside the properties, as plain data: change, stability and groups."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Change:
    """The subject against an older version of itself."""

    old: str
    differs: bool | None
    """None where too few cases could be compared to say."""
    gained: list[str] = field(default_factory=list)
    """Properties that the old version breaks, and for which the new one has no counterexample."""
    lost: list[str] = field(default_factory=list)
    broken_by_both: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    """Neither has a counterexample. A property in none of the four lists was not compared."""
    old_hash: str | None = None
    """SHA-256 of the old version's source file."""


@dataclass(frozen=True)
class Stability:
    """How the subject's own allocation moves. A share is capital over the sum of all |capital|."""

    alpha: float
    capital: dict[str, float]
    shares: dict[str, float]
    confidence: float
    resamples: int = 0
    intervals: dict[str, list[float]] = field(default_factory=dict)
    """For each unit, the ends of its capital's interval over the resamples."""
    share_intervals: dict[str, list[float]] = field(default_factory=dict)
    largest_shift: float | None = None
    """The furthest that an end of a share's interval lies from the share."""
    least_stable: str | None = None
    limit: float | None = None
    """The most that `largest_shift` may be."""
    shares_by_level: dict[str, dict[str, float]] = field(default_factory=dict)
    shares_by_scenarios: dict[str, dict[str, float]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    """Sentences on what was not measured, and why."""
    calls: int = 0


@dataclass(frozen=True)
class GroupFigures:
    units: list[str]
    capital: float
    """The sum of its units' capital."""
    stand_alone: float | None = None
    diversification: float | None = None
    """Stand-alone capital less capital."""
    direct: float | None = None
    """What it gets when the groups of its level are the units; or the figure reported for it."""


@dataclass(frozen=True)
class HierarchyLevel:
    name: str
    groups: dict[str, GroupFigures]


@dataclass(frozen=True)
class HierarchyFigures:
    source: str
    alpha: float
    levels: list[HierarchyLevel]
    """The units first, and the whole portfolio last."""

    def capital_by_group(self) -> dict[str, float]:
        """Where two levels have different groups of one name, the higher is "name (level)"."""
        found: dict[str, GroupFigures] = {}
        for level in self.levels[1:-1]:
            for name, group in level.groups.items():
                if found.setdefault(name, group).units != group.units:
                    found[f"{name} ({level.name})"] = group
        return {name: group.capital for name, group in found.items()}
