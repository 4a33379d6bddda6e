"""The pictures of a worked counterexample. Matplotlib loads only when one is drawn."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from allocheck.allocators.model import Measure
from allocheck.counterexamples.counterexample import Counterexample
from allocheck.portfolios.numbers import number
from allocheck.portfolios.portfolio import Floats
from allocheck.reports.blocks import Picture
from allocheck.reports.wording import cut_short
from allocheck.reports.worked_case.form_tables import positive_in
from allocheck.reports.worked_case.measure_steps import share
from allocheck.reports.worked_case.scenario_tables import distribution_functions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BY_DISTRIBUTION = ("monotonicity", "independent-monotonicity")
_MOST_BARS = 6
_MOST_LEVELS = 9
_LONGEST_NAME = 24


def pictures(
    example: Counterexample, units: Sequence[int], measure: Measure | None
) -> Iterator[Picture]:
    """`units` are the columns that the witness names; `measure` is given if it is built in."""
    table, witness = example.case.portfolio, example.witness
    left, right = witness.left.value, witness.right.value
    if left is None or right is None or not units:
        return
    if example.property in BY_DISTRIBUTION and len(units) == 2 and example.setup.form.has_scenarios:
        riskier, safer = witness.units
        in_losses = example.setup.conventions.sign == "loss"
        curve = "exceedance curve" if in_losses else "distribution function"
        yield _picture(
            partial(_distributions, example=example, units=units, capital=(left, right)),
            f"The {curve} of {riskier} is nowhere below that of {safer}, so "
            f"{riskier} is at least as risky; yet it gets less capital.",
        )
    elif example.property in ("subadditivity-bound", "no-undercut"):
        name = " + ".join(witness.units)
        bars = {name: (left, right)} | _other_bars(example, measure)
        yield _picture(
            partial(_bars, bars=bars),
            f"Allocated against stand-alone capital. {name} is charged more than it needs alone.",
            height=0.8 + 0.4 * len(bars),
        )
    elif example.property == "rorac-compatibility" and measure and example.setup.form.has_means:
        moved = [e.portfolio.totals for e in witness.portfolios if e.kind == "risk"]
        own = table.pnl[:, units[0]]
        if moved and moved[0].shape == own.shape and own.any():
            step = float((moved[0] - table.totals) @ own / (own @ own))
            promised, seen = ("rise", "falls") if witness.relation == ">" else ("fall", "rises")
            yield _picture(
                partial(_rorac, example=example, unit=units[0], step=step, measure=measure),
                f"The portfolio's RORAC as {witness.units[0]} grows. By the allocation it should "
                f"{promised}; it {seen}.",
            )


def _picture(paint: Callable[[Axes], None], caption: str, height: float = 2.1) -> Picture:
    def draw() -> str:
        from allocheck.reports.render.svg import draw_svg

        return draw_svg(lambda figure: paint(figure.subplots()), height=height)

    return Picture(draw, caption)


def _legend(axes: Axes, labels: Sequence[str]) -> None:
    handles = axes.containers or axes.lines
    axes.legend(handles[: len(labels)], labels, loc="upper left", bbox_to_anchor=(1, 1))


def _distributions(
    axes: Axes, example: Counterexample, units: Sequence[int], capital: Sequence[float]
) -> None:
    table, conventions = example.case.portfolio, example.setup.conventions
    points, chances = distribution_functions(table, units)
    margin = 0.15 * (np.ptp(points) or 1)
    edges = conventions.given_amounts(np.array([points[0] - margin, *points, points[-1] + margin]))
    heights = np.column_stack([np.zeros(2), chances, chances[:, -1]])
    levels = np.unique(heights.round(12))
    label = "P(loss ≥ z)" if conventions.sign == "loss" else "P(P&L ≤ z)"
    if len(levels) <= _MOST_LEVELS:
        ticks: Floats = levels
        # A step of 0.001 is the whole point of some cases, and would be lost in the line's width.
        if np.diff(levels).min() < 0.08:
            ticks, label = np.arange(len(levels), dtype=float), f"{label}, not to scale"
            heights = ticks[levels.searchsorted(heights.round(12))]
        axes.set_yticks(ticks, [share(level) for level in levels])
    axes.step(edges, heights[0], where="post", color="C1", linewidth=2.6)
    axes.step(edges, heights[1], where="post", color="C0", linewidth=1.5, linestyle="--")
    axes.set(xlabel=f"z, {positive_in(example)} positive", ylabel=label)
    names = (cut_short(table.units[unit], _LONGEST_NAME) for unit in units)
    _legend(axes, [f"{name}: capital {number(a)}" for name, a in zip(names, capital, strict=True)])


def _other_bars(example: Counterexample, measure: Measure | None) -> dict[str, tuple[float, float]]:
    table, witness = example.case.portfolio, example.witness
    own = [e.values for e in witness.portfolios if e.kind == "allocation" and not e.title]
    # Condensing the user's data keeps the breach, and not the other units' figures.
    condensed = example.case.origin == "data"
    if measure is None or condensed or not own or len(own[0]) != len(table.units):
        return {}
    largest = sorted(np.argsort(-np.abs(own[0]), kind="stable")[: _MOST_BARS - 1].tolist())
    alone = measure.of_units(table.take_units(largest), example.case.alpha)
    return {
        table.units[i]: (own[0][i], risk)
        for i, risk in zip(largest, alone, strict=True)
        if (table.units[i],) != witness.units
    }


def _bars(axes: Axes, bars: dict[str, tuple[float, float]]) -> None:
    places, values = np.arange(len(bars)), np.array(list(bars.values()))
    for side, (shift, colour, hatch) in enumerate(((-0.19, "C1", ""), (0.19, "C0", "///"))):
        drawn = axes.barh(
            places + shift, values[:, side], 0.36, color=colour, hatch=hatch, edgecolor="white"
        )
        axes.bar_label(drawn, [number(value) for value in values[:, side]], padding=3)
    axes.set_yticks(places, [cut_short(name, _LONGEST_NAME) for name in bars])
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.invert_yaxis()
    axes.margins(x=0.18)
    axes.set_xlabel("capital")
    _legend(axes, ["allocated", "stand-alone"])


def _rorac(axes: Axes, example: Counterexample, unit: int, step: float, measure: Measure) -> None:
    table, witness = example.case.portfolio, example.witness
    growth = np.linspace(-step, step, 41)
    positions = table.totals + growth[:, None] * table.pnl[:, unit]
    risks = measure.of_positions(positions, table, example.case.alpha)
    curve = positions @ table.probabilities / np.where(risks > 0, risks, np.nan)
    before, after = witness.right.value or 0, witness.left.value or 0
    axes.plot(growth, curve, color="C0")
    axes.plot([0], [before], "o", color="0.2")
    axes.plot([step], [after], "s", color="C1")
    axes.axhline(before, color="0.6", linewidth=0.8, linestyle=":")
    axes.set(
        xlabel=f"h, the growth of {cut_short(table.units[unit], _LONGEST_NAME)}", ylabel="RORAC"
    )
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)
    _legend(axes, ["the portfolio", f"as it is: {number(before)}", f"grown: {number(after)}"])
