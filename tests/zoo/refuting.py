"""A hostile reader of triggers. It shares no generator with the audit, and no test of a feature.

It reads a sentence by its own rules, makes cases without the trigger, and looks for a failure.
"""

import operator
import re
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from allocheck import Unsupported
from allocheck.portfolios.portfolio import unit_names
from allocheck.properties.case import Case

_COMPARE = {
    "above": operator.gt,
    "at least": operator.ge,
    "below": operator.lt,
    "fewer than": operator.lt,
    "at most": operator.le,
    "exactly": operator.eq,
    None: np.isclose,
}
_LIMIT = r"(above|at least|below|fewer than|at most|exactly)? ?(-?[\d,.]+(?:e[-+]?\d+)?)"
_ROWS = (1, 2, 3, 4, 6, 10, 11, 19, 20, 21, 30, 40, 60, 99, 100, 101, 200, 250, 400, 1000, 2500)
_LEVELS = (0.55, 0.75, 0.8, 0.87, 0.9, 0.9, 0.95, 0.95, 0.975, 0.99, 0.995, 0.999, 0.9995)


@dataclass
class Seen:
    """A case as its reader sees it."""

    arrays: dict
    pnl: np.ndarray
    chance: np.ndarray
    names: tuple
    alpha: float
    capital: np.ndarray
    form: object

    def __post_init__(self):
        self.totals, self.tail = self.pnl.sum(axis=1), 1 - Fraction(str(self.alpha))
        self.in_tail = len(self.pnl) * self.tail
        order = np.argsort(self.totals, kind="stable")
        self.ends = self.chance[order].cumsum() / float(self.tail)
        places = [np.searchsorted(self.ends, 1 + hair) for hair in (-1e-11, 1e-11)]
        self.edge = self.totals[order[np.minimum(places, len(order) - 1)]]

    def values(self, noun):
        given, covariance = self.arrays, self.arrays.get("covariance")
        if noun == "correlation" and "rho" in given:
            return given["rho"]
        if noun == "correlation":
            matrix = given.get("correlation", covariance)
            sizes = np.sqrt(np.where(matrix.diagonal(), matrix.diagonal(), 1))
            return (matrix / np.outer(sizes, sizes))[~np.eye(len(matrix), dtype=bool)]
        return {
            "amount": lambda: given["pnl"],
            "scenario's total": lambda: self.totals,
            "scenario's probability": lambda: self.chance,
            "variance": lambda: covariance.diagonal(),
            "volatility": lambda: np.sqrt(covariance.diagonal()),
            "portfolio's variance": lambda: given["weights"] @ covariance @ given["weights"],
            "portfolio's correct capital": self.capital.sum,
            "unit's correct capital": lambda: self.capital,
            "unit's share of the correct capital": lambda: self.capital / self.capital.sum(),
            "PD": lambda: given["pd"],
            "loss given default": lambda: given["lgd"],
            "exposure": lambda: given.get("exposures", given.get("ead")),
            "stand-alone capital": lambda: given["capitals"],
            "factor's total": lambda: given["exposures"].sum(axis=0),
            "sum of the weights": lambda: given["weights"].sum(),
            "gap between 1 and the sum of the weights": lambda: abs(1 - given["weights"].sum()),
        }.get(noun, lambda: given[f"{noun}s"])()


def _pairs(columns, sign):
    return any((columns[i] == sign * x).all() for i in range(len(columns)) for x in columns[:i])


_PLAIN = {
    "rows × (1 − level) is a whole number": lambda x: x.in_tail.denominator == 1,
    "rows × (1 − level) is not a whole number": lambda x: x.in_tail.denominator > 1,
    "the tail ends exactly where a scenario ends": lambda x: min(abs(x.ends - 1)) < 1e-11,
    "the tail ends inside a scenario": lambda x: min(abs(x.ends - 1)) >= 1e-11,
    "there are as many rows as units": lambda x: len(x.pnl) == len(x.names),
    "at levels that are not a whole percent": lambda x: (100 * x.tail).denominator > 1,
    "at levels where 1 / (1 − level) is not a whole number": lambda x: x.tail.numerator > 1,
    "the scenarios' probabilities differ": lambda x: np.ptp(x.chance) > 0,
    "a scenario has the probability 0": lambda x: x.chance.min() == 0,
    "scenarios tie at the edge of the tail": lambda x: any(sum(x.totals == t) > 1 for t in x.edge),
    "two scenarios have the same total": lambda x: len(set(x.totals)) < len(x.totals),
    "a scenario is repeated": lambda x: len(set(map(tuple, x.pnl))) < len(x.pnl),
    "every scenario of the tail has the same total": (
        lambda x: x.edge[0] == x.totals[x.chance > 0].min()
    ),
    "the portfolio does not lose in every scenario of the tail": lambda x: x.edge[0] >= 0,
    "the total is the same in every scenario": lambda x: np.ptp(x.totals[x.chance > 0]) == 0,
    "all scenarios are the same": lambda x: not np.ptp(x.pnl, axis=0).any(),
    "a scenario is 0 for every unit": lambda x: (x.pnl == 0).all(axis=1).any(),
    "a unit is 0 in every scenario": lambda x: (x.pnl == 0).all(axis=0).any(),
    "a unit has the same amount in every scenario": lambda x: np.ptp(x.pnl, axis=0).min() == 0,
    "a unit gains in a scenario of the tail": lambda x: x.pnl[x.totals <= x.edge[0]].max() > 0,
    "two units are the same": lambda x: _pairs(x.pnl.T, 1),
    "two units cancel exactly": lambda x: _pairs(x.pnl.T, -1),
    "a unit's amounts go up by 1 from each row to the next": (
        lambda x: (x.pnl[1:] - x.pnl[:-1] == 1).all(axis=0).any()
    ),
    "sorting the units' names changes their order": lambda x: sorted(x.names) != list(x.names),
    "two loans have one obligor": lambda x: len(set(x.arrays["obligor"])) < len(x.names),
    "a mean is not 0": lambda x: x.arrays["means"].any(),
    "a correlation is 1 or -1": lambda x: np.isclose(abs(x.values("correlation")), 1).any(),
    "the matrix is singular": lambda x: np.linalg.cond(x.arrays["covariance"]) > 1e12,
}


def holds(clause, x):
    """Raises KeyError for words that it cannot read."""
    text = re.sub(
        r"\b(asset|module|loan(?!s have))(?='s|s\b|$)", "unit", clause.removeprefix("when ")
    )
    text = re.sub(r"is negative$", "is below 0", text)

    def compared(values, word, limit):
        return _COMPARE[word](np.asarray(values, float), float(limit.replace(",", "")))

    if text in _PLAIN:
        return _PLAIN[text](x)
    if found := re.fullmatch(rf"(?:with )?{_LIMIT} (row|unit|cell)s?( \(.*)?", text):
        count = {"row": len(x.pnl), "unit": len(x.names), "cell": x.pnl.size}[found[3]]
        return compared(count, found[1], found[2])
    if found := re.fullmatch(r"the number of (row|unit)s is a multiple of ([\d,]+)", text):
        return not x.pnl.shape[found[1] == "unit"] % int(found[2].replace(",", ""))
    if found := re.fullmatch(r"at levels of ([\d.]+) and (above|below)", text):
        return x.alpha == float(found[1]) or compared(x.alpha, found[2], found[1])
    if found := re.fullmatch(rf"at (?:the level|levels) {_LIMIT}", text):
        return compared(x.alpha, found[1] or "exactly", found[2])
    if found := re.fullmatch(rf"(rows|\(rows − 1\)) × \(1 − level\) is {_LIMIT}", text):
        return compared(x.in_tail - x.tail * (found[1] != "rows"), found[2], found[3])
    if found := re.fullmatch(r"a unit(?: is|'s name) (named|starts|ends|contains).*?'(.*)'", text):
        test = {"named": str.__eq__, "starts": str.startswith, "ends": str.endswith}
        return any(test.get(found[1], str.__contains__)(name, found[2]) for name in x.names)
    if found := re.fullmatch(r"every module of (.*) is 0", text):
        node = next(each for each in x.form.tree if each.name == found[1])
        return not x.arrays["capitals"][np.isin(x.names, x.form.formula.leaves_of(node))].any()
    if found := re.fullmatch(
        rf"(an?|every|the) (.*?)(, as a share of their sum,)? is {_LIMIT}( in size)?", text
    ):
        values = np.ravel(x.values(found[2]))
        values = values / values.sum() if found[3] else values
        met = compared(abs(values) if found[6] else values, found[4], found[5])
        return met.all() if found[1] == "every" else met.any()
    raise KeyError(clause)


def _table(rng, rows, units):
    shape = (rows, units)
    pnl = [
        lambda: rng.normal(0, 100, shape) + rng.normal(0, 100, (rows, 1)) * rng.normal(1, 1, units),
        lambda: rng.standard_t(3, shape).round(2),
        lambda: -rng.lognormal(3, 1, shape).round(),
        lambda: rng.integers(-3, 4, shape),
        lambda: rng.integers(-40, 25, shape),
        lambda: -rng.poisson(0.2, shape) * rng.integers(1, 500, units),
        lambda: rng.integers(-999, 999, (1 + rows // 2, units))[
            rng.integers(0, 1 + rows // 2, rows)
        ],
    ][rng.integers(7)]() + 0.0
    i, j, (row, other) = *rng.integers(units, size=2), rng.integers(rows, size=2)
    for twist in rng.integers(16, size=2):
        if twist < 4:
            pnl[:, i] = (0, 7, pnl[:, j], -pnl[:, j])[twist]
        elif twist < 7:
            pnl[row] = (0, pnl[other], pnl[other, ::-1])[twist - 4]
        elif twist < 9:
            pnl += rng.choice([-1, 1, 2]) * (np.ceil(abs(pnl).max()), 2**20)[twist - 7]
        elif twist == 9:
            pnl = pnl[pnl.sum(axis=1).argsort()]
    return pnl * 2.0 ** rng.choice([0, 0, 0, 0, -24, -10, 10, 20])


def _some(rng, values, signed=True):
    factors = [1] * 12 + [0, 1e-3, 1e-6, 300] + [-1, -1, -0.2] * signed
    return values * rng.choice(factors, values.shape) * 10.0 ** rng.choice([0, 0, 0, -4, -2, 3, 6])


def _arrays(rng, form, rows, units):
    loadings = rng.normal(rng.choice([0, 1]), 1, (units, rng.choice([1, 2, units + 3, units + 9])))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    matrix = np.where(np.eye(units), 1, np.clip(loadings @ loadings.T, -1, 1))
    weights, sizes = _some(rng, rng.uniform(0.05, 1, units)), rng.uniform(0.05, 0.4, units)
    weights = weights / (weights.sum() or 1) if rng.random() < 0.4 else weights
    volatilities, table = _some(rng, sizes, signed=False), _table(rng, rows, units)
    return {
        "pnl": table,
        "weights": weights,
        "returns": table / 2.0 ** np.frexp(abs(table).max())[1] * rng.choice([1 / 16, 1 / 16, 4]),
        "covariance": np.outer(volatilities, volatilities) * matrix,
        "means": rng.normal(0, 0.3, units) * volatilities * rng.integers(2),
        "ead": _some(rng, rng.integers(1, 9, units) * 1.0, signed=False),
        "pd": 10 ** rng.uniform(-4.5, -0.4, units),
        "lgd": rng.choice([0.25, 0.45, 0.5, 1], units),
        "rho": rng.choice([0, 0.03, 0.12, 0.24, 0.5, 0.8], units),
        "obligor": np.arange(units) * 1.0,
        "capitals": 100 * volatilities,
        "correlation": matrix,
        "exposures": _some(rng, rng.uniform(1, 90, (units, len(getattr(form, "factors", ()))))),
    }


def _case(rng, checker, numbers):
    """The numbers of the sentence, and their neighbours, are tried as sizes and as levels."""
    form, levels = checker.form, checker.requirements.levels
    near = [int(x) + step for x in numbers if x >= 1 for step in (-1, 0, 0, 1, int(x))]
    rows = rng.choice([*_ROWS, *(n for n in near if 0 < n < 30_000)])
    units = rng.choice([1, 2, 2, 3, 3, 3, 4, 5, 6, 8, 11, *(n for n in near if 0 < n < 300)])
    like = checker.requirements.like
    units = len(form.fixed_units) or min(
        units, form.most_units or 300, like.method.most_units or 300
    )
    own = [round(x + step, 5) for x in numbers for step in (-1e-4, 0, 1e-4) if 0.5 < x < 0.9998]
    alpha = float(rng.choice([*_LEVELS, *own] if checker.requirements.any_level else levels))
    arrays = _arrays(rng, form, min(rows, 200_000 // units), units)
    if checker.weighted and form.has_scenarios and rng.random() < 0.4:
        mass = rng.integers(rng.choice([0, 1, 1]), rng.choice([3, 50]), len(arrays["pnl"]))
        arrays["probabilities"] = mass + (np.arange(len(mass)) == 0)
    names = tuple(map(str, rng.permutation(unit_names(units)))) if rng.random() < 0.3 else None
    return Case(form.portfolio(arrays, form.fixed_units or names or unit_names(units)), alpha)


def refute(sentence, checker, entry, is_the_defect, cases=300, seed=0):
    """A failing case without the trigger, or None; and how many such cases were judged."""
    clauses = sentence.removeprefix("Only ").split(". That is")[0].removesuffix(".")
    numbers = [float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*(?:\.\d+)?", clauses)]
    rng, judged, form = np.random.default_rng(seed), 0, checker.form
    for _ in range(4 * cases):
        with np.errstate(all="ignore"):
            case = _case(rng, checker, numbers)
            table = case.portfolio
            if not checker.requirements.domain.admits(table, form):
                continue
            try:
                capital = checker.requirements.like.allocate(table, case.alpha)
            except Unsupported:
                capital = np.full(len(table.units), np.nan)
            given = dict(form.arguments(table))
            for name in set(form.signed) & set(given):
                given[name] = checker.subject.conventions.given_amounts(given[name])
            x = Seen(given, table.pnl, table.probabilities, table.units, case.alpha, capital, form)
            if all(holds(clause, x) for clause in clauses.split(", and only ")):
                continue
        found = checker.judge(entry, case, confirming=True)
        if is_the_defect(found):
            return case, judged
        judged += found.status == "holds"
        if judged == cases:
            break
    return None, judged
