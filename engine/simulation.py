"""The search for a subject that simulates a known number of scenarios. It takes about 100 calls.

The portfolios are chosen without calling the subject: those on which its noise is small, and on
which the well-known faults would show most.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from allocheck.allocators.form_measures import measure_in, takes_measure
from allocheck.allocators.measures import LESS_MEAN
from allocheck.allocators.model import Reference
from allocheck.allocators.registry import find_measure
from allocheck.common.defaults import DEFAULT_CASES
from allocheck.common.errors import Unsupported
from allocheck.common.seeded_random import SeededRandom
from allocheck.counterexamples.generate.cases import build
from allocheck.counterexamples.generate.drawing import in_form
from allocheck.counterexamples.generate.space import GeneratedTable, derive_seed
from allocheck.counterexamples.generate.supply import TableSupply
from allocheck.engine.batches import shares_the_call
from allocheck.engine.diagnosis.code_model import KnownFault, ModelInput
from allocheck.engine.diagnosis.form_faults import faults_in, special_faults_in
from allocheck.engine.results import Diagnosis
from allocheck.engine.state import AuditState, Extent
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import OutOfCalls, answers_of
from allocheck.properties.judging.form_and_rounding_rules import hangs_on_rounding
from allocheck.properties.judging.form_rules import Rules
from allocheck.properties.judging.random_subjects import CLOSE_LOOK, GLANCE, LEAST_BIAS, Mean
from allocheck.properties.judging.relation import Relation
from allocheck.properties.judging.sampling_noise import Noise
from allocheck.properties.laws.implementation import agreement
from allocheck.properties.model import Property

LEAST_DRAWS_IN_THE_TAIL = 100
# They grow with --cases, beyond its default.
_PORTFOLIOS, _CLOSE_LOOKS, _CASES_OF_OTHER_LAWS = 12, 2, 2
_CANDIDATES_TO_A_PORTFOLIO, _QUIET_TO_A_PORTFOLIO = 12, 4
_MOST_UNITS, _MOST_SCENARIOS = 6, 40
# As shares of the capital.
_QUIET = 0.02
_MOST_UNSEEN, _MOST_UNSEEN_WITH_A_FIXED_SEED = 0.05, 0.2
_BIASED, _PLAIN_TO_SEE = 1.02, 8
_OTHER_MEASURES = ("es", "var", "es-beyond", "es-strict")


class Chosen(NamedTuple):
    table: GeneratedTable
    exact: Floats
    noise: Noise

    @property
    def case(self) -> Case:
        return Case(self.table.portfolio, self.table.alpha)

    @property
    def blur(self) -> Floats:
        return self.noise.deviation + self.noise.bias + LEAST_BIAS * self.noise.capital

    def distance(self, figures: Floats) -> float:
        return float((np.abs(figures - self.exact) / self.blur).max())

    def unseen(self, mean: Mean) -> float:
        """The largest bias that fits the mean, as a share of the capital."""
        return float((np.abs(mean.capital - self.exact) + mean.error).max() / self.noise.capital)


def search_simulation(audit: AuditState) -> Extent:
    checker, draws = audit.checker, audit.checker.requirements.draws
    chosen = _chosen(audit)
    too_few = f"{draws:,} draws are too few"
    if not chosen:
        return _unfinished(
            audit,
            f"{too_few}: a level needs {LEAST_DRAWS_IN_THE_TAIL} in its tail, and a portfolio on "
            "which they give a steady answer",
        )
    with audit.stage(), suppress(OutOfCalls), checker.limited_to(audit.calls_left / 2):
        means = _looked_at(audit, chosen)
        for entry in sorted(
            audit.properties, key=lambda each: (each is not agreement, each.derives)
        ):
            for case in _cases(audit, entry, chosen):
                if audit.log.must_stop(replace(audit.search_limits, fail_fast=True)):
                    return _unfinished(audit, "the search of a simulation ends at its first defect")
                audit.log.judge(checker, entry, case)
        if not means:
            return _unfinished(audit, "it gave no figures that could be judged")
        closest = [each.unseen(mean) for each, mean in means[: _share(audit, _CLOSE_LOOKS)]]
        is_fixed = all(mean.calls == 1 for _, mean in means)
        if not math.isfinite(max(closest)):
            return _unfinished(audit, f"its answers vary too much for {draws:,} draws")
        widest = max(filter(math.isfinite, (each.unseen(mean) for each, mean in means)))
        unseen = (
            f"a bias of up to {max(closest):.1%} of the capital could have gone unseen on the "
            f"{len(closest)} portfolios that differed most, and of up to {widest:.1%} on "
            f"{len(means) - len(closest)} others"
        )
        if max(closest) > (_MOST_UNSEEN_WITH_A_FIXED_SEED if is_fixed else _MOST_UNSEEN):
            return _unfinished(audit, f"{too_few}: {unseen}")
        levels = ", ".join(map(str, sorted({each.table.alpha for each in chosen})))
        return Extent(
            cuts=[f"{len(chosen)} small portfolios at {levels}, since it simulates"], unseen=unseen
        )
    return _unfinished(audit, audit.cut_short or "the audit was stopped, or its calls ran out")


def diagnose_simulation(audit: AuditState, failing: Sequence[Case]) -> Diagnosis | None:
    """The first well-known fault or other measure that gives every mean, within its error."""
    checker, like = audit.checker, audit.checker.requirements.like
    assert like is not None
    looks = [(each.case, GLANCE) for each in _chosen(audit)]
    looks += [(case, CLOSE_LOOK) for case in failing]
    replies = [(case, checker.ask(case.portfolio, case.alpha, look)) for case, look in looks]
    means = [(case, x) for case, x in replies if isinstance(x, Mean) and np.isfinite(x.error).all()]

    def fits(figures: Callable[[Case, Floats], Floats]) -> bool:
        with suppress(Unsupported), np.errstate(all="ignore"):
            return all((abs(figures(c, x.capital) - x.capital) <= x.error).all() for c, x in means)
        return False

    def is_given_by(reference: Reference) -> bool:
        return fits(lambda case, _: reference.allocate(case.portfolio, case.alpha))

    if len(means) < _PORTFOLIOS / 2 or is_given_by(like):
        return None
    basis = f"Within their sampling error, its means on {len(means)} portfolios are those of"
    for name in (name + less for less in ("", LESS_MEAN) for name in _OTHER_MEASURES):
        measure = find_measure(name)
        is_akin = measure.family == like.measure.family and takes_measure(checker.form, measure)
        if is_akin and is_given_by(Reference(like.method, measure_in(checker.form, measure))):
            return Diagnosis(
                f"{basis} the measure {name}. If that is intended, give --measure {name}."
            )
    for fault in _known_faults(audit):
        if fits(partial(_with_fault, fault, like)):
            # Under noise, two faults can fit alike. So the fault is no finding, and has no fix.
            return Diagnosis(
                f"{basis} code with the fault “{fault.title}”. Other faults can fit them too."
            )
    return None


def _unfinished(audit: AuditState, why: str) -> Extent:
    return Extent(least_cases=audit.plan.cases + _PORTFOLIOS, stopped=why)


def _share(audit: AuditState, usual: int) -> int:
    return max(usual, round(usual * audit.plan.cases / DEFAULT_CASES))


def _known_faults(audit: AuditState) -> list[KnownFault]:
    """Those of a table are about single rows, which a simulation blurs."""
    form = audit.checker.form
    special = (fault for group in special_faults_in(form) for fault in group)
    return [] if form.has_scenarios else [*special, *faults_in(form)]


def _with_fault(fault: KnownFault, like: Reference, case: Case, near: Floats) -> Floats:
    return fault.model(ModelInput(like.allocate, like, near), case.portfolio, case.alpha)


def _chosen(audit: AuditState) -> list[Chosen]:
    like, wanted = audit.checker.requirements.like, _share(audit, _PORTFOLIOS)
    assert like is not None
    candidates = _quiet(audit, like, wanted * _CANDIDATES_TO_A_PORTFOLIO)
    if not (quiet := list(islice(candidates, wanted * _QUIET_TO_A_PORTFOLIO))):
        return []

    def most_telling(figures: Callable[[Case, Floats], Floats]) -> int:
        """The first on which such figures would be plain to see, or else the best."""
        distances = [0.0] * len(quiet)
        for place, each in enumerate(quiet):
            with suppress(Unsupported), np.errstate(all="ignore"):
                distances[place] = each.distance(figures(each.case, each.exact))
            if distances[place] > _PLAIN_TO_SEE:
                break
        return int(np.argmax(distances))

    faulty = (partial(_with_fault, fault, like) for fault in _known_faults(audit))
    telling = [most_telling(lambda _, exact: _BIASED * exact), *map(most_telling, faulty)]
    # A third is left to chance, for the faults that nobody knows.
    order = dict.fromkeys([*list(dict.fromkeys(telling))[: wanted * 2 // 3], *range(len(quiet))])
    return [quiet[place] for place in order][:wanted]


def _quiet(audit: AuditState, like: Reference, count: int) -> Iterator[Chosen]:
    """The portfolios on which one answer of a sound simulation is within a few percent."""
    checker, held, seed = audit.checker, audit.checker.requirements, audit.plan.seed
    levels = tuple(
        x for x in held.levels if held.draws * tail_probability(x) >= LEAST_DRAWS_IN_THE_TAIL
    )
    space = replace(
        audit.space,
        levels=levels,
        any_level=False,
        most_units=_MOST_UNITS,
        most_scenarios=_MOST_SCENARIOS,
    )
    for number, source in enumerate(TableSupply(seed).ordinary(space, count, ()) if levels else ()):
        table = in_form(source.table(space), space, SeededRandom(derive_seed(seed, number)))
        if (
            table is None
            or table.alpha not in levels
            or len(table.portfolio.units) < space.units(2)
        ):
            continue
        portfolio, alpha = table.portfolio, table.alpha
        if not held.domain.admits(portfolio, checker.form) or Rules.of(checker.form).is_extreme(
            portfolio
        ):
            continue
        with suppress(Unsupported), np.errstate(all="ignore"):
            exact = like.allocate(portfolio, alpha)
            if hangs_on_rounding(
                checker.form, portfolio, alpha, like, like.measure, held.tolerance
            ):
                continue
            noise = checker.noise(portfolio, alpha)
            if noise.capital and _is_quiet(noise):
                yield Chosen(table, exact, noise)


def _is_quiet(noise: Noise, allowance: float = 1) -> bool:
    return bool((noise.deviation + 2 * noise.bias).max() <= allowance * _QUIET * noise.capital)


def _looked_at(audit: AuditState, chosen: Sequence[Chosen]) -> list[tuple[Chosen, Mean]]:
    """The subject's mean on each, the furthest off first. Those get a close look."""
    ask, means = audit.checker.ask, []

    def tells(each: Chosen, mean: Mean) -> bool:
        """Code that returns one of the scenarios that tie at VaR is judged where none tie."""
        return not (
            each.noise.in_atom.any() and mean.error.max() > _MOST_UNSEEN * each.noise.capital
        )

    for done, each in enumerate(chosen):
        audit.progress("Searching", done / len(chosen))
        if audit.log.must_stop(audit.search_limits):
            break
        if isinstance(mean := ask(each.table.portfolio, each.table.alpha, GLANCE), Mean):
            audit.log.answers += 1
            means.append((each, mean))
    means.sort(key=lambda pair: -pair[0].distance(pair[1].capital))
    closer: list[tuple[Chosen, Mean]] = []
    while means and len(closer) < _share(audit, _CLOSE_LOOKS):
        each, mean = means.pop(0)
        if tells(each, mean):
            again = ask(each.table.portfolio, each.table.alpha, CLOSE_LOOK)
            closer += [(each, again)] if isinstance(again, Mean) and tells(each, again) else []
    return closer + [pair for pair in means if tells(*pair)]


def _cases(audit: AuditState, entry: Property, chosen: Sequence[Chosen]) -> Iterator[Case]:
    """A law that needs calls of its own gets few cases, first those that the method breaks."""
    rng, checker = SeededRandom(derive_seed(audit.plan.seed, entry.name)), audit.checker
    cases = [case for each in chosen if (case := build(entry, each.table, audit.space, rng))]
    if shares_the_call(entry) or entry.group == "measure":
        yield from cases
        return
    assert checker.requirements.like is not None
    exact, wanted = answers_of(checker.requirements.like), _share(audit, _CASES_OF_OTHER_LAWS)
    by_the_method = [checker.judge(entry, case, answers=exact) for case in cases]
    for found in sorted(by_the_method, key=lambda each: -each.breach * each.violated):
        if audit.log[entry.name].judged < wanted and isinstance(found.outcome, Relation):
            asked = (x.portfolio for x in found.outcome.exhibits if x.kind == "allocation")
            if all(_is_quiet(checker.noise(table, found.case.alpha), 2) for table in asked):
                yield found.case
