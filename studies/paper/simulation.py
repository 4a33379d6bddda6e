"""Example 5: three ways to simulate the VaR contributions of ninety assets."""

import math
from collections.abc import Iterator

import numpy as np

from allocheck.allocators.estimators import (
    Estimate,
    conditional_monte_carlo,
    importance_sampling,
    mcmc,
    monte_carlo,
    true_allocation,
)
from allocheck.portfolios.models import examples
from allocheck.studies.paper.compared_numbers import ALPHA, Example, Number, compared, roughly

_ASSETS, _GROUP = 90, 30
_FIRSTS = range(0, _ASSETS, _GROUP)
_SAMPLES = {"MC": 1_000_000, "IS": 1_000_000, "MCMC": 100_000}
_HALF_WIDTHS = {"MC": 1_600, "IS": 20_000}
_PRINTED_VAR = {"MC": "6.33", "IS": "6.38"}
# Table 4: the capital of an asset in each group, and its standard deviation.
_PRINTED = {
    "MC": (("0.038", "0.018"), ("0.064", "0.021"), ("0.109", "0.019")),
    "IS": (("0.042", "0.016"), ("0.065", "0.016"), ("0.108", "0.021")),
    "MCMC": (("0.038", "0.027"), ("0.066", "0.029"), ("0.109", "0.026")),
}
# Table 3's operations for one realization: 3n, 6n, and 9 for each of n moves.
_OPERATIONS = {"MC": 3 * _ASSETS, "IS": 6 * _ASSETS, "MCMC": 9 * _ASSETS}

_INCOME = (
    "The text gives every asset a mean of 0.2. Table 4 fits only if every asset has the first "
    "group's a = 0.2 + exp(0.44 + 0.125), so that model is used for all the simulations."
)
_WEIGHTS = (
    "The printed importance sampler leaves the likelihood weights out of its window average. "
    "They belong there, and are used here."
)
_JACOBIAN = (
    "The printed acceptance ratio lacks the Jacobian exp(Y_old − Y_new) of the asset that balances "
    "the sum, and a proposal outside that asset's support must be rejected. Ninety near-equal "
    "assets hide the bias; three lognormal losses with μ = 0 and σ = 0.25, 0.5 and 1 show it. "
    "Table 4 is computed with the corrected ratio."
)
_CHAIN = (
    "These depend on how the chain is run and on what counts as one step, which the paper leaves "
    "open. Here a sample follows 90 moves. The chain is slow to shed one asset's large loss."
)
_TABLE_3 = (
    "Table 3's operations for one draw (3n, 6n) and one move (9) are taken as printed. Its second "
    "row lacks the factor m, since only 2b+1 of m draws are used, and counts one move where a "
    "sample takes n."
)
_GAINS = (
    "The paper's gains count samples for each operation, as if all samples were independent and "
    "of equal weight. Counting the error instead gives less: its shift overshoots VaR, which makes "
    "the weights uneven, and successive samples of its chain are alike."
)


def example_5() -> Example:
    model = examples.example_5()
    runs = {
        "MC": monte_carlo(model, ALPHA, _SAMPLES["MC"], 1, half_width=_HALF_WIDTHS["MC"]),
        # The paper adds 0.2 to each μ, which is 0.4 of a standard deviation.
        "IS": importance_sampling(
            model, ALPHA, _SAMPLES["IS"], 2, half_width=_HALF_WIDTHS["IS"], shift=0.4
        ),
        "MCMC": mcmc(model, ALPHA, _SAMPLES["MCMC"], 3, swaps=False),
    }
    figures = (
        *_by_convolution(runs["MC"].total_error),
        *(figure for name, run in runs.items() for figure in _table_4(name, run)),
        *_by_sliding(conditional_monte_carlo(model, ALPHA, 65_536, 4)),
        *_efficiency(runs),
        *_three_assets(),
    )
    setting = (
        "Ninety independent assets a − exp(Y), with Y normal, σ = 0.5 and μ = 0.44, 0.45 or 0.47 "
        "in three groups of thirty. Euler VaR at 0.99 is computed by convolution, and by Monte "
        "Carlo (MC), importance sampling (IS) and MCMC at the paper's sample sizes. A simulated "
        "asset's capital is the mean of its group, and its spread is that within the group."
    )
    return Example(5, "Simulating VaR contributions", setting, figures)


def _by_convolution(var_error: float) -> Iterator[Number]:
    """Against the Monte Carlo column, whose own noise is allowed for."""
    for label, as_stated in (("True, common a", False), ("True, as stated", True)):
        true = true_allocation(examples.example_5(as_stated), ALPHA)
        yield compared(f"{label}: VaR", true.total, _PRINTED_VAR["MC"], _INCOME, None, var_error)
        for first, (capital, spread) in zip(_FIRSTS, _PRINTED["MC"], strict=True):
            name, error = f"{label}: asset {first + 1}", float(spread) / math.sqrt(_GROUP)
            yield compared(name, true.capital[first], capital, _INCOME, None, error)


def _group_mean(run: Estimate, first: int) -> tuple[float, float]:
    capital, error = run.group(run.units[first : first + _GROUP])
    return capital / _GROUP, error / _GROUP


def _table_4(name: str, run: Estimate) -> Iterator[Number]:
    note, label = {"IS": _WEIGHTS, "MCMC": _JACOBIAN}.get(name, ""), f"Table 4, {name}"
    if name in _PRINTED_VAR:
        error = run.total_error
        yield compared(f"{label}: VaR", run.total, _PRINTED_VAR[name], "", error, error)
    for first, (capital, spread) in zip(_FIRSTS, _PRINTED[name], strict=True):
        mean, error = _group_mean(run, first)
        printed_error = float(spread) / math.sqrt(_GROUP)
        yield compared(f"{label}: asset {first + 1}", mean, capital, note, error, printed_error)
    for first, (_, spread) in zip(_FIRSTS, _PRINTED[name], strict=True):
        own = float(run.capital[first : first + _GROUP].std(ddof=1))
        relative_error = 1 / math.sqrt(2 * (_GROUP - 1))
        yield compared(
            f"{label}: spread of asset {first + 1}",
            own,
            spread,
            _CHAIN if name == "MCMC" else "",
            own * relative_error,
            float(spread) * relative_error,
        )


def _by_sliding(run: Estimate) -> Iterator[Number]:
    yield Number("Conditional MC: VaR", run.total, standard_error=run.total_error)
    for first in _FIRSTS:
        mean, error = _group_mean(run, first)
        yield Number(f"Conditional MC: asset {first + 1}", mean, standard_error=error)


def _efficiency(runs: dict[str, Estimate]) -> Iterator[Number]:
    spent = {name: _OPERATIONS[name] * _SAMPLES[name] for name in runs}
    used = {name: run.diagnostics.get("window", _SAMPLES[name]) for name, run in runs.items()}
    printed = {name: f"{_OPERATIONS[name] / (2 * b + 1):.3f}" for name, b in _HALF_WIDTHS.items()}
    for name in runs:
        label = f"Table 3, {name}: operations for each sample used"
        yield compared(label, spent[name] / used[name], printed.get(name, "9"), _TABLE_3)

    crowding = {name: used[name] / runs[name].diagnostics["window_width"] for name in _HALF_WIDTHS}
    yield roughly("IS: samples near VaR, relative to MC", crowding["IS"] / crowding["MC"], "10")
    variance = {name: float(run.covariance.trace()) for name, run in runs.items()}
    for name, gain in (("IS", "10"), ("MCMC", "100")):
        saving = spent["MC"] / spent[name]
        by_samples, by_error = used[name] / used["MC"], variance["MC"] / variance[name]
        yield roughly(f"{name}: gain in samples per operation", saving * by_samples, gain, _GAINS)
        yield roughly(f"{name}: gain in precision per operation", saving * by_error, gain, _GAINS)

    chain = runs["MCMC"].diagnostics
    own = mcmc(examples.example_5(), ALPHA, 20_000, 5, var=runs["MCMC"].total, as_printed=True)
    yield compared("MCMC: acceptance, as printed", own.diagnostics["acceptance"], "0.57", _CHAIN)
    yield Number("MCMC: acceptance, corrected", chain["acceptance"], note=_CHAIN)
    lag = _SAMPLES["MCMC"] / chain["effective_samples"]
    yield roughly("MCMC: samples for each independent one", lag, "5", _CHAIN)


def _three_assets() -> Iterator[Number]:
    model = examples.three_lognormals()
    true = true_allocation(model, ALPHA)
    yield Number("Three assets, true: VaR", true.total)
    for asset, capital in enumerate(true.capital.tolist(), 1):
        yield Number(f"Three assets, true: asset {asset}", capital)
    for label, as_printed in (("corrected chain", False), ("chain as printed", True)):
        # Whole runs are repeated, since the printed chain's bias depends on the order of its pairs.
        runs = np.array(
            [
                mcmc(model, ALPHA, 100_000, seed, var=true.total, as_printed=as_printed).capital
                for seed in range(20)
            ]
        )
        errors = runs.std(axis=0, ddof=1) / math.sqrt(len(runs))
        for asset, (mean, error) in enumerate(zip(runs.mean(axis=0), errors, strict=True), 1):
            name = f"Three assets, {label}: asset {asset}"
            yield Number(name, float(mean), note=_JACOBIAN, standard_error=float(error))
