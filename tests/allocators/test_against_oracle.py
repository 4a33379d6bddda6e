"""Every measure and method against the plain implementation in fractions, on seeded tables."""

import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from zoo import oracle

from allocheck.allocators import measures, methods
from allocheck.allocators.ranking import SMALL_TABLE
from allocheck.allocators.registry import find_measure, reference
from allocheck.common.errors import Unsupported
from allocheck.portfolios.numbers import in_fractions
from allocheck.portfolios.portfolio import Portfolio

DISTORTIONS = {
    "wang": oracle.wang(0.5),
    "wang@1.25": oracle.wang(1.25),
    "proportional-hazards": oracle.proportional_hazards(0.5),
    "proportional-hazards@0.8": oracle.proportional_hazards(0.8),
    "dual-power": oracle.dual_power(2),
    "dual-power@5": oracle.dual_power(5),
}
VARS = ("var", "var-upper", "var-interpolated", "var-less-mean")
SHORTFALLS = ("es", "es-floor", "es-ceil", "es-beyond", "es-less-mean")
DEVIATIONS = ("std", "volatility", "std-less-mean")
ANY_MEASURE = ("covariance", "proportional", "incremental", "incremental-scaled", "shapley")
PAIRS = [
    *(("euler-var", measure) for measure in VARS),
    *(("euler-es", measure) for measure in SHORTFALLS),
    *(("euler-std", measure) for measure in DEVIATIONS),
    *(("euler-spectral", measure) for measure in DISTORTIONS),
    *((method, measure) for method in ANY_MEASURE for measure in ("var", "es")),
    ("shapley", "std"),
    ("shapley", "es-beyond"),
    ("shapley", "var-interpolated"),
    ("incremental", "es-beyond"),
    ("incremental", "dual-power"),
    ("proportional", "es-floor"),
    ("proportional", "es-less-mean"),
    ("var-es", "var"),
    ("es-at-var", "var"),
    ("equal-risk", "es"),
    ("percentile-layer", "var"),
    ("percentile-layer", "es"),
]
HELD_TO_CLOSED_FORMS = {
    *("es-beyond-upper", "es-beyond-interpolated", "std-sample", "volatility-sample"),
    *("var-harrell-davis", "harrell-davis-var", "window-var", "kernel-var", "euler"),
    *("normal-es", "student-var", "student-es", "cornish-fisher-var", "semi-deviation"),
    *("normal-es-sample", "student-var-sample", "student-es-sample"),
    *("cornish-fisher-var-sample", "semi-deviation-sample", "mad", "evar", "expectile", "rvar"),
    "square-root",
    *("es-strict", "es-strict-upper", "es-strict-interpolated", "es-round", "var-nearest"),
    *("var-window", "var-window-clipped", "window-var-clipped"),
    *("window-ratio-var", "window-ratio-var-clipped", "exponential", "exponential-midpoint"),
    *("wang-midpoint", "proportional-hazards-midpoint", "dual-power-midpoint"),
    *(
        f"{shape}-kernel-var{sample}"
        for shape in ("gaussian", "triangular", "epanechnikov", "uniform")
        for sample in ("", "-sample")
    ),
}


class Book(NamedTuple):
    rows: list
    """The amounts that were meant, as fractions."""
    weights: list
    alpha: float
    portfolio: Portfolio


def book(rows, weights, alpha, form):
    """`form` is how allocheck is told the weights: the oracle always gets whole numbers."""
    pnl, whole = np.array(rows, dtype=float), np.array(weights)
    portfolio = {
        "rows": lambda: Portfolio(pnl.repeat(whole, axis=0)),
        "counts": lambda: Portfolio(pnl, counts=whole),
        "weights": lambda: Portfolio(pnl, whole),
        "probabilities": lambda: Portfolio(pnl, whole / whole.sum()),
    }[form]()
    return Book(rows, weights, alpha, portfolio)


def books(seed, by_rows, count=32):
    """Few distinct amounts, so that totals tie, and weights that often fill the tail exactly."""
    rng = random.Random(seed)
    forms = ("rows", "counts") if by_rows else ("rows", "counts", "weights", "probabilities")
    for index in range(count):
        form, length, width = forms[index % len(forms)], rng.randint(1, 7), rng.randint(1, 3)
        grain = rng.choice([1, 1, Fraction(1, 10), Fraction(1, 10**9), 10**11])
        most = rng.choice([1, 3, 20])
        rows = [[rng.randint(-most, most) * grain for _ in range(width)] for _ in range(length)]
        weights = [rng.randint(1, 3) for _ in rows]
        if form in ("weights", "probabilities") and length > 1 and rng.random() < 0.5:
            weights[rng.randrange(length)] = 0
        if rng.random() < 0.6:
            best = max(range(length), key=lambda row: sum(rows[row]))
            weights[best] += -sum(weights) % 20
        yield book(rows, weights, rng.choice([0.25, 0.5, 0.7, 0.8, 0.9, 0.95, 0.999]), form)


def expected(method, measure, case):
    """The total and the allocation, which is None where the method is undefined."""
    arguments = (DISTORTIONS.get(measure, measure), case.rows, case.weights, case.alpha)
    try:
        return oracle.risk(*arguments), oracle.allocate(method, *arguments)
    except oracle.Undefined:
        return oracle.risk(*arguments), None


def agrees(method, measure, case):
    """Asserts agreement in floats and in fractions. False where both decline."""
    found, table = reference(method, measure), case.portfolio
    risk, capital = expected(method, measure, case)
    close = {"rel": 1e-10, "abs": 1e-11 * table.size}
    assert found.risk(table, case.alpha) == pytest.approx(float(risk), **close), case
    if capital is None:
        with pytest.raises(Unsupported):
            found.allocate(table, case.alpha)
        return False
    assert found.allocate(table, case.alpha) == pytest.approx(np.array(capital, float), **close)
    # A probability such as 1/7 has no decimal, so it cannot be read back exactly.
    if found.rational and table.scenarios < 100 and not (table.mass % 1).any():
        exact = in_fractions(table)
        figures = [found.risk(exact, case.alpha), *found.allocate(exact, case.alpha)]
        assert figures == [risk, *capital], case
        assert not any(isinstance(figure, float) for figure in figures), case
    return True


@pytest.mark.parametrize(("method", "measure"), PAIRS)
def test_small_tables(method, measure):
    cases = books(f"{method} {measure}", reference(method, measure).by_rows)
    assert sum(agrees(method, measure, case) for case in cases) >= 12


def test_no_built_in_is_left_out():
    tested = {name for pair in PAIRS for name in pair} | HELD_TO_CLOSED_FORMS
    # test_quantiles.py holds these to NumPy and R, and test_further_measures.py the variance.
    tested |= {each.name for each in measures.FURTHER_QUANTILES} | {"variance", "variance-sample"}
    assert {entry.name for entry in (*measures.BUILT_IN, *methods.BUILT_IN)} <= tested


@pytest.mark.parametrize("alpha", [0.9, 0.95, 0.975, 0.99, 0.995, 0.999])
@pytest.mark.parametrize("length", [1000, 3000, 7000])
def test_float_probabilities_at_a_whole_tail_count(alpha, length):
    losses = np.random.default_rng(0).permutation(length) + 1.0
    table = Portfolio(-losses[:, None], np.full(length, 1 / length))
    var = round(alpha * length)
    for name, value in {"var": var, "var-upper": var + 1, "es": (var + 1 + length) / 2}.items():
        measure = find_measure(name)
        assert measure.of_total(table, alpha) == pytest.approx(value, rel=1e-12)
        assert measure.gradient(table, alpha) == pytest.approx([value], rel=1e-12)


@pytest.mark.parametrize(("method", "measure"), PAIRS)
@pytest.mark.parametrize(
    "tied", [[("-0.1", "-0.2"), ("-0.3", "0")], [("100.1", "-100.4"), ("-0.3", "0")]]
)
def test_totals_that_tie_in_decimals(method, measure, tied):
    rows = [[Fraction(x) for x in row] for row in [(-5, 0), *tied, (1, 2)]]
    assert sum(map(float, rows[1])) != sum(map(float, rows[2]))
    assert agrees(method, measure, book(rows, [1, 1, 1, 7], 0.85, "rows"))


def test_a_real_gap_is_no_tie_however_small():
    table = Portfolio([[-1 - 2.0**-45, 0], [0, -1]])
    assert reference("euler-es").allocate(table, 0.5) == pytest.approx([1, 0])


def large_book(form, alpha):
    """Thousands of rows, each a part of one of the few that the oracle sees."""
    rng = np.random.default_rng(1)
    rows = rng.integers(-9, 7, (40, 3))
    rows = rows[rows.sum(axis=1).argsort()]
    counts = 1 + rng.multinomial(5960, rng.dirichlet(np.ones(40)))
    # Light bad rows make the tail hold far more rows than its share of the table.
    each = np.where(np.arange(40) < 25, 1, 30) if form != "equal" else np.ones(40, int)
    if form == "zeros":
        each[:5] = 0
    order = rng.permutation(counts.sum())
    weights = each.repeat(counts)[order] / (each @ counts)
    table = Portfolio(rows.repeat(counts, axis=0)[order], None if form == "equal" else weights)
    assert len(table.pnl) > SMALL_TABLE
    return Book(rows.tolist(), (each * counts).tolist(), alpha, table)


@pytest.mark.parametrize("form", ["equal", "uneven", "zeros"])
@pytest.mark.parametrize("alpha", [0.6, 0.99])
def test_large_tables(form, alpha):
    case = large_book(form, alpha)
    pairs = [pair for pair in PAIRS if form == "equal" or not reference(*pair).by_rows]
    assert sum(agrees(*pair, case) for pair in pairs) >= len(pairs) - 3


@pytest.mark.parametrize("weighted", [False, True])
def test_a_large_table_without_ties(weighted):
    rng = np.random.default_rng(2)
    rows = rng.integers(-(10**9), 10**9, (SMALL_TABLE + 52, 2)).tolist()
    weights = rng.integers(0, 9, len(rows)).tolist() if weighted else [1] * len(rows)
    case = book(rows, weights, 0.975, "probabilities" if weighted else "rows")
    assert agrees("euler-es", "es", case)
    assert agrees("euler-var", "var", case)
