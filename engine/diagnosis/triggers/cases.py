"""Cases made to order: with some features, and without another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, cycle

import numpy as np

from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.drafts import blank
from allocheck.counterexamples.generate.drawing import in_form
from allocheck.counterexamples.generate.fitting import in_space
from allocheck.counterexamples.generate.hypothesis_runner import draw_each
from allocheck.counterexamples.generate.layouts import rows_for_tail
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, derive_seed
from allocheck.counterexamples.generate.strategies.levels import levels
from allocheck.counterexamples.generate.strategies.tables import blueprints
from allocheck.engine.diagnosis.triggers.experiment import Experiment, Source, TriedCase
from allocheck.features.draft import Draft, Layout
from allocheck.features.feature import Change, Feature
from allocheck.features.quantities import Bound
from allocheck.portfolios.portfolio import Floats, Portfolio, unit_names

_TAILS = (4.6, 3, 12.5, 10, 2.4, 5, 7.3)
"""Rows in the tail of an ordinary portfolio. Real row counts are round, and give whole ones."""
_UNITS = (3, 4, 2, 5, 6)
_MOST_ORDINARY_ROWS = 3_100
_OTHER_ROWS = (*range(1, 13), 15, 20, 20, 25, 40, 50, 64, 100, 100, 200, 250, 500, 1000, 1999, 5000)
_OTHER_UNITS = (1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9, 10, 12, 17, 30)
_OTHER_LEVELS = (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.93, 0.96, 0.98, 0.985, 0.9925, 0.9975, 0.9997)
_DRAWN_AT_ONCE = 40
_ATTEMPTS = 12
_FEW_CELLS = 30_000
_SMALLEST, _LARGEST = 1e-40, 1e30


@dataclass
class CaseMaker:
    """Putting a feature in may fail, so each case is tested for what was ordered."""

    experiment: Experiment
    seed: int
    _seen: set[tuple[bytes, float]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.space, self.catalogue = self.experiment.space, self.experiment.catalogue
        self.rng, self._drawn = SeededRandom(self.seed), self._from_hypothesis()
        numbers = (abs(x) for x in self.experiment.constants() if not isinstance(x, str))
        self._extremes = [x * 30 if x > 1 else x / 30 for x in numbers if x > 1e4 or 0 < x < 1e-3]
        self._ordinary = zip(cycle(_TAILS), cycle(_UNITS), cycle(self.space.levels))

    def ordinary(self) -> TriedCase | None:
        draft = self._fitted(self.catalogue.fill(self._ordinary_shape()))
        if not self.space.domain.narrowings():
            self.catalogue.scale(draft, self.rng.many.uniform(0.5, 2))
        return self._run(draft, "ordinary", (), None, math.inf)

    def trial(
        self,
        start: str,
        wanted: Sequence[Feature] = (),
        unwanted: Feature | None = None,
        extras: Sequence[Change] = (),
        at_any_size: bool = False,
    ) -> TriedCase | None:
        """The start is "drawn", "ordinary", of an "odd" shape, or a failing case's "variant"."""
        # The large tables get fewer as their allowance runs out.
        cells = max(_FEW_CELLS, self.experiment.cells_left // (2 if at_any_size else 50))
        source: Source = "variant" if start == "variant" else "new"
        for _ in range(3 if start == "drawn" else _ATTEMPTS):
            with np.errstate(all="ignore"):
                draft = self._made(start, wanted, unwanted, extras, cells)
            if draft and (made := self._run(draft, source, wanted, unwanted, cells)):
                return made
        return None

    def _made(
        self,
        start: str,
        wanted: Sequence[Feature],
        unwanted: Feature | None,
        extras: Sequence[Change],
        most_cells: float,
    ) -> Draft | GeneratedTable | None:
        if start == "drawn":
            table = next(self._drawn)
            if not (wanted or isinstance(unwanted, Bound)):
                return table
            draft = self._copy(table.portfolio, table.alpha)
        elif start == "variant":
            # The latest are the furthest from the example.
            case = self.rng.pick(self.experiment.failing[-self.rng.pick([3, 1000]) :]).case
            if case.portfolio.scenarios * len(case.portfolio.units) > 4 * most_cells:
                return None
            draft = self._copy(case.portfolio, case.alpha)
            for _ in range(self.rng.between(1, 2)):
                self._vary(draft)
                if not self._may_have_shape(draft, 4 * most_cells):
                    return None
                self.catalogue.fill(draft)
        else:
            draft = self._ordinary_shape() if start == "ordinary" else self._odd_shape()
        is_new = not draft.arrays

        def put(of_shape: bool, bounds: bool) -> None:
            for each in (*extras, *wanted, unwanted):
                kind = (getattr(each, "is_of_shape", False), isinstance(each, Bound))
                if each is None or kind != (of_shape, bounds):
                    continue
                if isinstance(each, Bound) and each is unwanted:
                    if each.is_in(draft) or self.rng.chance(0.5):
                        each.put(draft, inside=False)
                elif each is not unwanted and not (each in wanted and self._has(draft, each)):
                    each(draft)

        put(True, True)
        put(True, False)
        if not self._may_have_shape(draft, most_cells):
            return None
        self.catalogue.fill(draft)
        if is_new and self.rng.chance(0.3):
            self._worst_row_last(draft)
        put(False, False)
        if not self.catalogue.is_valid(draft):
            return None
        # A new table keeps its whole amounts until now, so that its ties are exact.
        draft = self._fitted(draft) if is_new else draft
        if is_new and start == "odd" and self.rng.chance(0.4):
            self._rescale(draft)
        put(False, True)
        return draft

    def _has(self, draft: Draft, feature: Change) -> bool:
        """A bound is put in again half of the time, so that some cases lie next to its limit."""
        again = isinstance(feature, Bound) and self.rng.chance(0.5)
        return not again and feature.is_in(draft)  # type: ignore[attr-defined]

    def _run(
        self,
        made: Draft | GeneratedTable,
        source: Source,
        wanted: Sequence[Feature],
        unwanted: Feature | None,
        most_cells: float,
    ) -> TriedCase | None:
        experiment = self.experiment
        with np.errstate(all="ignore"):
            if isinstance(made, Draft):
                if not self.catalogue.is_valid(made):
                    return None
                made = GeneratedTable.of(self.catalogue.portfolio(made), made.alpha)
            table, key = made.portfolio, (made.portfolio.digest, made.alpha)
            in_range = _SMALLEST < (table.size or 1) < _LARGEST and table.pnl.size <= most_cells
            if key in self._seen or not (
                in_range and self.space.domain.admits(table, self.space.form)
            ):
                return None
            seen = experiment.draft_of(table, made.alpha)
            if (unwanted and unwanted.is_in(seen)) or not all(each.is_in(seen) for each in wanted):
                return None
        self._seen.add(key)
        case = build(experiment.entry, made, self.space, self.rng)
        return None if case is None else experiment.run(case, source)

    def _from_hypothesis(self) -> Iterator[GeneratedTable]:
        """The strategies of the search, with seeds of their own."""
        strategy = blueprints(self.space, levels(self.space))
        for turn in count():
            for drawn in draw_each([strategy] * _DRAWN_AT_ONCE, derive_seed(self.seed, turn)):
                if table := in_form(drawn.table(self.space), self.space, self.rng):
                    yield table

    def _blank(self, rows: int, units: int, alpha: float) -> Draft:
        layout = Layout(self.space.scenarios(rows))
        return self._with_capital(
            blank(layout, self.space.units(units), alpha, self.space, self.rng)
        )

    def _ordinary_shape(self) -> Draft:
        tail, units, alpha = next(self._ordinary)
        if rows_for_tail(tail, alpha) > _MOST_ORDINARY_ROWS:
            tail = 2 + tail % 1
        return self._blank(rows_for_tail(tail, alpha), units, alpha)

    def _odd_shape(self) -> Draft:
        return self._blank(self.rng.pick(_OTHER_ROWS), self.rng.pick(_OTHER_UNITS), self._level())

    def _level(self) -> float:
        unusual = self.space.any_level and self.rng.chance(0.5)
        return self.rng.pick(_OTHER_LEVELS if unusual else self.space.levels)

    def _may_have_shape(self, draft: Draft, most_cells: float) -> bool:
        """No larger than the search went, unless a failing case was."""
        space, example = self.space, self.experiment.found.case.portfolio
        rows = draft.layout.scenarios if space.form.has_distribution else draft.units
        return (
            space.admits_level(draft.alpha)
            and rows * draft.units <= most_cells
            and draft.units <= max(space.most_units, len(example.units) + 2)
            and draft.layout.scenarios <= max(space.most_scenarios, 2 * example.scenarios)
        )

    def _fitted(self, draft: Draft) -> Draft:
        space = self.space
        is_free = not (space.domain.narrowings() or space.least_amount)
        return draft if is_free else self._copy(in_space(draft, space).portfolio, draft.alpha)

    def _copy(self, portfolio: Portfolio, alpha: float) -> Draft:
        seen = self.catalogue.draft_of(portfolio.expanded(), alpha)
        draft = blank(seen.layout, seen.units, alpha, self.space, self.rng)
        arrays = {name: np.array(x, float) for name, x in seen.arrays.items()}
        return self._with_capital(replace(draft, names=seen.names, arrays=arrays))

    def _with_capital(self, draft: Draft) -> Draft:
        def capital() -> np.ndarray:
            if not self.catalogue.is_valid(draft):
                return np.empty(0)
            return self.experiment.capital_of(self.catalogue.portfolio(draft), draft.alpha)

        draft.capital = capital
        return draft

    def _rescale(self, draft: Draft) -> None:
        """By a power of two. Half of the time the amounts pass an extreme number of the code."""
        power, size = self.rng.between(-36, 30), np.abs(next(iter(draft.arrays.values()))).max()
        if self._extremes and size and self.rng.chance(0.5):
            power = round(math.log2(self.rng.pick(self._extremes) / size))
        self.catalogue.scale(draft, 2.0**power)

    def _vary_a_row(self, draft: Draft) -> None:
        """One scenario gets other amounts, and at times the probability 0."""
        values, rng = max(draft.arrays.values(), key=np.ndim), self.rng
        row = rng.pick([int(values.sum(axis=1).argmax()), rng.between(0, len(values) - 1)])
        values[row] += rng.amounts(1, 8, draft.units) * _step(values)
        if draft.weighted and draft.layout.mass.sum() > draft.layout.mass[row] and rng.chance(0.6):
            weights = np.where(np.arange(len(values)) == row, 0, draft.layout.mass)
            draft.layout = Layout(len(values), weights=weights)

    def _worst_row_last(self, draft: Draft) -> None:
        """Code that loses its last rows goes wrong only if one of those matters."""
        for array in self.catalogue.arrays:
            if array.axes[0] == "scenario":
                values = draft.arrays[array.name]
                worst = values.sum(axis=1).argmin()
                values[[worst, -1]] = values[[-1, worst]]

    def _vary(self, draft: Draft) -> None:
        """One change that keeps most of a case: its level, shape, scale, digits, order or names."""
        rng, catalogue = self.rng, self.catalogue
        match rng.between(0, 10):
            case 0:
                draft.alpha = self._level()
            case 1:
                rows = draft.layout.rows
                rows = rng.pick(
                    [rows + 1, rows - 1, 2 * rows + 1, rows // 2, rng.pick(_OTHER_ROWS)]
                )
                draft.layout = Layout(max(1, rows))
            case 2:
                draft.names = unit_names(max(1, draft.units + rng.pick([-1, 0, 1, 1, 3])))
            case 3:
                catalogue.scale(draft, rng.pick([0.37, 1, 1, 3]))
                self._rescale(draft)
            case 4 | 5:
                array, spread = rng.pick(catalogue.arrays), 10.0 ** -rng.pick([0, 1, 2, 4, 7])
                values = draft.arrays[array.name]
                if len(set(array.axes)) == len(array.axes) and not array.whole:
                    sizes = values if rng.chance(0.5) else np.abs(values).max() or 1.0
                    values += sizes * spread * rng.many.uniform(-0.5, 0.5, values.shape)
            case 6:
                order = rng.many.permutation(draft.layout.rows)
                for array in (each for each in catalogue.arrays if each.axes[0] == "scenario"):
                    draft.arrays[array.name] = draft.arrays[array.name][order]
                draft.layout = draft.layout.reordered(order)
            case 7 | 8 if self.space.form.has_scenarios:
                self._vary_a_row(draft)
            case 9 if self.space.form.has_scenarios:
                values = max(draft.arrays.values(), key=np.ndim)
                values += np.round(rng.many.uniform(-8, 8, draft.units)) * _step(values)
            case _:
                draft.layout = Layout(draft.layout.rows)


def _step(values: Floats) -> float:
    """A power of two that is small beside the values, so that adding it keeps sums exact."""
    return math.ldexp(1, math.frexp(np.abs(values).max())[1] - 4)
