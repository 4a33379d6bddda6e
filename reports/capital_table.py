"""Two sets of capital by unit and their difference: as a sentence, a table and a chart."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from allocheck.portfolios.numbers import number
from allocheck.reports import wording
from allocheck.reports.blocks import Picture, SideBySide, Span, Table, Text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_UNITS = 10
"""More do not fit on a first page."""
_LEAST_DIGITS, _MOST_DIGITS, _DIGITS_OF_DIFFERENCE = 5, 12, 3
_LEAST_SHARE_IN_FULL = 1e-4
_LONGEST_NAME = 16
# A smaller difference in the total, beside that of the units, is called none.
_SAME_TOTAL = 1e-6


@dataclass(frozen=True)
class CapitalTable:
    figures: Mapping[str, float]
    benchmark: Mapping[str, float] | None = None
    """What the figures are compared with. A difference is the figure less this."""
    heads: tuple[str, str] = ("Allocator", "Correct")
    differs: bool = True
    """Where it is False, any difference is within the tolerance, and is given no extra digits."""

    @property
    def differences(self) -> dict[str, float]:
        benchmark = self.benchmark or self.figures
        return {unit: value - benchmark[unit] for unit, value in self.figures.items()}

    def movement(self, more: str = "too high", less: str = "too low") -> str:
        """How far the total is off, and the unit that is off most."""
        assert self.benchmark is not None
        amount, differences = self._amounts(), self.differences
        unit = max(differences, key=lambda name: abs(differences[name]))
        net, gross = math.fsum(differences.values()), math.fsum(map(abs, differences.values()))

        def off(difference: float, base: float) -> str:
            size, way = amount(abs(difference)), more if difference > 0 else less
            if base > 0:
                return f"{size} ({_share(abs(difference), base, '')}) {way}"
            # A percentage of a negative amount would mislead.
            return f"{size} {way} ({amount(base + difference)} against {amount(base)})"

        total = f"Total capital is {off(net, math.fsum(self.benchmark.values()))}."
        if abs(net) <= _SAME_TOTAL * gross:
            total = f"The total is the same, but {amount(gross / 2)} moves between units."
        if len(differences) == 1:
            return total
        largest = off(differences[unit], self.benchmark[unit])
        return f"{total} The largest difference is for {unit}: {largest}."

    def with_chart(self) -> SideBySide:
        short = self.shortened()
        caption = (
            "Capital by unit, and the difference." if short._drawn_apart else "Capital by unit."
        )

        def draw() -> str:
            from allocheck.reports.render.svg import draw_svg

            return draw_svg(short._paint, 3.4, 0.75 + 0.19 * max(len(short.figures), 3))

        return SideBySide([short.table(), Picture(draw, caption)])

    def shortened(self) -> CapitalTable:
        """The units that differ most, or else the largest, with all others in one row."""
        if len(self.figures) <= MOST_UNITS:
            return self
        weight = self.differences if self._drawn_apart else self.figures
        kept = set(sorted(weight, key=lambda unit: -abs(weight[unit]))[: MOST_UNITS - 1])
        others = f"({len(self.figures) - len(kept):,} other units)"

        def cut(values: Mapping[str, float]) -> dict[str, float]:
            rest = math.fsum(value for unit, value in values.items() if unit not in kept)
            return {unit: values[unit] for unit in self.figures if unit in kept} | {others: rest}

        benchmark = cut(self.benchmark) if self.benchmark else None
        return CapitalTable(cut(self.figures), benchmark, self.heads, self.differs)

    def table(self, rows_are: str = "Unit") -> Table:
        amount, total = self._amounts(), math.fsum(self.figures.values())
        if self.benchmark is None:
            shares = [(u, amount(x), _share(x, total, "z")) for u, x in self.figures.items()]
            footer = ("Total", amount(total), _share(total, total, "z"))
            return Table((rows_are, self.heads[0], "Share"), shares, "lrr", footers=[footer])

        def row(name: str, figure: float, correct: float) -> tuple[Text, ...]:
            difference = amount(figure - correct)
            if difference == amount(0):
                return name, amount(figure), amount(correct), difference, ""
            signed = f"+{difference}" if figure > correct else difference
            shown = Span(signed, "strong" if self.differs else "")
            share = _share(figure - correct, max(correct, 0), "+z")
            return name, amount(figure), amount(correct), shown, share

        rows = [row(unit, figure, self.benchmark[unit]) for unit, figure in self.figures.items()]
        sums = row("Total", total, math.fsum(self.benchmark.values()))
        return Table((rows_are, *self.heads, "Difference", "In %"), rows, "lrrrr", footers=[sums])

    @property
    def _drawn_apart(self) -> bool:
        return self.differs and self.benchmark is not None

    def _amounts(self) -> Callable[[float], str]:
        """With enough digits to show the largest difference."""
        values = [*self.figures.values(), *(self.benchmark or {}).values()]
        largest, apart = max(map(abs, values)), max(map(abs, self.differences.values()))
        digits = _LEAST_DIGITS
        if self.differs and apart:
            between = math.floor(math.log10(largest)) - math.floor(math.log10(apart))
            digits = min(max(digits, between + _DIGITS_OF_DIFFERENCE), _MOST_DIGITS)
        return wording.amounts(values, digits)

    def _paint(self, figure: Figure) -> None:
        from matplotlib.ticker import MaxNLocator

        panels = figure.subplots(
            1, 1 + self._drawn_apart, sharey=True, squeeze=False, gridspec_kw={"wspace": 0.12}
        )[0]
        places, series = np.arange(len(self.figures)), [(self.figures, "C1", "")]
        if self.benchmark is not None:
            series.append((self.benchmark, "C0", "////"))
        height = 0.8 / len(series)
        bars = [
            panels[0].barh(
                places - 0.4 + (place + 0.5) * height,
                [values[unit] for unit in self.figures],
                height,
                color=colour,
                hatch=hatch,
                edgecolor="white",
                linewidth=0,
            )
            for place, (values, colour, hatch) in enumerate(series)
        ]
        if self._drawn_apart:
            bars.append(panels[1].barh(places, list(self.differences.values()), 0.6, color="0.25"))
        for panel in panels:
            panel.axvline(0, color="0.3", linewidth=0.8)
            panel.xaxis.set_major_locator(MaxNLocator(2 if self._drawn_apart else 4))
            panel.xaxis.set_major_formatter(lambda value, _: _abbreviated(value))
            panel.tick_params(labelsize=8, left=False)
            panel.spines["left"].set_visible(False)
        panels[0].set_yticks(places, [wording.cut_short(u, _LONGEST_NAME) for u in self.figures])
        panels[0].invert_yaxis()
        labels = [*self.heads[: len(series)], "Difference"][: len(bars)]
        figure.legend(
            bars,
            labels,
            loc="outside upper right",
            ncols=3,
            fontsize=8,
            handlelength=1,
            columnspacing=1,
        )


def _share(part: float, whole: float, sign: str) -> str:
    if not whole:
        return "–"
    if 0 < abs(part / whole) < _LEAST_SHARE_IN_FULL:
        return "<0.01%"
    return f"{part / whole:{sign},.2%}"


def _abbreviated(value: float) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return f"{number(value / size, 3)}{letter}"
    return number(value, 3)
