"""What an estimator returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from allocheck.common.errors import InputError, unknown_name
from allocheck.common.notebook import Viewable
from allocheck.portfolios.models.model import Model
from allocheck.portfolios.portfolio import Floats

FEW_EFFECTIVE_SAMPLES = 50


@dataclass(frozen=True, eq=False)
class Estimate(Viewable):
    """VaR contributions. Their errors include that of VaR itself, to which they add up."""

    units: tuple[str, ...]
    capital: Floats
    covariance: Floats
    """Of the errors in `capital`."""
    degrees_of_freedom: float
    diagnostics: Mapping[str, float]
    warnings: tuple[str, ...] = ()
    """Reasons not to trust the standard errors, each with its remedy."""

    @property
    def standard_errors(self) -> Floats:
        return np.asarray(np.sqrt(np.maximum(self.covariance.diagonal(), 0)))

    @property
    def total(self) -> float:
        return float(self.capital.sum())

    @property
    def total_error(self) -> float:
        return self.group(self.units)[1]

    def group(self, units: Sequence[str]) -> tuple[float, float]:
        """The capital of several units together, and its standard error."""
        for name in units:
            if name not in self.units:
                raise unknown_name("unit", str(name), self.units)
        chosen = np.isin(self.units, list(units)).astype(np.float64)
        return float(chosen @ self.capital), max(float(chosen @ self.covariance @ chosen), 0) ** 0.5

    def interval(self, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """The lower and upper ends for each unit."""
        half = self.multiple(confidence) * self.standard_errors
        return self.capital - half, self.capital + half

    def multiple(self, confidence: float) -> float:
        """Standard errors from the middle of an interval to its end, by Student's t."""
        if not 0 < confidence < 1:
            raise InputError(f"confidence is {confidence}; give a probability, such as 0.95")
        return float(stdtrit(self.degrees_of_freedom, (1 + confidence) / 2))


def checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"a {type(model).__name__} is not a stochastic model; "
            "give an Independent, Normal, StudentT or Copula"
        )
    return model


def effective_size(weights: Floats) -> float:
    """How many equally weighted samples these are worth."""
    return float(weights.sum() ** 2 / np.square(weights).sum())


def too_few(effective: float) -> tuple[str, ...]:
    if effective >= FEW_EFFECTIVE_SAMPLES:
        return ()
    return (f"the estimate rests on {effective:.0f} effective samples; draw more",)
