"""One method and measure, applied alike to a scenario table and to a stochastic model."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from allocheck.allocators.estimators import true_allocation
from allocheck.allocators.registry import find_measure, reference
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.level import checked_level
from allocheck.portfolios.models import Model
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.binding import Stated
from allocheck.subjects.contract import Declined, Fault
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.subject import Conventions

Source: TypeAlias = Portfolio | Model
MethodOrFunction: TypeAlias = str | Callable[..., Any]

_EXACT_ON_MODELS = ("euler-var", "euler-es", "var-es")


class MethodOnSource:
    """A table takes any method, or the user's allocator. A model takes those with a true value."""

    def __init__(self, method: MethodOrFunction, measure: str | None, alpha: float) -> None:
        self.alpha = checked_level(alpha)
        # Risk, allocation and slope are asked of one model in turn, and share one convolution.
        self.gradient = lru_cache(maxsize=1)(self._gradient)
        if isinstance(method, str):
            self._reference = reference(method, measure)
            self.name, self.measure = self._reference.name, self._reference.measure
            self._runner = None
            return
        if measure is None:
            raise InputError('your own allocator needs its risk measure; add measure="es", say')
        self.name, self.measure = getattr(method, "__name__", "allocator"), find_measure(measure)
        self._runner = FunctionRunner(method)

    def risk(self, source: Source) -> float:
        if isinstance(source, Portfolio):
            return float(self.measure.of_total(source, self.alpha))
        return float(self.gradient(source).sum())

    def allocate(self, source: Source) -> Floats:
        """Raises Unsupported where the method is undefined."""
        if isinstance(source, Model):
            return self._on_model(source)
        if self._runner is None:
            return self._reference.allocate(source, self.alpha)
        table = source.expanded()
        if "probabilities" not in self._runner.inputs.roles(Stated(), None) and np.ptp(table.mass):
            raise InputError(f"the scenarios are weighted; let {self.name} take `probabilities`")
        reply = self._runner.call(Conventions().call(table, self.alpha))
        if isinstance(reply, Declined):
            raise Unsupported(reply.reason)
        if isinstance(reply, Fault):
            raise InputError(f"{self.name} {reply.message}; `allocheck audit` finds the cause")
        return reply.capital

    def _gradient(self, model: Model) -> Floats:
        """The Euler allocation of the measure, whatever the method."""
        if self._runner is not None or self.name not in _EXACT_ON_MODELS:
            raise InputError(
                f"on a model only {', '.join(_EXACT_ON_MODELS)} have a true value; "
                f"for {self.name}, give a table such as model.sample(100_000)"
            )
        return true_allocation(model, self.alpha, self.measure.name).capital

    def _on_model(self, model: Model) -> Floats:
        gradient = self.gradient(model)
        if self.name != "var-es":
            return gradient
        shortfall = true_allocation(model, self.alpha, "es")
        if abs(shortfall.total) <= 1e-12 * np.abs(shortfall.capital).sum():
            raise Unsupported("ES is zero, so its shares are undefined")
        return shortfall.capital * (float(gradient.sum()) / shortfall.total)


def checked_source(source: Any) -> Source:
    """An array or DataFrame counts as a table of equally likely scenarios."""
    found = source if isinstance(source, Portfolio | Model) else Portfolio(source)
    if not np.isfinite(found.means).all():
        raise InputError("a unit has no finite mean, and so no RORAC; give it a lighter tail")
    return found


def scaled(source: Source, factors: Sequence[float]) -> Source:
    if isinstance(source, Model):
        return source.scaled(factors)
    return source.with_pnl(source.pnl * np.asarray(factors))


def rorac(mean: float, capital: float) -> float:
    """NaN unless capital is needed: a return on no capital, or on less, has no meaning."""
    return float(mean / capital) if capital > 0 else float("nan")
