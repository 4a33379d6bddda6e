"""What a subject is held to."""

from dataclasses import dataclass

from allocheck.allocators.model import Measure, Reference
from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.properties.judging.domain import Domain


@dataclass(frozen=True)
class Requirements:
    levels: tuple[float, ...]
    like: Reference | None = None
    measure: Measure | None = None
    tolerance: float = DEFAULT_TOLERANCE
    domain: Domain = Domain()  # noqa: RUF009 (immutable)
    random: bool = False
    strict: bool = False
    """A caution counts as a violation."""
    any_level: bool = False
    """Other levels are searched too, after these."""
    draws: int = 0
    """The scenarios that a random subject simulates in one call, if that is declared."""
