import json

import pytest

import allocheck

# Ten equally likely years. At 0.75 the tail is two and a half of them.
LOSSES = {"Fire": [9, 1, 4, 0, 1, 0, 1, 0, 1, 0], "Motor": [1, 7, 2, 1, 0, 1, 1, 2, 0, 0]}
EXACT = {"Fire": (9 + 1 + 4 / 2) / 2.5, "Motor": (1 + 7 + 2 / 2) / 2.5}


def two_rows(pnl):
    return -pnl[pnl.sum(axis=1).argsort()[:2]].mean(axis=0)


def capital(subject, **options):
    usual = {"alpha": 0.75, "data_sign": "loss", "cases": 2, "properties": ["input-unchanged"]}
    return allocheck.audit(subject, data=LOSSES, store=None, **usual | options).data.capital


def test_the_subjects_capital_stands_beside_the_claimed_methods(tmp_path):
    found = capital(two_rows, like="euler-es", json=tmp_path / "r.json")
    assert (found.alpha, found.differs, found.subject) == (0.75, True, {"Fire": 5, "Motor": 4})
    assert found.reference == pytest.approx(EXACT)
    stored = json.loads((tmp_path / "r.json").read_bytes())["data"]["capital"]
    assert (stored["subject"], stored["reference"]) == (found.subject, found.reference)


def test_equal_figures_do_not_differ_and_no_claim_gives_no_reference():
    assert capital(two_rows, like="euler-es", alpha=0.8).differs is False
    unclaimed = capital(two_rows)
    assert (unclaimed.subject["Fire"], unclaimed.reference, unclaimed.differs) == (5, None, None)


@pytest.mark.parametrize("error", [ValueError, allocheck.Unsupported])
def test_a_subject_that_gives_no_figures_is_told_with_its_reason(error):
    def refuses(pnl):
        if pnl.shape == (10, 2):
            raise error("not ten")
        return two_rows(pnl)

    found = capital(refuses, like="euler-es")
    assert found.subject is None and "not ten" in found.note
    assert found.reference == pytest.approx(EXACT)
