"""The features of a loan book."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from allocheck.features import arrays
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft
from allocheck.features.feature import Feature, pattern
from allocheck.features.similar_calls import SimilarCall
from allocheck.forms import Array
from allocheck.forms.credit import EAD, LGD, OBLIGOR, PD, RHO, Credit
from allocheck.forms.credit.book import Book
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.moments import rounded, tidied
from allocheck.portfolios.portfolio import Floats, Portfolio

LEAST_PD, MOST_PD = 1e-4, 0.3
# Sums of whole exposures times these are exact, so ties among patterns of default are too.
BINARY_LGDS = (0.25, 0.375, 0.625, 0.75)
_USUAL_CORRELATIONS = [percent / 100 for percent in range(5, 25)]


def book_in(draft: Draft) -> Book:
    return Book(**draft.arrays)


def _set(draft: Draft, array: Array, value: float) -> None:
    """For one obligor, with all its loans."""
    of_loan = book_in(draft).obligors()[1]
    draft.arrays[array.name][of_loan == draft.rng.pick(of_loan.tolist())] = value


def _tail(draft: Draft) -> float:
    return float(tail_probability(draft.alpha))


@pattern(
    "when a PD is below 0.05%",
    lambda d: book_in(d).pd.min() < 5e-4,
    exact=False,
    pd=(1e-4, 1e-4, 2e-4),
)
def tiny_pd(draft: Draft, pd: float) -> None:
    _set(draft, PD, pd)


@pattern(
    "when a PD is 20% or more",
    lambda d: book_in(d).pd.max() >= 0.2,
    exact=False,
    pd=(0.2, 0.25, MOST_PD),
)
def high_pd(draft: Draft, pd: float) -> None:
    _set(draft, PD, pd)


@pattern("when a PD is below 1 − α", lambda d: book_in(d).pd.min() < _tail(d), share=(0.3, 0.75))
def pd_inside_the_tail(draft: Draft, share: float) -> None:
    _set(draft, PD, max(LEAST_PD, float(f"{share * _tail(draft):.2g}")))


@pattern("when a PD is 0 or 1", lambda d: np.isin(book_in(d).pd, (0, 1)).any(), pd=(0, 1))
def sure_outcome(draft: Draft, pd: float) -> None:
    _set(draft, PD, pd)


@pattern("when a correlation is 0", lambda d: not book_in(d).rho.all())
def no_correlation(draft: Draft) -> None:
    _set(draft, RHO, 0)


@pattern(
    "when a correlation is above 0.3",
    lambda d: book_in(d).rho.max() > 0.3,
    exact=False,
    rho=(0.4, 0.6),
)
def high_correlation(draft: Draft, rho: float) -> None:
    _set(draft, RHO, rho)


@pattern(
    "when a correlation is above 0.9",
    lambda d: book_in(d).rho.max() > 0.9,
    exact=False,
    rho=(0.99, 1),
)
def nearly_perfect_correlation(draft: Draft, rho: float) -> None:
    _set(draft, RHO, rho)


@pattern(
    "when a PD below 0.5% has a correlation above 0.3",
    lambda d: ((book_in(d).pd < 0.005) & (book_in(d).rho > 0.3)).any(),
)
def loan_for_the_worst_years(draft: Draft) -> None:
    """It defaults less often at VaR than on average."""
    of_loan = book_in(draft).obligors()[1]
    loans = of_loan == draft.rng.pick(of_loan.tolist())
    draft.arrays[PD.name][loans], draft.arrays[RHO.name][loans] = 0.001, 0.7


@pattern("when an LGD is 1", lambda d: book_in(d).lgd.max() == 1)
def total_loss(draft: Draft) -> None:
    _set(draft, LGD, 1)


@pattern("when two loans lose the same in default", lambda d: len({*book_in(d).losses}) < d.units)
def equal_losses(draft: Draft) -> None:
    pair = list(draft.rng.some(2, draft.units))
    for array in (EAD, LGD):
        draft.arrays[array.name][pair] = draft.arrays[array.name][pair[0]]


@pattern("when two loans have one obligor", lambda d: len(book_in(d).obligors()[0]) < d.units)
def shared_obligor(draft: Draft) -> None:
    if OBLIGOR.name in draft.arrays:
        loans = list(draft.rng.some(draft.rng.pick([2, 2, 3]), draft.units))
        for array in (PD, RHO, OBLIGOR):
            draft.arrays[array.name][loans] = draft.arrays[array.name][loans[0]]


def _with_other(array: Array) -> SimilarCall:
    def change(table: Portfolio, alpha: float) -> Portfolio:
        halved = {array.name: tidied(table.traits[array.name] / 2)}
        return Book.of(table)._replace(**halved).portfolio(table.units)

    return SimilarCall(f"with another {array.noun} for each loan", change)


class CreditCatalogue(Catalogue):
    form: Credit

    @property
    def money(self) -> float:
        return 1e4

    @cached_property
    def arrays(self) -> Sequence[Array]:
        return [EAD, PD, LGD, RHO, *([OBLIGOR] if OBLIGOR.name in self.form.takes else [])]

    @cached_property
    def features(self) -> Sequence[Feature]:
        return [
            *([shared_obligor] if OBLIGOR in self.arrays else []),
            *(tiny_pd, equal_losses, pd_inside_the_tail, high_pd, high_correlation, no_correlation),
            *(kind.of(EAD) for kind in (arrays.some_zero, arrays.one_dominant)),
            *(total_loss, arrays.some_zero.of(LGD), arrays.all_equal.of(PD)),
            *(arrays.all_equal.of(RHO), loan_for_the_worst_years),
        ]

    @property
    def similar_calls(self) -> Sequence[SimilarCall]:
        return (*super().similar_calls, *map(_with_other, (PD, RHO, LGD)))

    def ordinary_values(self, array: Array, draft: Draft) -> Floats:
        """PDs are of the size of the tail, so that several patterns of default lie near VaR."""
        count, rng = draft.units, draft.rng
        if array is EAD:
            return (11 + rng.many.permutation(88 + count)[:count]).astype(np.float64)
        if array is PD:
            usual = min(max(_tail(draft), 0.002), 0.04)
            return rounded(usual * rng.many.uniform(1.1, 4.5, count), 2)
        if array is LGD:
            return np.resize(rng.many.permutation(BINARY_LGDS), count)
        if array is RHO:
            return np.resize(rng.many.permutation(_USUAL_CORRELATIONS), count)
        return np.arange(count, dtype=float)

    def arrays_of(self, portfolio: Portfolio) -> Mapping[str, Floats]:
        given = self.form.arguments(portfolio)
        return {array.name: given[array.name] for array in self.arrays}

    def is_valid(self, draft: Draft) -> bool:
        return self.form.admits(self.portfolio(draft))
