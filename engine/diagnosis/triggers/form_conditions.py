"""Conditions on the arguments of a form: weights, variances, correlations, capitals, exposures."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.drawing import with_own_grain
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom
from allocheck.engine.diagnosis.triggers import form_designs
from allocheck.engine.diagnosis.triggers.amounts import boundary_between
from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.engine.diagnosis.triggers.form_designs import Numbers, with_first, with_pair
from allocheck.forms.correlation import FixedCorrelation
from allocheck.portfolios.portfolio import Floats
from allocheck.properties.case import Case

Edit = Callable[[Numbers], Numbers]
_SEEDS = (0, 1)
_USUAL_UNITS = 3
_NOUNS = {
    "weights": "a weight",
    "returns": "a return",
    "variances": "a variance",
    "capitals": "a module's capital",
    "exposures": "a factor's total",
}
_FURTHER = 1000.0
_NEARLY_PERFECT = 1e-7


def form_condition(experiment: Experiment, case: Case) -> str | None:
    """None where ordinary portfolios show the defect too, or where no such change brings it on."""
    space = experiment.space
    trial = _Trial(experiment, case, space.units(_USUAL_UNITS))
    if space.form.is_table or trial.shows() is not False:
        return None
    return next(trial.conditions(), None)


@dataclass(frozen=True)
class _Trial:
    experiment: Experiment
    case: Case
    units: int
    base: Edit = dict
    """Made to every portfolio, before any other edit."""

    def shows(self, edit: Edit = dict) -> bool | None:
        """True or False where the ordinary portfolios, so edited, all fail or all pass."""
        seen = {self._shows_once(edit, seed) for seed in _SEEDS}
        return seen.pop() if len(seen) == 1 else None

    def conditions(self) -> Iterator[str]:
        form = self.experiment.space.form
        own = form_designs.numbers_in(self.case.portfolio, form)
        possible = (each for each in form_designs.SPECIAL if each.array in self._ordinary)
        present = [each for each in possible if each.is_in(own[each.array])]
        for change in present:
            if self.shows(_on(change.array, change.apply)):
                yield change.condition
        if isinstance(form, FixedCorrelation):
            yield from self._empty_node(form, own["capitals"])
        elif "correlation" in self._ordinary:
            yield from self._high_correlation(own["correlation"])
        names = [name for name in _NOUNS if name in own and name in self._ordinary]
        sizes = {name: _sizes(name, own[name]) for name in names}
        for name, values in sizes.items():
            yield from self._size(name, values)
            if own[name].ndim == 1 and len(values) > 1:
                yield from self._small_share(name, float(values.min() / values.sum()))
        for change, (name, values) in product(present, sizes.items()):
            changed = replace(self, base=_on(change.array, change.apply))
            for size in changed._size(name, values) if changed.shows() is False else ():
                yield f"{change.condition}, and only {size}"

    @property
    def _ordinary(self) -> Numbers:
        return form_designs.ordinary_numbers(self.experiment.space.form, self.units, _SEEDS[0])

    def _shows_once(self, edit: Edit, seed: int) -> bool | None:
        experiment, form = self.experiment, self.experiment.space.form
        numbers = edit(self.base(form_designs.ordinary_numbers(form, self.units, seed)))
        portfolio = form_designs.portfolio_of(numbers, form)
        table = with_own_grain(GeneratedTable(portfolio, self.case.alpha, 1.0), portfolio)
        case = build(experiment.entry, table, experiment.space, SeededRandom(seed))
        return None if case is None else experiment.is_the_defect(experiment.judge(case))

    def _empty_node(self, form: FixedCorrelation, own: Floats) -> Iterator[str]:
        for node in form.tree[1:]:
            outside = ~np.isin(form.fixed_units, form.formula.leaves_of(node))
            if not own[~outside].any() and self.shows(_on("capitals", outside.__mul__)):
                yield f"when every module of {node.name} is 0"

    def _high_correlation(self, own: Floats) -> Iterator[str]:
        def fails(gap: float) -> bool:
            return bool(self._shows_once(_on("correlation", lambda x: with_pair(x, 1 - gap)), 0))

        if fails(0) and not fails(_NEARLY_PERFECT):
            yield "when the matrix is singular (if it must be definite, declare --definite)"
        elif fails(_NEARLY_PERFECT) and not fails(1):
            from_one = boundary_between(self.experiment, fails, _NEARLY_PERFECT, 1.0)
            if from_one.is_crossed_by(1 - np.abs(own - np.eye(len(own))).max()):
                yield f"when a correlation is within {from_one.words} of 1"

    def _size(self, name: str, own: Floats) -> Iterator[str]:
        """All of the values scaled."""
        usual = _sizes(name, self.base(self._ordinary)[name])
        if not (len(usual) and len(own)):
            return
        sides = {
            "below": (min(usual.min(), own.min()) / _FURTHER, usual.min(), own.min()),
            "above": (max(usual.max(), own.max()) * _FURTHER, usual.max(), own.max()),
        }
        limits, is_own = [], False
        for side, (far, lead, example) in sides.items():

            def fails(size: float, lead: float = lead) -> bool:
                return bool(self._shows_once(_on(name, lambda x: x * (size / lead)), 0))

            if fails(far):
                limit = boundary_between(self.experiment, fails, far, lead)
                limits.append(f"{side} {limit.words}")
                is_own |= limit.is_crossed_by(example)
        if is_own:
            yield f"when {_NOUNS[name]} is {' or '.join(limits)} in size"

    def _small_share(self, name: str, share: float) -> Iterator[str]:
        def fails(share: float) -> bool:
            smaller = _on(name, lambda x: with_first(x, x[1:].sum() * share / (1 - share)))
            return bool(self._shows_once(smaller, 0))

        usual = float(self._ordinary[name][0] / self._ordinary[name].sum())
        if share < usual and fails(share):
            limit = boundary_between(self.experiment, fails, share, usual).words
            yield f"when {_NOUNS[name]} is below {limit} of their sum"


def _sizes(name: str, values: Floats) -> Floats:
    """Those that are not 0. A formula of exposures sees the totals alone."""
    values = values.sum(axis=0) if name == "exposures" else values
    sizes: Floats = np.abs(values[values != 0])
    return sizes


def _on(name: str, change: Callable[[Floats], Floats]) -> Edit:
    return lambda numbers: numbers | {name: change(numbers[name])}
