"""The well-known faults of code in a form of input, and those that several forms share."""

from collections.abc import Iterator
from functools import lru_cache

from allocheck.allocators.deviation import covariances
from allocheck.allocators.measures import SQUARE_ROOT
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis import faults
from allocheck.engine.diagnosis.code_model import KnownFault, ModelInput
from allocheck.forms import Form, Part
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.form_rules import Rules


def _not_divided(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    if call.reference.measure.family != "std" and call.reference.measure.name != SQUARE_ROOT.name:
        raise Unsupported("the measure has no square root")
    return call.allocate(table, alpha) * call.reference.risk(table, alpha)


def _shape_held_fixed(call: ModelInput, table: Portfolio, alpha: float) -> Floats:
    if call.reference.measure.family != CORNISH_FISHER:
        raise Unsupported("the measure has no skewness or kurtosis")
    with_total, variance = covariances(table)
    loading = call.reference.risk(table, alpha) + table.means.sum()
    capital: Floats = loading * with_total / variance - table.means
    return capital


SHAPE_HELD_FIXED = KnownFault(
    "shape-held-fixed",
    "Skewness and kurtosis are held fixed in the gradient",
    "They move with the weights: add their derivatives, from the coskewness and the cokurtosis.",
    _shape_held_fixed,
)
NO_SQUARE_ROOT = KnownFault(
    "no-square-root",
    "The variance is allocated, and not its square root",
    "Divide each contribution by the portfolio's total.",
    _not_divided,
)


class Faults(Part):
    module = "faults"

    def known(self) -> Iterator[KnownFault]:
        """Yields the faults that show on most portfolios of this form."""
        if self.form.has_distribution:
            yield SHAPE_HELD_FIXED
        if Rules.of(self.form).by_variance:
            yield NO_SQUARE_ROOT

    def special(self) -> Iterator[tuple[KnownFault, ...]]:
        """Yields the faults that only some portfolios show, in groups that exclude each other."""
        yield from faults.SPECIAL if self.form.has_scenarios else ()


@lru_cache(maxsize=16)
def special_faults_in(form: Form) -> tuple[tuple[KnownFault, ...], ...]:
    return tuple(Faults.of(form).special())


@lru_cache(maxsize=16)
def faults_in(form: Form) -> tuple[KnownFault, ...]:
    return tuple(Faults.of(form).known())
