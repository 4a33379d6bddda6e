"""The portfolios of a pack in the forms `correlation` and `covariance`, the most telling first.

All numbers are short, so that they can be typed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from allocheck.counterexamples.generate.drafts import Drafter
from allocheck.counterexamples.generate.space import SeededRandom
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.packs.designs import names_of_units
from allocheck.portfolios import moments
from allocheck.portfolios.holdings import Holdings
from allocheck.portfolios.portfolio import Floats, Portfolio

_LEVELS = (0.99, 0.95, 0.975, 0.995)
_LEAST_EIGENVALUE = 0.05
_MONEY_IN_A_WEIGHT = 1_000_000
# Powers of ten that are tried in turn, to bring the amounts within the tool's limits.
_SHIFTS = sorted(range(-15, 16), key=abs)


@dataclass
class Book:
    """An ordinary portfolio, which a design then changes. A form uses the parts that it has."""

    sizes: Floats
    """Stand-alone capitals; or volatilities, in tenths of a percent."""
    correlation: Floats
    weights: Floats
    means: Floats
    """As shares of the volatilities."""
    form: Form
    rng: SeededRandom

    @classmethod
    def ordinary(cls, count: int, form: Form, rng: SeededRandom) -> "Book":
        """No two entries are alike, so that a wrong cell reference shows."""
        upper = np.triu(rng.amounts(8, 60, (count, count)), 1) / 100
        while moments.least_eigenvalue(upper + upper.T + np.eye(count)) < _LEAST_EIGENVALUE:
            upper = np.floor(upper * 50) / 100
        sizes = 41.0 + np.array(rng.some(count, 260 + count))
        weights, means = rng.amounts(11, 95, count) / 100, rng.amounts(1, 6, count) / 10
        return cls(sizes, upper + upper.T + np.eye(count), weights, means, form, rng)

    def portfolio(self, power: int) -> Portfolio:
        form, scale = self.form, 10.0**power
        units = form.fixed_units or names_of_units(len(self.sizes))
        if not form.has_weights:
            capitals = moments.tidied(self.sizes * scale)
            return form.portfolio({"capitals": capitals, "correlation": self.correlation}, units)
        weights, volatilities = self.weights.copy(), self.sizes / 1000
        if form.fully_invested:
            weights = (weights / (weights.sum() or 1)).round(4)
            largest = np.abs(weights).argmax()
            weights[largest] = round(weights[largest] + 1 - weights.sum(), 4)
            volatilities = volatilities * scale
        else:
            weights = weights * _MONEY_IN_A_WEIGHT * scale
        arguments = {
            "weights": moments.tidied(weights),
            "covariance": moments.joined_covariance(volatilities, self.correlation),
            "means": moments.tidied(self.means * volatilities),
        }
        return form.portfolio(arguments, units)


def _is_any(form: Form) -> bool:
    return True


def _has_weights(form: Form) -> bool:
    return form.has_weights


def _may_be_short(form: Form) -> bool:
    return form.has_weights and not form.long_only


def _has_free_matrix(form: Form) -> bool:
    return not form.tree


def _is_tree(form: Form) -> bool:
    return len(form.tree) > 1


@dataclass(frozen=True)
class FormDesign:
    """The fields that it shares with `Design` mean the same."""

    purpose: str
    change: Callable[[Book], None] = lambda book: None
    fits: Callable[[Form], bool] = _is_any
    variations: tuple[str, ...] = ()
    unclaimed: tuple[str, ...] = ()
    again: Literal["", "level", "correlations"] = ""
    power: int = 0
    units: int = 4

    def portfolio(self, make: Drafter) -> tuple[Portfolio, float] | None:
        """None where the form or the tool's limits leave no such portfolio."""
        form, domain, rng = make.space.form, make.space.domain, make.rng
        if not self.fits(form):
            return None
        book = Book.ordinary(len(form.fixed_units) or make.space.units(self.units), form, rng)
        if len(book.sizes) > 1:
            self.change(book)
        tried = (book.portfolio(self.power + shift) for shift in _SHIFTS)
        found = next((each for each in tried if domain.admits(each, form)), None)
        if found is None:
            return None
        level = _LEVELS[0] if self.again == "level" else rng.pick(_LEVELS)
        return _with_profits(found, form, rng), make.level(level)


def with_other_correlations(portfolio: Portfolio, form: Form) -> Portfolio:
    """Each is halved, which keeps a matrix valid. A fixed matrix stays as it is."""
    if form.tree:
        return portfolio
    arguments = {
        name: (x + np.diag(x.diagonal())) / 2 if x.ndim == 2 else x
        for name, x in form.arguments(portfolio).items()
    }
    return form.portfolio(arguments, portfolio.units)


def _with_profits(portfolio: Portfolio, form: Form, rng: SeededRandom) -> Portfolio:
    """RORAC needs profits. The tool never sees these."""
    if form.has_means:
        return portfolio
    unit = 10.0 ** np.floor(np.log10(portfolio.size or 1) - 1)
    profits = rng.amounts(1, 9, len(portfolio.units)) * unit
    return portfolio.with_holdings(replace(portfolio.holdings or Holdings(), profits=profits))


def _short(book: Book) -> None:
    book.weights[1] *= -0.5


def _all_short(book: Book) -> None:
    book.weights *= -1


def _neutral(book: Book) -> None:
    book.weights[-1] = -book.weights[:-1].sum()


def _not_held(book: Book) -> None:
    book.weights[0] = 0


def _negative_correlations(book: Book) -> None:
    signs = np.where(np.arange(len(book.sizes)) == 1, -1, 1)
    book.correlation = book.correlation * np.outer(signs, signs) + 0.0


def _uncorrelated(book: Book) -> None:
    book.correlation = np.eye(len(book.sizes))


def _all_perfect(book: Book) -> None:
    book.correlation[:] = 1


def _twins(book: Book) -> None:
    form, (i, j) = book.form, (0, 1)
    if isinstance(form, FixedCorrelation):
        i, j = book.rng.pick(form.swappable_modules() or [(i, j)])
    book.sizes[i], book.weights[i], book.means[i] = book.sizes[j], book.weights[j], book.means[j]
    book.correlation[:] = np.where(np.eye(len(book.sizes)), 1, 0.25)


def _opposite_pair(book: Book) -> None:
    matrix = book.correlation
    matrix[0] = matrix[:, 0] = 0 - matrix[1]
    matrix[0, 0], matrix[0, 1], matrix[1, 0] = 1, -1, -1


def _one_zero(book: Book) -> None:
    book.sizes[book.rng.between(0, len(book.sizes) - 1)] = 0


def _only(count: int) -> Callable[[Book], None]:
    def change(book: Book) -> None:
        book.sizes[list(book.rng.some(max(0, len(book.sizes) - count), len(book.sizes)))] = 0

    return change


def _empty_node(book: Book) -> None:
    form = book.form
    assert isinstance(form, FixedCorrelation)
    empty = np.isin(form.fixed_units, form.formula.leaves_of(book.rng.pick(form.tree[1:])))
    book.sizes[empty & ~empty.all()] = 0


def _one_tiny(book: Book) -> None:
    small = book.weights if book.form.has_weights else book.sizes
    small[book.rng.between(0, len(small) - 1)] /= 1000


def _one_dominant(book: Book) -> None:
    book.sizes[book.rng.between(0, len(book.sizes) - 1)] *= 50


def _all_equal(book: Book) -> None:
    book.sizes[:], book.weights[:] = book.sizes[0], book.weights[0]


def _calm(book: Book) -> None:
    book.sizes /= 10_000


def _large_means(book: Book) -> None:
    book.means *= 20 * np.resize([1, 1, -1], len(book.means))


_SUM, _SCALE = ("full-allocation",), ("homogeneity",)

FORM_DESIGNS = (
    FormDesign(
        "An ordinary book",
        variations=("determinism", "linearity", "weight-scaling", "node-additivity"),
        unclaimed=("full-allocation", "subadditivity-bound", "rorac-compatibility"),
    ),
    FormDesign("A short position", _short, _may_be_short, again="level"),
    FormDesign(
        "Negative correlations", _negative_correlations, _has_free_matrix, again="correlations"
    ),
    FormDesign("A unit with no risk", _one_zero, unclaimed=_SUM),
    FormDesign("A node whose modules are all 0", _empty_node, _is_tree),
    FormDesign("A unit a thousand times smaller than the others", _one_tiny),
    FormDesign("An asset that is not held", _not_held, _has_weights),
    FormDesign("Amounts below a millionth", unclaimed=_SCALE, power=-12),
    FormDesign("Very small variances", _calm, _has_weights),
    FormDesign("Large means of both signs", _large_means, lambda form: form.has_means),
    FormDesign("Twins", _twins, variations=("unit-order", "translation")),
    FormDesign("Two units only have risk", _only(2)),
    FormDesign("Amounts in trillions", variations=_SCALE, power=9),
    FormDesign("Weights that add up to 0", _neutral, _may_be_short),
    FormDesign("A correlation of -1", _opposite_pair, _has_free_matrix),
    FormDesign("One unit only has risk", _only(1)),
    FormDesign("Many units", fits=_has_free_matrix, units=12),
    FormDesign("One unit far larger than the others", _one_dominant),
    FormDesign("No correlation", _uncorrelated, _has_free_matrix),
    FormDesign("Every position short", _all_short, _may_be_short),
    FormDesign("Every correlation 1", _all_perfect, _has_free_matrix),
    FormDesign("Units of equal size", _all_equal),
    FormDesign("A single unit", fits=_has_free_matrix, units=1),
    FormDesign("Three units only have risk", _only(3), units=5),
)
