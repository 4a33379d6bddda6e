"""Whole runs on code that needs a binding, and what is said where it cannot be connected."""

import json
import re
import shutil
from pathlib import Path

import pytest

import allocheck
from allocheck import InputError

PYTHON = """
import numpy as np, pandas as pd

class Model:
    def __init__(self, losses, floor):
        self.losses, self.floor = losses, floor

    def worst(self, conf=0.5):
        total = self.losses.sum(axis=1)
        capital = self.losses[total == total.max()].mean().clip(lower=self.floor) * FACTOR
        frame = pd.DataFrame({"capital": capital, "level": conf})
        frame.loc["Total"] = frame.sum()
        return frame

FACTOR = 1
"""
R = """
worst <- function(losses, floor, conf = 0.5) {
  stopifnot(is.data.frame(losses))
  total <- rowSums(losses)
  capital <- pmax(colMeans(losses[total == max(total), , drop = FALSE]), floor) * FACTOR
  list(level = conf, capital = capital)
}
FACTOR = 1
"""
FLAGS = ["--sign", "loss", "--take", "capital", "--arg", "alpha=conf", "--set", "floor=0"]
QUICK = ["--cases", "4", "--property", "translation", "--calls", "40", "--max-scenarios", "9"]
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


@pytest.fixture(params=["own.py:Model.worst", pytest.param("own.R:worst", marks=needs_r)])
def subject(request, command):
    """Its floor at 0 breaks translation."""
    Path("own.py").write_text(PYTHON)
    Path("own.R").write_text(R)
    return request.param


def edit(subject, old, new):
    file = Path(subject.partition(":")[0])
    file.write_text(file.read_text().replace(old, new))


def test_a_replay_needs_only_the_name_of_the_subject(command, subject):
    assert command("audit", subject, *FLAGS, *QUICK).code == 1
    result = json.loads(Path("allocheck-results/result.json").read_text())
    stored = result["findings"][0]["counterexample"]
    conventions = json.loads(Path(stored).read_text())["setup"]["conventions"]
    assert [conventions[key] for key in ("arg", "set", "take", "input")] == [
        ["alpha=conf"], ["floor=0"], "capital", "frame"
    ]  # fmt: skip
    assert "--set floor=0 --take capital" in Path("allocheck-results/report.md").read_text()
    assert command("replay", stored, "--subject", subject).code == 1
    assert command("replay", stored, "--subject", subject, "--set", "floor=-1e300").code == 0


@pytest.mark.slow
@pytest.mark.sweep("accepted bindings")
def test_a_configured_subject_is_accepted_and_a_later_fault_is_not(command, subject):
    Path("allocheck.toml").write_text(
        f'format = 1\n[[subjects]]\nsubject = "{subject}"\nsign = "loss"\ntake = "capital"\n'
        'arg = { alpha = "conf" }\nset = { floor = 0 }\nproperty = ["translation"]\ncases = 4\n'
        "calls = 40\nmax-scenarios = 9\nmax-units = 3\n"
    )
    assert command("audit").code == 1
    assert command("accept", "translation", "--reason", "Floored by policy").code == 0
    edit(subject, "FACTOR = 1", "FACTOR = 2 / 2")
    assert command("audit", "--jobs", 2).code == 0
    edit(subject, "FACTOR = 2 / 2", "FACTOR = 1.1")
    assert command("audit").code == 1


@needs_r
def test_a_port_is_reviewed_against_its_original(command):
    Path("own.py").write_text(PYTHON)
    Path("own.R").write_text(R.replace("list(level = conf, capital = capital)", "capital"))
    review = ["audit", "own.py:Model.worst", "--like", "own.R:worst", *FLAGS, "--no-ties"]
    assert command(*review, *QUICK).code == 0
    edit("own.R", "FACTOR = 1", "FACTOR = 1.01")
    assert "the versions differ" in command(*review, *QUICK).out


def test_a_stop_says_what_was_called_what_came_back_and_what_mends_it(command, subject):
    code, _, error = command("audit", subject, "--set", "floor=0")
    assert code == 2 and "defect" not in error
    assert "It was called with losses = <pnl: array of 2,000 × 3>, floor=0, and " in error
    assert "It answers with --input frame --take " in error and "capital" in error


def needs_whole_weights(w, cov):
    assert abs(w.sum() - 1) < 1e-9
    return w


def needs_a_percentage(losses, level):
    assert level > 1
    return losses[0]


@pytest.mark.parametrize(
    ("function", "options", "told"),
    [
        (needs_whole_weights, {}, "raised AssertionError.*It answers with --fully-invested.$"),
        (needs_a_percentage, {}, "level = 0.9, and raised.*It answers with --level percent.$"),
        (lambda w, cov: (1, w @ cov), {}, "returned a tuple of 2 items. It answers with --take 1"),
        (lambda w, cov: w @ cov, {"take": "var"}, "It answers without --take.$"),
        (lambda w, cov: {"a": w @ cov}, {"take": "b"}, "a dict with a, in .*with --take a.$"),
        (lambda losses, weights: losses[0] * weights, {}, "--form returns --arg returns=losses"),
        (lambda w, cov: __import__("absent"), {}, "It needs code that was not loaded"),
        (lambda w, cov: w @ cov @ w, {}, "1 value for 3 units. No option that was tried"),
    ],
)
def test_the_option_that_is_named_was_tried(function, options, told):
    with pytest.raises(InputError, match=told):
        allocheck.audit(function, store=None, calls=1, **options)


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("pnl.iloc[0]", "raised AttributeError.*It answers with --input frame\\."),
        ("pnl.sum(), pnl[0]", "returned a tuple of 2 items\\. It answers with --take 1\\."),
    ],
)
def test_a_release_gave_exit_1_which_stays_but_no_page_says_defect(command, body, told):
    Path("own.py").write_text(f"def f(pnl): return {body}")
    code, out, _ = command("audit", "own.py:f", "--calls", 12)
    (finding,) = json.loads(Path("allocheck-results/result.json").read_text())["findings"]
    assert (code, finding["kind"], finding["unconnected"]) == (1, "defect", True)
    assert re.search(
        f"It was called with pnl = <array of 2,000 × 3>, and {told}", finding["advice"]
    )
    for page in (out, Path("allocheck-results/report.md").read_text()):
        assert "Not connected" in page and "defect" not in page.lower()


def test_a_failure_on_some_input_is_still_a_defect():
    result = allocheck.audit(
        lambda pnl: pnl[5], properties="well-formed", cases=6, calls=30, store=None
    )
    assert [(each.kind, each.unconnected) for each in result.findings] == [("defect", False)]


def test_a_file_alone_lists_its_functions_and_is_not_run(command):
    Path("own.py").write_text(
        "raise SystemExit\ndef plot(title): ...\ndef risk(w, cov): ...\ndef _own(pnl): ...\n"
        "class Book:\n def __init__(self, data): ...\n def allocate(self, level=0.9): ..."
    )
    code, _, error = command("audit", "own.py")
    assert code == 2
    assert error.splitlines()[1:4] == [
        "  own.py:Book.allocate(data, level)",
        "  own.py:risk(w, cov)",
        "  (and 1 more)",
    ]


def test_allocate_and_compare_run_the_code_on_data(command, subject):
    Path("losses.csv").write_text("Motor,Fire\n1,2\n9,-3\n0,0\n2,1\n")
    options = {"sign": "loss", "take": "capital", "set": {"floor": 0}, "alpha": 0.75}
    found = allocheck.allocate(subject, "losses.csv", **options)
    assert (found.allocation, found.total) == ({"Motor": 9, "Fire": 0}, 9)
    both = allocheck.compare("losses.csv", methods=[subject, "euler-es"], resamples=40, **options)
    assert [each.allocation["Fire"] for each in both.methods.values()] == [0, -3]


def test_the_stop_in_the_manual(command, examples):
    page = (examples.parent / "docs/subjects.md").read_text(encoding="utf-8")
    blocks = r"`model.py`:\n\n```python\n(.*?)```.*?\$ allocheck (.*?)\n(.*?)\n```"
    source, typed, shown = re.search(blocks, page, re.DOTALL).groups()
    Path("model.py").write_text(source)
    assert shown in command(*typed.split()).err


def test_a_password_in_a_fixed_value_is_written_nowhere(command):
    Path("own.py").write_text("def f(losses, dsn): return losses[0] * 0 + len(dsn)")
    ran = command("audit", "own.py:f", "--set", "dsn=postgresql://risk:Inv3nted9@db/x", *QUICK)
    written = [file.read_text() for file in Path("allocheck-results").rglob("*.*")]
    assert ran.code == 1 and len(written) > 2
    assert "Inv3nted9" not in "".join([ran.out, ran.err, *written])
