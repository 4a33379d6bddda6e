"""What a comparison says of reported figures."""

import pytest

import allocheck
from allocheck.reports.pages.comparison import comparison_page
from allocheck.reports.render.terminal import plain_text

# At 0.75 the tail is two and a half of the ten rows.
LOSSES = {"Fire": [90, 10, 40, 0, 11, 0, 12, 0, 13, 0], "Motor": [10, 70, 20, 1, 0, 3, 5, 2, 0, 0]}
ES, TWO_ROWS, VAR = {"Fire": 48, "Motor": 36}, {"Fire": 50, "Motor": 40}, {"Fire": 40, "Motor": 20}


def page(reported, **options):
    usual = {"sign": "loss", "alpha": 0.75, "rounding": 0, "resamples": 0}
    result = allocheck.compare(LOSSES, reported=reported, **usual | options)
    return " ".join(plain_text(comparison_page(result)).split())


def test_figures_of_another_method_are_set_beside_the_claimed_one():
    text = page(TWO_ROWS, like="euler-es")
    assert "Failed: the reported figures are not those of euler-es" in text
    assert "es-floor at 0.75, which is not what was claimed" in text
    assert "Unit Reported euler-es Difference" in text
    assert "Fire 50.00 48.00 2.00 0 Motor 40.00 36.00 4.00 0 Sum 90.00 84.00 6.00" in text


@pytest.mark.parametrize(
    ("reported", "options", "outcome"),
    [
        (ES, {"like": "euler-es"}, "Passed"),
        (TWO_ROWS, {"like": "euler-es"}, "Failed"),
        (TWO_ROWS, {"like": "euler-es", "methods": ["shapley"]}, "Failed"),
        (VAR, {}, "Failed"),
        ({unit: value / 1000 for unit, value in ES.items()}, {"like": "euler-es"}, "Failed"),
    ],
)
def test_only_figures_that_pass_are_said_to_match(reported, options, outcome):
    text = page(reported, **options)
    assert f"{outcome}:" in text
    assert ("The figures match" in text) == (outcome == "Passed")
    assert "Reported euler-es es-floor" not in text
