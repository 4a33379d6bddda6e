"""Each law on cases worked on paper: it holds, a broken subject violates it, or it is skipped."""

from fractions import Fraction
from itertools import count

import numpy as np
import pytest

from allocheck import Unsupported
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.case import Case
from allocheck.properties.judging.relation import Relation
from allocheck.properties.registry import BUILT_IN, find_property

# At α = 0.5 the tail is the first two rows. ES is 6, of which A has 4 and B has 2.
# Alone, A needs 4 and B needs 3. The expected P&L is 1 for A and 2 for B.
BOOK = [[-8, 0], [0, -4], [4, -2], [8, 14]]
# A is B's outcomes in another order, less 1. The tail is the first two rows.
DOMINATED = [[-5, 0], [-3, -2], [-1, 4], [3, -4]]
POINTWISE = [[-4, -2], [-2, 0], [0, 0], [2, 2]]
INDEPENDENT = [[-4, -1], [-4, 1], [0, -1], [0, 1]]
CONSTANT = [[-8, 3], [0, 3]]
EXCHANGEABLE = [[-4, 0], [0, -4], [1, 1], [2, 2]]
KINK = [[-4, 0], [0, -4], [-3, -1], [20, 9]]
ONE_UNIT = [[-1], [1]]


def case(rows, *focus, payment=None, weights=None, **variation):
    amounts = None if payment is None else np.array(payment, dtype=float)
    return Case(Portfolio(rows, weights), 0.5, focus, amounts, **variation)


def judge(subject, name, given, **options):
    with open_checker(subject, Options(**options)) as checker:
        return checker.judge(find_property(name), given)


def sound(pnl, probabilities, alpha):
    """Euler ES."""
    _, group = np.unique(pnl.sum(axis=1), return_inverse=True)
    mass = np.bincount(group, probabilities)
    inside = np.diff(np.minimum(mass.cumsum(), 1 - alpha), prepend=0)
    return -(inside / np.where(mass, mass, 1))[group] * probabilities @ pnl / (1 - alpha)


def spoilt(change):
    return lambda pnl, probabilities, alpha: change(sound(pnl, probabilities, alpha))


doubled = spoilt(lambda capital: 2 * capital)
halved = spoilt(lambda capital: capital / 2)
negated = spoilt(np.negative)
swapped = spoilt(np.flip)
loaded = spoilt(lambda capital: capital + 1)
squared = spoilt(np.square)
even = spoilt(lambda capital: np.full(len(capital), capital.mean()))
all_to_first = spoilt(lambda capital: capital.sum() * np.eye(len(capital))[0])
all_to_last = spoilt(lambda capital: capital.sum() * np.eye(len(capital))[-1])


def first_row(pnl, probabilities, alpha):
    return -pnl[0]


def unweighted(pnl, probabilities, alpha):
    return sound(pnl, np.full(len(pnl), 1 / len(pnl)), alpha)


def declining(pnl):
    raise Unsupported("not today")


def crashing(pnl):
    raise ZeroDivisionError


def sorting(pnl):
    pnl.sort(axis=0)
    return -pnl[0]


GIFT, CASH = [2, 0, 0, 0], [3, 3, 3, 3]
WITH_ZERO = [[-20, 0], [0, -4], [2, 2]]
# The law, the case, its two sides for `sound`, a broken subject, and its two sides for that.
WORKED = [
    ("full-allocation", case(BOOK), (6, 6), doubled, (12, 6)),
    ("linearity", case(BOOK, 0, 1), (6, 6), loaded, (7, 8)),
    ("linearity", case(BOOK, 0, share=Fraction(1, 4)), (1, 1), all_to_first, (6, 1.5)),
    ("linearity", case(BOOK, 0, 1, share=Fraction(1, 2)), (5, 5), even, (3, 4.5)),
    # A earns 1 on 4 and the firm 3 on 6. With 1/8 more of A it earns 3.125 on 6.5.
    ("rorac-compatibility", case(BOOK, 0), (25 / 52, 0.5), all_to_last, (25 / 52, 0.5)),
    ("monotonicity", case(DOMINATED), (4, 1), swapped, (1, 4)),
    ("subadditivity-bound", case(BOOK), (4, 4), swapped, (4, 3)),
    ("independent-monotonicity", case(INDEPENDENT), (4, 0), swapped, (0, 4)),
    ("pointwise-monotonicity", case(POINTWISE), (3, 1), swapped, (1, 3)),
    ("no-undercut", case(BOOK), (4, 4), loaded, (8, 6)),
    ("marginal-bound", case(BOOK), (2, 2), swapped, (2, 3)),
    ("worst-loss-bound", case(BOOK), (2, 4), all_to_last, (6, 4)),
    ("riskless", case(CONSTANT), (-3, -3), even, (2.5, -3)),
    ("no-gaming", case(BOOK, 0, payment=GIFT), (5, 4), negated, (-5, -4)),
    ("symmetry", case(EXCHANGEABLE), (2, 2), first_row, (4, 0)),
    ("homogeneity", case(BOOK, scale=Fraction(3)), (12, 12), squared, (144, 48)),
    ("translation", case(BOOK, 0, payment=CASH), (1, 1), doubled, (2, 5)),
    ("gradient", case(BOOK, 0), (4, 4), halved, (2, 4)),
    ("scenario-order", case(BOOK), (4, 4), first_row, (-8, 8)),
    ("unit-order", case(BOOK), (4, 4), all_to_first, (0, 6)),
    (
        "scenario-splitting",
        case(CONSTANT, splits_rows=True, weights=[1, 3]),
        (4, 4),
        unweighted,
        (4, 8),
    ),
    ("scenario-splitting", case(WITH_ZERO, weights=[0, 1, 1]), (0, 0), unweighted, (0, 40 / 3)),
]
# With no measure named, the risk of a position is what the subject gives it alone.
AXIOMS = [
    ("measure-monotonicity", case(BOOK, payment=GIFT), (7, 6), negated, (-7, -6)),
    ("measure-subadditivity", case(BOOK), (6, 7), negated, (-6, -7)),
    ("measure-homogeneity", case(BOOK, scale=Fraction(3)), (18, 18), loaded, (19, 21)),
    ("measure-translation", case(BOOK, payment=CASH), (3, 3), doubled, (6, 9)),
    ("law-invariance", case(BOOK), (6, 6), first_row, (-22, 8)),
]
SKIPPED = [
    ("full-allocation", declining, case(BOOK), "declined"),
    ("linearity", crashing, case(BOOK, 0, 1), "failed"),
    ("rorac-compatibility", sound, case([[1, 2], [3, 4]]), "needs no capital"),
    ("rorac-compatibility", sound, case([[-1, -2], [3, 6]]), "no unit's return differs"),
    ("rorac-compatibility", all_to_last, case(KINK), "kink"),
    ("monotonicity", swapped, case([[-4, -1], [4, 1]]), "no unit is riskier"),
    ("subadditivity-bound", declining, case(BOOK), "declined"),
    ("independent-monotonicity", swapped, case(POINTWISE), "not independent"),
    ("independent-monotonicity", swapped, case(INDEPENDENT, weights=[2, 1, 1, 2]), "independent"),
    ("pointwise-monotonicity", swapped, case(DOMINATED), "no unit is riskier"),
    ("no-undercut", declining, case(BOOK), "declined"),
    ("marginal-bound", declining, case(BOOK), "declined"),
    ("worst-loss-bound", declining, case(BOOK), "declined"),
    ("riskless", even, case(BOOK), "no unit is constant"),
    ("no-gaming", negated, case(BOOK, 0, payment=[2, -1, 0, 0]), "nothing is given"),
    ("symmetry", first_row, case(EXCHANGEABLE, weights=[1, 2, 1, 1]), "exchangeable"),
    # A and B have one distribution, but only A goes with C.
    ("symmetry", sound, case([[-4, 0, -1], [0, -4, 0]]), "exchangeable"),
    ("homogeneity", declining, case(BOOK, scale=Fraction(3)), "declined"),
    ("translation", doubled, case(BOOK, 0, payment=GIFT), "no cash"),
    ("gradient", halved, case(KINK), "kink"),
    ("scenario-order", first_row, case([[1, 2]]), "nothing to reorder"),
    ("unit-order", first_row, case(ONE_UNIT), "nothing to reorder"),
    ("scenario-splitting", unweighted, case(BOOK), "no scenario has the weight 0"),
    ("measure-monotonicity", sound, case(BOOK, payment=[0] * 4), "nothing is given"),
    ("measure-subadditivity", sound, case(ONE_UNIT), "only one unit"),
    ("measure-homogeneity", declining, case(BOOK, scale=Fraction(3)), "declined"),
    ("measure-translation", sound, case(BOOK, payment=GIFT), "no cash"),
    ("law-invariance", sound, case([[1, 2]]), "nothing to reorder"),
    ("well-formed", declining, case(BOOK), "declined"),
    ("input-unchanged", crashing, case(BOOK), "failed"),
    ("determinism", declining, case(BOOK), "declined"),
]


def assert_judged(found, status, sides):
    assert found.status == status, found.reason
    assert isinstance(found.outcome, Relation)
    assert (found.outcome.left.value, found.outcome.right.value) == pytest.approx(sides)


@pytest.mark.parametrize(("name", "given", "right", "broken", "wrong"), WORKED)
def test_a_law_of_allocations(name, given, right, broken, wrong):
    assert_judged(judge(sound, name, given, measure="es"), "holds", right)
    assert_judged(judge(broken, name, given, measure="es"), "violated", wrong)


@pytest.mark.parametrize(("name", "given", "right", "broken", "wrong"), AXIOMS)
def test_an_axiom_of_the_measure(name, given, right, broken, wrong):
    assert_judged(judge(sound, name, given), "holds", right)
    assert_judged(judge(broken, name, given), "violated", wrong)
    assert_judged(judge(broken, name, given, measure="es"), "holds", right)


@pytest.mark.parametrize(("name", "subject", "given", "reason"), SKIPPED)
def test_a_case_without_the_precondition_is_skipped(name, subject, given, reason):
    found = judge(subject, name, given)
    assert found.status == "skipped"
    assert reason in found.reason


def test_no_law_is_left_out():
    judged = {row[0] for row in WORKED + AXIOMS}
    judged |= {"agreement", "determinism", "well-formed", "input-unchanged"}
    of_tables = {law.name for law in BUILT_IN} - {"weight-scaling", "node-additivity"}
    # The laws of loan books are judged by their own verdict table.
    of_tables -= {"expected-loss-bound", "exposure-monotonicity", "pd-monotonicity"}
    of_tables -= {"portfolio-invariance"}
    assert judged == {row[0] for row in SKIPPED} | {"agreement"} == of_tables


def test_agreement():
    assert_judged(judge(sound, "agreement", case(BOOK), like="euler-es"), "holds", (4, 4))
    assert_judged(judge(doubled, "agreement", case(BOOK), like="euler-es"), "violated", (8, 4))
    undefined = judge(sound, "agreement", case([[1, -1], [-1, 1]]), like="covariance")
    assert (undefined.status, "undefined" in undefined.reason) == ("skipped", True)


def test_determinism():
    calls = count()
    drifting = spoilt(lambda capital: capital + next(calls))
    assert_judged(judge(sound, "determinism", case(BOOK)), "holds", (4, 4))
    assert_judged(judge(drifting, "determinism", case(BOOK)), "violated", (6, 4))


@pytest.mark.parametrize(
    ("name", "broken", "observed"),
    [
        ("well-formed", crashing, "ZeroDivisionError"),
        ("well-formed", spoilt(lambda capital: capital * np.nan), "nan"),
        ("input-unchanged", sorting, "changed its input"),
    ],
)
def test_an_observation(name, broken, observed):
    assert judge(sound, name, case(BOOK)).status == "holds"
    # A refusal at an unusual level is only a caution, unless that level was asked for.
    found = judge(broken, name, case(BOOK), alpha=0.5)
    assert found.violated
    assert observed.lower() in found.outcome.observed.lower()


def test_rorac_where_a_hedge_has_negative_capital():
    # B earns 1 on −2, a ratio below the firm's 2 on 6, and yet growing B raises the firm's.
    found = judge(sound, "rorac-compatibility", case([[-8, 2], [10, 0]], 1), measure="es")
    assert_judged(found, "holds", (2.125 / 5.75, 2 / 6))
    assert found.outcome.operator == ">"


@pytest.mark.parametrize("name", ["rorac-compatibility", "gradient"])
def test_a_tie_at_var_is_skipped_even_where_var_is_differentiable(name):
    found = judge("euler-var", name, Case(Portfolio([[-2, 0], [0, -2], [4, 1]], [3, 1, 16]), 0.9))
    assert found.status == "skipped" and found.reason.endswith("the measure may have a kink")


@pytest.mark.parametrize(
    ("rows", "weights", "alpha"),
    [
        ([[29128, -40818], [-30521, 18832], [0, -11688]], [1, 12, 287], 0.995),
        ([[29160, -40851], [-30522, 18832], [41646, -53335], [0, -11688]], [2, 93, 1, 1901], 0.999),
    ],
)
def test_a_gradient_is_not_accused_where_the_measure_turns_within_one_step(rows, weights, alpha):
    hedge = Case(Portfolio(rows, weights), alpha, (0,))
    assert judge("euler cornish-fisher-var", "rorac-compatibility", hedge).status == "skipped"


def test_a_scenario_of_weight_zero_spoils_no_precondition_and_sets_no_bound():
    impossible = case([[-4, -2], [0, -2], [99, -50]], weights=[1, 1, 0])
    assert_judged(judge(sound, "riskless", impossible), "holds", (2, 2))
    assert_judged(judge(all_to_last, "worst-loss-bound", impossible), "violated", (6, 2))
    pointwise = case([*POINTWISE, [99, -50]], weights=[1, 1, 1, 1, 0])
    for name in ("monotonicity", "pointwise-monotonicity"):
        assert_judged(judge(sound, name, pointwise), "holds", (3, 1))


def test_a_limit_of_the_method_is_told_from_a_defect():
    # Each unit loses 2 with probability 0.1; otherwise A loses 1 and B nothing.
    table = Portfolio([[-2, -2], [-2, 0], [-1, -2], [-1, 0]], [1, 9, 9, 81])
    limit = judge(sound, "independent-monotonicity", Case(table, 0.9), like="euler-es")
    assert_judged(limit, "violated", (1.1, 2))
    assert limit.inherent
    defect = judge(swapped, "independent-monotonicity", case(INDEPENDENT), like="euler-es")
    assert (defect.violated, defect.inherent) == (True, False)


@pytest.mark.parametrize("name", ["subadditivity-bound", "no-undercut", "marginal-bound"])
def test_std_keeps_its_bounds_only_while_its_multiple_is_not_negative(name):
    table = Case(Portfolio([[3, 4], [3, -4], [-3, 4], [-3, -4]]), 0.9)
    assert judge("euler-std std@1", name, table).status == "holds"
    assert judge("euler-std std@-1", name, table).violated


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
@pytest.mark.parametrize(("error", "status"), [(1e-6, "holds"), (1e-5, "violated")])
def test_the_tolerance_is_relative_to_the_largest_number(scale, error, status):
    subject = spoilt(lambda capital: capital * (1 + error))
    found = judge(subject, "full-allocation", case(np.multiply(BOOK, scale)), measure="es")
    assert found.status == status
    assert found.breach == pytest.approx(error * 6 / (8 + 14), rel=1e-6)
