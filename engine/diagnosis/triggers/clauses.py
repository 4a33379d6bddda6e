"""Proposing a trigger: features that every failing trial has, and that most passing ones lack."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from allocheck.engine.diagnosis.triggers.experiment import Experiment, TriedCase
from allocheck.features import names
from allocheck.features.draft import Draft
from allocheck.features.feature import Feature
from allocheck.features.quantities import ABOVE, BELOW, Bound, Comparison, Quantity

_LEAST_RULED_OUT = 4
_MOST_CLAUSES = 3
_WORTH_OF_INEXACT = 0.8
_ROUND_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.995, 0.999)
_CLOSE = {"count": 0.25, "tail": 0.5}
"""How near to a limit a failing case must be, as a share of it, to show that it is the limit."""


@dataclass(frozen=True)
class Either:
    """One of two features. There may be a third way that was not found, so it is never exact."""

    first: Feature
    second: Feature
    exact = is_of_shape = False

    @property
    def words(self) -> str:
        return f"{self.first.words}, or {self.second.words.replace('when ', 'where ', 1)}"

    def is_in(self, draft: Draft) -> bool:
        return self.first.is_in(draft) or self.second.is_in(draft)

    def __call__(self, draft: Draft) -> None:
        if patterns := [each for each in (self.first, self.second) if not each.is_of_shape]:
            draft.rng.pick(patterns)(draft)


@dataclass
class Proposer:
    experiment: Experiment
    sharp: set[tuple[Quantity, float]] = field(default_factory=set)
    """Counts at which nearly every case fails, next to one at which none does."""

    def __post_init__(self) -> None:
        experiment, constants = self.experiment, list(self.experiment.constants())
        catalogue, conventions = experiment.catalogue, experiment.checker.subject.conventions
        self.numbers = {abs(float(x)) for x in constants if not isinstance(x, str)}
        self.quantities = list(catalogue.quantities(-1 if conventions.sign == "loss" else 1))
        self.patterns: list[Feature] = list(catalogue.features)
        if not catalogue.form.fixed_units:
            units = [name.lower() for name in experiment.found.case.portfolio.units]
            texts = [x for x in constants if isinstance(x, str) and len(x.strip()) > 1]
            held = (text for text in texts if any(text.lower() in name for name in units))
            self.patterns += [*(f for text in held for f in names.with_text(text)), *names.OF_NAMES]

    def shared_by(self, failing: Sequence[TriedCase]) -> list[Feature]:
        """Every feature that all of these have."""
        bounds = (bound for each in self.quantities for bound in self._bounds(each, failing))
        return [f for f in (*self.patterns, *bounds) if all(trial.has(f) for trial in failing)]

    def proposal(self, left_out: Sequence[Feature] = ()) -> list[Feature]:
        """A further clause must be exact, and rule out most of what still passes."""
        failing = self.experiment.failing
        passing = [trial for trial in self.experiment.trials if not trial.fails]
        shared = [each for each in self.shared_by(failing) if each not in left_out]
        clauses: list[Feature] = []
        pairs = list(self._pairs(failing))
        while best := _best([*shared, *pairs], passing):
            clauses.append(best)
            passing = [trial for trial in passing if trial.has(best)]
            if not best.exact or len(clauses) == _MOST_CLAUSES or 4 * len(passing) < len(failing):
                break
            shared, pairs = [each for each in shared if not _is_multiple(each)], []
        return clauses

    def round_sizes(self, trial: TriedCase) -> Iterator[Bound]:
        """Bounds at powers of ten that this case meets, from the nearest on."""
        for quantity in (each for each in self.quantities if each.kind == "size"):
            for sides, way in ((ABOVE, 1), (BELOW, -1)):
                edge = edge_of(quantity, way, [trial]) if sides[0] in quantity.sides else math.nan
                if math.isfinite(edge) and (limit := _round_beyond("size", way, edge)):
                    limits = (float(f"{limit / 10.0 ** (way * k):.0e}") for k in range(4))
                    yield from (Bound(quantity, sides[0], x, exact=False) for x in limits)

    def _pairs(self, failing: Sequence[TriedCase]) -> Iterator[Feature]:
        exact = [each for each in self.patterns if each.exact]
        for first in exact:
            rest = [trial for trial in failing if not trial.has(first)]
            if 0 < 2 * len(rest) <= len(failing):
                yield from (Either(first, f) for f in exact if all(each.has(f) for each in rest))

    def _bounds(self, quantity: Quantity, failing: Sequence[TriedCase]) -> Iterator[Bound]:
        named = self._named(quantity)
        if "=" in quantity.sides:
            yield from self._at_one_value(quantity, named, failing[0])
        for sides, way in ((ABOVE, 1), (BELOW, -1)):
            if sides[0] in quantity.sides:
                edge = edge_of(quantity, way, failing)
                if math.isfinite(edge) and (bound := self._beyond(quantity, way, edge, named)):
                    yield bound

    def _named(self, quantity: Quantity) -> set[float]:
        """The values of the quantity that the subject's code has in it."""
        match quantity.kind:
            case "count" | "tail":
                return {x for x in self.numbers if x > 0 and not x % 1} | {1.0, 2.0}
            case "level":
                readings = (y for x in self.numbers for y in (x, 1 - x, x / 100))
                return {round(x, 8) for x in readings if 0.5 < x < 1}
            case "value":
                return {way * x for x in self.numbers - {2} for way in (1, -1)} | {0.0}
        return self.numbers - {0, 1, 2}

    def _at_one_value(
        self, quantity: Quantity, named: set[float], trial: TriedCase
    ) -> Iterator[Bound]:
        if quantity.sides == ("=",):
            held = np.concatenate(
                [np.asarray(quantity.values(draft)).ravel() for draft in trial.drafts]
            )
            yield from (Bound(quantity, "=", x) for x in sorted(named) if x in held)
        elif quantity.kind != "tail":
            for value in sorted(set(trial.values(quantity))):
                is_small = quantity.kind == "count" and value <= _MOST_CLAUSES
                yield Bound(quantity, "=", value, exact=value in named or is_small)
                steps = (x for x in sorted(named) if x > 1 and quantity.kind == "count")
                yield from (Bound(quantity, "multiple", x) for x in steps if not value % x)

    def _beyond(self, quantity: Quantity, way: int, edge: float, named: set[float]) -> Bound | None:
        """The bound that the failing case at `edge` just meets. `way` is 1 for "above"."""
        kind = quantity.kind
        outside = [x for x in named if way * x <= way * edge]
        nearest = max(outside, key=lambda x: way * x, default=None)
        is_close = False
        if nearest is not None:
            room = 1 - nearest if kind == "level" else abs(nearest)
            is_close = not nearest or abs(edge - nearest) <= _CLOSE.get(kind, 0.05) * room + (
                kind == "count"
            )
        if (quantity, edge) in self.sharp and (nearest is None or abs(edge - nearest) > 1):
            limit, is_close = edge - (way > 0), True
        elif is_close and nearest is not None:
            limit = nearest
        else:
            limits = [x for x in (nearest, _round_beyond(kind, way, edge)) if x is not None]
            if not limits:
                return None
            limit = max(limits, key=lambda x: way * x)
        # Nearly every portfolio has two units, two rows and something positive.
        if (
            way > 0
            and limit + (limit != edge) <= {"count": 2, "value": 1}.get(kind, 0)
            and (kind == "count" or limit <= 0)
        ):
            return None
        comparison: Comparison = (ABOVE if way > 0 else BELOW)[limit == edge]
        return Bound(quantity, comparison, limit, is_close)


def edge_of(quantity: Quantity, way: int, failing: Sequence[TriedCase]) -> float:
    """The value of the failing trial that is nearest to passing. `way` is 1 for "above"."""
    return way * min(
        max((way * x for x in trial.values(quantity)), default=-math.inf) for trial in failing
    )


def _round_beyond(kind: str, way: int, edge: float) -> float | None:
    """A round number, so that no clause names what is only the amount of one example."""
    if kind == "level":
        beyond = (x for x in _ROUND_LEVELS if way * x < way * edge)
        return max(beyond, key=lambda x: way * x, default=None)
    if kind not in ("count", "size") or edge <= 0:
        return None
    power = math.floor(math.log10(edge))
    digits = (1, 2, 5) if kind == "count" else (1,)
    rounds = [float(f"{digit}e{power + more}") for more in (-1, 0, 1) for digit in digits]
    beyond = (x for x in rounds if way * x < way * edge and (kind == "size" or x >= 1))
    return max(beyond, key=lambda x: way * x, default=None)


def _is_multiple(feature: Feature) -> bool:
    return isinstance(feature, Bound) and feature.comparison == "multiple"


def _best(features: Sequence[Feature], passing: Sequence[TriedCase]) -> Feature | None:
    """The first of those that rule out most, if that is at least a third.

    A reader wants to know why an ordinary portfolio passes, so those count for more.
    """

    def worth(feature: Feature) -> float:
        ruled_out = [trial for trial in passing if not trial.has(feature)]
        if len(ruled_out) < max(_LEAST_RULED_OUT, len(passing) / 3):
            return 0
        share = len(ruled_out) / len(passing)
        share += sum(trial.source == "ordinary" for trial in ruled_out) / (ordinary + 2)
        return share * (1 if feature.exact else _WORTH_OF_INEXACT)

    ordinary = sum(trial.source == "ordinary" for trial in passing)
    best = max(features, key=worth, default=None)
    return best if best and worth(best) else None
