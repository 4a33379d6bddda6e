"""How a built-in method comes to one unit's capital, as sums that can be done by hand."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

from allocheck.allocators.measures import ES
from allocheck.allocators.model import Reference
from allocheck.reports.worked_case.measure_steps import MOST_TERMS, WHOLE, Step, TableSums, share

_MOST_UNITS_OF_SHAPLEY = 4
# The steps on the way, and the last one, which has no label yet.
_Worked: TypeAlias = tuple[list[Step], Step] | None


def capital_steps(sheet: TableSums, reference: Reference, unit: int) -> list[Step]:
    """Empty where the method has no working that is short enough.

    Each value is computed from the steps before it, and not taken from the method.
    """
    work = _METHODS.get(reference.method.name)
    worked = work(sheet, unit) if work else None
    if worked is None:
        return []
    return [*worked[0], replace(worked[1], label=f"{reference.name} for {sheet.table.units[unit]}")]


def _euler(sheet: TableSums, unit: int) -> tuple[list[Step], Step]:
    table, name = sheet.table, sheet.table.units[unit]
    if own := sheet.euler(unit):
        return own
    if sheet.measure.weights is not None:
        weights = sheet.measure.weights(table, sheet.alpha)
        return [], sheet.weighted_loss("", table.pnl[:, unit], *weights)
    mean = sheet.mean(name, table.pnl[:, unit])
    if gross := sheet.with_mean():
        before, last = _euler(gross, unit)
        last = replace(last, label=f"share of {name} in {gross.measure.name}")
        return [*before, last, mean], Step("", f"{last} + {mean}", last.value + mean.value)
    deviation, covariance = sheet.deviation(WHOLE, table.totals), sheet.covariance(unit)
    c, less = sheet.loading(), sheet.less(mean)
    value = c.value * covariance.value / deviation.value - mean.value * bool(less)
    steps = [sheet.mean(WHOLE, table.totals), deviation, c, mean, covariance]
    return steps, Step("", f"{c} × {covariance} / {deviation}{less}", value)


def _scaled(sheet: TableSums, parts: list[list[Step]], unit: int) -> _Worked:
    """The risk of the portfolio, shared in proportion to the last step of each part."""
    if len(parts) > MOST_TERMS:
        return None
    total, keys = sheet.risk(WHOLE, sheet.table.totals), [part[-1] for part in parts]
    working = f"{total[-1]} × {keys[unit]} / ({' + '.join(map(str, keys))})"
    value = total[-1].value * keys[unit].value / sum(key.value for key in keys)
    return [*total, *(step for part in parts for step in part)], Step("", working, value)


def _var_es(sheet: TableSums, unit: int) -> _Worked:
    tail, units = replace(sheet, measure=ES), enumerate(sheet.table.units)
    shares = [[replace(_euler(tail, i)[1], label=f"ES share of {name}")] for i, name in units]
    return _scaled(sheet, shares, unit)


def _proportional(sheet: TableSums, unit: int) -> _Worked:
    return _scaled(sheet, [sheet.risk_of_units([i]) for i in range(len(sheet.table.units))], unit)


def _covariance(sheet: TableSums, unit: int) -> _Worked:
    totals = sheet.table.totals
    total, variance = sheet.risk(WHOLE, totals), sheet.variance(WHOLE, totals)
    covariance = sheet.covariance(unit)
    value = total[-1].value * covariance.value / variance.value
    last = Step("", f"{total[-1]} × {covariance} / {variance}", value)
    return [*total, sheet.mean(WHOLE, totals), variance, covariance], last


def _incremental(sheet: TableSums, unit: int) -> tuple[list[Step], Step]:
    table, name = sheet.table, sheet.table.units[unit]
    total = sheet.risk(WHOLE, table.totals)
    rest = sheet.risk(f"{WHOLE} without {name}", table.totals - table.pnl[:, unit])
    value = total[-1].value - rest[-1].value
    return [*total, *rest], Step(f"increment of {name}", f"{total[-1]} − {rest[-1]}", value)


def _incremental_scaled(sheet: TableSums, unit: int) -> _Worked:
    increments = (_incremental(sheet, i) for i in range(len(sheet.table.units)))
    return _scaled(sheet, [[*steps, last] for steps, last in increments], unit)


def _shapley(sheet: TableSums, unit: int) -> _Worked:
    width = len(sheet.table.units)
    if width > _MOST_UNITS_OF_SHAPLEY:
        return None
    steps, terms, value = [], [], 0.0
    for size in range(width):
        chance = 1 / (width * math.comb(width - 1, size))
        for group in combinations((i for i in range(width) if i != unit), size):
            before = sheet.risk_of_units(group) if group else []
            after = sheet.risk_of_units(sorted((*group, unit)))
            steps += [*before, *after]
            added = f"({after[-1]} − {before[-1]})" if before else str(after[-1])
            terms.append(f"{share(chance)} × {added}")
            value += chance * (after[-1].value - (before[-1].value if before else 0))
    source = "the risk that it adds to each group of the others, by the chance of joining it"
    return steps, Step("", " + ".join(terms), value, source)


_METHODS: dict[str, Callable[[TableSums, int], _Worked]] = {
    **dict.fromkeys(("euler", "euler-var", "euler-es", "euler-std", "euler-spectral"), _euler),
    "harrell-davis-var": _euler,
    "var-es": _var_es,
    "covariance": _covariance,
    "proportional": _proportional,
    "incremental": _incremental,
    "incremental-scaled": _incremental_scaled,
    "shapley": _shapley,
}
