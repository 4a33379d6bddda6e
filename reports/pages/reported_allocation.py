"""What a comparison says of a reported allocation."""

from collections.abc import Callable, Iterator, Sequence

from allocheck.allocators.registry import METHODS
from allocheck.comparison.result import Comparison, Reported, Resemblance
from allocheck.engine.results import PropertyVerdict
from allocheck.portfolios.numbers import number
from allocheck.properties.laws.implementation import agreement
from allocheck.reports import wording
from allocheck.reports.blocks import Banner, Block, Bullets, Heading, Paragraph, Span, Table
from allocheck.reports.pages.hierarchy import hierarchy_part

_DIFFERENCES = {
    "opposite-sign": "the data's gains and losses change places (check --sign)",
    "negated": "needed capital is written as a negative number (change their signs)",
    **{
        scale: f"they are in {scale} (give --result-scale {size})"
        for scale, size in (("thousands", 10**3), ("millions", 10**6), ("billions", 10**9))
    },
    "shares": "they are shares of the total (give --result shares)",
    "percent": "they are percentages of the total (give --result percent)",
    "marginal": "they are for each unit of weight or capital (give --result marginal)",
}
_OTHERS_NAMED = 4


def conclusion(comparison: Comparison) -> Banner:
    assert comparison.reported is not None
    checks = comparison.reported.results
    broken = [c.property for c in checks if c.verdict == "violated" and not c.expected]
    if broken:
        failure = f"the reported figures break {', '.join(broken)}"
        if agreement.name in broken:
            also = [name for name in broken if name != agreement.name]
            failure = f"the reported figures are not those of {comparison.reported.like}"
            failure += f", and break {', '.join(also)}" if also else ""
        return Banner(f"Failed: {failure}.{_cause(comparison)}", "bad")
    if not comparison.passed:
        return Banner("Inconclusive: some properties could not be judged.", "warn")
    limits = ", ".join(check.property for check in checks if check.expected)
    apart = f", apart from limits of the method: {limits}" if limits else ""
    return Banner(f"Passed: the reported figures break no property here{apart}.", "good")


def _cause(comparison: Comparison) -> str:
    """A slip of sign, unit or method breaks nearly everything, so it must not be buried."""
    assert comparison.reported is not None
    match = comparison.reported.match
    return f" {_matching(comparison, match)}" if match and match.fits else ""


def _benchmark(comparison: Comparison) -> tuple[str, dict[str, float]] | None:
    """The claimed method. Only where none is claimed, the one that is nearest to the figures."""
    assert comparison.reported is not None
    like, match = comparison.reported.like, comparison.reported.match
    if like in comparison.methods:
        return like, comparison.methods[like].allocation
    if match is None or (like is not None and not _is_claimed(comparison, match)):
        return None
    return like or f"{_name(match)} ({'fits' if match.fits else 'nearest'})", match.allocation


def _is_claimed(comparison: Comparison, match: Resemblance) -> bool:
    like = comparison.reported and comparison.reported.like
    return (_name(match), match.alpha, match.differences) == (like, comparison.alpha, [])


def reported_blocks(
    comparison: Comparison, units: Sequence[str], amount: Callable[[float], str]
) -> Iterator[Block]:
    reported = comparison.reported
    assert reported is not None
    yield Heading(f"The reported allocation: {reported.source}", 2)
    yield Paragraph(_resemblance(comparison, reported), "note")
    columns = {"Reported": reported.allocation}
    if (benchmark := _benchmark(comparison)) is not None:
        name, required = benchmark
        columns[name] = required
        columns["Difference"] = {u: x - required[u] for u, x in reported.allocation.items()}
    rows = [
        (u, *(amount(each[u]) for each in columns.values()), number(reported.rounding[u], 3))
        for u in units
    ]
    sums = ("Sum", *(amount(sum(each.values())) for each in columns.values()), "")
    heads = ("Unit", *columns, "Rounding allowed")
    yield Table(heads, rows, "l" + "r" * (len(heads) - 1), footers=[sums])
    if reported.notes:
        yield Bullets(reported.notes)
    yield from hierarchy_part(reported.hierarchy, with_units=False, reported=True)
    claim = f"as {reported.like}" if reported.like else f"by the measure {reported.measure}"
    yield Heading(f"Properties, judged {claim}{comparison.at_level()}", 3)
    verdicts = [(c.property, wording.verdict(c), _detail(c)) for c in reported.results]
    yield Table(("Property", "Verdict", "On this portfolio"), verdicts, "nnl")
    match = reported.match
    plain_fit = match and match.fits and not match.differences and match.alpha == comparison.alpha
    if match and plain_fit and reported.like is None and comparison.exit_code == 1:
        yield Paragraph(
            (
                "No method was claimed, so every violation fails the check. To count those of the "
                "method itself as its limits, give ",
                Span(f"--like {match.method} --measure {match.measure}", "code"),
                ".",
            )
        )
    yield Paragraph(
        "One allocation shows what occurs here, and proves nothing of its method.", "muted"
    )


def _name(match: Resemblance) -> str:
    method = METHODS.get(match.method)
    implied = method is not None and method.families and method.measure == match.measure
    return match.method if implied else f"{match.method} {match.measure}"


def _resemblance(comparison: Comparison, reported: Reported) -> str:
    match = reported.match
    if match is None:
        return "No known method could be set beside the figures."
    if not match.fits:
        return (
            f"No known method gives these figures. The nearest is {_name(match)}"
            f"{comparison.at_level(match.alpha)}, which differs by up to "
            f"{number(match.gap, 4)} for one unit."
        )
    others = ", ".join(reported.also_fit[:_OTHERS_NAMED])
    more = " and others" if len(reported.also_fit) > _OTHERS_NAMED else ""
    also = f" On this portfolio they also fit {others}{more}." if others else ""
    return _matching(comparison, match) + also


def _matching(comparison: Comparison, match: Resemblance) -> str:
    """Only figures that pass are said to match without a condition."""
    assert comparison.reported is not None
    name = _name(match) + comparison.at_level(match.alpha)
    if provided := " and ".join(_DIFFERENCES[each] for each in match.differences):
        return f"The figures would match {name}, if {provided}."
    if comparison.exit_code != 1:
        return f"The figures match {name}."
    if comparison.reported.like is None:
        return f"They are the figures of {name}; as no method was claimed, its limits fail too."
    which = "" if _is_claimed(comparison, match) else ", which is not what was claimed"
    return f"They are the figures of {name}{which}."


def _detail(check: PropertyVerdict) -> str:
    if check.verdict != "violated":
        return check.summary
    size = wording.by_how_much(check)
    return f"{check.summary}{size}.{' A limit of the method.' if check.expected else ''}"
