"""Which cells a pack shows, in each form of input. Writing and reading both go by this."""

from collections.abc import Iterator

import numpy as np

from allocheck.forms import Form
from allocheck.packs.pack import Item, Pack
from allocheck.portfolios.portfolio import Floats

PROBABILITY = "Probability"
PORTFOLIO, LEVEL, UNIT, STAND_ALONE, CAPITAL = (
    "Portfolio",
    "Level",
    "Unit",
    "Stand-alone",
    "Capital",
)
_HEAD_OF_VECTOR = {"capitals": STAND_ALONE, "weights": "Weight", "means": "Mean"}


def has_own_sheets(pack: Pack) -> bool:
    """Under a fixed matrix a portfolio is one short column, which stands beside its answers."""
    return not pack.setup.form.tree


def answer_heads(pack: Pack) -> tuple[str, ...]:
    level = (LEVEL,) if pack.setup.form.has_level else ()
    return (PORTFOLIO, *level, UNIT, *(() if has_own_sheets(pack) else (STAND_ALONE,)), CAPITAL)


def shown_level(pack: Pack, item: Item) -> float:
    return pack.setup.conventions.given_level(item.alpha)


def sheet_of(pack: Pack, item: Item) -> tuple[tuple[str, ...], Floats]:
    """The numbers as the tool is to read them: in its sign, with every row written out.

    A matrix comes last, so that each part starts in the same cell whatever the number of units.
    """
    call = pack.setup.conventions.call(item.portfolio, item.alpha)
    if not pack.setup.form.is_table:
        vectors = {_HEAD_OF_VECTOR[name]: x for name, x in call.arrays.items() if x.ndim == 1}
        matrices = [x for x in call.arrays.values() if x.ndim == 2 and has_own_sheets(pack)]
        heads = (*vectors, *(call.units if matrices else ()))
        return heads, np.column_stack([*vectors.values(), *matrices])
    if not pack.setup.takes_probabilities:
        return call.units, call.arrays["pnl"]
    return (*call.units, PROBABILITY), np.column_stack(list(call.arrays.values()))


def fixed_matrices(form: Form) -> Iterator[tuple[str | float, ...]]:
    """One under the other, as a file for --correlation has them."""
    for node in form.tree:
        yield (node.name, *node.children)
        for name, row in zip(node.children, node.correlation, strict=True):
            yield (name, *row)
        yield ()
