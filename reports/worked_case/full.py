"""One counterexample, worked so that it can be checked on paper."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.common.text import capitalised, printable
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.numbers import exact_text, number
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.relation import Exhibit
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Command, Paragraph, Span, Table, Text, labelled
from allocheck.reports.worked_case.built_in_reference import BuiltInReference
from allocheck.reports.worked_case.form_tables import Showing, case_extent, case_tables, positive_in
from allocheck.reports.worked_case.measure_steps import WHOLE, Step, TableSums, share
from allocheck.reports.worked_case.method_steps import capital_steps
from allocheck.reports.worked_case.pictures import BY_DISTRIBUTION, pictures
from allocheck.reports.worked_case.scenario_tables import digits_shown, distribution_table

_MOST_UNITS_WORKED = 5
_MOST_ROWS_LISTED = 12
_LONGEST_FRACTION = 40
_ORIGINS = {
    "search": "",
    "data": " It was cut down from your data: rows and units may have been merged or left out, so "
    "its figures need not be those of your portfolio.",
    "derived from data": " It is derived from your data, and may hold figures from it.",
}
_NOT_TIED = "Not needed: different rows of this case have different totals."
_TIED = "Different rows of this case, or of a position made from it, are tied or nearly tied."
_WITHOUT_TIES = {
    True: " The violation goes when the tie is removed.",
    False: " The violation does not depend on that.",
    None: "",
}
_BY_THE_METHOD = "With the claimed method in place of the subject, in exact fractions"
_RULES = {
    "var": "VaR is the loss in the row at which the probability, added up from the worst row, "
    "first exceeds {tail}; rows tied there share the weight by probability.",
    "es": "For ES, a row's weight is its probability inside the tail, divided by {tail}.",
}


def statement(example: Counterexample) -> Iterator[Block]:
    symbols = (" In symbols: ", Span(example.formula, "code")) if example.formula else ()
    yield labelled("The property", f"{example.property}: {example.statement}", *symbols)
    if example.meaning:
        yield labelled("What a violation means", example.meaning)


def worked(
    example: Counterexample,
    path: str | None,
    title: str = "The case",
    needs_ties: bool | None = None,
) -> Iterator[Block]:
    """The tables, how each figure comes about, both sides, the exact check and how to replay it.

    `needs_ties` is known only where the search that found the case is.
    """
    case, witness = example.case, example.witness
    table, known = case.portfolio, BuiltInReference.of(example.setup).for_table(case.portfolio)
    sign = f", with {positive_in(example)} positive" if example.setup.form.has_means else ""
    about = f"{case_extent(example)}{sign}.{_ORIGINS[case.origin]}"
    yield labelled(title, about, lead_in=True)
    for place, (when, shown, exhibits) in enumerate(_tables(example)):
        if place:
            yield Paragraph(f"{capitalised(when)}:", "lead-in")
        yield from _one_table(example, shown, exhibits, explain=not place)
    units = [table.units.index(name) for name in witness.units if name in table.units]
    if witness.premise:
        yield labelled("Why the property applies", witness.premise, lead_in=True)
    if example.property in BY_DISTRIBUTION and units and example.setup.form.has_scenarios:
        yield from distribution_table(table, units, example.setup.conventions.sign)
    yield from _sides(example)
    with suppress(Unsupported):
        yield from pictures(example, units, known.measure)
    if example.setup.form.has_scenarios:
        yield labelled("Ties", _TIED + _WITHOUT_TIES[needs_ties] if example.tied else _NOT_TIED)
    if path is not None:
        yield Paragraph("To judge it again:", "lead-in")
        yield Command(printable(wording.replay_command(path, example.setup)))


def worst_seen(worst: Counterexample) -> Block:
    case, witness = worst.case, worst.witness
    size = f"The gap is {wording.percent(worst.breach)} of the largest number in its case. "
    size = "" if witness.amount is None else size
    return labelled(
        "Worst breach seen",
        f"{wording.sentence(witness.summary)} {size}That case "
        f"({case_extent(worst)}) is in the JSON result."
        f"{_ORIGINS[case.origin]}",
    )


def _tables(example: Counterexample) -> list[tuple[str, Portfolio, list[Exhibit]]]:
    """The case and each table derived from it, with the figures that belong to each."""
    table, weights = example.case.portfolio, example.setup.form.weights
    own: list[Exhibit] = []
    tables = [("", table, own)]
    for each in example.witness.portfolios:
        same_rows = np.array_equal(each.portfolio.mass, table.mass)
        if each.kind == "risk":
            # The reordered total of `law-invariance` can have the same weights, in a new order.
            belongs = same_rows and (example.property != "law-invariance" or each.title == WHOLE)
        else:
            same_units = each.portfolio.units == table.units
            belongs = same_rows and same_units and np.array_equal(each.portfolio.pnl, table.pnl)
            belongs = belongs and np.array_equal(weights(each.portfolio), weights(table))
            traits = (each.portfolio.traits[name] == x for name, x in table.traits.items())
            belongs = belongs and all(same.all() for same in traits)
        if belongs:
            own.append(each)
        else:
            tables.append((each.title or "derived", each.portfolio, [each]))
    return tables


def _one_table(
    example: Counterexample, table: Portfolio, exhibits: Sequence[Exhibit], explain: bool
) -> Iterator[Block]:
    alpha, setup = example.case.alpha, example.setup
    known = BuiltInReference.of(setup).for_table(table)
    answers = [each for each in exhibits if each.kind == "allocation"]
    footers = {f"Capital {each.title if explain else ''}".strip(): each.values for each in answers}
    stored = [each.values for each in exhibits if each.kind == "reference"]
    required = stored[0] if stored else known.allocation(table, alpha) if answers else None
    limit = setup.tolerance * table.size
    differs = required is not None and any(
        np.abs(each.values - required).max() > limit for each in answers
    )
    if required is not None and (differs or stored):
        footers[f"By {setup.claim}"] = required
    new = [name for name in table.units if name not in example.case.portfolio.units]
    focus = [*new, *example.witness.units]
    yield from case_tables(example, table, footers, focus)
    yield from Showing.of(setup.form).background(table)
    steps = _steps(example, table, exhibits, focus, required)
    if steps:
        if explain:
            yield labelled(
                "The working", _how(example, known, bool(answers), differs), lead_in=True
            )
        rows = [
            (step.label, _working(step), number(step.value, digits_shown(example)))
            for step in steps
        ]
        yield Table(("Figure", "Working", "Value"), rows, "llr")


def _steps(
    example: Counterexample,
    table: Portfolio,
    exhibits: Sequence[Exhibit],
    focus: Sequence[str],
    required: Floats | None,
) -> list[Step]:
    known, steps = BuiltInReference.of(example.setup).for_table(table), []
    sheet = known.measure and Showing.of(example.setup.form).sheet(
        table, example.case.alpha, known.measure
    )
    limit = example.setup.tolerance * table.size

    def checked(found: list[Step], value: float) -> list[Step]:
        """A working that does not end in the recorded figure would mislead, so it is left out."""
        return found if found and abs(found[-1].value - value) <= limit + 1e-9 * abs(value) else []

    if sheet and known.reference and required is not None:
        units = [i for i, name in enumerate(table.units) if name in focus or not focus]
        for unit in units[:_MOST_UNITS_WORKED]:
            with suppress(Unsupported, ZeroDivisionError):
                steps += checked(capital_steps(sheet, known.reference, unit), required[unit])
    for title, position, kind, values in exhibits:
        if kind == "risk":
            found: list[Step] = []
            with suppress(Unsupported, ZeroDivisionError):
                found = checked(sheet.risk_of(title, position), values[0]) if sheet else []
            steps += found or [Step(f"risk of {title}", "", values[0], _given(example, position))]
    if sheet and example.property == "rorac-compatibility":
        with suppress(Unsupported):
            steps += _growth(sheet, focus, exhibits)
    return list({step.label: step for step in steps}.values())


def _growth(sheet: TableSums, focus: Sequence[str], exhibits: Sequence[Exhibit]) -> list[Step]:
    """The expected P&L in the premise and on either side of a RORAC case."""
    table = sheet.table
    own = [
        sheet.profit(name, table.pnl[:, i]) for i, name in enumerate(table.units) if name in focus
    ]
    risks = (each for each in reversed(exhibits) if each.kind == "risk")
    return own + [sheet.profit(each.title, each.portfolio.totals) for each in risks]


def _given(example: Counterexample, position: Portfolio) -> str:
    source = "as the measure gave it" if example.setup.measure else "the subject's capital for it"
    if not example.setup.form.has_distribution:
        return f"{source} {Showing.of(example.setup.form).position_in_words(position)}".rstrip()
    if len(position.pnl) > _MOST_ROWS_LISTED:
        return source
    return f"{source}, with the P&L by row {', '.join(number(x, 10) for x in position.totals)}"


def _working(step: Step) -> Text:
    if not step.working:
        return Span(step.source or "a sum over all rows", "muted")
    return (step.working, " ", Span(f"({step.source})", "muted")) if step.source else step.working


def _how(example: Counterexample, known: BuiltInReference, allocates: bool, differs: bool) -> str:
    measure, method, parts = known.measure, known.method, []
    if allocates and method is not None:
        agrees = "does not give" if differs else "gives"
        how = f"{method.summary[0].lower()}{method.summary[1:]}"
        parts.append(f"The method {example.setup.claim} ({how}) {agrees} the subject's capital.")
    if measure is not None:
        tail = share(float(tail_probability(example.case.alpha)))
        has_rows = example.setup.form.has_distribution
        rules = [_RULES.get(measure.name, "") * has_rows]
        if has_rows and allocates and method is not None and method.name == "var-es":
            rules.append(_RULES["es"])
        parts += [rule.format(tail=tail) or f"{measure.name}: {measure.summary}." for rule in rules]
    return " ".join(parts) or "The measure is not built in, so each risk is shown as it was given."


def _sides(example: Counterexample) -> Iterator[Block]:
    witness = example.witness
    left, right = witness.left, witness.right
    if left.value is None:
        yield labelled("Required", wording.sentence(capitalised(right.working)))
        yield Paragraph((Span("Observed.", "bad"), f" {wording.sentence(witness.summary)}"), "note")
        return
    rows = [("Left", left.label, left.working), ("Right", right.label, right.working)]
    yield labelled(
        "Both sides", f"The property requires left {witness.relation} right.", lead_in=True
    )
    yield Table(("Side", "In words", "In numbers"), rows, "lll")
    size = wording.by_how_much(witness)
    text = f" {wording.sentence(witness.summary + size)} {_certificate(example)}"
    yield Paragraph((Span("Violated.", "bad"), text), "note")


def _certificate(example: Counterexample) -> str:
    exact = example.certificate
    if exact is None:
        return (
            "This is in floating point, with no exact certificate: the breach is "
            f"{number(example.breach, 3)} in relative terms, against a tolerance of "
            f"{example.setup.tolerance:g}."
        )
    basis = "With the subject's answers as given and all else in exact fractions"
    if exact.of == "method":
        basis = "Recomputed in exact fractions" if example.setup.built_in else _BY_THE_METHOD
    if max(len(exact.left), len(exact.right)) > _LONGEST_FRACTION:
        return f"{basis}, the breach remains; the saved case has both sides in full."
    return f"{basis}, the sides are {_shortest(exact.left)} and {_shortest(exact.right)}."


def _shortest(ratio: str) -> str:
    """A long ratio whose denominator is a power of ten reads better as a decimal."""
    if re.fullmatch(r"-?[0-9]+/[1-9][0-9]{3,}", ratio):
        return min(ratio, exact_text(Fraction(ratio)), key=len)
    return ratio
