"""Most first audits fail on a convention. Find the one that the subject does follow."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from allocheck.counterexamples.generate import shapes
from allocheck.counterexamples.generate.layouts import Layout, total_for
from allocheck.counterexamples.generate.space import SeededRandom, Space
from allocheck.counterexamples.generate.tables import finished, plain_table
from allocheck.engine.diagnosis.match import Match, Observed
from allocheck.engine.diagnosis.matcher import Matcher
from allocheck.engine.results import Diagnosis
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker
from allocheck.properties.judging.ties import NEARLY_TIED, has_ties
from allocheck.subjects.contract import Answer

_LEAST_PROBES = 3
_MOST_PROBE_ROWS = 10_000
_TIES = "where totals are tied"
_WHOLE_TAIL = "where the tail is a whole number of rows (is it counted in floating point?)"
_IGNORED = "that it ignores the probabilities"
_UNEVEN = "where the probabilities are uneven"
_ELSEWHERE = "on some portfolios"
_OTHER = {"pnl": "loss", "loss": "pnl", "confidence": "tail", "tail": "confidence"}
_OTHER |= {"positive": "negative", "negative": "positive"}
_WORDS = {"loss": "reads losses as positive", "pnl": "reads gains as positive"}
_WORDS |= {"tail": "reads alpha as the tail probability 1 − α"}
_WORDS |= {"confidence": "reads alpha as a confidence level"}
_WORDS |= {s: f"returns needed capital as a {s} number" for s in ("positive", "negative")}


def diagnose(checker: Checker, space: Space, failing: Sequence[Case] = ()) -> Diagnosis | None:
    """`failing` are cases on which the subject broke its claim; a diagnosis should explain them."""
    plain = _observe(checker, _plain_probes(space))
    others = (_awkward_probes(space, failing), failing)
    return explain(checker, plain, (_observe(checker, cases) for cases in others))


def explain(
    checker: Checker, plain: Sequence[Observed], awkward_and_failed: Iterable[Sequence[Observed]]
) -> Diagnosis | None:
    """From answers on plain tables; those on the others are asked for once something fits."""
    claim, tolerance = checker.requirements.like, checker.requirements.tolerance
    if len(plain) < _LEAST_PROBES or checker.requirements.random:
        return None
    found = Matcher(plain, tolerance, claim, checker.requirements.measure).fitting()
    fitting = [each.match for each in found if abs(each.match.reading.factor) == 1]
    if not fitting:
        return None
    awkward, failed = awkward_and_failed

    def exceptions_to(match: Match) -> set[str]:
        """A failing case has many features, so only the probes can tell which one matters."""
        found = {
            _feature(match, seen, tolerance) for seen in awkward if not match.fits(seen, tolerance)
        }
        for seen in failed:
            if not match.fits(seen, tolerance) and not found & _features(seen):
                found.add(_ELSEWHERE)
        return found

    best = min(fitting, key=lambda match: len(exceptions_to(match)))
    if _WHOLE_TAIL in exceptions_to(best):
        # No convention explains the whole tails, so none is to be preferred to the nearest.
        best = fitting[0]
    exceptions = exceptions_to(best)
    options, differences = _declaration(best, checker)
    if not options and (not exceptions or _ELSEWHERE in exceptions):
        return None
    if _TIES in exceptions and not checker.requirements.domain.no_ties:
        options["no_ties"] = True
    reading = f", but it {' and '.join(differences)}" if differences else ""
    limits = f", except {', and '.join(sorted(exceptions))}" if exceptions else ""
    return Diagnosis(f"The subject matches {best.reference.name}{limits}{reading}.", options)


def _feature(match: Match, seen: Observed, tolerance: float) -> str:
    """What sets a probe apart from those on which the match holds."""
    table = seen.portfolio
    if table.weights is not None:
        even = Portfolio.trusted(table.pnl, None, table.units, table.counts)
        return _IGNORED if match.fits(seen._replace(portfolio=even), tolerance) else _UNEVEN
    return next((each for each in (_WHOLE_TAIL, _TIES) if each in _features(seen)), _ELSEWHERE)


def _features(seen: Observed) -> set[str]:
    table, tail = seen.portfolio, tail_probability(seen.alpha)
    present = {
        _TIES: len(set(table.totals.tolist())) < table.scenarios or has_ties(table, NEARLY_TIED),
        _WHOLE_TAIL: (tail * Fraction(table.mass.sum())).denominator == 1,
        _UNEVEN: table.weights is not None,
        _IGNORED: table.weights is not None,
    }
    return {feature for feature, is_there in present.items() if is_there}


def _declaration(match: Match, checker: Checker) -> tuple[dict[str, Any], list[str]]:
    """The options that turn the audit's claim into the match, and each difference in words."""
    requirements, reading = checker.requirements, match.reading
    method, measure = match.reference.method, match.reference.measure
    options: dict[str, Any] = {}
    if requirements.like is None or method.name != requirements.like.method.name:
        options["like"] = method.name
    given = requirements.measure and requirements.measure.name
    kept = requirements.like is not None and given == requirements.like.method.measure
    if measure.name != (method.measure if given is None or kept else given):
        options["measure"] = measure.name
    misread = {"sign": reading.opposite_sign, "level": reading.tail_level}
    misread["result_sign"] = reading.factor < 0
    declared = vars(checker.subject.conventions)
    other = {name: _OTHER[declared[name]] for name, differs in misread.items() if differs}
    differences = [_WORDS[value] for value in other.values()]
    if reading.fixed_level:
        options["alpha"] = reading.fixed_level
        differences.append(f"always uses the level {reading.fixed_level}")
    return options | other, differences


def _plain_probes(space: Space) -> Iterator[Case]:
    """No ties, and a tail that is not a whole number of rows."""
    rng, levels = SeededRandom(1), sorted(space.levels)
    for number in range(6):
        alpha = levels[number % min(len(levels), 5)]
        rows = total_for(3 + number, alpha, False, rng)
        yield Case(plain_table(rows, 3, alpha, space, number).portfolio, alpha)


def _awkward_probes(space: Space, failing: Sequence[Case]) -> Iterator[Case]:
    """Whole tails, ties and uneven weights, where similar conventions part."""
    rng, levels = SeededRandom(2), sorted(space.levels)
    usual = [levels[number % len(levels)] for number in range(4)]
    sizes = [(total_for(3 + k, alpha, True, rng), alpha) for k, alpha in enumerate(usual)]
    # Whether floats miss the edge depends on the very count, so the failing one is tried too.
    sizes += [(int(case.portfolio.mass.sum()), case.alpha) for case in failing]
    for number, (rows, alpha) in enumerate(sizes):
        if 0 < rows <= _MOST_PROBE_ROWS and (tail_probability(alpha) * rows).denominator == 1:
            yield Case(plain_table(rows, 3, alpha, space, number).portfolio, alpha)
    for _ in range(4):
        alpha = levels[0]
        layout = Layout(space.scenarios(total_for(3, alpha, False, rng)), 0)
        pnl = rng.amounts(-900, 900, (layout.rows, space.units(3)))
        shapes.tie(pnl, shapes.rows_at_edge(pnl, layout, alpha, min(4, layout.rows), rng), rng)
        yield Case(finished(pnl, layout, alpha, space, None).portfolio, alpha)
    if space.weighted:
        table = plain_table(total_for(5, alpha, False, rng), 3, alpha, space, 0).portfolio
        yield Case(Portfolio(table.pnl, rng.amounts(1, 9, len(table.pnl))), alpha)


def _observe(checker: Checker, cases: Iterable[Case]) -> list[Observed]:
    admitted = (case for case in cases if checker.requirements.domain.admits(case.portfolio))
    replies = ((case, checker.ask(case.portfolio, case.alpha)) for case in admitted)
    return [
        Observed(case.portfolio, case.alpha, reply.capital)
        for case, reply in replies
        if isinstance(reply, Answer)
    ]
