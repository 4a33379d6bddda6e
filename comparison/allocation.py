"""One method's allocation of the user's data, as plain data."""

from dataclasses import asdict, dataclass
from typing import Any

from allocheck.common.notebook import Viewable


@dataclass(frozen=True)
class Allocation(Viewable):
    """Capital by unit, in the order of the data. Positive means that capital is needed."""

    method: str
    measure: str
    alpha: float
    total: float
    """The risk of the whole portfolio. Under some methods the allocation does not add up to it."""
    allocation: dict[str, float]
    stand_alone: dict[str, float] | None
    """Where it was asked for: on a large table it takes far longer than the allocation."""
    standard_error: dict[str, float] | None
    """Of each unit's capital, where the method samples."""
    scenarios: int
    """0 in a form that has none."""
    source: str
    sha256: str | None
    """Of the file; None for data in memory."""
    notes: tuple[str, ...]
    """What was read, what was left out, and which sign was assumed."""
    form: str = "table"
    has_level: bool = True
    """False where the measure takes no level, so that `alpha` means nothing."""

    def to_dict(self) -> dict[str, Any]:
        """What `allocheck allocate --json` writes."""
        return {"format": 1, **asdict(self), "notes": list(self.notes)}
