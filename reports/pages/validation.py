"""An estimator's validation in the terminal."""

import numpy as np
from rich.table import Table

from allocheck.portfolios.numbers import number
from allocheck.reports.render.terminal import console, empty_table
from allocheck.studies.validation import Validation

_MOST_UNITS = 10


def show_validation(result: Validation, model: str) -> None:
    screen = console()
    screen.print(
        f"{result.estimator} against Euler {result.measure} at {result.alpha} on {model}, "
        f"{result.seeds} seeds at each size\n"
    )
    if result.sizes:
        screen.print(_by_size(result))
        if result.rate is not None:
            screen.print(f"Rate of convergence: {result.rate:.2f} (0.5 is the usual)")
        count = len(result.units)
        which = f", the {_MOST_UNITS} most biased of {count} units" if count > _MOST_UNITS else ""
        screen.print(f"\nAt {result.sizes[-1].samples:,} samples{which}:")
        screen.print(_by_unit(result), "")
    for check in result.checks:
        screen.print(f"{check.name:<13}{check.verdict:<16}{check.message}", soft_wrap=True)
    screen.print(
        f"\n{'Passed' if result.passed else 'Failed'}, "
        f"at a false-alarm rate of {result.false_alarm:g} for the whole run."
    )


def _by_size(result: Validation) -> Table:
    table = _table("Samples", "RMS error", "Largest bias", "Coverage")
    for size in result.sizes:
        table.add_row(
            f"{size.samples:,}",
            number(size.root_mean_square_error, 3),
            number(np.abs(size.bias).max(), 3),
            "-" if size.coverage is None else f"{size.coverage.mean():.0%}",
        )
    return table


def _by_unit(result: Validation) -> Table:
    size = result.sizes[-1]
    bias, spread, reported = size.bias, size.standard_error, size.reported_error
    table = _table("Unit", "Truth", "Bias", "Standard error", "As reported", "Coverage")
    for unit in sorted(np.argsort(-np.abs(bias) / (spread + size.tolerance))[:_MOST_UNITS]):
        table.add_row(
            result.units[unit],
            number(result.truth[unit]),
            number(bias[unit], 3),
            number(spread[unit], 3),
            "-" if reported is None else number(reported[unit], 3),
            "-" if size.coverage is None else f"{size.coverage[unit]:.0%}",
        )
    return table


def _table(*titles: str) -> Table:
    table = empty_table()
    for title in titles:
        table.add_column(title, justify="left" if title == "Unit" else "right", overflow="fold")
    return table
