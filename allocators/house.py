"""Computing a house method: a blend of known methods at their own levels, floored and scaled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from allocheck.allocators.euler import scaled_to
from allocheck.allocators.house_definition import HouseName, definition_of, is_house_file
from allocheck.allocators.model import ByUnits, Measure, Method, Reference
from allocheck.common.errors import InputError
from allocheck.portfolios.numbers import is_exact
from allocheck.portfolios.portfolio import Floats, Portfolio


@dataclass(frozen=True)
class HouseMeasure(Measure):
    parts: tuple[tuple[Reference, float | None], ...] = ()
    """All that its method computes, each with its own level if it has one."""


def parts_of(measure: Measure | None, alpha: float) -> list[tuple[Reference, float]]:
    """What a house method computes at this level of the case; nothing for any other measure."""
    parts = measure.parts if isinstance(measure, HouseMeasure) else ()
    return [(reference, level or alpha) for reference, level in parts]


def own_levels(measure: Measure | None) -> list[float]:
    """The levels that a house method fixes."""
    return sorted({level for _, level in parts_of(measure, 0) if level})


def ignores_level(measure: Measure | None) -> bool:
    return isinstance(measure, HouseMeasure) and all(level for _, level in measure.parts)


def definitions(references: Sequence[Reference]) -> list[str]:
    """A sentence for each house method among them."""
    names = {each.name: each.method.name for each in references}.values()
    houses = (name for name in names if isinstance(name, HouseName))
    return [f"{name} is the house method {name.definition.in_words}." for name in houses]


class _Term(NamedTuple):
    reference: Reference
    level: float | None
    weight: float


def house_method(file: str, find: Callable[[str, str | None], Reference]) -> Reference:
    """`find` gives the reference for the names of a method and a measure."""
    definition = definition_of(file)
    name = HouseName.of(Path(file).name, definition)
    try:
        if any(is_house_file(part.method) for part in definition.parts):
            raise InputError("a part cannot be another house method; copy its parts here")
        terms = [_Term(find(p.method, p.measure), p.alpha, p.weight) for p in definition.parts]
        total = definition.scale_to
        scaling = [_Term(find("euler", total.measure), total.alpha, 1.0)] if total else []
    except InputError as error:
        raise InputError(f"{file}: {error}") from None

    def blend(portfolio: Portfolio, alpha: float) -> Floats:
        capital: Floats = _summed(
            terms, portfolio.pnl, alpha, lambda r, a: r.allocate(portfolio, a)
        )
        if definition.floor is None:
            return capital
        return np.asarray(np.maximum(capital, _like(portfolio.pnl, definition.floor)))

    def allocate(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats:
        shares = blend(portfolio, alpha)
        if not scaling:
            return shares
        return scaled_to(measure.of_total(portfolio, alpha), shares, portfolio, "the parts")

    def standard_error(portfolio: Portfolio, alpha: float, measure: Measure) -> Floats | None:
        """A bound, since the errors of the parts that sample are added up."""
        errors = [(t, t.reference.standard_error(portfolio, t.level or alpha)) for t in terms]
        if not (sampled := [t.weight * error for t, error in errors if error is not None]):
            return None
        factor = measure.of_total(portfolio, alpha) / blend(portfolio, alpha).sum() if total else 1
        return np.asarray(abs(factor) * sum(sampled))

    methods = [term.reference.method for term in terms]
    method = Method(
        name,
        definition.in_words,
        allocate,
        by_rows=any(term.reference.by_rows for term in terms),
        rational=all(term.reference.rational for term in terms),
        most_units=min(filter(None, (each.most_units for each in methods)), default=None),
        exact_units=min(filter(None, (each.exact_units for each in methods)), default=None),
        standard_error=standard_error,
        rescales=bool(scaling),
    )
    return Reference(method, _measure(f"total of {name}", scaling or terms, terms + scaling))


def _measure(name: str, terms: Sequence[_Term], everything: Sequence[_Term]) -> Measure:
    """What the method shares out: the measure that it is scaled to, or else the blend of all."""
    measures = [term.reference.measure for term in terms]

    def risk(pnl: Floats, probabilities: Floats, alpha: float) -> Any:
        return _summed(terms, pnl, alpha, lambda r, a: r.measure.risk(pnl, probabilities, a))

    def many(positions: Floats, mass: Floats | None, alpha: float) -> Any:
        return _summed(terms, positions, alpha, lambda r, a: r.measure.many(positions, mass, a))

    def gradient(portfolio: Portfolio, alpha: float) -> Any:
        return _summed(terms, portfolio.pnl, alpha, lambda r, a: r.measure.gradient(portfolio, a))

    has_gradient = all(each.gradient for each in measures)
    return HouseMeasure(
        name,
        " + ".join(
            f"{'' if t.weight == 1 else f'{t.weight:.15g} × '}{t.reference.measure.name}"
            + (f" at {t.level:.15g}" if t.level else "")
            for t in terms
        ),
        risk,
        gradient=gradient if has_gradient else None,
        many=many if all(each.many for each in measures) else None,
        kinks="none" if all(each.kinks == "none" for each in measures) else "anywhere",
        by_rows=any(each.by_rows for each in measures),
        rational=all(each.rational for each in measures),
        sees_ties=has_gradient and any(each.sees_ties for each in measures),
        closed_form=has_gradient,
        by_units=ByUnits() if measures[0].by_units else None,
        parts=tuple((term.reference, term.level) for term in everything),
    )


def _summed(
    terms: Sequence[_Term], amounts: Floats, alpha: float, figure: Callable[[Any, float], Any]
) -> Any:
    return sum(_like(amounts, t.weight) * figure(t.reference, t.level or alpha) for t in terms)


def _like(amounts: Floats, number: float) -> Any:
    """Beside exact fractions, the decimal as it was typed."""
    return Fraction(repr(number)) if is_exact(amounts) else number
