"""What a validation measured, and what it concluded."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from allocheck.common.notebook import Viewable
from allocheck.engine.results import PropertyVerdict
from allocheck.portfolios.portfolio import Floats


@dataclass(frozen=True, eq=False)
class AtSize:
    """All runs at one sample size. The tables are seeds by units."""

    samples: int
    errors: Floats
    """Estimate less truth."""
    reported: Floats | None
    """The estimator's own standard errors."""
    half_widths: Floats | None
    """Of its 95% intervals."""
    tolerance: float
    """The truth is no more precise than this."""

    @property
    def bias(self) -> Floats:
        return np.asarray(self.errors.mean(axis=0))

    @property
    def standard_error(self) -> Floats:
        """The spread of the estimates over the seeds."""
        return np.asarray(self.errors.std(axis=0, ddof=1))

    @property
    def reported_error(self) -> Floats | None:
        return None if self.reported is None else np.sqrt(np.square(self.reported).mean(axis=0))

    @property
    def root_mean_square_error(self) -> float:
        return float(np.sqrt(np.square(self.errors).mean()))

    @property
    def coverage(self) -> Floats | None:
        if self.half_widths is None:
            return None
        return np.asarray((np.abs(self.errors) <= self.half_widths + self.tolerance).mean(axis=0))


class EstimatorVerdict(PropertyVerdict):
    """With the names that the manual gives for a validation."""

    name = property(attrgetter("property"))
    message = property(attrgetter("summary"))


@dataclass(frozen=True, eq=False)
class Validation(Viewable):
    estimator: str
    measure: str
    alpha: float
    seed: int
    seeds: int
    false_alarm: float
    units: tuple[str, ...]
    truth: Floats
    sizes: tuple[AtSize, ...]
    checks: tuple[EstimatorVerdict, ...]

    @property
    def passed(self) -> bool:
        return self.exit_code == 0

    @property
    def exit_code(self) -> int:
        verdicts = {check.verdict for check in self.checks}
        if "violated" in verdicts:
            return 1
        return 3 if "inconclusive" in verdicts else 0

    @cached_property
    def rate(self) -> float | None:
        """r, where the root mean square error falls like samples^−r. 0.5 is the usual."""
        errors = [size.root_mean_square_error for size in self.sizes]
        if len(errors) < 2 or min(errors) <= self.sizes[0].tolerance:
            return None
        samples = [size.samples for size in self.sizes]
        return float(-np.polyfit(np.log(samples), np.log(errors), 1)[0])

    def to_dict(self) -> dict[str, Any]:
        def by_unit(values: Floats | None) -> dict[str, float] | None:
            return None if values is None else dict(zip(self.units, values.tolist(), strict=True))

        settings = ("estimator", "passed", "measure", "alpha", "seed", "seeds", "false_alarm")
        return {
            "format": 1,
            **{name: getattr(self, name) for name in settings},
            "truth": by_unit(self.truth),
            "rate": self.rate,
            "checks": [
                {"name": check.name, "verdict": check.verdict, "message": check.message}
                for check in self.checks
            ],
            "sizes": [
                {
                    "samples": size.samples,
                    "root_mean_square_error": size.root_mean_square_error,
                    "bias": by_unit(size.bias),
                    "standard_error": by_unit(size.standard_error),
                    "reported_error": by_unit(size.reported_error),
                    "coverage": by_unit(size.coverage),
                }
                for size in self.sizes
            ],
        }
