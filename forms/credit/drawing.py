"""Loan books for the search, and the premises of the laws built into them."""

from fractions import Fraction

import numpy as np

from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.drawing import (
    Builder,
    Drawing,
    size_matters,
    sized,
    with_constant,
)
from allocheck.counterexamples.generate.space import MOST_AMOUNT, GeneratedTable, Space
from allocheck.features import arrays
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.forms import Arguments
from allocheck.forms.credit import EAD, LGD, OBLIGOR, PD, RHO, Credit, features
from allocheck.forms.credit.book import Book
from allocheck.forms.credit.features import BINARY_LGDS, LEAST_PD, MOST_PD
from allocheck.forms.credit.gauss import FEW_OBLIGORS
from allocheck.forms.credit.judging import HIGHEST_CORRELATION
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.moments import rounded, tidied
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind

# A loan of a thousand, in a book that is kept in millions.
LEAST_EXPOSURE = 1e-3
_MONEY = (1, 1, 8, 8, 40, 1e3, 1e6, 1e9, 1 / 64)
_USUAL_LGDS = (0.1, 0.2, 0.35, 0.4, 0.45, 0.6, 0.75, 0.9)
_SCALES = tuple(map(Fraction, ("2", "3", "10", "1000", "1/2", "1/1024")))
_CHANCE_OF_AN_EXTREME, _CHANCE_OF_A_CONSTANT = 0.04, 0.3
_NEIGHBOURS = (0.5, 0.9, 1, 1.1, 1.5)


class CreditDrawing(Drawing):
    form: Credit

    def arguments(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Arguments:
        """A wide book under gauss has small whole losses, which the reference needs to be exact."""
        catalogue, count = Catalogue.of(self.form), len(table.portfolio.units)
        is_wide = self.form.is_finite and count > FEW_OBLIGORS
        draft = catalogue.fill(Draft(table.portfolio.units, Layout(1), table.alpha, rng))
        given = draft.arrays
        given[PD.name] = _default_probabilities(count, table.alpha, rng)
        if is_wide or rng.chance(0.5):
            given[EAD.name] = 8 * rng.amounts(1, rng.pick([3, 9]), count)
        else:
            given[EAD.name] = arrays.drawn_sizes(count, rng, zeros=False).clip(min=1 / 16)
            given[LGD.name] = rng.many.choice(rng.pick([BINARY_LGDS, _USUAL_LGDS, [1.0]]), count)
        for _ in range(rng.pick([0, 1, 1, 2])):
            rng.pick(catalogue.features)(draft)
        if rng.chance(0.3):
            features.shared_obligor(draft)
        if rng.chance(_CHANCE_OF_AN_EXTREME) and not is_wide:
            rng.pick([features.sure_outcome, features.nearly_perfect_correlation])(draft)
        elif rng.chance(_CHANCE_OF_A_CONSTANT) and not is_wide:
            _near_a_constant(draft, space)
        if size_matters(space):
            given[EAD.name] = sized(given[EAD.name], table, space, rng, positive=True)
        else:
            given[EAD.name] = tidied(given[EAD.name] * rng.pick(_MONEY))
        if not is_wide:
            ead = with_constant(given[EAD.name], space, rng, 1, MOST_AMOUNT, signed=False)
            given[EAD.name] = (
                ead if ead[ead > 0].min(initial=1) >= LEAST_EXPOSURE else given[EAD.name]
            )
        book = Book(**given).harmonised()
        return given | {PD.name: book.pd, RHO.name: book.rho}

    def builder(self, kind: CaseKind) -> Builder | None:
        own: dict[CaseKind, Builder] = {
            case_kinds.REGROUPING: self._regrouping,
            case_kinds.DOMINATED: self._dominated,
            case_kinds.SCALING: _scaling,
        }
        return own.get(kind) or super().builder(kind)

    def twins(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
        if len(table.portfolio.units) < 2:
            return None
        i, j = rng.some(2, len(table.portfolio.units))
        return Case(self._copied(table.portfolio, i, j, rng.chance(0.3)), table.alpha, (i, j))

    def part_of(self, data: Portfolio, units: list[int]) -> Portfolio:
        return data.take_units(units[:FEW_OBLIGORS] if self.form.is_finite else units)

    def _regrouping(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
        """A loan is split, or two loans of one obligor with one LGD are merged."""
        book, count = table.portfolio, len(table.portfolio.units)
        i, *others = rng.some(2, count)
        can_merge = others and table.origin != "data" and space.domain.admits_units(count - 1)
        if space.domain.admits_units(count + 1) and not (can_merge and rng.chance(0.5)):
            return Case(book, table.alpha, (i,), share=Fraction(rng.pick([2, 1, 3]), 4))
        if not can_merge:
            return None
        alike = self._copied(book, i, others[0], one_obligor=True).with_pnl(book.pnl)
        return Case(alike, table.alpha, tuple(sorted((i, others[0]))))

    def _dominated(self, table: GeneratedTable, space: Space, rng: SeededRandom) -> Case | None:
        """Twins, of which the first then gets a larger exposure, a larger PD, or both."""
        count = len(table.portfolio.units)
        if count < 2:
            return None
        i, j = rng.some(2, count)
        book = Book.of(self._copied(table.portfolio, i, j, one_obligor=False))
        more, likelier = rng.pick(
            [(2, 1), (1.5, 1), (4, 1), (1, 1.5), (1, 3), (2, 1.25), (1.25, 2)]
        )
        book.ead[i] *= more
        book.pd[i] = max(book.pd[i], min(MOST_PD, float(f"{book.pd[i] * likelier:.6g}")))
        return Case(book.portfolio(table.portfolio.units), table.alpha, (i, j))

    def _copied(self, portfolio: Portfolio, i: int, j: int, one_obligor: bool) -> Portfolio:
        """Loan i becomes a copy of loan j. Either they have one obligor, or each has its own."""
        loans = np.arange(len(portfolio.units))
        book = Book.of(portfolio).part(np.where(loans == i, j, loans))
        if book.obligor is not None and not (one_obligor and OBLIGOR.name in self.form.takes):
            book.obligor[[i, j]] = book.obligor.max() + np.array([1, 2])
        return book.portfolio(portfolio.units)


def _default_probabilities(count: int, alpha: float, rng: SeededRandom) -> Floats:
    """From all ratings, or on either side of 1 − α."""
    tail = float(tail_probability(alpha))
    least, most = rng.pick([(LEAST_PD, MOST_PD), (tail / 3, 3 * tail), (tail, 10 * tail)])
    drawn = np.exp(rng.many.uniform(np.log(least), np.log(most), count))
    return rounded(drawn, rng.pick([1, 2, 2])).clip(LEAST_PD, MOST_PD)


def _near_a_constant(draft: Draft, space: Space) -> None:
    """A floor or a cap in the subject's code shows on the far side of its number."""
    rng = draft.rng
    array, least, most = rng.pick(
        [(PD, LEAST_PD, 0.9), (LGD, 0.01, 1), (RHO, 0.01, HIGHEST_CORRELATION)]
    )
    if near := [x for x in space.constants if least < x < most]:
        value = float(f"{rng.pick(near) * rng.pick(_NEIGHBOURS):.4g}")
        draft.arrays[array.name][rng.between(0, draft.units - 1)] = min(most, max(least, value))


def _scaling(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    ead, domain = Book.of(table.portfolio).ead, space.domain
    least = max(domain.min_magnitude or LEAST_EXPOSURE, space.least_amount)
    smallest, most = ead[ead > 0].min(initial=1), domain.max_magnitude or MOST_AMOUNT
    fitting = [x for x in _SCALES if x * smallest >= least and x * ead.max() <= most]
    return Case(table.portfolio, table.alpha, scale=rng.pick(fitting or [Fraction(17, 16)]))
