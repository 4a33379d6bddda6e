"""Portfolios that tell methods, conventions and faults apart, and the subject's results on them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.common.stopping import Limits
from allocheck.counterexamples.generate.drafts import Drafter
from allocheck.counterexamples.generate.fitting import finished
from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.tables import plain_table
from allocheck.engine.diagnosis.code_model import Observed
from allocheck.engine.diagnosis.form_faults import special_faults_in
from allocheck.features.amounts import hedging_unit
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Layout
from allocheck.features.scenarios import shuffled, tied_at_edge, uneven_weights
from allocheck.portfolios.level import USUAL_LEVELS, tail_probability
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.subjects.contract import Answer
from allocheck.subjects.subject import SUM_OF_SHARES, Conventions

BINARY_LEVEL = 0.75
"""Floats hold this level and its tail exactly."""
_PLAIN_TAILS = (12.3, 7.7, 5.2, 4.8, 3.4, 2.6)
_LONG_TAIL = 150.3
_TIES = ((7, 0), (3, 0), (3, -1), (3, 1))
"""How many rows tie, and how far their middle is from the row that holds VaR."""
_MOST_ROWS = 12_000
_MOST_ROWS_OF_A_TWIN = 60_000
_FEW_ROWS = 9
"""Behind a form's moments."""
_SMALL = 2.0**-24
_FINE_ENOUGH = 1e-4
"""A step of rounding below this share of the results hides no difference between two methods."""
_MOST_STEPS = 1e12


class OutOfTime(Exception):
    """The time limit ran out."""


@dataclass
class Prober:
    checker: Checker
    space: Space
    limits: Limits
    given: Conventions
    """The sign and the form of the level in which the subject is called."""
    scale: float = 1.0
    """The amounts are made larger where rounding would hide too much."""

    def observe(self, cases: Iterable[Case]) -> list[Observed]:
        as_returned = replace(
            self.given, result="amounts", result_sign="positive", result_scale=1.0, rounding=None
        )
        checker, observed = self.checker.redeclared(as_returned), []
        for case in cases:
            if self.limits.expired():
                raise OutOfTime
            domain = self.space.domain.shape_only() if case.origin == "data" else self.space.domain
            if domain.admits(case.portfolio, self.given.form):
                reply = checker.call(case.portfolio, case.alpha)
                if isinstance(reply, Answer):
                    seen = Observed(case.portfolio, case.alpha, reply.capital, self.given)
                    observed.append(seen._replace(origin=case.origin))
        return observed

    def plain(self) -> tuple[list[Observed], float | None]:
        """Results where nothing is special, and the step to which they are rounded."""
        observed = self.observe(self._plain_cases())
        for _ in range(2):
            step, largest = rounding_step(observed), _largest(observed)
            growth = 2.0**20
            if largest:
                growth = 2.0 ** math.ceil(math.log2((step or 0) / _FINE_ENOUGH / largest or 1))
            if growth <= 1 or not observed or _are_shares(observed):
                break
            self.scale *= growth
            larger = self.observe(self._plain_cases())
            if len(larger) < len(observed):
                self.scale /= growth
                break
            observed = larger
        return observed, rounding_step(observed)

    def small(self) -> list[Observed]:
        """Results on tiny amounts, which show rounding to many decimals."""
        alpha = self._levels[0]
        tables = (self._table(_rows(7.7, alpha), alpha, seed, _SMALL) for seed in range(3))
        return self.observe(Case(table, alpha) for table in tables)

    def special(self) -> list[Observed]:
        """Whole tails, ties, a hedge and uneven weights, where similar methods part."""
        cases = [*self._short_position()]
        if self.given.form.has_scenarios:
            cases += [*self._whole_tails(self._levels), *self._special_cases()]
        elif special_faults_in(self.given.form):
            cases += self._with_features()
        return self.observe(cases)

    def _short_position(self) -> Iterator[Case]:
        """It tells the sum of the weights from their gross sum."""
        form, alpha = self.given.form, self._levels[0]
        if any(array.name == "weights" for array in form.arrays):
            table = self._table(_rows(7.7, alpha), alpha, 0)
            arguments = dict(form.arguments(table))
            arguments.pop("probabilities", None)  # the rows are equally likely
            short = np.where(np.arange(len(table.units)), 1, -0.5)
            arguments["weights"] = arguments["weights"] * short
            yield Case(form.portfolio(arguments, table.units), alpha)

    def at_other_levels(self) -> list[Observed]:
        """Whole tails at a level that floats hold exactly, and at one that they round down."""
        levels = [level for level in (BINARY_LEVEL, 0.9) if level not in self._levels]
        has_tails = self.checker.subject.takes_alpha and self.given.form.has_scenarios
        cases = [*self._whole_tails(levels)] if has_tails else []
        if has_tails and self.space.any_level:
            # Some quantiles part only where the tail's share is not one in a whole number.
            cases += [Case(self._table(rows, 0.7, rows), 0.7) for rows in (17, 18)]
        return self.observe(cases)

    def twins(self, cases: Sequence[Case]) -> list[Observed]:
        """Plain tables as long as these, and one row longer, which tell a count from a size."""
        sizes = {(c.portfolio.scenarios + more, c.alpha) for c in cases for more in (0, 1)}
        return self.observe(
            Case(self._table(rows, alpha, rows), alpha)
            for rows, alpha in sorted(sizes)
            if rows <= _MOST_ROWS_OF_A_TWIN and self.given.form.has_scenarios
        )

    @property
    def _levels(self) -> list[float]:
        levels = sorted(self.space.levels)
        return [level for level in levels if level in USUAL_LEVELS] or levels[: len(USUAL_LEVELS)]

    def _ordinary(self, rows: int, alpha: float, seed: int, scale: float = 1.0) -> Portfolio:
        """Every probe is made here."""
        table = plain_table(rows, 3, alpha, self.space, seed).portfolio
        return self.given.form.scaled(table, scale * self.scale)

    def _table(self, rows: int, alpha: float, seed: int, scale: float = 1.0) -> Portfolio:
        """With all digits in use, so that any rounding shows in the result."""
        form = self.given.form
        table = self._ordinary(rows if form.has_scenarios else _FEW_ROWS, alpha, seed, scale)
        digits = np.random.default_rng(seed).random(table.pnl.shape)
        return form.fitted(table.with_pnl(table.pnl * (1 - 1e-6 * digits)))

    def _plain_cases(self) -> Iterator[Case]:
        levels = self._levels
        cases = [
            Case(self._table(_rows(tail, alpha), alpha, seed), alpha)
            for seed, (tail, alpha) in enumerate(zip(_PLAIN_TAILS, cycle(levels), strict=False))
        ]
        yield from cases
        yield Case(self._table(_rows(_LONG_TAIL, levels[0]), levels[0], len(cases)), levels[0])
        if len(levels) > 1:
            # The same table again shows whether the level is used at all.
            yield replace(cases[0], alpha=levels[1])

    def _whole_tails(self, levels: Sequence[float]) -> Iterator[Case]:
        for seed, alpha in enumerate(levels):
            rows = min(8, max(1, _MOST_ROWS // tail_probability(alpha).denominator))
            rows *= tail_probability(alpha).denominator
            # One row more tells a fault of the count from one of the size.
            for count in (rows, rows + 1):
                yield Case(self._table(count, alpha, seed), alpha)

    def _with_features(self) -> Iterator[Case]:
        catalogue, alpha = Catalogue.of(self.given.form), self._levels[0]
        for seed, feature in enumerate(catalogue.features):
            draft = catalogue.draft_of(self._table(_FEW_ROWS, alpha, seed), alpha)
            draft.arrays = {name: values.copy() for name, values in draft.arrays.items()}
            feature(draft)
            yield from (
                [Case(catalogue.portfolio(draft), alpha)] if catalogue.is_valid(draft) else []
            )

    def _special_cases(self) -> Iterator[Case]:
        alpha = self._levels[0]
        rows = self.space.scenarios(_rows(7.7, alpha))
        special = [tied_at_edge.given(count=count, shift=shift) for count, shift in _TIES]
        special += [hedging_unit, *[uneven_weights.given(most=19)] * (2 * self.space.weighted)]
        for seed, feature in enumerate(special):
            draft = Drafter(self.space, SeededRandom(seed)).graded(Layout(rows), alpha, 3)
            feature(draft)
            shuffled(draft)
            table = finished(draft, self.space).portfolio
            yield Case(table.with_pnl(table.pnl * self.scale), alpha)


def rounding_step(observed: Sequence[Observed]) -> float | None:
    """The largest round number of which every result is a multiple, if there is one."""
    if not (largest := _largest(observed)):
        return None
    results, top = (
        np.concatenate([seen.result for seen in observed]),
        math.floor(math.log10(largest)),
    )
    steps = (float(f"{digits}e{k}") for k in range(top, top - 13, -1) for digits in (5, 2.5, 1))
    for step in steps:
        misses = np.abs(results - step * np.round(results / step))
        if largest / step < _MOST_STEPS and misses.max() <= 1e-15 * largest:
            return step
    return None


def _largest(observed: Sequence[Observed]) -> float:
    return max((float(np.abs(seen.result).max()) for seen in observed), default=0.0)


def _are_shares(observed: Sequence[Observed]) -> bool:
    totals = [seen.result.sum() for seen in observed]
    return any(np.allclose(totals, whole, rtol=0.1) for whole in SUM_OF_SHARES.values())


def _rows(tail: float, alpha: float) -> int:
    """With this many rows in the tail, or fewer whole ones where the table would be long."""
    share = float(tail_probability(alpha))
    return round((min(int(tail), int(_MOST_ROWS * share)) + tail % 1) / share)
