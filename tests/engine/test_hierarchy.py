"""Groups of the user's own units. Four equally likely years, so ES at 0.75 is the worst year."""

import numpy as np
import pytest
from zoo import core

import allocheck
from allocheck.common.errors import InputError

# The worst year is the first. Alone, Property (A + B) loses 12 in the second, and C 9 in the third.
DATA = {"A": [-6, -10, 0, 1], "B": [-4, -2, 1, -5], "C": [-5, 3, -9, 0]}
GROUPS = {"A": "Property", "B": "Property", "C": "Life"}
LAWS = ("group-sums", "group-bound", "group-no-undercut")


def audit(subject, **options):
    quick = {"cases": 2, "properties": ["well-formed"], "store": None, "resamples": 0}
    return allocheck.audit(subject, data=DATA, hierarchy=GROUPS, alpha=0.75, **quick | options)


def compare(reported, **options):
    given = {"hierarchy": GROUPS, "alpha": 0.75, "resamples": 0, "like": "euler-es", "rounding": 0}
    return allocheck.compare(DATA, reported=reported, **given | options)


def test_the_figures_at_each_level(tmp_path):
    result = audit("euler-es", report=tmp_path / "r.md")
    units, divisions, whole = (level.groups for level in result.hierarchy.levels)
    assert result.data.capital.groups == {"Property": 10, "Life": 5}
    assert [each.stand_alone for each in units.values()] == [10, 5, 9]
    assert [(g.stand_alone, g.diversification, g.direct) for g in divisions.values()] == [
        (12, 2, 10),
        (9, 4, 5),
    ]
    assert (whole["Total"].capital, whole["Total"].diversification) == (15, 0)
    assert [result[name].verdict for name in LAWS] == ["holds"] * 3
    assert "Capital by group" in (tmp_path / "r.md").read_text()


def test_that_pro_rata_shares_depend_on_the_grouping_is_a_limit_of_the_method():
    result = audit("proportional")
    assert (result["group-sums"].kind, result.exit_code) == ("inherent", 0)
    assert result["group-sums"].amount == pytest.approx(15 * (15 / 24 - 12 / 21))


def test_a_wrong_figure_for_a_group_is_a_defect_even_where_the_method_has_that_limit():
    def doubled_for_two(pnl, alpha):
        alone, whole = -pnl.min(axis=0), -pnl.sum(axis=1).min()
        return whole * alone / alone.sum() * (2 if pnl.shape[1] == 2 else 1)

    result = audit(doubled_for_two, like="proportional", min_scenarios=4, max_scenarios=4)
    assert (result["group-sums"].kind, result["group-bound"].kind) == ("defect", "defect")
    assert (result["group-no-undercut"].verdict, result.exit_code) == ("holds", 1)


def test_a_real_group_that_is_undercut(tmp_path):
    def all_to_the_first(pnl, probabilities, alpha):
        return np.eye(pnl.shape[1])[0] * core.euler_es(pnl, probabilities, alpha).sum()

    undercut = audit(all_to_the_first, report=tmp_path / "r.md")["group-no-undercut"]
    assert (undercut.kind, undercut.units) == ("unexplained", ("A", "B"))
    assert undercut.amount == pytest.approx(15 - 12)
    assert "one of your groups would need less capital" in (tmp_path / "r.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("stated", "broken"),
    [
        ({"Property": 10, "Life": 5}, []),
        ({}, []),
        ({"Property": 11}, ["group-sums"]),
        ({"Property": 13, "Life": 5}, ["group-sums", "group-bound"]),
    ],
)
def test_reported_figures_for_groups(stated, broken):
    checks = compare({"A": 6, "B": 4, "C": 5, **stated}).reported.results
    assert [each.property for each in checks if each.fails()] == broken


def test_figures_for_the_groups_alone():
    assert compare({"Property": 10, "Life": 5}).exit_code == 0
    assert compare({"Property": 9, "Life": 6}).exit_code == 1
    with pytest.raises(InputError, match="--reported"):
        compare(None, rounding=None)
