"""Code as it is written. The expected figures are worked out by hand."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from allocheck import InputError
from allocheck.forms import FORMS
from allocheck.open_subject import started
from allocheck.options import Options
from allocheck.subjects.contract import Declined
from allocheck.subjects.loading import load_function

UNITS = ("Motor UK", "B", "C")
WEIGHTS, COVARIANCE = np.array([1.0, 2, 3]), np.array([[4.0, 1, 0], [1, 1, 0], [0, 0, 9]])
VARIANCE_SHARES = [6, 6, 81]  # w × (Σw)
PNL = np.array([[1.0, 2, 4], [3, 4, 8]])
SUMS = [4, 6, 12]
ARRAYS = {
    "table": {"pnl": PNL},
    "returns": {"weights": WEIGHTS, "returns": PNL},
    "covariance": {"weights": WEIGHTS, "covariance": COVARIANCE},
    "correlation": {"capitals": WEIGHTS, "correlation": np.eye(3)},
}


def reply(function, units=UNITS, **options):
    with started(function, Options.of(options)) as running:
        checker = running.checker({})
        table = checker.form.portfolio(ARRAYS[checker.form.name], units)
        return checker.subject.ask(table, 0.9)


def capital(function, **options):
    return reply(function, **options).capital.tolist()


def annotated(weights: dict[str, float], cov: pd.DataFrame):
    return {a: sum(weights[a] * cov[a][b] * weights[b] for b in weights) for a in sorted(weights)}


@dataclass
class Book:
    weights: np.ndarray
    cov_matrix: np.ndarray


@dataclass
class Position:
    ticker: str
    weight: float


def of_a_book(book: Book, scale):
    return scale * book.weights * (book.cov_matrix @ book.weights)


def of_positions(positions: list[Position], sigma: pd.DataFrame):
    w = pd.Series({each.ticker: each.weight for each in positions})
    return w * (sigma @ w)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda w, cov: w * (cov @ w), {}),
        (lambda Sigma, positions: positions * (Sigma @ positions), {}),
        (lambda assetWeights, covMatrix, /: assetWeights * (covMatrix @ assetWeights), {}),
        (lambda w, sigma, corr: w * sigma * (corr @ (w * sigma)), {}),
        (lambda a, b: a * (b @ a), {"arg": {"weights": "a", "covariance": "b"}}),
        (lambda d: d["w"] * (d["v"] @ d["w"]), {"arg": ["weights=d.w", "covariance=d.v"]}),
        (
            lambda w, cov: cov.dot(list(w.values())) * pd.Series(w),
            {"input": "frame", "arg": "weights=w:dict"},
        ),
        (lambda w, cov, tickers: dict(zip(tickers[::-1], (w * (cov @ w))[::-1], strict=True)), {}),
        (annotated, {}),
        (of_a_book, {"set": {"scale": 1}}),
        (of_positions, {}),
    ],
)
def test_weights_and_a_matrix_under_any_names(function, options):
    assert capital(function, **options) == pytest.approx(VARIANCE_SHARES)


def test_the_level_under_another_name_and_convention():
    def subject(returns_df, w, confidence_level):
        return [confidence_level, *(returns_df @ w)]

    assert capital(subject) == [0.9, 17, 35]
    assert capital(subject, level="percent")[0] == 90


def test_an_optional_argument_stays_at_its_default_until_it_is_named():
    def subject(pnl, conf=0.05, weights=None):
        return [conf, weights is None and 1, 0]

    assert capital(subject) == [0.05, 1, 0]
    assert capital(subject, arg="alpha=conf") == [0.9, 1, 0]
    with started(subject, Options()) as running:
        (note,) = running.checker({}).subject.notes
        assert "conf of subject was left at its default of 0.05" in note
        assert note.endswith("--arg alpha=conf --level tail")
        assert running.checker({"arg": "alpha=conf"}).subject.notes == []


def test_returns_with_their_sample_covariance():
    assert capital(lambda w, returns, cov: cov[0]) == [2, 2, 4]


def test_code_for_one_unit_at_a_time():
    def charge(scr: float, corr=None, factor=2):
        return {"capital": factor * float(scr)}

    options = {"correlation": pd.DataFrame(np.eye(3), UNITS, UNITS), "take": "capital"}
    assert capital(charge, **options) == [2, 4, 6]


class Basis(Enum):
    GROSS = 1
    NET = 2


@dataclass
class Settings:
    basis: Basis = Basis.GROSS
    extra: float = 0
    confidence: float = 0.5


class Engine:
    made = 0

    def __init__(self, settings: Settings):
        self.settings = settings
        Engine.made += 1

    def run(self, sims):
        own = self.settings
        return sims.sum(axis=0) * own.basis.value + own.extra + (own.confidence == 0.9)


class Model:
    def __init__(self, losses, level):
        self.losses, self.level = losses, level

    def fit(self):
        self.capital = self.losses.sum(axis=0) + (self.level - 0.9)

    @property
    def sums(self):
        return self.losses.sum(axis=0)


def test_a_method_with_settings_in_its_constructor():
    assert capital(Engine.run) == SUMS
    assert capital(Engine.run, set=["settings.basis=NET", "settings.extra=0.5"]) == [
        8.5,
        12.5,
        24.5,
    ]
    assert capital(Engine.run, arg="alpha=settings.confidence") == [5, 7, 13]


@pytest.mark.parametrize(("arg", "instances"), [((), 1), ("alpha=settings.confidence", 2)])
def test_an_instance_is_made_anew_only_where_it_takes_part_of_the_case(arg, instances):
    before = Engine.made
    with started(Engine.run, Options(arg=arg)) as running:
        for _ in range(2):
            running.checker({}).subject.ask(FORMS["table"].portfolio({"pnl": PNL}, UNITS), 0.9)
    assert Engine.made - before == instances


def test_data_in_the_constructor_and_figures_left_in_the_instance():
    assert capital(Model.fit, take="capital") == SUMS
    assert capital(Model, take="sums") == SUMS


def test_default_settings_keep_their_other_values():
    def subject(pnl, settings: Settings = Settings(extra=7)):  # noqa: B008
        return [settings.extra, settings.basis.value, 0]

    assert capital(subject, set={"settings": {"basis": 2}}) == [7, 2, 0]


class Result(NamedTuple):
    total: float
    parts: object


@dataclass
class Row:
    name: str
    amount: float


def with_total(sums):
    frame = pd.DataFrame({"share": sums / sums.sum(), "co.tvar": sums})
    frame.loc["Total"] = frame.sum()
    return frame


RESULTS = [
    (lambda s: (s.sum(), s), "1"),
    (lambda s: Result(s.sum(), s.to_numpy()), "parts"),
    (lambda s: {"es": {"total": s.sum(), "by unit": s[::-1].to_dict()}}, "es.by unit"),
    (with_total, "co.tvar"),
    (lambda s: with_total(s).T, "co.tvar"),
    (lambda s: with_total(s)["co.tvar"], ""),
    (lambda s: with_total(s)[::-1].rename_axis("lob").reset_index(), "co.tvar"),
    (lambda s: [Row(name, x) for name, x in s[::-1].items()], "amount"),
    (lambda s: {name: {"var": x, "ok": True} for name, x in s[::-1].items()}, "var"),
    (lambda s: list(s[::-1].items()), "each.1"),
    (lambda s: np.column_stack([s / 2, s]), "each.1"),
    (lambda s: np.append(s, s.sum()), "all-but-last"),
]


@pytest.mark.parametrize(("result", "take"), RESULTS)
def test_the_capital_inside_a_result_is_listed_and_taken(result, take):
    def subject(pnl):
        return result(pnl.sum())

    assert capital(subject, input="frame", take=take or None) == SUMS
    with started(subject, Options(input="frame")) as running:
        table = FORMS["table"].portfolio({"pnl": PNL}, UNITS)
        assert running.checker({}).subject.parts(table, 0.9).by_take[take].tolist() == SUMS


def test_a_unit_may_have_the_name_of_a_field_but_not_of_the_row_of_totals():
    options = {"input": "frame", "units": ("var", "Total", "C")}
    records = reply(lambda x: {k: {"var": v} for k, v in x.sum().items()}, take="var", **options)
    assert records.capital.tolist() == SUMS
    assert isinstance(reply(lambda x: with_total(x.sum()), take="co.tvar", **options), Declined)


def test_a_further_row_that_is_no_total_is_not_dropped():
    found = reply(lambda x: {**x.sum(), "Other": 1}, input="frame")
    assert "labels [Motor UK, B, C, Other]" in found.message


def test_a_change_to_a_dictionary_is_seen():
    def subject(w: dict, cov):
        w["B"] = 0
        return w

    assert reply(subject).changed == "weights changed"


@pytest.mark.parametrize(
    ("function", "options", "told"),
    [
        (lambda losses, p: 0, {}, "give --arg probabilities=p or --arg alpha=p"),
        (lambda w, cov, horizon: 0, {}, "give --set horizon=VALUE"),
        (lambda cov, confidence: 0, {}, "recognised as weights.*--arg weights=NAME"),
        (lambda vc, mu, skew, positions, cl: 0, {}, "it needs a value for skew; give --set"),
        (lambda: 0, {}, "--arg pnl=NAME"),
        (lambda pnl, conf=0.9: 0, {"arg": "alpha=conv"}, "no argument conv; did you mean conf"),
        (lambda pnl: 0, {"arg": "level=q"}, "role for --arg"),
        (lambda pnl: 0, {"arg": "pnl=pnl:tuple"}, "'tuple' is no container"),
        (lambda pnl: 0, {"arg": "pnl"}, "write it as --arg alpha=confidence"),
        (lambda pnl, q: 0, {"arg": "alpha=q", "set": "q=1"}, "two values"),
        (lambda pnl, q: 0, {"set": {"q": object()}}, "functools.partial"),
        (lambda a, b: 0, {"arg": ["pnl=a", "capitals=b"]}, "no form has all the roles"),
    ],
)
def test_what_would_be_a_guess_is_a_stop(function, options, told):
    with pytest.raises(InputError, match=told):
        reply(function, **options)


def test_the_ways_to_call_begin_with_the_fullest_reading():
    def subject(returns, weights=None, p=0.05, portfolio_value=1e6): ...

    with started(subject, Options()) as running:
        ways = running.ways()
        assert ways[0] == {"form": "returns", "arg": ("alpha=p",), "level": "tail"}
        assert ways[1] == ways[0] | {"input": "frame"}
        assert ways[0] | {"set": ("portfolio_value=1",)} in ways
        assert len({running.checker(way).subject.binding for way in ways}) == len(ways)


def test_unknown_names_are_not_taken_for_a_loan_book():
    with started(lambda vc, mu, positions, cl, hp: 0, Options()) as running:
        assert running.ways()[0] == {"form": "covariance", "set": ("hp=1",)}
        assert "credit" not in {way["form"] for way in running.ways()}
    with started(lambda e, f, g, h: 0, Options()) as running:
        assert running.ways() == []


def test_a_frame_with_a_column_of_totals():
    def subject(losses):
        return losses.drop(columns="Total").sum() + losses["Total"].iloc[0]

    assert capital(subject, arg="pnl=losses:frame-with-total") == [11, 13, 19]
    assert isinstance(
        reply(subject, ("Total", "B", "C"), arg="pnl=losses:frame-with-total"), Declined
    )


SCRIPT = """
import absent_plots as plt, sys
LIMITS = {"floor": 0}
history = open("absent.csv")
LIMITS.update(history)
DOUBLED = 2 * LIMITS["floor"]
sys.exit(1)
def sound(history): return history.sum(axis=0)
def floored(pnl): return [max(x, DOUBLED) for x in sound(pnl)]
class Engine:
    def show(self): plt.show()
    def run(self, pnl): return sound(pnl)
    def report(self, pnl): return self.show() or self.run(pnl)
"""


def test_a_script_part_that_fails_is_left_out_unless_the_function_needs_it(write_file):
    write_file("own.py", SCRIPT)
    for name in ("sound", "Engine.run"):
        told = []
        assert capital(load_function(f"own.py:{name}", told)) == SUMS
        assert len(told) == 4 and told[0].endswith("'absent_plots' (own.py, line 2)")
    for name, cause in [("floored", "'history' is not defined"), ("Engine.report", "absent_plots")]:
        with pytest.raises(InputError, match=f"cannot import own.py: .*{cause}"):
            load_function(f"own.py:{name}", [])
