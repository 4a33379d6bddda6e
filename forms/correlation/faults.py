"""A well-known fault of code for a tree."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from allocheck.engine.diagnosis.code_model import KnownFault, ModelInput
from allocheck.engine.diagnosis.form_faults import NO_SQUARE_ROOT, Faults
from allocheck.forms.correlation import FixedCorrelation
from allocheck.portfolios.portfolio import Floats, Portfolio


class TreeFaults(Faults):
    form: FixedCorrelation

    def known(self) -> Iterator[KnownFault]:
        yield NO_SQUARE_ROOT
        if len(self.form.tree) > 1:
            yield KnownFault(
                "pro-rata-in-nodes",
                "Inside a node, capital is shared pro rata",
                "Share it by c·(Rc), with the node's own matrix R, as at the top of the tree.",
                partial(_pro_rata_in_nodes, self.form),
            )


def _pro_rata_in_nodes(
    form: FixedCorrelation, call: ModelInput, table: Portfolio, alpha: float
) -> Floats:
    """The root's children get their right amounts, and each passes its own on pro rata."""
    tree, capitals = form.formula, table.totals
    amounts = dict(zip(table.units, call.allocate(table, alpha), strict=True))
    for node in reversed([*tree.upwards()][:-1]):
        whole = amounts.get(node.name, sum(amounts[leaf] for leaf in tree.leaves_of(node)))
        alone = tree.of_children(node, capitals)
        amounts |= zip(node.children, whole * alone / (alone.sum() or 1), strict=True)
    return np.array([amounts[leaf] for leaf in table.units])
