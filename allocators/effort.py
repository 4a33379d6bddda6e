"""What a method costs on a table. An estimate from its shape, so that results repeat exactly."""

from allocheck.allocators import shapley
from allocheck.allocators.house import parts_of
from allocheck.allocators.model import Measure, Reference
from allocheck.portfolios.portfolio import Portfolio

_UNIT_BY_UNIT = ("proportional", "incremental", "incremental-scaled")


def measuring(measure: Measure, table: Portfolio, positions: int = 1) -> float:
    """Roughly the seconds for the risk of so many groups of units."""
    if measure.by_units:
        return positions * measure.by_units.seconds(table)
    rows = table.scenarios if measure.by_rows else len(table.pnl)
    sorting = 2e-7 if measure.kinks == "anywhere" else 2e-8
    return positions * (5e-5 + rows * (sorting + len(table.units) * 5e-10))


def allocating(reference: Reference, table: Portfolio) -> float:
    if parts := parts_of(reference.measure, 0):
        return sum(allocating(part, table) for part, _ in parts)
    name, width = reference.method.name.partition("@")[0], len(table.units)
    positions = 1
    if reference.measure.by_units and name in ("euler", "proportional"):
        positions = 2
    elif name == "shapley":
        positions = 2**width if width <= shapley.EXACT_UNITS else 4 * shapley.SAMPLED_PAIRS * width
    elif name in _UNIT_BY_UNIT:
        positions = width
    elif name in ("euler", "equal-risk") or reference.measure.gradient is None:
        positions = 8 * width
    elif name in ("es-at-var", "percentile-layer") or "kernel" in name or "window" in name:
        positions = 4
    return measuring(reference.measure, table, positions)
