"""The portfolios of a pack, each aimed at a kind of fault, the most telling first."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from allocheck.common.text import joined
from allocheck.counterexamples.generate.drafts import Drafter, blank
from allocheck.counterexamples.generate.drawing import Drawing
from allocheck.counterexamples.generate.fitting import in_space, within_domain, within_magnitudes
from allocheck.features import amounts, scenarios, similar_calls
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import Change, Feature, where
from allocheck.features.quantities import ROWS, Bound, count_of_units
from allocheck.features.similar_calls import SimilarCall
from allocheck.forms import Form
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Portfolio

_LONG_ROWS = 12_000
_TIED_ROWS = 300
_MOST_CELLS = 400_000
_LEVELS = (0.99, 0.95, 0.975, 0.995)
# Out of alphabetical order, so that a tool that sorts its labels shows.
_NAMES = ("Motor", "Credit", "Rates", "Fire", "Life", "Equity", "Marine", "Aviation")

Start = Callable[[Drafter], Draft]


@dataclass(frozen=True)
class Design:
    start: Start
    """Makes an ordinary draft with the rows, units and level that are wanted."""
    puts: tuple[Feature, ...] = ()
    has: tuple[Feature, ...] = ()
    """Further features to name, which the start brings about."""
    variations: tuple[str, ...] = ()
    """Properties that need a second portfolio, derived from this one."""
    unclaimed: tuple[str, ...] = ()
    """More of them, for when no method is claimed and one answer alone shows little."""
    again: SimilarCall | None = None
    """It follows this portfolio, since a stale cell or cache misses the difference."""
    power: int = 0
    """The amounts are multiplied by this power of ten, as far as the tool's limits allow."""

    def portfolio(self, make: Drafter) -> tuple[Portfolio, float] | None:
        """The portfolio within the tool's limits, and its level; None where it is too large."""
        draft, space = self.start(make), make.space
        for feature in self.puts:
            feature(draft)
        if not space.form.fixed_units and draft.units <= len(_NAMES):
            draft.names = _NAMES[: draft.units]
        if not space.form.has_scenarios:
            catalogue = Catalogue.of(space.form)
            catalogue.scale(draft, catalogue.money * 10.0**self.power)
            case = Drawing.of(space.form).with_profits(in_space(draft, space), space, make.rng)
            return case.portfolio, case.alpha
        if draft.layout.weights is None and draft.layout.scenarios * draft.units > _MOST_CELLS:
            return None
        scenarios.worst_row_at(draft, place=make.rng.pick([0, 1, 0.5]))
        table, _ = within_domain(draft, space)

        def power(lowest: int, highest: int) -> int:
            wanted = max(self.power, lowest) if space.domain.min_magnitude else self.power
            return min(wanted, highest) if space.domain.max_magnitude else wanted

        return table.with_pnl(within_magnitudes(table.pnl, space, power, 10.0)[0]), draft.alpha

    def purpose(self, portfolio: Portfolio, alpha: float, form: Form) -> str:
        """It names only what the portfolio has, since the tool's limits may rule a feature out."""
        draft = Catalogue.of(form).draft_of(portfolio, alpha)
        said = [where(each) for each in (*self.puts, *self.has) if each.is_in(draft)]
        if self.power and portfolio.size:
            largest = np.abs(form.amounts(portfolio)).max()
            said.append(f"whose largest amount is about {number(float(f'{largest:.0e}'))}")
        return f"A portfolio {joined(said)}" if said else "A portfolio"


def designs_for(form: Form) -> list[Design]:
    return list(_OF_TABLES if form.has_scenarios else _of_features(Catalogue.of(form)))


def _of_features(catalogue: Catalogue) -> Iterator[Design]:
    """One portfolio for each of the form's features, with other sizes in between."""

    def ordinary(units: int, level: float | None = None) -> Start:
        def start(make: Drafter) -> Draft:
            alpha = make.level(level or make.rng.pick(_LEVELS))
            count = make.space.units(units)
            return catalogue.fill(blank(Layout(1), count, alpha, make.space, make.rng))

        return start

    yield Design(
        ordinary(4),
        variations=("determinism", "linearity", "weight-scaling", "node-additivity"),
        unclaimed=_OF_THE_FIRST,
    )
    units = count_of_units(catalogue.form.unit_word)
    again = [call for call in catalogue.similar_calls if call != similar_calls.other_amounts]
    again = [call for call in again if call.change or catalogue.form.has_level]
    between = {
        2: Design(ordinary(4), unclaimed=_SCALE, power=-12),
        5: Design(ordinary(4), variations=("unit-order", "translation", *_SCALE), power=9),
        8: Design(ordinary(12), has=(Bound(units, ">", 10),)),
        11: Design(ordinary(1), has=(Bound(units, "=", 1),)),
    }
    for place, feature in enumerate(catalogue.features):
        call, start = again[place] if place < len(again) else None, ordinary(4)
        yield Design(start, (feature,), again=call, unclaimed=_SUM * (place < 3))
        if place in between:
            yield between.pop(place)
    yield from between.values()


def _tail(rows: float, level: float, units: int = 3, tied: slice = slice(0)) -> Start:
    """Equally likely rows, so many of which are in the tail."""
    return lambda make: make.counted(rows, level, units).tie(tied)


def _uneven(masses: list[int], tail: int, level: float, tied: slice = slice(0)) -> Start:
    return lambda make: make.uneven(masses, tail, level).tie(tied)


def _rows(rows: int, units: int) -> Start:
    return lambda make: make.graded(Layout(make.space.scenarios(rows)), make.level(0.99), units)


def _then(start: Start, change: Change) -> Start:
    def changed(make: Drafter) -> Draft:
        change(draft := start(make))
        return draft

    return changed


def _many_tied(make: Drafter) -> Draft:
    tail = math.ceil((_TIED_ROWS + 30) * tail_probability(make.level(0.9)))
    return make.sample(tail + 1, 0.9).tie(slice(1, 1 + _TIED_ROWS))


def _long(make: Drafter) -> Draft:
    alpha = make.level(0.9)
    return make.sample(round(_LONG_ROWS * tail_probability(alpha)) or 1, alpha, units=2)


def _rare_losses(draft: Draft) -> None:
    """Each unit loses in one row of its own, and all else is 0: the usual break of VaR."""
    draft.pnl = -1000 * np.eye(*draft.pnl.shape)


def _dominated(draft: Draft) -> None:
    draft.pnl[:, 0] = draft.pnl[:, -1] - draft.rng.amounts(1, 900, len(draft.pnl))


def _independent(make: Drafter) -> Draft:
    """Two independent units, of which the first is riskier in distribution."""
    alpha = make.level(0.9)
    rare = int(1 / tail_probability(alpha))
    if make.space.units(2) != 2 or (not make.may_weigh and rare > 100):
        return _then(_tail(1.5, 0.9), _dominated)(make)
    mass = np.array([1.0, rare - 1, rare - 1, (rare - 1) ** 2])
    draft = make.graded(Layout.of_masses(mass, 0, make.may_weigh), alpha, 2)
    draft.pnl = np.array([[-2000.0, -2000], [-1000, -2000], [-2000, 0], [-1000, 0]])
    return draft


_SUM, _ORDER, _SCALE = ("full-allocation",), ("scenario-order",), ("homogeneity",)
_OF_THE_FIRST = (*_SUM, "subadditivity-bound", "rorac-compatibility")
_SPLIT = ("scenario-splitting",)
_TIED, _WHOLE = (scenarios.tied_at_edge,), (scenarios.whole_tail,)
_UNITS = count_of_units()

_OF_TABLES = (
    Design(
        _tail(2.5, 0.95), (), (scenarios.broken_tail,), ("determinism", "linearity"), _OF_THE_FIRST
    ),
    Design(_tail(4, 0.9), has=_WHOLE, unclaimed=_SUM, again=similar_calls.other_level),
    Design(_tail(2.5, 0.9, tied=slice(2, 4)), has=_TIED, variations=_ORDER, unclaimed=_SUM),
    Design(
        _uneven([1, 6, 2, 5, 3], 10, 0.99),
        has=(scenarios.uneven_weights,),
        variations=("unit-order",),
        unclaimed=_SPLIT,
        again=similar_calls.other_probabilities,
    ),
    Design(_tail(2.5, 0.95), (amounts.only_gains,), unclaimed=_SUM),
    Design(_tail(2.5, 0.9), unclaimed=_SCALE, power=-10),
    Design(_tail(2, 0.9, 4), (amounts.constant_unit.given(amount=-750), amounts.zero_unit)),
    Design(_tail(0.4, 0.99), has=(scenarios.flat_tail,)),
    Design(
        _then(_uneven([0, 3, 2, 0, 4, 3], 5, 0.975), amounts.catastrophe.given(times=5)),
        has=(scenarios.unlikely_rows,),
        variations=_SPLIT,
    ),
    Design(_tail(1.5, 0.95, 5), (amounts.twin_units, amounts.offsetting_units.given(unit=2))),
    Design(_uneven([2, 1, 4, 2, 3], 5, 0.95, tied=slice(1, 4)), has=_TIED, unclaimed=_ORDER),
    Design(_tail(1.5, 0.95), variations=_SCALE, power=9),
    Design(_tail(1.5, 0.9), (amounts.constant_total.given(total=-1234),), unclaimed=_ORDER),
    Design(
        _uneven([3, 2, 3, 4], 10, 0.9),
        (amounts.hedging_unit, scenarios.gains_in_the_tail),
        variations=("translation", "no-gaming"),
    ),
    Design(
        _tail(1.5, 0.95), (scenarios.nearly_tied_at_edge.given(count=3, shift=0, spare_bits=0),)
    ),
    Design(_independent),
    Design(_long, has=(Bound(ROWS, ">", 10_000),)),
    Design(_tail(2.5, 0.9, 60), has=(Bound(_UNITS, ">", 50),)),
    Design(_then(_tail(1, 0.95), _rare_losses), has=(amounts.mostly_zero,), unclaimed=_SUM),
    Design(_tail(1.005, 0.995, units=1), has=(Bound(_UNITS, "=", 1),)),
    Design(_uneven([1, 4000, 3000, 5000], 10_000, 0.99), (amounts.catastrophe.given(times=3000),)),
    Design(lambda make: make.sample(1.999, 0.999), has=(scenarios.broken_tail,)),
    Design(_tail(3.5, 0.9), (amounts.mostly_zero.given(kept=0.15),)),
    Design(lambda make: _tail(4, 0.9, tied=slice(2))(make).tie(slice(3, 5)), has=_TIED),
    # Four rows keep the means exact, so the units cancel exactly.
    Design(_rows(4, 4), (amounts.constant_total.given(total=0),)),
    Design(
        lambda make: make.sample(3.5, 0.9), (amounts.dominant_unit.given(times=2000),), power=-2
    ),
    Design(_tail(2.5, 0.9), (amounts.far_from_zero.given(mean=123_456_789, spread=1 << 12),)),
    Design(_many_tied, has=_TIED),
    Design(_rows(1, 3), has=(Bound(ROWS, "=", 1),)),
    Design(_uneven([1, 2, 7, 4], 10, 0.999), has=(scenarios.edge_between_rows,)),
    Design(_tail(7, 0.99), has=_WHOLE),
    Design(_then(_tail(1.5, 0.9), _dominated)),
)
