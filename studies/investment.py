"""The capital of a new investment: today, and over the years for which it is committed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from allocheck.common.errors import InputError, Unsupported, unknown_name
from allocheck.common.notebook import Viewable
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.models import Independent, Marginal
from allocheck.portfolios.models.parameters import finite_array, generator, whole
from allocheck.portfolios.portfolio import Floats, Ints, Portfolio, unit_names
from allocheck.studies.method_on_source import (
    MethodOnSource,
    MethodOrFunction,
    Source,
    checked_source,
    rorac,
    scaled,
)

Kinds: TypeAlias = Mapping[str, Marginal] | Portfolio


@dataclass(frozen=True)
class Investment(Viewable):
    """RORAC is NaN where the capital is not positive."""

    mean: float
    capital: float
    """What the method allocates to it, in the portfolio that includes it."""
    marginal_capital: float
    """How much the risk of the portfolio grows when it is added."""
    stand_alone_capital: float

    @property
    def rorac(self) -> float:
        return rorac(self.mean, self.capital)

    @property
    def marginal_rorac(self) -> float:
        return rorac(self.mean, self.marginal_capital)


@dataclass(frozen=True)
class Simulated:
    value: float
    standard_error: float


@dataclass(frozen=True)
class Commitment(Viewable):
    """Expected values, averaged over the years of the commitment."""

    capital: Simulated
    rorac: Simulated
    """The average of each year's RORAC, as in the paper's example."""
    rorac_of_capital: Simulated
    """The mean P&L over the average capital, as in the paper's formula."""
    capital_by_year: tuple[float, ...]


def evaluate_investment(
    source: Source,
    new: str,
    method: MethodOrFunction = "euler-var",
    *,
    measure: str | None = None,
    alpha: float = DEFAULT_LEVEL,
) -> Investment:
    """`source` is a table or model of the present units together with the unit named `new`."""
    source, applied = checked_source(source), MethodOnSource(method, measure, alpha)
    unit = _index(new, source.units, "unit")
    alone = np.eye(len(source.units))[unit]
    return Investment(
        float(source.means[unit]),
        float(_allocated(applied, source)[unit]),
        applied.risk(source) - applied.risk(scaled(source, (1 - alone).tolist())),
        applied.risk(scaled(source, alone.tolist())),
    )


def evaluate_commitment(
    kinds: Kinds,
    new: str,
    method: MethodOrFunction = "euler-var",
    *,
    years: int,
    holdings: Sequence[tuple[str, int]],
    renewal: Mapping[str, float],
    term: int | None = None,
    measure: str | None = None,
    alpha: float = DEFAULT_LEVEL,
    paths: int = 10_000,
    seed: int = 0,
) -> Commitment:
    """Simulate how the rest of the portfolio is renewed while an investment of kind `new` is held.

    `kinds` maps names to marginals, and then all holdings are independent; or it is a table, and
    a holding is one of its columns. `holdings` lists (kind, years left). One that ends is replaced,
    for `term` years (by default `years`), by a kind drawn with the chances in `renewal`.
    """
    applied = MethodOnSource(method, measure, alpha)
    if not isinstance(kinds, Mapping | Portfolio):
        raise InputError("cannot use these kinds; give a Portfolio, or a dict of marginals")
    catalogue = checked_source(kinds if isinstance(kinds, Portfolio) else Independent(kinds))
    names, newcomer = catalogue.units, _index(new, catalogue.units, "kind")
    years, paths = whole(years, "years", 1), whole(paths, "paths", 2)
    term = years if term is None else whole(term, "term", 1)
    if not all(isinstance(each, tuple | list) and len(each) == 2 for each in holdings):
        raise InputError('cannot read the holdings; give pairs such as ("Loans", 2)')
    held = np.tile(np.array([_index(kind, names, "kind") for kind, _ in holdings], int), (paths, 1))
    ends = np.array([whole(left, f"the years left of {kind}", 1) for kind, left in holdings], int)
    if not isinstance(renewal, Mapping) or not renewal:
        raise InputError('cannot read renewal; give the chance of each kind, as in {"Loans": 1}')
    choices = [_index(kind, names, "kind") for kind in renewal]
    chances = finite_array(list(renewal.values()), "chances of renewal", 1)
    if chances.min() < 0 or abs(chances.sum() - 1) > 1e-8:
        raise InputError("the chances of renewal are not probabilities; make them add up to 1")

    random, known = generator(seed), dict[tuple[int, ...], float]()
    capital = np.empty((paths, years))
    for year in range(years):
        due = ends == year
        held[:, due] = random.choice(choices, (paths, int(due.sum())), p=chances)
        ends[due] += term
        # Paths that hold the same kinds share one allocation.
        books = list(map(tuple, np.sort(held, axis=1).tolist()))
        for book in sorted(set(books) - known.keys()):
            known[book] = _allocated(applied, _holding(catalogue, np.array([newcomer, *book])))[0]
        capital[:, year] = [known[book] for book in books]

    mean = float(catalogue.means[newcomer])
    average = _over_paths(capital)
    ratio = rorac(mean, average.value)
    return Commitment(
        capital=average,
        rorac=_over_paths(mean / np.where(capital > 0, capital, np.nan)),
        rorac_of_capital=Simulated(
            ratio, abs(ratio) * average.standard_error / (average.value or 1)
        ),
        capital_by_year=tuple(capital.mean(axis=0).tolist()),
    )


def _holding(catalogue: Source, kinds: Ints) -> Source:
    if isinstance(catalogue, Independent):
        return Independent([catalogue.marginals[kind] for kind in kinds])
    assert isinstance(catalogue, Portfolio)
    return catalogue.with_pnl(catalogue.pnl[:, kinds], unit_names(len(kinds)))


def _allocated(applied: MethodOnSource, source: Source) -> Floats:
    try:
        return applied.allocate(source)
    except Unsupported as reason:
        raise InputError(f"{applied.name} declines: {reason}; choose another method") from None


def _over_paths(values: Floats) -> Simulated:
    averages = values.mean(axis=1)
    return Simulated(float(averages.mean()), float(averages.std(ddof=1) / len(averages) ** 0.5))


def _index(name: str, names: tuple[str, ...], kind: str) -> int:
    if str(name) not in names:
        raise unknown_name(kind, str(name), names)
    return names.index(str(name))
