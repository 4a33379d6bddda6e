"""Allocators of stand-alone capitals: under a free matrix, the BSCR's, and a tree."""

import numpy as np

from allocheck.forms.correlation.tree import Node
from zoo.member import Kind

sound, fault = Kind("correlation"), Kind("correlation")

BSCR = np.full((5, 5), 0.25) + 0.75 * np.eye(5)
BSCR[1, 4] = BSCR[4, 1] = 0.5
BSCR[2:4, 4] = BSCR[4, 2:4] = 0
TOP = np.array([[1, 0.25], [0.25, 1]])
LIFE = np.array([[1, -0.25, 0], [-0.25, 1, 0.25], [0, 0.25, 1]])
TREE = (
    Node("total", ("life", "market"), tuple(map(tuple, TOP.tolist()))),
    Node("life", ("mortality", "longevity", "lapse"), tuple(map(tuple, LIFE.tolist()))),
)


def combined(capitals, correlation):
    return np.sqrt(capitals @ correlation @ capitals)


def life_and_market(capitals):
    return square_root_euler(np.array([combined(capitals[:3], LIFE), capitals[3]]), TOP)


def shares_of_life(capitals):
    parts = capitals[:3] * (LIFE @ capitals[:3])
    return parts / (parts.sum() or 1)


@sound("euler")
def square_root_euler(capitals, correlation):
    return capitals * (correlation @ capitals) / combined(capitals, correlation)


@sound("euler", correlation="solvency2-bscr", input="frame")
def bscr_by_name(capitals):
    names = ["market", "default", "life", "health", "non-life"]
    return dict(zip(names, square_root_euler(capitals[names].to_numpy(), BSCR), strict=True))


@sound("euler", correlation=TREE)
def euler_down_the_tree(capitals):
    life, market = life_and_market(capitals)
    return [*(life * shares_of_life(capitals)), market]


@sound("proportional")
def diversification_shared_pro_rata(capitals, correlation):
    return capitals * combined(capitals, correlation) / capitals.sum()


@sound("euler", result="shares", correlation="solvency2-bscr")
def shares_of_the_bscr(capitals, correlation):
    parts = capitals * (correlation @ capitals)
    return parts / parts.sum()


@fault("euler")
def pro_rata_called_euler(capitals, correlation):
    return diversification_shared_pro_rata(capitals, correlation)


@fault("euler")
def negative_correlations_floored(capitals, correlation):
    return square_root_euler(capitals, np.maximum(correlation, 0))


@fault("euler")
def own_square_left_out_of_the_key(capitals, correlation):
    key = capitals * (correlation @ capitals - capitals / 2)  # !
    return key / key.sum() * combined(capitals, correlation)


@fault("euler", subtle=True)
def slope_taken_from_the_amount(capitals, correlation):
    return square_root_euler(capitals, correlation) / capitals * capitals


@fault("euler", subtle=True)
def immaterial_modules_dropped(capitals, correlation):
    return square_root_euler(np.where(capitals < capitals.sum() / 200, 0, capitals), correlation)


@fault("euler", correlation="solvency2-bscr")
def default_with_non_life_mistyped(capitals):
    return square_root_euler(capitals, np.where(BSCR == 0.5, 0.25, BSCR))


@fault("euler", correlation="solvency2-bscr")
def modules_in_another_order(capitals):
    order = [0, 2, 3, 4, 1]  # !
    return square_root_euler(capitals, BSCR[np.ix_(order, order)])  # !


@fault("euler", correlation=TREE)
def pro_rata_inside_the_node(capitals):
    life, market = life_and_market(capitals)
    return [*(life * capitals[:3] / (capitals[:3].sum() or 1)), market]  # !


@fault("euler", correlation=TREE)
def benefit_of_the_top_not_passed_down(capitals):
    inside = combined(capitals[:3], LIFE) * shares_of_life(capitals)  # !
    return [*inside, life_and_market(capitals)[1]]


@fault("euler", correlation=TREE, subtle=True)
def empty_node_divides_by_zero(capitals):
    life, market = life_and_market(capitals)
    return [
        *(life * square_root_euler(capitals[:3], LIFE) / combined(capitals[:3], LIFE)),
        market,
    ]  # !
