"""The expected values were computed separately, by quadrature and by FFT convolution."""

import json
import re
from decimal import Decimal
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest

from allocheck.reports.pages.paper import paper_page
from allocheck.reports.render.files import write_page
from allocheck.studies import paper as study

pytestmark = pytest.mark.slow

PAIRS = [("X1", "X1"), ("X1", "X2"), ("X2", "X1"), ("X2", "X2")]
ASSETS = ["VaR", "asset 1", "asset 31", "asset 61"]
THREE = ["asset 1", "asset 2", "asset 3"]
TABLE_2 = "0.04182 0.03771 0.05286 0.04627"
COMMON = "6.3527 0.03968 0.06263 0.10944"
THREE_TRUE = "1.05528 1.29566 10.13737"


def named(pattern, keys, values):
    names = [
        pattern.format(*key) if isinstance(key, tuple) else pattern.format(key) for key in keys
    ]
    return dict(zip(names, values.split(), strict=True))


def mix(u, values):
    parts = ("", " capital of X1", " capital of X2")
    return named(
        f"u = {u}: {{}}", [name + part for name in ("VaR", "ES") for part in parts], values
    )


EXACT = {
    **named("VaR of {}", ["X1", "X2", "X1 + X2"], "0.000 0.000 100.0"),
    **named("Capital of {}", ["X1", "X2", "X2 after it gives away 101"], "0.000 100.0 0.000"),
    **named("Slope of VaR in {}", ["u1", "u2"], "0.000 100.0"),
    "VaR of X": "4.6527",
    **named("{} capital of each share of X1 (positive)", ["VaR", "ES"], "2.3263 2.6652"),
    **named("{} capital of X2 (negative)", ["VaR", "ES"], "-2.3263 -2.6652"),
    **named("b{}", [1, 2], "12.00 2.100"),
    **named("Best u under {}", ["VaR", "ES"], "0.3239 0.6983"),
    **named("Best RORAC under {}", ["VaR", "ES"], "0.04569 0.02053"),
    **named("var-es: {}", ["u where the RORACs meet", "percent below the best"], "0.70 15"),
    "u = 0.7: RORAC under VaR": "0.0390",
    **mix(0.3, "4.38319 1.21717 3.16601 12.32453 0.95837 11.36615"),
    **mix(0.5, "4.58556 2.80461 1.78095 10.37436 3.58280 6.79156"),
    **mix(0.7, "5.12656 4.28970 0.83686 9.74193 6.83084 2.91109"),
    **named("Table 1: new {}, other {}", PAIRS, "0.04387 0.03566 0.05615 0.04298"),
    **named("Table 2: new {}, old {}", PAIRS, TABLE_2),
    **named(
        "Table 2 from the printed Table 1: new {}, old {}", PAIRS, "0.03075 0.03225 0.06425 0.05075"
    ),
    **named("True, common a: {}", ASSETS, COMMON),
    **named("True, as stated: {}", ASSETS, "4.2147 0.03968 0.04495 0.05586"),
    **named("Three assets, true: {}", ["VaR", *THREE], f"12.4883 {THREE_TRUE}"),
}
SIMULATED = {
    **named("Simulated renewal, mean RORAC: new {}, old {}", PAIRS, TABLE_2),
    **named("Table 4, MC: {}", ASSETS, COMMON),
    **named("Table 4, IS: {}", ASSETS, COMMON),
    **named("Table 4, MCMC: {}", ASSETS[1:], COMMON.partition(" ")[2]),
    **named("Conditional MC: {}", ASSETS, COMMON),
    **named("Three assets, corrected chain: {}", THREE, THREE_TRUE),
    **named("Three assets, chain as printed: {}", THREE, "1.0455 1.2661 10.1767"),
}


@pytest.fixture(scope="module")
def paper():
    return study.reproduce_paper()


@pytest.fixture(scope="module")
def figures(paper):
    return {figure["name"]: figure for figure in paper.to_dict()["figures"]}


def test_deterministic_figures_match_every_known_digit(figures):
    for name, value in EXACT.items():
        # Half a unit of the last digit, and the convolution's own six digits.
        slack = 0.5 * 10.0 ** Decimal(value).as_tuple().exponent + 1e-6 * abs(float(value))
        assert figures[name]["computed"] == pytest.approx(float(value), abs=slack), name


def test_simulated_figures_are_within_four_standard_errors(figures):
    for name, value in SIMULATED.items():
        error = figures[name]["standard_error"]
        assert figures[name]["computed"] == pytest.approx(float(value), abs=4 * error), name


def test_misprints_disagree_and_are_explained(figures):
    wrong = {name for name, figure in figures.items() if figure["agrees"] is False}
    assert {"Slope of VaR in u1", "ES, said to be at most VaR", "The text's average"} <= wrong
    assert {"Table 1: new X2, other X2", "True, as stated: VaR"} <= wrong
    assert not [name for name in wrong if name.startswith(("Table 4", "Best u", "True, common"))]
    assert all(figures[name]["note"] for name in wrong)


def test_markdown_has_its_three_drawings_beside_it(paper, tmp_path):
    write_page(tmp_path / "my paper.md", paper_page(paper))
    page = (tmp_path / "my paper.md").read_text(encoding="utf-8")
    drawings = [tmp_path / unquote(link) for link in re.findall(r"!\[.*\]\((.*)\)", page)]
    shaded = ["Steers the wrong way" in ElementTree.parse(f).getroot().itertext() for f in drawings]
    assert shaded == [False, False, True]
    assert "| Best u under VaR | 0.3 | 0.32388 | yes |" in re.sub(" +", " ", page)


def test_the_command_writes_json_and_one_html_file(command, paper, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "reproduce_paper", lambda progress: progress("A step", 0) or paper)
    files = ["--json", str(tmp_path / "p.json"), "--report", str(tmp_path / "p.html")]
    run = command("paper", *files)
    assert run.code == 0
    assert "A step" in run.err
    assert "Example 5" in run.out
    document = json.loads((tmp_path / "p.json").read_text())
    assert document["format"] == 1
    assert {"example", "name", "printed", "computed", "agrees", "note"} <= document["figures"][
        0
    ].keys()
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert [source[:5] for source in re.findall(r'src="(.*?)"', page)] == ["data:"] * 3


def test_a_wrong_ending_is_refused_before_any_work(command, monkeypatch):
    monkeypatch.setattr(study, "reproduce_paper", pytest.fail)
    run = command("paper", "--report", "paper.pdf")
    assert run.code == 2 and "end its name in .md or .html" in run.err
