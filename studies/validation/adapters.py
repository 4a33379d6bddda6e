"""Every kind of estimator behind one call: (samples, seed) to capital and its 95% interval."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtri

from allocheck.allocators import estimators, registry
from allocheck.allocators.estimators import Estimate
from allocheck.common.errors import InputError, Unsupported, unknown_name
from allocheck.portfolios.models import Model
from allocheck.portfolios.models.examples import MODELS
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.contract import Declined, Failure, Fault
from allocheck.subjects.function import FunctionRunner
from allocheck.subjects.kinds import is_code
from allocheck.subjects.loading import load_function, load_module
from allocheck.subjects.returned_values import read_capital
from allocheck.subjects.signature import source_file
from allocheck.subjects.subject import Conventions
from allocheck.subjects.user_code import UserCode

ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "monte-carlo": estimators.monte_carlo,
    "importance-sampling": estimators.importance_sampling,
    "mcmc": estimators.mcmc,
    "mcmc-as-printed": partial(estimators.mcmc, as_printed=True),
    "conditional-monte-carlo": estimators.conditional_monte_carlo,
}
Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class Run:
    capital: Floats
    standard_errors: Floats | None = None
    multiple: float = Z_95
    """Standard errors from the middle of the 95% interval to its end."""


@dataclass(frozen=True)
class Adapter:
    name: str
    run: Callable[[int, int], Run]
    """Raises Failure where the estimator fails, and Unsupported where it declines."""
    measure: str | None = None
    """What it estimates, where that is known."""


def find_model(model: Model | str) -> Model:
    """A model, a built-in name, or `file.py:name` of a model or of a function that makes one."""
    if not isinstance(model, str):
        return model
    if ":" not in model:
        if model not in MODELS:
            raise unknown_name("model", model, MODELS)
        return MODELS[model]()
    source, _, name = model.rpartition(":")
    module = load_module(source)
    try:
        with UserCode(None):
            found = getattr(module, name, None)
            made = found() if callable(found) else found
    except Failure as error:
        raise InputError(f"{model} {error}; make it return a model") from error
    if not isinstance(made, Model):
        raise InputError(f"{model} is not a model; name an Independent, Normal or StudentT")
    return made


Estimator: TypeAlias = str | Callable[..., Any]


def adapt(estimator: Estimator, model: Model, alpha: float, sign: str) -> Adapter:
    conventions = Conventions(sign=sign)
    if isinstance(estimator, str) and not is_code(estimator):
        return _built_in(estimator, model, alpha)
    function = load_function(estimator) if isinstance(estimator, str) else estimator
    name = estimator if isinstance(estimator, str) else getattr(function, "__name__", "estimator")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        raise InputError(f"cannot call {name}; give a function or a built-in name") from None
    if "samples" in signature.parameters:
        return Adapter(name, _sampler(function, signature, model, alpha))
    return Adapter(name, partial(_on_table, FunctionRunner(function), model, alpha, conventions))


def _built_in(name: str, model: Model, alpha: float) -> Adapter:
    if name in ESTIMATORS:
        own = partial(ESTIMATORS[name], model, alpha)
        return Adapter(name, lambda samples, seed: _read(own(samples, seed), model), "var")
    method = name.partition(" ")[0].partition("@")[0]
    if method not in registry.METHODS:
        raise unknown_name("estimator", method, [*ESTIMATORS, *registry.METHODS])
    reference = registry.reference(name)
    return Adapter(
        reference.name,
        lambda samples, seed: Run(reference.allocate(model.sample(samples, seed), alpha)),
        reference.measure.family,
    )


def _sampler(
    function: Callable[..., Any], signature: inspect.Signature, model: Model, alpha: float
) -> Callable[[int, int], Run]:
    named = [name for name in ("alpha", "samples", "seed") if name in signature.parameters]
    try:
        signature.bind(model, **dict.fromkeys(named))
    except TypeError as error:
        raise InputError(
            f"cannot call the estimator: {error}; write it as f(model, alpha, samples, seed)"
        ) from None

    def run(samples: int, seed: int) -> Run:
        offered = {"alpha": alpha, "samples": samples, "seed": seed}
        with UserCode(source_file(function)):
            return _read(function(model, **{name: offered[name] for name in named}), model)

    return run


def _on_table(
    runner: FunctionRunner,
    model: Model,
    alpha: float,
    conventions: Conventions,
    samples: int,
    seed: int,
) -> Run:
    reply = runner.call(conventions.call(model.sample(samples, seed), alpha))
    if isinstance(reply, Declined):
        raise Unsupported(reply.reason)
    if isinstance(reply, Fault):
        raise Failure(reply.message)
    return Run(reply.capital)


def _read(result: Any, model: Model) -> Run:
    numbers = partial(read_capital, units=model.units, knows_names=True)
    if isinstance(result, Estimate):
        return Run(numbers(result.capital), numbers(result.standard_errors), result.multiple(0.95))
    if isinstance(result, tuple) and len(result) == 2 and not np.isscalar(result[0]):
        errors = numbers(result[1])
        if errors.min() < 0:
            raise Failure("returned a negative standard error")
        return Run(numbers(result[0]), errors)
    return Run(numbers(result))
