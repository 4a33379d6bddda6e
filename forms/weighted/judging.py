"""The law of the forms with weights."""

from fractions import Fraction

from allocheck.common.errors import Skip
from allocheck.counterexamples.generate.space import GeneratedTable, SeededRandom, Space
from allocheck.forms.weighted import Weighted
from allocheck.properties.case import Case
from allocheck.properties.case_kinds import CaseKind
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.law_context import LawContext
from allocheck.properties.judging.relation import Relation
from allocheck.properties.laws.shared_steps import unchanged
from allocheck.properties.model import define

_WEIGHT_FACTORS = tuple(map(Fraction, ("2", "4", "3", "100", "1/2", "1/1024", "-1", "-2")))


def _reweighting(table: GeneratedTable, space: Space, rng: SeededRandom) -> Case:
    assert isinstance(space.form, Weighted)
    factors = [t for t in _WEIGHT_FACTORS if t > 0 or not space.form.long_only]
    unit = rng.some(1, len(table.portfolio.units))
    return Case(table.portfolio, table.alpha, unit, scale=rng.pick(factors))


@define(
    "weight-scaling",
    "Multiplying a weight by t and dividing that asset's returns by t changes no unit's capital.",
    "A(t·w_i, r_i / t) = A(w_i, r_i)",
    "The same position is charged differently when it is counted in other units, such as shares "
    "or lots. Often the weights are forgotten, applied twice or normalised.",
    group="implementation",
    cases=CaseKind("reweighting", tries_on_data=3, builder=_reweighting),
    derives=True,
    elsewhere="the form {} has no weights",
)
def weight_scaling(case: Case, context: LawContext) -> Relation:
    form, table, i = context.form, case.portfolio, case.focus[0]
    assert isinstance(form, Weighted)
    weights = form.weights(table).copy()
    weights[i] *= float(case.scale)
    when = f"with the weight of {table.units[i]} times {case.scale}"
    if form.fully_invested:
        if not weights.sum():
            raise Skip("the weights cannot be brought back to a sum of 1")
        weights /= weights.sum()
        when += ", all weights brought back to a sum of 1,"
    after = form.with_weights(table, weights)
    return unchanged(context, table, after, f"{when} and the returns scaled inversely")


class WeightedRules(Rules):
    form: Weighted
    laws = (weight_scaling,)
    also_listed = ("node-additivity",)
