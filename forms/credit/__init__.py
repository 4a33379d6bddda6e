"""The form `credit`: a book of loans under a one-factor model of defaults."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from allocheck.common.errors import unknown_name
from allocheck.forms.arrays import SEED, Arguments, Array
from allocheck.forms.credit.book import Book
from allocheck.forms.form import Form
from allocheck.portfolios.portfolio import Floats, Portfolio

MODELS = ("asrf", "gauss")
EAD = Array(
    "ead",
    ("unit",),
    "exposure",
    least=0,
    heading="EAD",
    usual_names="exposure, exposure at default, notional, balance",
)
PD = Array(
    "pd",
    ("unit",),
    "PD",
    0,
    1,
    usual_names="probability of default, default probability, prob default, p default",
)
LGD = Array(
    "lgd",
    ("unit",),
    "loss given default",
    0,
    1,
    heading="LGD",
    usual_names="loss given default, severity",
)
RHO = Array(
    "rho",
    ("unit",),
    "correlation",
    0,
    1,
    heading="ρ",
    usual_names="asset correlation, asset corr, correlation, corr, r squared, rsq",
)
OBLIGOR = Array(
    "obligor",
    ("unit",),
    "obligor",
    least=0,
    optional=True,
    whole=True,
    usual_names="obligor id, borrower, borrower id, counterparty, counterparty id",
)
N_SIMS = Array(
    "n_sims",
    (),
    "number of scenarios",
    least=0,
    optional=True,
    whole=True,
    usual_names="nsim, n simulations, num sims, num simulations, n scenarios, n paths, draws",
)
_MOST_LOANS_OF_GAUSS = 40


@dataclass(frozen=True)
class Credit(Form):
    model: str = MODELS[0]
    draws: int = 0
    """What a subject that simulates is given as `n_sims`."""

    name = "credit"
    arrays = (EAD, PD, LGD, RHO, OBLIGOR, SEED, N_SIMS)
    unit_word = "loan"
    one_at_a_time = True
    why_few_units = "the exact reference is slow on more"
    ways_to_narrow = "--min-units, --max-units, --min-magnitude"

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise unknown_name("model", self.model, MODELS)

    @property
    def is_finite(self) -> bool:
        """Each default counts, so it matters which loans have one obligor."""
        return self.model == "gauss"

    @property
    def most_units(self) -> int | None:
        return _MOST_LOANS_OF_GAUSS if self.is_finite else None

    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        obligor = None
        if self.is_finite or OBLIGOR.name in self.takes:
            obligor = arguments.get(OBLIGOR.name, np.arange(len(units), dtype=float))
        ead, pd, lgd, rho = (arguments[name] for name in self.always)
        return Book(ead, pd, lgd, rho, obligor).portfolio(units)

    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        book = Book.of(portfolio)
        given: dict[str, Any] = book._asdict() | {SEED.name: 0, N_SIMS.name: self.draws}
        if OBLIGOR.name in self.takes:
            given[OBLIGOR.name] = book.obligors()[1]
        return {name: np.asarray(given[name], float) for name in (*self.always, *self.takes)}

    def admits(self, portfolio: Portfolio) -> bool:
        """A merger of unlike loans leaves NaN in a trait, which is in no range."""
        book = Book.of(portfolio)
        given = zip(self.arrays, book, strict=False)
        if not all(x is None or array.is_in_range(x) for array, x in given):
            return False
        if len(book.obligors()[0]) == len(book.ead):
            return True
        alike = book.harmonised()
        return OBLIGOR.name in self.takes and bool(
            (alike.pd == book.pd).all() and (alike.rho == book.rho).all()
        )

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        if portfolio.traits:
            return portfolio
        usual = {PD.name: (0.02, 0.05, 0.01), LGD.name: (0.25, 0.75), RHO.name: (0.12, 0.2)}
        arguments = {name: np.resize(x, len(portfolio.units)) for name, x in usual.items()}
        return self.portfolio(arguments | {EAD.name: np.abs(portfolio.pnl[0])}, portfolio.units)

    def amounts(self, portfolio: Portfolio) -> Floats:
        return Book.of(portfolio).ead

    def sure_pnl(self, portfolio: Portfolio) -> dict[int, float]:
        return dict.fromkeys(np.flatnonzero(Book.of(portfolio).expected_losses == 0).tolist(), 0.0)

    def can_swap(self, portfolio: Portfolio, i: int, j: int) -> bool:
        book = Book.of(portfolio)
        return all(x[i] == x[j] for x in book[:4]) and self.are_comparable(book, i, j)

    def are_comparable(self, book: Book, i: int, j: int) -> bool:
        """Whether neither loan defaults together with others in a way that the other does not."""
        of_loan = book.obligors()[1]
        are_alone = np.isin(of_loan, of_loan[[i, j]]).sum() == 2
        return bool(not self.is_finite or are_alone or of_loan[i] == of_loan[j])

    def room(self, portfolio: Portfolio, unit: int, alpha: float) -> float:
        from allocheck.forms.credit import gauss  # It loads SciPy.

        return gauss.room(Book.of(portfolio), unit, alpha) if self.is_finite else math.inf


FORM = Credit()
