"""Well-known faults of code that takes a loan book."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm

from allocheck.allocators.measures import LESS_MEAN
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis.code_model import KnownFault, ModelInput
from allocheck.engine.diagnosis.form_faults import Faults
from allocheck.forms.credit import OBLIGOR, Credit, gauss
from allocheck.forms.credit.book import Book
from allocheck.forms.credit.measures import OnBooks
from allocheck.portfolios.portfolio import Floats, Portfolio

Model = Callable[[ModelInput, Portfolio, float], Floats]
_PD_FLOORS = (0.0003, 0.0005, 0.001)
_FEW_NODES = (*range(3, 17), 18, 20, 21, 24, 25, 30, 32, 40, 48, 50, 64)
_SHIFTS = (*np.arange(-3.5, 0, 0.25), *np.arange(0.25, 3.6, 0.25))


def _on_other_book(change: Callable[[Book], Book]) -> Model:
    return lambda call, table, alpha: call.allocate(
        change(Book.of(table)).portfolio(table.units), alpha
    )


def _with_mean_rho(weights: Callable[[Book], Floats]) -> Model:
    def change(book: Book) -> Book:
        if not weights(book).any():
            raise Unsupported("the book is empty")
        return book._replace(rho=0 * book.rho + np.average(book.rho, weights=weights(book)))

    return _on_other_book(change)


def _expected_loss_without_lgd(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    book = Book.of(table)
    if not call.reference.measure.name.endswith(LESS_MEAN):
        raise Unsupported("no expected loss is deducted")
    return call.allocate(table, alpha) + book.expected_losses - book.ead * book.pd


def _nearest(call: ModelInput, results: Iterator[Floats]) -> Floats:
    return min(results, key=lambda capital: np.abs(capital - call.observed).max())


def _shifted_factor(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    """A factor with the mean μ gives each obligor the PD N(G(PD) − √ρ·μ)."""
    book = Book.of(table)

    def shifted(mean: float) -> Floats:
        pd = ndtr(ndtri(book.pd) - np.sqrt(book.rho) * mean)
        return call.allocate(book._replace(pd=pd).portfolio(table.units), alpha)

    return _nearest(call, map(shifted, [*_SHIFTS, ndtri(1 - alpha)]))


def _euler_on_patterns(call: ModelInput, table: Portfolio) -> tuple[OnBooks, Book]:
    own, book = call.reference.measure.by_units, Book.of(table)
    is_euler = call.reference.method.name.startswith("euler")
    if not (is_euler and isinstance(own, OnBooks) and gauss.lattice_for(book) is None):
        raise Unsupported("the fault has no model here")
    return own, book


def _coarse_quadrature(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    own, book = _euler_on_patterns(call, table)

    def with_nodes(count: int) -> Floats:
        patterns = gauss.patterns(book, gauss.Quadrature(*roots_hermitenorm(count)))
        return gauss.table_shares(patterns, alpha, own.of_tables) - own.deducted(book)

    return _nearest(call, map(with_nodes, _FEW_NODES))


def _whole_atom(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    own, book = _euler_on_patterns(call, table)
    measure, patterns = own.of_tables, gauss.patterns(book)
    if measure.name != "es" or measure.weights is None:
        raise Unsupported("the measure counts no part of an atom")
    rows = measure.weights(patterns, alpha)[0]
    gross: Floats = patterns.probabilities[rows] @ patterns.pnl[rows] / (alpha - 1)
    return gross - own.deducted(book)


_ONE_RHO = "Give each obligor its own correlation."
_OF_BOTH_MODELS = (
    KnownFault(
        "rho-as-loading",
        "The asset correlation is used as the factor loading",
        "The loading on the factor is √ρ, and that on the obligor's own shock √(1 − ρ).",
        _on_other_book(lambda book: book._replace(rho=book.rho**2)),
    ),
    KnownFault(
        "expected-loss-without-lgd",
        "The expected loss that is deducted lacks the LGD",
        "Deduct EAD × LGD × PD.",
        _expected_loss_without_lgd,
    ),
    KnownFault(
        "no-lgd",
        "The LGD is left out",
        "A loan in default loses EAD × LGD.",
        _on_other_book(lambda book: book._replace(lgd=1 + 0 * book.lgd)),
    ),
    KnownFault(
        "recovery-as-lgd",
        "The LGD is taken for the recovery rate",
        "A loan in default loses EAD × LGD, and not EAD × (1 − LGD).",
        _on_other_book(lambda book: book._replace(lgd=1 - book.lgd)),
    ),
    KnownFault(
        "mean-rho",
        "All loans get the book's mean correlation",
        _ONE_RHO,
        _with_mean_rho(lambda book: 1 + 0 * book.ead),
    ),
    KnownFault(
        "weighted-mean-rho",
        "All loans get the book's mean correlation, weighted by exposure",
        _ONE_RHO,
        _with_mean_rho(lambda book: book.ead),
    ),
)
_SHIFTED_FACTOR = KnownFault(
    "shifted-factor",
    "The factor is shifted, and the scenarios are not weighted for that",
    "Weight each scenario by its likelihood ratio, exp(−μz + μ²/2), for a factor of mean μ.",
    _shifted_factor,
)
_WHOLE_ATOM = KnownFault(
    "whole-atom",
    "The whole atom at VaR is counted in the tail, and the sum divided by 1 − α",
    "Count only the part of the atom that brings the tail's probability up to 1 − α.",
    _whole_atom,
)
_COARSE_QUADRATURE = KnownFault(
    "coarse-quadrature",
    "The factor is integrated on too few Gauss–Hermite nodes",
    "Use more nodes, or declare the accuracy that is enough with --tolerance.",
    _coarse_quadrature,
)
_OBLIGOR_IGNORED = KnownFault(
    "obligor-ignored",
    "The loans of one obligor default separately",
    "Draw one default for each obligor, and apply it to all its loans.",
    _on_other_book(lambda book: book._replace(obligor=None)),
)
_FLOORED_AT_ZERO = KnownFault(
    "share-floored-at-zero",
    "A negative share is set to 0",
    "Remove the floor, or state it in a house method with `floor = 0`.",
    lambda call, table, alpha: np.maximum(call.allocate(table, alpha), 0),
)


def _floored(floor: float, book: Book) -> Book:
    return book._replace(pd=np.maximum(book.pd, floor))


_FLOORED_PDS = tuple(
    KnownFault(
        f"pd-floor-{floor * 1e4:.0f}bp",
        f"The PD has a floor of {floor:.2%}",
        "Remove the floor, or apply it to the PDs before they reach the allocator.",
        _on_other_book(partial(_floored, floor)),
    )
    for floor in _PD_FLOORS
)


class CreditFaults(Faults):
    form: Credit

    def known(self) -> Iterator[KnownFault]:
        yield from _OF_BOTH_MODELS
        yield from [_WHOLE_ATOM] if self.form.is_finite else []
        yield _SHIFTED_FACTOR

    def special(self) -> Iterator[tuple[KnownFault, ...]]:
        if self.form.is_finite:
            yield from [] if self.form.draws else [(_COARSE_QUADRATURE,)]
            yield from [(_OBLIGOR_IGNORED,)] if OBLIGOR.name in self.form.takes else []
        yield from (_FLOORED_PDS, (_FLOORED_AT_ZERO,))
