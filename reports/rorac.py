"""A RORAC curve as a drawing."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from allocheck.reports.render.svg import COLOURS, INK, draw_svg
from allocheck.studies.rorac import RoracCurve


def draw_rorac_curve(curve: RoracCurve) -> str:
    """SVG text: the portfolio, both units, the best mix, and where the method misleads."""
    return draw_svg(lambda figure: _paint(figure, curve))


def _paint(figure: Figure, curve: RoracCurve) -> None:
    axes, best, (first, second) = figure.subplots(), curve.optimum, curve.units
    u = [mix.u for mix in curve.mixes]
    total = np.array([mix.rorac for mix in curve.mixes])
    units = np.array([mix.unit_rorac for mix in curve.mixes])
    legend: dict[str, Artist] = {}
    (legend["Portfolio"],) = axes.plot(u, total, color=INK, linewidth=2)
    (legend[f"u·{first}"],) = axes.plot(u, units[:, 0], ":", color=COLOURS[0], linewidth=2)
    (legend[f"(1 − u)·{second}"],) = axes.plot(u, units[:, 1], "--", color=COLOURS[1])
    (legend[f"Best: u = {best.u:.3f}"],) = axes.plot(best.u, best.rorac, "o", color=INK)
    for ends in curve.wrong_way:
        legend["Steers the wrong way"] = axes.axvspan(*ends, color=COLOURS[4], alpha=0.2, lw=0)

    # A unit's RORAC has a pole where its capital passes zero, so the total sets the scale.
    middle = float(np.nanmedian(np.abs(np.append(total, best.rorac))))
    reach = 2.5 * max(middle, min(abs(best.rorac), 5 * middle)) or 1.0
    drawn = np.append(total, units)
    axes.set_ylim(
        max(min(np.nanmin(drawn), 0), -reach), min(max(np.nanmax(drawn), 0), reach) or None
    )
    axes.set(xlim=(0, 1), xlabel=f"u, the weight of {first}", ylabel=f"RORAC under {curve.method}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(color="#e4e7eb", linewidth=0.6)
    axes.set_axisbelow(True)
    figure.legend(
        list(legend.values()), list(legend), loc="outside upper center", ncols=3, columnspacing=1.2
    )
