"""The named spectral measures, with exact weights or with weights taken at each row's midpoint."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from allocheck.allocators.distortion import distorted
from allocheck.allocators.model import Measure
from allocheck.allocators.ranking import Tail
from allocheck.common.errors import InputError, Unsupported
from allocheck.portfolios.portfolio import Floats


class Spectrum(NamedTuple):
    name: str
    summary: str
    default: float
    distortion: Callable[[Floats, float], Any]
    slope: Callable[[Floats, float], Any]
    """Of the distortion, up to a constant factor."""


def _wang(chance: Floats, shift: float) -> Any:
    from scipy.special import ndtr, ndtri

    return ndtr(ndtri(chance) + shift)


def _wang_slope(chance: Floats, shift: float) -> Any:
    from scipy.special import ndtri

    return np.exp(-shift * ndtri(chance))


def _dual_power(chance: Floats, power: float) -> Any:
    return 1 - (1 - chance) ** (int(power) if power % 1 == 0 else power)


_SPECTRA = (
    Spectrum("wang", "Wang transform Φ(Φ⁻¹(s) + λ)", 0.5, _wang, _wang_slope),
    Spectrum("proportional-hazards", "Distortion s^r", 0.5, np.power, lambda s, r: s ** (r - 1)),
    Spectrum(
        "dual-power", "Distortion 1 − (1 − s)^k", 2, _dual_power, lambda s, k: (1 - s) ** (k - 1)
    ),
    Spectrum(
        "exponential",
        "Exponential spectrum: distortion (1 − e^(−k·s)) / (1 − e^(−k))",
        10,
        lambda s, k: np.expm1(-k * s) / np.expm1(-k),
        lambda s, k: np.exp(-k * s),
    ),
)


def _measure(spectrum: Spectrum, midpoint: bool, given: float | None = None) -> Measure:
    name = f"{spectrum.name}-midpoint" if midpoint else spectrum.name
    value = spectrum.default if given is None else given
    if value <= 0:
        raise InputError(f"{name}@{value:g} is out of range; give a parameter above 0")

    def exact(worst: Floats, tail: Tail) -> Any:
        return spectrum.distortion(worst / worst[..., -1:], value)

    def at_midpoints(worst: Floats, tail: Tail) -> Any:
        rows = int(tail.total)
        running = spectrum.slope((np.arange(rows) + 0.5) / rows, value).cumsum()
        if not 0 < running[-1] < np.inf:
            raise Unsupported(f"the weights of {name}@{value:g} are beyond floating point")
        return running[worst.astype(np.int64) - 1] / running[-1]

    summary = f"{spectrum.name}, weighted at each row's midpoint" if midpoint else spectrum.summary
    return distorted(
        name if given is None else f"{name}@{value:.15g}",
        f"{summary}; {name}@{spectrum.default:g} by default",
        at_midpoints if midpoint else exact,
        "spectral",
        by_rows=midpoint,
        rational=spectrum.distortion is _dual_power and value % 1 == 0 and not midpoint,
        variant=lambda other: _measure(spectrum, midpoint, other),
    )


EXACT = tuple(_measure(spectrum, midpoint=False) for spectrum in _SPECTRA)
AT_MIDPOINTS = tuple(_measure(spectrum, midpoint=True) for spectrum in _SPECTRA)
