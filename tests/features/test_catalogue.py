"""Every feature of every form can be put into an ordinary portfolio, and is then seen there."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

from allocheck import Portfolio
from allocheck.common.seeded_random import SeededRandom
from allocheck.features import amounts, scenarios
from allocheck.features.catalogue import Catalogue
from allocheck.features.draft import Draft, Layout
from allocheck.features.quantities import LEVEL, ROWS, Bound, count_of_units
from allocheck.forms import named_form
from allocheck.portfolios.portfolio import unit_names

NODES = [
    {"name": "all", "children": ["life", "C", "D"], "correlation": np.eye(3).tolist()},
    {"name": "life", "children": ["A", "B"], "correlation": np.eye(2).tolist()},
]
FORMS = {
    "table": named_form("table"),
    "returns": named_form("returns"),
    "a fund's returns": named_form("returns", fully_invested=True, long_only=True),
    "covariance": named_form("covariance", ("means",)),
    "co-moments": named_form("covariance", ("means", "coskewness", "cokurtosis")),
    "correlation": named_form("correlation", ("correlation",)),
    "tree": named_form("correlation", tree=NODES),
    "exposures": named_form("exposures", factors=("rates", "equity")),
}
# An ordinary table has these, or may have them by chance.
USUAL = ("not a whole", "ends inside", "whole numbers", "a unit gains", "a mean is not 0")


def ordinary(catalogue, seed):
    draft = Draft(unit_names(4), Layout(73), 0.9, SeededRandom(seed), weighted=True, spare_rows=3)
    return catalogue.fill(draft)


def as_seen(catalogue, draft):
    return catalogue.draft_of(catalogue.portfolio(draft), draft.alpha)


@pytest.mark.parametrize("name", [name for name in FORMS if "fund" not in name])
def test_a_feature_is_seen_once_it_is_put_in_and_not_before(name):
    catalogue = Catalogue.of(FORMS[name])
    for feature in catalogue.features:
        before = after = 0
        for seed in range(6):
            draft = ordinary(catalogue, seed)
            before += feature.is_in(as_seen(catalogue, draft))
            feature(draft)
            assert catalogue.is_valid(catalogue.fill(draft)), feature.words
            after += feature.is_in(as_seen(catalogue, draft))
        assert after >= 3, feature.words
        assert before <= 1 or any(words in feature.words for words in USUAL), feature.words


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize("units", [1, 3, 70])
def test_an_ordinary_portfolio_is_one_that_the_form_admits(name, units):
    form = FORMS[name]
    units = min(units, form.most_units or units)
    portfolio = Catalogue.of(form).ordinary(500, units, seed=units)
    assert form.admits(portfolio)
    assert len(portfolio.units) == (len(form.fixed_units) or units)
    if form.has_scenarios:
        assert len(set(portfolio.totals)) == portfolio.scenarios == 500


@pytest.mark.parametrize(
    ("feature", "rows", "counts", "expected"),
    [
        (scenarios.tied_at_edge, [[-9, 0], [-4, -1], [-2, -3], [1, 1]], [1, 1, 1, 12], True),
        (scenarios.tied_at_edge, [[-9, 0], [-4, -1], [1, 1], [2, 0]], [1, 1, 1, 12], False),
        (scenarios.equal_totals, [[-9, 0], [1, 1], [2, 0]], None, True),
        (scenarios.repeated_row, [[-9, 0], [1, 1], [2, 0]], None, False),
        (scenarios.repeated_row, [[1, 1], [-9, 0], [1, 1]], None, True),
        (scenarios.repeated_row, [[-9, 0], [1, 1]], [1, 2], True),
        (scenarios.whole_tail, [[-9, 0], [1, 1]], [1, 29], True),
        (scenarios.edge_between_rows, [[-9, 0], [1, 1]], [1, 24], False),
        (amounts.offsetting_units, [[0, 2, -2], [1, 0, 0]], None, True),
        (amounts.twin_units, [[0, 2, -2], [1, 0, 0]], None, False),
    ],
)
def test_a_feature_means_what_it_says(feature, rows, counts, expected):
    assert feature.is_in(Draft.of_table(Portfolio(rows, counts=counts), 0.9)) == expected


@pytest.mark.parametrize("inside", [True, False])
def test_a_bound_can_be_met_and_missed(inside):
    catalogue = Catalogue.of(FORMS["table"])
    for bound in (Bound(ROWS, ">", 777), Bound(count_of_units(), "=", 3), Bound(LEVEL, "<", 0.8)):
        for seed in range(10):
            bound.put(draft := ordinary(catalogue, seed), inside)
            assert bound.is_in(as_seen(catalogue, catalogue.fill(draft))) == inside


def test_the_tail_can_be_made_to_end_with_a_scenario():
    draft = ordinary(Catalogue.of(FORMS["table"]), 0)
    scenarios.edge_between_rows(draft)
    weights = draft.layout.weights[draft.totals.argsort()].astype(int).tolist()
    assert Fraction(sum(weights[:8]), sum(weights)) == Fraction(1, 10)


def test_a_feature_reaches_a_worker_with_its_options():
    sent = pickle.loads(pickle.dumps(amounts.constant_unit.given(amount=17)))
    sent(draft := ordinary(Catalogue.of(FORMS["table"]), 0))
    assert set(draft.pnl[:, 0]) == {17}
