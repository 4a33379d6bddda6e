"""Checks of the code, which any method must pass."""

from collections.abc import Iterator

import numpy as np

from allocheck.common.errors import Skip, SkipCause
from allocheck.features import similar_calls
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties import case_kinds
from allocheck.properties.case import Case
from allocheck.properties.judging.law_context import Failed, LawContext
from allocheck.properties.judging.relation import Exhibit, Observation, Relation, Term
from allocheck.properties.judging.undefined_measure import impossible_total
from allocheck.properties.laws.shared_steps import furthest, reordered, unchanged
from allocheck.properties.model import define
from allocheck.subjects.contract import Answer, Fault, NotCalled

WITHOUT_AMOUNTS = ("well-formed", "input-unchanged")
"""These can fail while the numbers are right."""
_MOST_COPIES = 20_000


@define(
    "well-formed",
    "On valid input the subject returns one finite number for each unit, or declines the case by "
    "raising allocheck.Unsupported.",
    "A ∈ ℝⁿ",
    "A valid portfolio stops the capital run, or puts a NaN into the figures.",
    group="implementation",
    large=True,
    always=True,
)
def well_formed(case: Case, context: LawContext) -> Observation:
    required = "one finite number for each unit"
    try:
        answer = context.ask(case.portfolio)
    except Failed as failure:
        return Observation(required, failure.fault.message, failure.fault)
    if problem := impossible_total(case.portfolio, answer, context):
        return Observation("a possible total, or no answer", problem, Fault("result", problem))
    return Observation(required, None)


@define(
    "input-unchanged",
    "The subject leaves its arguments as it found them.",
    "input after the call = input before the call",
    "Whatever uses the scenarios next, such as another report, silently works on other data.",
    group="implementation",
    large=True,
    always=True,
)
def input_unchanged(case: Case, context: LawContext) -> Observation:
    reply = context.ask(case.portfolio)
    observed = reply.changed and f"changed its input: {reply.changed}"
    return Observation("the input as it was before the call", observed)


@define(
    "agreement",
    "The subject gives the same capital as the method that it claims to implement.",
    "A_i = the reference method's A_i",
    "The figures can differ from those of the documented method.",
    group="implementation",
    large=True,
    needs="reference",
)
def agreement(case: Case, context: LawContext) -> Relation:
    assert context.like is not None
    table = case.portfolio
    capital, required = context.allocate(table), context.like.allocate(table, case.alpha)
    i = furthest(capital, required)
    exhibit = Exhibit("", table, "reference", required)
    reference = Term.of(f"{context.like.name} for {table.units[i]}", required[i], exhibit)
    return Relation(context.capital(table, [i]), "=", reference, (i,))


@define(
    "determinism",
    "The same input gives the same capital, also after other calls in between.",
    "A(X) now = A(X) later",
    "The figures cannot be reproduced: they depend on chance, or on what was run before.",
    group="implementation",
    derives=True,
    large=True,
    needs="determinism",
    always=True,
)
def determinism(case: Case, context: LawContext) -> Relation | Observation:
    """With an earlier call, each answer comes from a new process, which exposes a stale cache."""
    table, afresh = case.portfolio, bool(case.earlier_call)
    if afresh:
        context.restart()
    first = context.allocate(table)
    if afresh:
        context.restart()
    others = [
        (call, how)
        for call, how in _other_calls(case, context)
        if context.domain.admits(call[0], context.form)
    ]
    when = "on a later call"
    chosen = case.earlier_call - 1 if afresh else len(table.pnl)
    if others:
        call, how = others[chosen % len(others)]
        context.answer_again(*call)
        when = f"after a call {how}" if afresh else when
    second = context.answer_again(table, case.alpha)
    if isinstance(second, NotCalled):
        raise Skip.because(SkipCause.NOT_CALLED)
    if not isinstance(second, Answer):
        failure = second.message if isinstance(second, Fault) else "declined it"
        return Observation("the same answer again", f"answered once, and the next time {failure}")
    i = furthest(first, second.capital)

    def term(capital: Floats, when: str) -> Term:
        label = f"capital of {table.units[i]} {when}".rstrip()
        return Term.of(label, capital[i], Exhibit(when, table, "allocation", capital))

    return Relation(term(second.capital, when), "=", term(first, ""), (i,))


def _other_calls(case: Case, context: LawContext) -> Iterator[tuple[tuple[Portfolio, float], str]]:
    """Calls that a careless cache would take for this one. Stored cases name one by its place."""
    table, alpha, levels = case.portfolio, case.alpha, context.levels
    doubled = context.form.fitted(similar_calls.other_amounts(table, alpha, levels)[0])
    rows = ", and the rows in reverse order" if context.form.has_scenarios else ""
    yield (doubled, alpha), f"with the amounts doubled{rows}"
    if set(levels) - {alpha}:
        other = similar_calls.other_level(table, alpha, levels)
        yield other, f"at the level {other[1]}"
    if table.weights is not None:
        yield (
            similar_calls.reversed_probabilities(table, alpha, levels),
            "with the probabilities in reverse order",
        )
    yield (
        similar_calls.other_split(table, alpha, levels),
        "with the units' amounts in reverse order",
    )


@define(
    "scenario-order",
    "The order of the scenarios does not matter.",
    "A(rows reordered) = A",
    "Sorting the scenario file changes the units' capital.",
    group="implementation",
    cases=case_kinds.REORDERING,
    derives=True,
    large=True,
)
def scenario_order(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    after = table.take_rows(reordered(len(table.pnl), case))
    return unchanged(context, table, after, "with the scenarios reordered")


@define(
    "unit-order",
    "The order of the units does not matter.",
    "A(columns reordered) = A, reordered likewise",
    "A unit's capital depends on its place in the file, or goes to another unit.",
    group="implementation",
    cases=case_kinds.REORDERING,
    derives=True,
    large=True,
    needs="two units",
)
def unit_order(case: Case, context: LawContext) -> Relation:
    table = case.portfolio
    after = table.take_units(reordered(len(table.units), case).tolist())
    return unchanged(context, table, after, "with the units reordered")


@define(
    "scenario-splitting",
    "A scenario of weight k counts as k copies of it, and one of weight 0 as absent.",
    "A(weight k) = A(k copies)",
    "Two files that describe the same distribution give different capital.",
    group="implementation",
    cases=case_kinds.WEIGHTED,
    derives=True,
    needs="weights",
)
def scenario_splitting(case: Case, context: LawContext) -> Relation:
    table, kept = case.portfolio, case.portfolio.possible()
    if not case.splits_rows:
        if kept is table:
            raise Skip("no scenario has the weight 0")
        return unchanged(context, table, kept, "without the scenarios of weight 0")
    whole = kept.weights is not None and not (kept.mass % 1).any()
    if whole and len(kept.pnl) < kept.mass.sum() <= _MOST_COPIES:
        copies = kept.with_rows(kept.pnl, None, kept.mass.astype(np.int64))
        return unchanged(context, table, copies, "with copies in place of weights")
    counts = (np.arange(len(kept.pnl)) + 1) % 2 + 1
    halves = kept.with_rows(kept.pnl, kept.mass / counts, counts)
    return unchanged(context, table, halves, "with every other scenario split in two")
