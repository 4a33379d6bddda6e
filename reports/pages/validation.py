"""An estimator's validation."""

from collections.abc import Iterator

import numpy as np

from allocheck.portfolios.numbers import number
from allocheck.reports import wording
from allocheck.reports.blocks import Banner, Block, Heading, Paragraph, Table
from allocheck.studies.validation import Validation

_MOST_UNITS = 10


def validation_page(result: Validation, model: str = "its model") -> Iterator[Block]:
    yield Heading(
        f"{result.estimator} against Euler {result.measure} at {result.alpha} on {model}, "
        f"{result.seeds} seeds at each size",
        1,
    )
    if result.sizes:
        yield _by_size(result)
        if result.rate is not None:
            yield Paragraph(f"Rate of convergence: {result.rate:.2f} (0.5 is the usual)")
        count = len(result.units)
        which = f", the {_MOST_UNITS} most biased of {count} units" if count > _MOST_UNITS else ""
        yield Heading(f"At {result.sizes[-1].samples:,} samples{which}", 2)
        yield _by_unit(result)
    for check in result.checks:
        yield Paragraph(f"{check.name:<13}{check.verdict:<16}{check.message}", "line")
    rate = f"at a false-alarm rate of {result.false_alarm:g} for the whole run."
    yield Banner(f"{wording.OUTCOMES[result.exit_code]}, {rate}", wording.TONES[result.exit_code])


def _by_size(result: Validation) -> Table:
    rows = [
        (
            f"{size.samples:,}",
            number(size.root_mean_square_error, 3),
            number(np.abs(size.bias).max(), 3),
            "-" if size.coverage is None else f"{size.coverage.mean():.0%}",
        )
        for size in result.sizes
    ]
    return Table(("Samples", "RMS error", "Largest bias", "Coverage"), rows, "rrrr")


def _by_unit(result: Validation) -> Table:
    size = result.sizes[-1]
    bias, spread, reported = size.bias, size.standard_error, size.reported_error
    rows = [
        (
            result.units[unit],
            number(result.truth[unit]),
            number(bias[unit], 3),
            number(spread[unit], 3),
            "-" if reported is None else number(reported[unit], 3),
            "-" if size.coverage is None else f"{size.coverage[unit]:.0%}",
        )
        for unit in sorted(np.argsort(-np.abs(bias) / (spread + size.tolerance))[:_MOST_UNITS])
    ]
    heads = ("Unit", "Truth", "Bias", "Standard error", "As reported", "Coverage")
    return Table(heads, rows, "lrrrrr")
