"""Simpler versions of a case: fewer units, fewer rows, rounder probabilities, smaller amounts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.shrink.simplicity import amounts_of, grain_of
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import unit_names
from allocheck.properties.case import Case

_FEW_CELLS = 80
_MOST_PIECES = 64
# A candidate above this size would be a second large table in memory.
_MOST_CELLS = 10_000_000


def fewer_units(case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
    """Drop units, or lump them into one, which leaves the total as it was."""
    table = case.portfolio
    spare = [unit for unit in range(len(table.units)) if unit not in case.focus]
    bystanders = [unit for unit in spare if unit not in keep]
    for chosen in [bystanders, *([spare[k] for k in piece] for piece in _pieces(len(spare)))]:
        rest = [unit for unit in range(len(table.units)) if unit not in chosen]
        if len(rest) * len(table.pnl) > _MOST_CELLS:
            continue
        focus = tuple(rest.index(unit) for unit in case.focus)
        if rest and chosen:
            yield replace(case, portfolio=table.take_units(rest), focus=focus)
        if len(chosen) > 1:
            lump = table.pnl @ np.isin(np.arange(len(table.units)), chosen)
            names = tuple(table.units[unit] for unit in rest)
            name = next(n for k in range(len(names) + 1) if (n := "others" + "′" * k) not in names)
            pnl = np.column_stack([table.pnl[:, rest], lump])
            yield replace(case, portfolio=table.with_pnl(pnl, (*names, name)), focus=focus)


def fewer_rows(case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
    """Drop runs of rows, or let one row stand for a run, which keeps the tail where it was."""
    table, rows = case.portfolio, len(case.portfolio.pnl)
    yield _merged_twins(case, space)
    orders = [table.totals.argsort(kind="stable")[::-1]]
    if keep and rows > 12:
        # Rows that matter to neither the total's tail nor the unit's own go first.
        ranks = [x.argsort(kind="stable").argsort() for x in (table.totals, table.pnl[:, keep[0]])]
        orders.append(np.minimum(*ranks).argsort(kind="stable")[::-1])
    for piece in _pieces(rows):
        if (rows - len(piece)) * len(table.units) > _MOST_CELLS:
            continue
        for order in orders:
            run = order[piece.start : piece.stop]
            for heir in {order[max(0, piece.start - 1)], order[min(rows - 1, piece.stop)], run[0]}:
                target = np.arange(rows)
                target[run] = heir
                yield _gathered(case, target, space)
        yield _rows(case, np.sort(np.delete(orders[0], piece)))
    if table.pnl.size <= _FEW_CELLS:
        for column in table.pnl.T:
            for value in np.unique(column)[: -1 if np.ptp(column) == 0 else None]:
                yield _rows(case, np.flatnonzero(column != value))


def rounder_probabilities(case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
    table, mass = case.portfolio, case.portfolio.mass
    body, tail = int(mass.argmax()), tail_probability(case.alpha)
    yield replace(case, portfolio=table.with_rows(table.pnl, None, None))
    yield _weighed(case, mass, space)
    if case.share:
        yield replace(case, share=Fraction(1, 2))
    if case.scale:
        yield replace(case, scale=Fraction(1, 2) if case.scale < 1 else Fraction(2))
    if case.rotation:
        yield replace(case, rotation=2)
    rare = np.arange(len(mass)) != body
    unit = mass[mass > 0].min()
    for alpha in sorted(level for level in space.levels if level <= case.alpha):
        share, moved = tail_probability(alpha), replace(case, alpha=alpha)
        yield moved
        for events in (np.sign(mass), np.round(mass / unit), np.ceil(mass / 2), mass):
            same_tail = (
                float(tail * Fraction(mass.sum())) * events[rare].sum() / (mass[rare].sum() or 1)
            )
            for tail_rows in (1, 1.5, 2, 3, 4, same_tail):
                events = np.where(rare, events, round(tail_rows / share) - events[rare].sum())
                if events[body] >= 1:
                    yield _weighed(moved, events, space)
        if share > tail and len(mass) > 12:
            worst = table.totals.argsort(kind="stable")[: max(1, int(len(mass) * tail / share))]
            yield _rows(moved, np.sort(worst))
        yield from _rounder_marginals(moved, space)
    for row in np.flatnonzero(rare & (mass > 1))[:12]:
        for lighter in (1, mass[row] // 2, mass[row] - 1):
            events = mass.copy()
            events[row], events[body] = lighter, mass[body] + mass[row] - lighter
            yield _weighed(case, events, space)


def _rounder_marginals(case: Case, space: Space) -> Iterator[Case]:
    """For two-valued units, new probabilities that leave independent units independent."""
    pnl = case.portfolio.pnl
    worst = pnl == pnl.min(axis=0)
    if len(pnl) in (4, 8) and all(len(np.unique(column)) <= 2 for column in pnl.T):
        tail_odds = round(1 / tail_probability(case.alpha))
        for odds in (2, 4, 5, 10, 20, tail_odds, 2 * tail_odds):
            yield _weighed(case, np.where(worst, 1.0, odds - 1.0).prod(axis=1), space)


def smaller_amounts(case: Case, space: Space, keep: Sequence[int]) -> Iterator[Case]:
    amounts = amounts_of(case)
    grain, size = grain_of(amounts), np.abs(amounts).max()
    whole = amounts / grain
    for nearer in (1.0, 2.0 ** round(math.log2(grain) / 2), 2.0 ** round(math.log2(grain) * 0.8)):
        yield _with_amounts(case, whole * nearer)
    for steps in (2, 4, 9, 30, 100, 1000) if size else ():
        coarse = np.round(amounts / size * steps)
        yield _with_amounts(case, coarse)
        yield _with_amounts(case, coarse * 2.0 ** round(math.log2(size / steps)))
    ranks = np.unique(np.append(np.abs(whole), 0), return_inverse=True)[1][:-1]
    yield _with_amounts(case, np.sign(whole) * ranks.reshape(whole.shape) * grain)
    common = whole[case.portfolio.mass.argmax()]
    yield _with_amounts(case, (whole - common) * grain)
    for column in range(min(whole.shape[1], 8)):
        here = np.arange(whole.shape[1]) == column
        yield _with_amounts(case, (whole - common * here) * grain)
        yield _with_amounts(case, whole * ~here * grain)
    if whole.size > _FEW_CELLS:
        return
    for value in sorted(set(whole.ravel().tolist()) - {0}, key=abs, reverse=True):
        everywhere = whole == value
        places = [everywhere]
        if everywhere.sum() > 1:
            cells = np.arange(whole.size).reshape(whole.shape)
            columns = cells % whole.shape[1]
            places += [everywhere & (columns == k) for k in np.unique(columns[everywhere])]
            places += [cells == cell for cell in cells[everywhere]]
        for place in places:
            for smaller in dict.fromkeys(
                (0, np.sign(value), int(value / 2), value - np.sign(value))
            ):
                yield _with_amounts(case, np.where(place, smaller, whole) * grain)


def with_losses_only(case: Case) -> Case:
    pnl = case.portfolio.pnl
    return replace(case, portfolio=case.portfolio.with_pnl(pnl - pnl.max() - grain_of(pnl)))


def with_losses(case: Case) -> Case:
    """A rare loss reads more naturally than a common gain."""
    table = case.portfolio
    common = table.pnl[table.mass.argmax()]
    shifted = table.pnl - common
    simpler = np.abs(shifted).max() <= np.abs(table.pnl).max()
    return replace(case, portfolio=table.with_pnl(shifted)) if simpler else case


def with_plain_names(case: Case) -> Case:
    table = case.portfolio
    renamed = table.with_pnl(table.pnl, unit_names(len(table.units)))
    return replace(case, portfolio=renamed.with_holdings(table.holdings))


def with_plain_contents(case: Case) -> Case:
    """The same shape with small whole losses and plain names, all in one step."""
    table = case.portfolio
    rows, units = table.pnl.shape
    losses = 1.0 + np.arange(rows)[:, None] + np.arange(units)
    return with_plain_names(replace(case, portfolio=table.with_pnl(-losses)))


def with_worst_first(case: Case) -> Case:
    return _rows(case, case.portfolio.totals.argsort(kind="stable"))


def with_decimal_scale(case: Case) -> Case:
    """3 × 2⁻³⁰ becomes 3e-9."""
    amounts = amounts_of(case)
    grain = grain_of(amounts)
    power = round(math.log10(grain))
    whole = amounts / grain
    return _with_amounts(case, whole * 10.0**power if power > 0 else whole / 10.0**-power)


def _pieces(count: int) -> Iterator[range]:
    """Runs to remove, the longest first."""
    for left in (2, 4, 16, 128, 1024):
        if count > 4 * left:
            yield range(count - left)
    length = count // 2
    while length and count // length <= _MOST_PIECES:
        yield from (range(at, min(at + length, count)) for at in range(0, count, length))
        length //= 2
    if count > _MOST_PIECES:
        yield from (
            range(length) for length in (1 << k for k in range(count.bit_length() - 6, -1, -1))
        )


def _rows(case: Case, rows: np.ndarray) -> Case:
    payment = None if case.payment is None else case.payment[rows]
    return replace(case, portfolio=case.portfolio.take_rows(rows), payment=payment)


def _gathered(case: Case, target: np.ndarray, space: Space) -> Case:
    """Each row's probability goes to its target row. The number of rows passed stays as it was."""
    table = case.portfolio
    mass = np.bincount(target, table.mass, len(target))
    kept = np.flatnonzero(np.bincount(target, minlength=len(target)))
    merged = _rows(case, kept)
    if table.weights is not None and len(target) <= _FEW_CELLS and table.counts is None:
        return _weighed(merged, mass[kept], space)
    counts = np.bincount(target, table.counts, len(target))[kept].astype(np.int64)
    weights = None if table.weights is None else np.ceil(mass[kept] / counts)
    if table.weights is not None and (table.weights % 1).any():
        weights = mass[kept] / counts
    return replace(merged, portfolio=table.with_rows(merged.portfolio.pnl, weights, counts))


def _merged_twins(case: Case, space: Space) -> Case:
    if case.portfolio.pnl.size > 1 << 18:
        return case
    _, first, which = np.unique(amounts_of(case), axis=0, return_index=True, return_inverse=True)
    return _gathered(case, first[which.ravel()], space)


def _weighed(case: Case, mass: np.ndarray, space: Space) -> Case:
    table = case.portfolio
    if not (mass % 1).any() and mass.any() and mass.max() < 2**53:
        mass = mass / np.gcd.reduce(mass.astype(np.int64))
    elif not space.weighted:
        return case
    if space.weighted and not space.domain.min_scenarios:
        return replace(case, portfolio=table.with_rows(table.pnl, mass, None))
    if not mass.all() or (mass % 1).any() or mass.sum() > max(table.scenarios, 1000):
        return case
    counts = mass.astype(np.int64)
    return replace(case, portfolio=table.with_rows(table.pnl, None, counts))


def _with_amounts(case: Case, amounts: np.ndarray) -> Case:
    width, amounts = len(case.portfolio.units), amounts + 0.0
    payment = None if case.payment is None else amounts[:, width]
    return replace(case, portfolio=case.portfolio.with_pnl(amounts[:, :width]), payment=payment)
