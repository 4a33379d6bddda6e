"""A method that a TOML file defines: in audits, replays, `allocate` and `compare`."""

import json
from fractions import Fraction
from statistics import NormalDist

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck import InputError, Portfolio
from allocheck.allocators.registry import reference
from allocheck.portfolios.numbers import in_fractions

GROUP = """
name = "Group method"
floor = 0
scale_to = { measure = "var", alpha = 0.995 }

[[parts]]
method = "euler-es"
alpha = 0.99
weight = 0.5

[[parts]]
method = "euler-es"
measure = "es"
alpha = 0.9
weight = 0.5
"""
WORDS = (
    "“Group method”: 0.5 × euler-es at 0.99 + 0.5 × euler-es es at 0.9, floored at 0 for each "
    "unit, then scaled to var at 0.995"
)
# The worst 1% is the first row, and the worst 10% the first three. VaR at 0.995 is 100.
TABLE = Portfolio([[-90, -20, 10], [-10, -40, 0], [0, -20, 0], [0, 0, 0]], counts=[1, 4, 5, 90])
# At 0.99: 90, 20, -10. At 0.9: 13, 28, -1. Their mean, floored: 51.5, 24, 0.
CAPITAL = [Fraction(10300, 151), Fraction(4800, 151), 0]


@pytest.fixture
def group(tmp_path):
    path = tmp_path / "our group.toml"
    path.write_text(GROUP, encoding="utf-8")
    return path


def in_code(first, second):
    def allocate(pnl):
        even = core.equal(pnl)
        blend = first * core.euler_es(pnl, even, 0.99) + second * core.euler_es(pnl, even, 0.9)
        blend = np.maximum(blend, 0)
        if not blend.sum():
            raise allocheck.Unsupported("no unit needs capital")
        return blend / blend.sum() * -np.sort(pnl.sum(axis=1))[len(pnl) // 200]

    return allocate


def test_the_blend_is_floored_and_then_scaled_in_exact_fractions(group):
    assert reference(str(group)).allocate(in_fractions(TABLE), 0.5).tolist() == CAPITAL


def test_allocate_and_compare_state_the_definition(group):
    done = allocheck.allocate(str(group), TABLE)
    assert list(done.allocation.values()) == pytest.approx(CAPITAL) and done.total == 100
    assert WORDS in done.notes[-1] and not done.has_level
    reported = dict(zip(TABLE.units, (68.21, 31.79, 0), strict=True))
    compared = allocheck.compare(TABLE, reported=reported, like=str(group), resamples=40)
    assert compared.passed and WORDS in compared.notes[-1]
    assert compared.methods[group.name].total == 100
    swapped = dict(zip(TABLE.units, (31.79, 68.21, 0), strict=True))
    assert not allocheck.compare(TABLE, reported=swapped, like=str(group), resamples=40).passed


def test_a_part_without_a_level_follows_the_case_also_in_another_form(tmp_path):
    path = tmp_path / "mix.toml"
    parts = [("euler-std", 1), ("proportional", 2)]
    path.write_text(
        "".join(f'[[parts]]\nmethod="{m}"\nmeasure="std"\nweight={w}\n' for m, w in parts)
    )

    def allocate(weights, covariance, alpha):
        sigma, alone = (
            np.sqrt(weights @ covariance @ weights),
            abs(weights) * covariance.diagonal() ** 0.5,
        )
        shares = weights * (covariance @ weights) / sigma**2 + 2 * alone / alone.sum()
        return NormalDist().inv_cdf(alpha) * sigma * shares

    options = {"cases": 20, "store": None, "properties": ["agreement", "full-allocation"]}
    assert allocheck.audit(allocate, like=str(path), **options).passed


def test_sound_code_passes_and_the_limits_of_the_method_are_found(group):
    result = allocheck.audit(in_code(0.5, 0.5), like=str(group), cases=30, store=None)
    assert result.passed and result["agreement"].verdict == "holds"
    assert result["full-allocation"].verdict == "holds"
    assert result["no-undercut"].kind == "inherent"


def test_other_weights_fail_and_the_case_replays_without_the_file(group, tmp_path):
    files = {"report": tmp_path / "r.md", "json": tmp_path / "r.json", "store": tmp_path / "cases"}
    options = {"like": str(group), "properties": ["agreement"], "cases": 10, **files}
    assert not allocheck.audit(in_code(0.6, 0.4), **options).passed
    assert "0.5 × euler-es at 0.99" in files["report"].read_text(encoding="utf-8")
    stored = json.dumps(json.loads(files["json"].read_text(encoding="utf-8")))
    assert '"scale_to": {"measure": "var", "alpha": 0.995}' in stored
    group.unlink()
    assert not allocheck.replay(files["store"], in_code(0.6, 0.4)).passed
    assert allocheck.replay(files["store"], in_code(0.5, 0.5)).passed


def test_the_method_itself_can_be_audited_and_its_limit_replayed(group, tmp_path):
    options = {"properties": ["no-undercut"], "cases": 30, "store": tmp_path / "cases"}
    assert allocheck.audit(str(group), **options)["no-undercut"].kind == "inherent"
    group.unlink()
    assert [each.status for each in allocheck.replay(options["store"]).cases] == ["inherent"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("floor", "flor", "did you mean 'floor'"),
        ("alpha = 0.9\n", "alpha = 90\n", "alpha in part 2 is 90; give a confidence level"),
        ("weight = 0.5", 'weight = "half"', "weight in part 1 is 'half'"),
        ('"euler-es"', '"euler_es"', "toml: unknown method 'euler_es'"),
        ('"euler-es"', '"other.toml"', "cannot be another house method"),
        ('measure = "es"', 'measure = "var"', "does not take the measure var"),
        ('measure = "var", ', "", "scale_to names no measure"),
        ("[[parts]]", "[[part]]", "it has no parts"),
        ("floor = 0", "floor = ", "not valid TOML"),
        ("floor = 0", "format = 2", "upgrade allocheck"),
    ],
)
def test_a_wrong_definition_names_its_mistake(group, old, new, message):
    group.write_text(GROUP.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        allocheck.allocate(str(group), TABLE)


def test_it_takes_no_other_measure(group):
    with pytest.raises(InputError, match="leave out --measure"):
        allocheck.allocate(str(group), TABLE, measure="es")
