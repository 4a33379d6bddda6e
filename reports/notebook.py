"""What each result shows in a notebook. To add one, derive it from Viewable and register it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Any

import pandas as pd

from allocheck.allocators.estimators import Estimate
from allocheck.allocators.estimators.truth import TrueAllocation
from allocheck.common.text import capitalised, counted, printable
from allocheck.comparison.allocation import Allocation
from allocheck.comparison.result import Comparison
from allocheck.engine.results import AuditResult, ReplayResult
from allocheck.portfolios.numbers import number
from allocheck.reports import wording
from allocheck.reports.blocks import Block, Heading, Paragraph, Picture, Table
from allocheck.reports.pages.allocation import allocation_page
from allocheck.reports.pages.audit_first_page import first_page
from allocheck.reports.pages.comparison import comparison_page
from allocheck.reports.pages.validation import validation_page
from allocheck.reports.render.html import html_fragment
from allocheck.studies.investment import Commitment, Investment
from allocheck.studies.rorac import RoracCurve
from allocheck.studies.validation import Validation

_MOST_ROWS = 30


@dataclass(frozen=True)
class View:
    headline: str
    index: str
    """The column that names the rows."""
    columns: Mapping[str, Iterable[Any] | None]
    """A column of None is left out."""
    page: Callable[[], Iterable[Block]] | None = None
    """Without a page, the HTML view shows the headline and the frame."""

    @property
    def summary(self) -> str:
        return printable(self.headline)

    def frame(self) -> pd.DataFrame:
        given = {name: list(each) for name, each in self.columns.items() if each is not None}
        return pd.DataFrame(given).set_index(self.index)

    def html(self) -> str:
        return html_fragment(self.page() if self.page else self._as_table())

    def _as_table(self) -> Iterable[Block]:
        frame = self.frame().reset_index()
        rows = [[_cell(x) for x in row] for row in frame.head(_MOST_ROWS).itertuples(index=False)]
        align = "".join("r" if kind.kind in "fi" else "l" for kind in frame.dtypes)
        yield Heading(capitalised(self.headline), 1)
        yield Table([capitalised(name.replace("_", " ")) for name in frame], rows, align)
        if len(frame) > _MOST_ROWS:
            yield Paragraph(f"The first {_MOST_ROWS} of {len(frame):,} rows; see to_frame().")


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    return number(value) if isinstance(value, float) else str(value)


def _attributes(items: Sequence[Any], *names: str) -> dict[str, list[Any]]:
    return {name: [getattr(each, name) for each in items] for name in names}


def _values(by_unit: Mapping[str, float] | None) -> Iterable[float] | None:
    return None if by_unit is None else by_unit.values()


@singledispatch
def view_of(result: object) -> View:
    raise TypeError(f"{type(result).__name__} has no view; register one in {__name__}")


@view_of.register
def _audit(result: AuditResult) -> View:
    names = ("property", "verdict", "kind", "expected", "cases", "skipped", "worst_breach")
    columns = _attributes(result.results, *names, "summary", "counterexample")
    headline = f"audit of {result.subject}. {wording.conclusion(result)}"
    return View(headline, "property", columns, partial(first_page, result))


@view_of.register
def _replay(result: ReplayResult) -> View:
    statuses = [case.status for case in result.cases]
    counts = [f"{statuses.count(status)} {status}" for status in dict.fromkeys(statuses)]
    columns = _attributes(result.cases, "property", "status", "summary")
    paths = [str(case.path) for case in result.cases]
    return View(f"replay: {', '.join(counts) or 'no cases'}", "path", {"path": paths, **columns})


@view_of.register
def _allocation(result: Allocation) -> View:
    columns = {
        "unit": result.allocation.keys(),
        "capital": result.allocation.values(),
        "stand_alone": _values(result.stand_alone),
        "standard_error": _values(result.standard_error),
    }
    headline = (
        f"allocation by {result.method} at {result.alpha}: {result.measure} of "
        f"{number(result.total)}, {counted(len(result.allocation), 'unit')}"
    )
    return View(headline, "unit", columns, partial(allocation_page, result))


@view_of.register
def _comparison(result: Comparison) -> View:
    columns: dict[str, Iterable[Any] | None] = {"unit": result.expected_pnl.keys()}
    columns["reported"] = result.reported.allocation.values() if result.reported else None
    columns |= {name: each.allocation.values() for name, each in result.methods.items()}
    methods = counted(len(result.methods), "method")
    headline = f"comparison of {methods} on {result.source or 'a portfolio'}"
    return View(headline, "unit", columns, partial(comparison_page, result, brief=True))


@view_of.register
def _validation(result: Validation) -> View:
    columns: dict[str, Iterable[Any] | None] = {
        "unit": result.units * len(result.sizes),
        "samples": [size.samples for size in result.sizes for _ in result.units],
        "truth": result.truth.tolist() * len(result.sizes),
    }
    for name in ("bias", "standard_error", "reported_error", "coverage"):
        figures = [getattr(size, name) for size in result.sizes]
        known = all(each is not None for each in figures)
        columns[name] = [value for each in figures for value in each] if known else None
    headline = f"validation of {result.estimator}: {wording.OUTCOMES[result.exit_code].lower()}"
    return View(headline, "unit", columns, partial(validation_page, result))


@view_of.register
def _estimate(result: Estimate) -> View:
    low, high = result.interval(0.95)
    columns = {
        "unit": result.units,
        "capital": result.capital,
        "standard_error": result.standard_errors,
        "low_95": low,
        "high_95": high,
    }
    total = f"VaR {number(result.total)} ± {number(result.total_error, 2)}"
    headline = "; ".join((f"estimate of {total}", *result.warnings))
    return View(headline, "unit", columns)


@view_of.register
def _true_allocation(result: TrueAllocation) -> View:
    headline = f"true allocation of {number(result.total)}, to within {number(result.accuracy, 2)}"
    return View(headline, "unit", {"unit": result.units, "capital": result.capital})


@view_of.register
def _rorac_curve(curve: RoracCurve) -> View:
    def draw() -> str:
        from allocheck.reports.rorac import draw_rorac_curve

        return draw_rorac_curve(curve)

    columns = _attributes(curve.mixes, "u", "risk", "rorac")
    for place, unit in enumerate(curve.units):
        columns[f"capital of {unit}"] = [mix.capital[place] for mix in curve.mixes]
        columns[f"rorac of {unit}"] = [mix.unit_rorac[place] for mix in curve.mixes]
    mixes = [("Best", curve.optimum), *(("The advice turns", mix) for mix in curve.balances)]
    rows = [(what, *map(_cell, (m.u, m.risk, m.rorac, *m.capital))) for what, m in mixes]
    heads = ("Mix", "u", "Risk", "RORAC", *(f"Capital of {unit}" for unit in curve.units))
    headline = f"RORAC curve under {curve.method}: best at u = {curve.optimum.u:.3f}"
    caption = f"u is the weight of {curve.units[0]}, and 1 − u that of {curve.units[1]}."
    page: list[Block] = [Heading(headline, 1), Table(heads, rows, "lrrrrr"), Picture(draw, caption)]
    return View(headline, "u", columns, lambda: page)


@view_of.register
def _investment(result: Investment) -> View:
    names = (
        "mean",
        "capital",
        "marginal_capital",
        "stand_alone_capital",
        "rorac",
        "marginal_rorac",
    )
    columns = {"figure": names, "value": [getattr(result, name) for name in names]}
    headline = f"investment: capital {number(result.capital)}, RORAC {_cell(result.rorac)}"
    return View(headline, "figure", columns)


@view_of.register
def _commitment(result: Commitment) -> View:
    names = ("capital", "rorac", "rorac_of_capital")
    simulated, years = [getattr(result, name) for name in names], result.capital_by_year
    columns: dict[str, Iterable[Any]] = {
        "figure": [*names, *(f"capital in year {year}" for year in range(1, len(years) + 1))],
        "value": [*(each.value for each in simulated), *years],
        "standard_error": [*(each.standard_error for each in simulated), *(None for _ in years)],
    }
    headline = (
        f"commitment of {counted(len(years), 'year')}: capital {number(result.capital.value)}, "
        f"RORAC {_cell(result.rorac.value)}"
    )
    return View(headline, "figure", columns)
