"""The sums for Cornish-Fisher VaR and its Euler allocation."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from allocheck.allocators.parametric import cornish_fisher_quantile
from allocheck.portfolios.portfolio import Floats
from allocheck.reports.worked_case.measure_steps import WHOLE, Step, TableSums, amount, products


@dataclass(frozen=True)
class CornishFisherSheet(TableSums):
    def risk(self, what: str, pnl: Floats) -> list[Step]:
        mean, sigma, *_, bracket = steps = self._shape(what, pnl)
        value = -mean.value - sigma.value * bracket.value
        return [*steps, Step(f"risk of {what}", f"0 − {mean} − {sigma} × {bracket}", value)]

    def euler(self, unit: int) -> tuple[list[Step], Step]:
        name, own = self.table.units[unit], self.table.pnl[:, unit]
        *_, skew, kurtosis, z, bracket = steps = self._shape(WHOLE, self.table.totals)
        mean = self.mean(name, own)
        b1, b2, b3 = (self._co_moment(name, own, mean, power) for power in (1, 2, 3))
        of_skew = Step(
            f"σ times the slope of S along {name}",
            f"3 × ({b2} − {skew} × {b1})",
            3 * self._sum(np.array([b2.value, -skew.value * b1.value])),
        )
        of_kurtosis = Step(
            f"σ times the slope of K along {name}",
            f"4 × ({b3} − ({kurtosis} + 3) × {b1})",
            4 * self._sum(np.array([b3.value, -(kurtosis.value + 3) * b1.value])),
        )
        q = z.value
        last = Step(
            "",
            f"0 − {mean} − {b1} × {bracket} − (({z}² − 1) / 6 − (2 × {z}³ − 5 × {z}) × {skew} / 18)"
            f" × {of_skew} − ({z}³ − 3 × {z}) / 24 × {of_kurtosis}",
            -mean.value
            - b1.value * bracket.value
            - ((q**2 - 1) / 6 - (2 * q**3 - 5 * q) * skew.value / 18) * of_skew.value
            - (q**3 - 3 * q) / 24 * of_kurtosis.value,
        )
        return [*steps, mean, b1, b2, b3, of_skew, of_kurtosis], last

    def _shape(self, what: str, pnl: Floats) -> list[Step]:
        mean, sigma = self.mean(what, pnl), self.deviation(what, pnl)
        chance = self.table.probabilities

        def moment(label: str, power: int, sign: str, less: int) -> Step:
            terms = products(chance, lambda k: f"({amount(pnl[k])} − {mean}){sign}")
            value = float(chance @ (pnl - mean.value) ** power) / sigma.value**power - less
            working = f"({terms}) / {sigma}{sign}" + (f" − {less}" if less else "")
            return Step(f"{label} of {what}", terms and working, value)

        skew, kurtosis = moment("skewness S", 3, "³", 0), moment("excess kurtosis K", 4, "⁴", 3)
        z = Step("z", "", -NormalDist().inv_cdf(self.alpha), "the normal quantile at 1 − α")
        bracket = Step(
            f"corrected z of {what}",
            f"{z} + ({z}² − 1) × {skew} / 6 + ({z}³ − 3 × {z}) × {kurtosis} / 24 − "
            f"(2 × {z}³ − 5 × {z}) × {skew}² / 36",
            cornish_fisher_quantile(z.value, skew.value, kurtosis.value),
        )
        return [mean, sigma, skew, kurtosis, z, bracket]

    def _co_moment(self, name: str, own: Floats, mean: Step, power: int) -> Step:
        totals, chance, sign = (
            self.table.totals,
            self.table.probabilities,
            ("", "²", "³")[power - 1],
        )
        centre, sigma = self.mean(WHOLE, totals), self.deviation(WHOLE, totals)
        terms = products(
            chance,
            lambda k: f"({amount(own[k])} − {mean}) × ({amount(totals[k])} − {centre}){sign}",
        )
        value = float(chance @ ((own - mean.value) * (totals - centre.value) ** power))
        return Step(
            f"co-moment {power + 1} of {name} with {WHOLE}, over σ{sign}",
            terms and f"({terms}) / {sigma}{sign}",
            value / sigma.value**power,
        )
