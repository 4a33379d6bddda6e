"""Adding amounts as the decimals that they spell, and spotting amounts that are sums."""

from decimal import Decimal, localcontext

import numpy as np

from allocheck.portfolios.numbers import is_binary
from allocheck.portfolios.portfolio import Floats, Ints

_SAMPLE = 1000


def add_by_group(values: Floats, groups: Ints, count: int) -> Floats:
    """The float nearest to each group's decimal sum: 0.1 and 0.2 give 0.3, and tie with it."""
    sums = np.bincount(groups, values, count).astype(np.float64, copy=False)
    nonzero = values != 0
    if np.isnan(sums).any():  # A sum with a missing part stays missing.
        nonzero &= ~np.isnan(sums)[groups]
    several = np.bincount(groups[nonzero], minlength=count) > 1
    shared = nonzero & several[groups]
    values, groups = values[shared], groups[shared]
    if not len(values):
        return sums
    largest = np.bincount(groups, np.abs(values)).max()
    for places in range(23):
        scale = float(10**places)
        # Below 10**15 whole numbers add exactly, and a float stands for only one of them.
        if largest >= 1e15 / scale:
            break
        if all((np.rint(part * scale) / scale == part).all() for part in (values[:100], values)):
            sums[several] = np.bincount(groups, np.rint(values * scale), count)[several] / scale
            return sums
    exact: dict[int, Decimal] = {}
    meant = float if is_binary(values) else repr
    with localcontext(prec=1400):  # Enough for the whole range of floats.
        for group, value in zip(groups.tolist(), values.tolist(), strict=True):
            exact[group] = exact.get(group, 0) + Decimal(meant(value))
    sums[list(exact)] = [float(total) for total in exact.values()]
    return sums


def is_about(total: Floats, parts: Floats, share: float) -> bool:
    """Whether two runs of amounts differ by no more than a share of their size."""
    return bool(np.abs(total - parts).sum() <= share * np.abs(total).sum())


def find_sum_column(amounts: Floats) -> tuple[int, list[int]] | None:
    """A column that is, up to rounding, the sum of all others or of a run of its neighbours."""
    rows, width = amounts.shape
    if width < 3 or rows < 4:
        return None
    # Rows with amounts in them, since a sparse table is mostly zeros.
    active = np.flatnonzero(amounts @ np.linspace(1, 2, width))
    if len(active) < 4:
        return None
    sample = amounts[active[:: -(-len(active) // _SAMPLE)]]
    sample = sample / np.abs(sample).max()
    sizes = np.abs(sample).sum(axis=0)
    # A few random mixtures of the rows rule out nearly every run at little cost.
    sketch = sample.T @ np.random.default_rng(0).standard_normal((len(sample), 6))
    before = np.vstack([np.zeros(6), sketch.cumsum(axis=0)])
    for column in np.flatnonzero(sizes).tolist():
        own = sketch[column]
        reach = 0.05 * np.abs(own).sum()
        left = np.abs(before[column] - before[:column] - own).sum(axis=1) <= reach
        right = np.abs(before[column + 2 :] - before[column + 1] - own).sum(axis=1) <= reach
        runs = [list(range(start, column)) for start in np.flatnonzero(left)[-3:]]
        runs += [list(range(column + 1, column + 2 + end)) for end in np.flatnonzero(right)[:3]]
        if np.abs(before[-1] - 2 * own).sum() <= reach:
            runs.append([each for each in range(width) if each != column])
        for run in runs:
            gap = np.abs(sample[:, run].sum(axis=1) - sample[:, column]).sum()
            # Against the second largest part, or a twin beside a tiny unit would pass for a sum.
            if len(run) > 1 and gap < 0.01 * np.sort(sizes[run])[-2]:
                return column, run
    return None
