"""The portfolios of a pack, each aimed at a kind of fault, the most telling first."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from allocheck.counterexamples.generate import features
from allocheck.counterexamples.generate.drafts import Draft, Drafter
from allocheck.counterexamples.generate.fitting import within_domain, within_magnitudes
from allocheck.counterexamples.generate.layouts import Layout
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio

_LONG_ROWS = 12_000
_WIDE_UNITS = 60
_TIED_ROWS = 300
_MOST_CELLS = 400_000
# Out of alphabetical order, so that a tool that sorts its labels shows.
_NAMES = ("Motor", "Credit", "Rates", "Fire", "Life", "Equity", "Marine", "Aviation")


@dataclass(frozen=True)
class Design:
    purpose: str
    make: Callable[[Drafter], Draft]
    variations: tuple[str, ...] = ()
    """Properties that need a second portfolio, derived from this one."""
    unclaimed: tuple[str, ...] = ()
    """More of them, for when no method is claimed and one answer alone shows little."""
    again: Literal["", "level", "probabilities"] = ""
    """The same amounts follow with only this changed, which a stale cell or cache misses."""
    power: int = 0
    """The amounts are multiplied by this power of ten, as far as the tool's limits allow."""

    def portfolio(self, make: Drafter) -> tuple[Portfolio, float] | None:
        """The table within the tool's limits, and its level; None where it is too large."""
        draft, domain = self.make(make), make.space.domain
        width, layout = draft.units, draft.layout
        if layout.weights is None and layout.mass.sum() * width > _MOST_CELLS:
            return None
        features.worst_row_at(draft, make.rng.pick([0, 1, 0.5]))
        table, _ = within_domain(draft)

        def power(lowest: int, highest: int) -> int:
            wanted = max(self.power, lowest) if domain.min_magnitude else self.power
            return min(wanted, highest) if domain.max_magnitude else wanted

        pnl, _ = within_magnitudes(table.pnl, make.space, power, base=10.0)
        return table.with_pnl(pnl, names_of_units(width)), draft.alpha


def names_of_units(count: int) -> tuple[str, ...]:
    return _NAMES[:count] if count <= len(_NAMES) else tuple(f"U{k + 1}" for k in range(count))


def _many_tied(make: Drafter) -> Draft:
    tail = math.ceil((_TIED_ROWS + 30) * tail_probability(make.level(0.9)))
    return make.sample(tail + 1, 0.9).tie(slice(1, 1 + _TIED_ROWS))


def _tied_inside_and_after(make: Drafter) -> Draft:
    return make.counted(4, 0.9).tie(slice(0, 2)).tie(slice(3, 5))


def _constant_total(make: Drafter) -> Draft:
    draft = make.counted(1.5, 0.9)
    features.constant_total(draft, -1234)
    return draft


def _nearly_tied(make: Drafter) -> Draft:
    """The totals at the edge differ by as little as the tool is bound to notice."""
    draft = make.counted(1.5, 0.95)
    features.nearly_tied_at_edge(draft, count=3, shift=0, spare_bits=0)
    return draft


def _impossible_rows(make: Drafter) -> Draft:
    draft = make.uneven([0, 3, 2, 0, 4, 3], 5, 0.975)
    draft.pnl[0] *= 5
    return draft


def _remote_catastrophe(make: Drafter) -> Draft:
    draft = make.uneven([1, 4000, 3000, 5000], 10_000, 0.99)
    draft.pnl[0] *= 3000
    return draft


def _gains_only(make: Drafter) -> Draft:
    draft = make.counted(2.5, 0.95)
    return replace(draft, pnl=draft.pnl - draft.pnl.min(axis=0) + 317)


def _gains_in_the_tail(make: Drafter) -> Draft:
    """The tail holds losses and gains, and the second unit is a hedge."""
    draft = make.uneven([3, 2, 3, 4], 10, 0.9)
    if draft.pnl.shape[1] > 1:
        shift = draft.pnl.sum(axis=1) // 2 + draft.pnl[:, 1]
        draft.pnl[:, 1] -= shift
        draft.pnl[:, 0] += shift
    draft.pnl[:, -1] -= draft.pnl[min(1, len(draft.pnl) - 1)].sum() + 211
    return draft


def _zero_and_constant(make: Drafter) -> Draft:
    draft = make.counted(2, 0.9, units=4)
    if draft.pnl.shape[1] > 2:
        draft.pnl[:, 0] += draft.pnl[:, 1:3].sum(axis=1)
        draft.pnl[:, 1:3] = (0, -750)
    elif draft.pnl.shape[1] > 1:
        draft.pnl[:, 1] = -750
    return draft


def _twins_and_offset(make: Drafter) -> Draft:
    draft = make.counted(1.5, 0.95, units=5)
    width = draft.pnl.shape[1]
    draft.pnl[:, 0] = draft.pnl.sum(axis=1)
    draft.pnl[:, 1:2] = draft.pnl[:, :1]
    if width > 3:
        draft.pnl[:, 3] = -draft.pnl[:, 2]
    return draft


def _rare_losses(make: Drafter) -> Draft:
    """Each unit loses in one row of its own, and all else is 0: the usual break of VaR."""
    draft = make.counted(1, 0.95)
    count = min(draft.pnl.shape)
    draft.pnl[:] = 0
    draft.pnl[range(count), range(count)] = -1000
    return draft


def _mostly_zero(make: Drafter) -> Draft:
    draft = make.counted(3.5, 0.9)
    draft.pnl[2:] = 0
    return draft


def _independent(make: Drafter) -> Draft:
    """Two independent units, of which the first is riskier in distribution."""
    alpha = make.level(0.9)
    rare = int(1 / tail_probability(alpha))
    if make.space.units(2) != 2 or (not make.may_weigh and rare > 100):
        return _dominated(make)
    pnl = np.array([[-2000.0, -2000], [-1000, -2000], [-2000, 0], [-1000, 0]])
    mass = np.array([1.0, rare - 1, rare - 1, (rare - 1) ** 2])
    return Draft(pnl, Layout.of_masses(mass, 0, make.may_weigh), alpha, make.space, make.rng)


def _dominated(make: Drafter) -> Draft:
    draft = make.counted(1.5, 0.9)
    draft.pnl[:, 0] = draft.pnl[:, -1] - make.rng.amounts(1, 900, len(draft.pnl))
    return draft


def _large_mean(make: Drafter) -> Draft:
    """A large sure gain and its offset, beside which the risk is small."""
    draft = make.counted(2.5, 0.9)
    draft.pnl[:, 0] += 123_456_789
    draft.pnl[:, 1:2] -= 23_456_789
    return draft


def _unequal_units(make: Drafter) -> Draft:
    draft = make.sample(3.5, 0.9)
    features.dominant_unit(draft, 2000)
    return draft


def _no_risk(make: Drafter) -> Draft:
    """As many scenarios as units, which cancel exactly. Quarters keep their means exact too."""
    draft = _few_rows(make, 4, units=4)
    features.constant_total(draft, 0)
    return draft


def _long(make: Drafter) -> Draft:
    alpha = make.level(0.9)
    return make.sample(round(_LONG_ROWS * tail_probability(alpha)) or 1, alpha, units=2)


def _few_rows(make: Drafter, rows: int, units: int = 3) -> Draft:
    alpha = make.level(0.99)
    draft = make.counted(2.5, alpha, units)
    count = make.space.scenarios(rows)
    return replace(draft, pnl=np.resize(draft.pnl, (count, draft.units)), layout=Layout(count, 0))


_SUM, _ROWS, _SCALE = ("full-allocation",), ("scenario-order",), ("homogeneity",)

DESIGNS = (
    Design(
        "An ordinary book; the boundary scenario counts in part",
        lambda make: make.counted(2.5, 0.95),
        ("determinism", "linearity"),
        ("full-allocation", "subadditivity-bound", "rorac-compatibility"),
    ),
    Design("A whole number of rows in the tail", lambda m: m.counted(4, 0.9), (), _SUM, "level"),
    Design(
        "Two totals tied at the boundary",
        lambda m: m.counted(2.5, 0.9).tie(slice(2, 4)),
        _ROWS,
        _SUM,
    ),
    Design(
        "Uneven probabilities, or repeated rows",
        lambda make: make.uneven([1, 6, 2, 5, 3], 10, 0.99),
        ("unit-order",),
        ("scenario-splitting",),
        "probabilities",
    ),
    Design("Gains only", _gains_only, (), _SUM),
    Design("Amounts below a millionth", lambda m: m.counted(2.5, 0.9), (), _SCALE, power=-10),
    Design("A zero unit and a constant one", _zero_and_constant),
    Design("A tail thinner than one row", lambda make: make.counted(0.4, 0.99)),
    Design("Scenarios of probability 0", _impossible_rows, ("scenario-splitting",)),
    Design("Twins, and units that offset each other", _twins_and_offset),
    Design(
        "Three totals tied at the boundary",
        lambda m: m.uneven([2, 1, 4, 2, 3], 5, 0.95).tie(slice(1, 4)),
        (),
        _ROWS,
    ),
    Design("Amounts in trillions", lambda m: m.counted(1.5, 0.95), _SCALE, power=9),
    Design("The same total in every scenario", _constant_total, (), _ROWS),
    Design("A hedge, and gains in the tail", _gains_in_the_tail, ("translation", "no-gaming")),
    Design("Totals that are nearly tied", _nearly_tied),
    Design("Independent units, one of them riskier", _independent),
    Design("Many scenarios", _long),
    Design("Many units", lambda make: make.counted(2.5, 0.9, _WIDE_UNITS)),
    Design("Rare losses, one unit at a time", _rare_losses, (), _SUM),
    Design("One unit; a sliver of a row in the tail", lambda m: m.counted(1.005, 0.995, units=1)),
    Design("A remote catastrophe", _remote_catastrophe),
    Design("A simulated sample, one row short of a whole tail", lambda m: m.sample(1.999, 0.999)),
    Design("Mostly zero", _mostly_zero),
    Design("Ties inside the tail and at its end", _tied_inside_and_after),
    Design("A square table whose total is 0", _no_risk),
    Design("Units of very different size, with cents", _unequal_units, power=-2),
    Design("A large mean", _large_mean),
    Design("Hundreds of tied totals", _many_tied),
    Design("A single scenario", lambda make: _few_rows(make, 1)),
    Design("A tail that ends with a scenario", lambda make: make.uneven([1, 2, 7, 4], 10, 0.999)),
    Design("Another whole number of rows in the tail", lambda make: make.counted(7, 0.99)),
    Design("A unit that always does worse than another", _dominated),
)
