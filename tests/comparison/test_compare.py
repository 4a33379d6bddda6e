"""Methods side by side, and a reported allocation against them."""

import json
import tracemalloc

import numpy as np
import pytest

import allocheck
from allocheck import InputError, Portfolio
from allocheck.functions.compare import beside_an_audit
from allocheck.portfolios.rounding import rounding_steps
from allocheck.properties.judging.checker import Requirements

NAMES = ("=SUM(A1)", "<b>", "a|b")
# At 0.9 the tail is the first two of 20 rows, and VaR is the third.
WORST = [[-90, -10, 0], [0, -60, -20], [-50, 10, -5]]
BOOK = Portfolio([*WORST, *[[10, 5, 2]] * 17], units=NAMES)
SAMPLE = Portfolio(np.random.default_rng(1).standard_t(5, (1050, 3)) * [900, 500, 200] + 50)


def checked(figures, data=SAMPLE, **options):
    return allocheck.compare(data, reported=figures, methods=["euler-es"], resamples=0, **options)


def figures_of(method, alpha=0.99, change=lambda amount: amount):
    exact = allocheck.allocate(method, SAMPLE, alpha=alpha).allocation
    return {unit: change(amount) for unit, amount in exact.items()}


def verdicts(result):
    return {check.property: check.verdict for check in result.reported.results}


def test_figures_are_those_worked_by_hand():
    result = allocheck.compare(BOOK, alpha=0.9, resamples=0)
    es, measured = result.methods["euler-es"], result.measures["es"]
    assert list(es.allocation.values()) == [45, 35, 10]
    assert list(measured.stand_alone.values()) == [70, 35, 12.5]
    assert list(es.diversification.values()) == [25, 0, 2.5]
    assert (measured.total, measured.diversification, es.rests_on) == (90, 27.5, 2)
    assert es.rorac["=SUM(A1)"] == pytest.approx(1.5 / 45)
    assert result.methods["euler-var"].rorac["<b>"] is None


def test_weights_count_as_copies():
    weighted = Portfolio([*WORST, [10, 5, 2], [-999, 0, 0]], [1, 1, 1, 17, 0], NAMES)
    first, second = (allocheck.compare(t, alpha=0.9, resamples=40) for t in (weighted, BOOK))
    for name, each in first.methods.items():
        assert each.allocation == pytest.approx(second.methods[name].allocation)
    assert first.methods["euler-es"].intervals["=SUM(A1)"][1] <= 90


def test_one_scenario_is_unstable_and_many_are_not():
    methods = allocheck.compare(SAMPLE, alpha=0.9, methods=["euler-var", "euler-es"]).methods
    assert (methods["euler-var"].rests_on, methods["euler-var"].unstable) == (1, True)
    assert methods["euler-es"].unstable is False


def test_intervals_are_seeded_and_as_wide_as_theory_says():
    data = np.random.default_rng(2).standard_normal((4000, 1))
    options = {"methods": ["euler-std volatility"], "resamples": 600}
    found = [allocheck.compare(data, seed=seed, **options).methods for seed in (0, 0, 1)]
    low, high = found[0]["euler-std volatility"].intervals["A"]
    assert high - low == pytest.approx(2 * 1.645 / (2 * 4000) ** 0.5, rel=0.15)
    assert found[0] == found[1] != found[2]


def test_the_table_is_not_copied_and_what_is_left_out_is_said():
    data = Portfolio(np.random.default_rng(3).standard_normal((150_000, 80)))
    tracemalloc.start()
    result = allocheck.compare(data, methods=["euler-es"], resamples=40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.methods["euler-es"].resamples == 40
    assert peak < data.pnl.nbytes / 2
    assert "shapley es" in beside_an_audit(data, Requirements((0.99,)), 0, None)["left_out"][0]
    assert "time ran out" in beside_an_audit(BOOK, Requirements((0.99,)), 0, 1.0)["left_out"][0]


@pytest.mark.parametrize(
    ("figures", "steps"),
    [([18.3, 7.91, 0], [0.1, 0.01, 0.01]), ([920000, -47000], [1e4, 1e3]), ([1000, 0], [100, 100])],
)
def test_rounding_is_read_from_the_digits(figures, steps):
    assert rounding_steps(np.array(figures, float)).tolist() == pytest.approx(steps)


@pytest.mark.parametrize(
    "rounded", [round, int, lambda x: round(x, -1), lambda x: float(f"{x:.2g}")]
)
@pytest.mark.parametrize(
    "method", ["euler-es", pytest.param("shapley var", marks=pytest.mark.slow)]
)
@pytest.mark.sweep
def test_rounding_is_no_false_alarm(method, rounded):
    result = checked(figures_of(method, change=rounded), like=method)
    assert (result.exit_code, verdicts(result)["agreement"]) == (0, "holds")


@pytest.mark.parametrize(
    ("method", "alpha", "change", "found"),
    [
        ("euler-es", 0.975, lambda x: round(x, 1), ("euler-es", "es", 0.975, [])),
        ("euler-es es-floor", 0.99, lambda x: x, ("euler-es", "es-floor", 0.99, [])),
        ("covariance var", 0.99, lambda x: -x, ("covariance", "var", 0.99, ["negated"])),
        ("euler-es", 0.99, lambda x: round(x / 1e3, 3), ("euler-es", "es", 0.99, ["thousands"])),
    ],
)
def test_the_convention_is_recognised(method, alpha, change, found):
    match = checked(figures_of(method, alpha, change)).reported.match
    assert match.fits
    assert (match.method, match.measure, match.alpha, match.differences) == found


def test_percentages_are_recognised_and_can_be_declared():
    total = sum(figures_of("euler-es").values())
    figures = figures_of("euler-es", change=lambda amount: round(100 * amount / total, 3))
    match = checked(figures, like="euler-es").reported.match
    assert (match.fits, match.method, match.differences) == (True, "euler-es", ["percent"])
    assert checked(figures, like="euler-es", result="percent").exit_code == 0


def test_a_count_that_is_one_too_many_is_named_beside_the_convention():
    table = Portfolio(SAMPLE.pnl[:1000])
    eleven = -table.pnl[table.totals.argsort()[:11]].mean(axis=0)
    reported = checked(dict(zip("ABC", eleven, strict=True)), table, like="euler-es").reported
    assert reported.match.measure == "es-beyond"
    assert "one too many" in " ".join(reported.notes)


def test_an_overlay_fails_and_the_nearest_method_is_named():
    figures = figures_of("euler-es", change=lambda x: round(x, 2))
    result = checked(figures | {"A": figures["A"] + 37})
    assert (result.reported.match.method, result.reported.match.fits) == ("euler-es", False)
    assert (result.exit_code, verdicts(result)["full-allocation"]) == (1, "violated")


def test_amounts_on_the_wrong_units_are_named():
    right = figures_of("euler-es", change=lambda x: round(x, 2))
    turned = checked({"A": right["B"], "B": right["C"], "C": right["A"]}, like="euler-es")
    assert turned.exit_code == 1
    assert "A has that of B, B has that of C, C has that of A" in " ".join(turned.reported.notes)
    shifted = checked(right | {"A": right["A"] - 37, "B": right["B"] + 37}, like="euler-es")
    assert "other units" not in " ".join(shifted.reported.notes)


def test_the_conclusion_names_a_forgotten_sign(command, tmp_path):
    np.savetxt("d.csv", -BOOK.pnl, "%.1f", ",", header="A,B,C", comments="")
    (tmp_path / "r.csv").write_text("A,45.0\nB,35.0\nC,10.0\n")
    done = command("compare", "--data", "d.csv", "--reported", "r.csv", "--alpha", "0.9")
    assert done.code == 1
    assert "(check --sign)" in " ".join(done.out.split()).partition("Failed:")[2]


def test_a_limit_of_the_claimed_method_passes():
    book = Portfolio([[-100, 0], [0, -90], *[[0, 0]] * 8])
    for like, code in ((None, 1), ("euler-var", 0)):
        result = checked({"A": 0, "B": 90}, book, alpha=0.9, like=like)
        bound = next(c for c in result.reported.results if c.property == "subadditivity-bound")
        assert (result.exit_code, bound.verdict, bound.amount) == (code, "violated", 90)


def test_figures_too_coarse_to_tell_are_inconclusive():
    assert checked(figures_of("euler-es", change=round), rounding=5000).exit_code == 3


@pytest.mark.parametrize(
    "text",
    [
        "Unit;Capital\nc;10,0\nA;45\nB;35\nTotal;90\n",
        "A,45\nB,35\nC,10\n",
        "A,B,C,Total\n45,35,10,90\n",
        "Desk,Stand-alone capital,Allocated\nA,70,45\nB,35,35\nC,12.5,10\n",
    ],
)
def test_reported_files_are_read_as_people_write_them(tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    result = checked(tmp_path / "r.csv", BOOK.pnl, alpha=0.9)
    assert result.reported.allocation == {"A": 45, "B": 35, "C": 10}


@pytest.mark.parametrize(
    ("figures", "cause"), [({"A": 1, "B": 2}, "no capital for C"), ({"A": 1, "X": 2}, "data lack")]
)
def test_other_units_are_refused(figures, cause):
    with pytest.raises(InputError, match=cause):
        checked(figures)


def test_the_command_keeps_names_as_text_and_its_inputs_safe(command, tmp_path):
    np.savetxt("d.csv", BOOK.pnl, "%.1f", ",", header=",".join(NAMES), comments="")
    (tmp_path / "r.csv").write_text("Unit,Capital\n=SUM(A1),85.5\n<b>,35\na|b,10\n")

    def compare(*more):
        words = "compare --data d.csv --reported r.csv --alpha 0.9 --resamples 40"
        return command(*words.split(), *more)

    first, second = compare("--report", "c.md", "--json", "c.json"), compare("--report", "c.html")
    assert first.code == second.code == 1
    shown = first.out + second.out
    assert all(name in shown for name in NAMES)
    assert json.loads((tmp_path / "c.json").read_text())["format"] == 1
    markdown, html = ((tmp_path / name).read_text("utf-8") for name in ("c.md", "c.html"))
    assert r"a\|b" in markdown and "a|b" not in markdown and "<b>" not in markdown
    assert "&lt;b&gt;" in html and "<b>" not in html
    assert compare("--json", "r.csv").code == 2


def test_an_audit_of_data_carries_the_comparison(tmp_path):
    options = {"cases": 2, "properties": ["full-allocation"], "alpha": 0.9, "store": None}
    result = allocheck.audit("euler-es", data=BOOK, report=tmp_path / "a.md", **options)
    assert list(result.comparison["methods"]["euler-es"]["allocation"].values()) == [45, 35, 10]
    assert "Methods side by side" in (tmp_path / "a.md").read_text("utf-8")
