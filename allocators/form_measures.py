"""Which measures and methods have a meaning in each form of input."""

from dataclasses import replace

import numpy as np

from allocheck.allocators import methods
from allocheck.allocators.measures import LESS_MEAN, SQUARE_ROOT
from allocheck.allocators.model import Measure, Method, Reference
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.allocators.registry import reference
from allocheck.common.errors import InputError, Unsupported
from allocheck.forms import Form
from allocheck.forms.correlation import FixedCorrelation
from allocheck.forms.correlation.tree import Tree
from allocheck.forms.covariance import CO_MOMENTS
from allocheck.portfolios.portfolio import Floats, Portfolio

_OF_ANY_VECTOR = ("euler", "proportional", "incremental", "incremental-scaled", "shapley")
_OF_MOMENTS = (*_OF_ANY_VECTOR, "euler-std", "covariance")
# The square root of what rounding leaves of a sum that cancels.
_CANCELLED = 2.0**-23
_REMEDIES = {
    "table": "it is for the form correlation",
    "returns": "it is for the form correlation",
    "covariance": "give one from moments, such as std (normal VaR), volatility or normal-es",
    "correlation": "give square-root, or your own function of `capitals`",
    "exposures": "give your own function of `exposures`, as --measure file.py:function",
}


def takes_measure(form: Form, measure: Measure) -> bool:
    if measure.family == form.name or measure.name == SQUARE_ROOT.name:
        # A user's function of a form's arguments has that form's name as its family.
        return measure.family == form.name or form.name == "correlation"
    if form.has_scenarios:
        return measure.name != SQUARE_ROOT.name + LESS_MEAN
    if form.name != "covariance" or measure.by_rows:
        return False
    has_co_moments = set(CO_MOMENTS) <= set(form.takes)
    return measure.family == "std" or (measure.family == CORNISH_FISHER and has_co_moments)


def takes_method(form: Form, method: Method) -> bool:
    """A method of the user's own is theirs to choose."""
    if form.has_scenarios or method.name.partition("@")[0] not in {
        m.name for m in methods.BUILT_IN
    }:
        return True
    return method.name in (_OF_MOMENTS if form.name == "covariance" else _OF_ANY_VECTOR)


def measure_in(form: Form, measure: Measure) -> Measure:
    """The measure as it applies in this form. Raises InputError where it has no meaning."""
    if not takes_measure(form, measure):
        raise InputError(
            f"the measure {measure.name} has no meaning in the form {form.name}; "
            f"{_remedy(form, measure)}"
        )
    if isinstance(form, FixedCorrelation) and measure.name == SQUARE_ROOT.name:
        return _square_root(form.formula)
    if measure.family == "std" and not form.has_scenarios:
        return replace(measure, closed_form=True)
    return measure


def reference_in(form: Form, reference: Reference) -> Reference:
    if form.is_table and takes_measure(form, reference.measure):
        return reference
    if not takes_method(form, reference.method):
        usual = "euler-std" if form.name == "covariance" else "euler"
        raise InputError(
            f"the method {reference.method.name} needs scenarios, which the form {form.name} "
            f"lacks; for Euler allocation name {usual}"
        )
    return Reference(reference.method, measure_in(form, reference.measure))


def implied_measure(form: Form) -> str | None:
    """The measure that the form itself stands for, where the user names none."""
    return SQUARE_ROOT.name if form.name == "correlation" else None


def usual_measure(form: Form, method: str) -> str | None:
    """Where the method's own default, such as es, has no meaning."""
    found = reference(method)
    names_none = " " not in method.strip() and not found.method.families
    return "std" if form.name == "covariance" and names_none else None


def _remedy(form: Form, measure: Measure) -> str:
    if form.name == "covariance" and measure.by_rows and "-sample" in measure.name:
        return "a matrix has no number of rows, so leave out -sample"
    if form.name == "covariance" and measure.family == CORNISH_FISHER:
        return "the subject must also take `coskewness` and `cokurtosis`"
    return _REMEDIES[form.name]


def _square_root(tree: Tree) -> Measure:
    """Here a position is a vector of capitals."""

    def many(positions: Floats, mass: Floats | None, alpha: float) -> Floats:
        return np.array([tree.capital(capitals) for capitals in positions])

    def gradient(portfolio: Portfolio, alpha: float) -> Floats:
        capitals = portfolio.totals
        for node in tree.upwards():
            # Modules of 0 under a node of 0 get 0. Only a node that cancels to 0 has a kink.
            gross = tree.of_children(node, capitals).sum()
            if (gross or node is tree.root) and tree.capital(capitals, node) <= _CANCELLED * gross:
                raise Unsupported(f"the capital of {node.name} is 0")
        return tree.euler(capitals)

    return replace(
        SQUARE_ROOT,
        risk=lambda capitals, probabilities, alpha: tree.capital(capitals),
        family="correlation",
        gradient=gradient,
        many=many,
    )
