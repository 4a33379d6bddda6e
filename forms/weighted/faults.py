"""Well-known faults of code that takes weights."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.engine.diagnosis.code_model import KnownFault, ModelInput
from allocheck.engine.diagnosis.form_faults import Faults
from allocheck.forms import Form
from allocheck.forms.weighted import Weighted
from allocheck.portfolios.portfolio import Floats, Portfolio

_KEEP_THE_WEIGHTS = (
    "Use the weights as they are given. If they always add up to 1, declare --fully-invested."
)


class WeightedFaults(Faults):
    form: Weighted

    def known(self) -> Iterator[KnownFault]:
        yield from super().known()
        yield KnownFault(
            "weights-twice",
            "The weights are applied twice",
            "Multiply each marginal figure by its weight once.",
            lambda call, table, alpha: call.allocate(table, alpha) * self.form.weights(table),
        )
        yield KnownFault(
            "weights-normalised",
            "The weights are scaled to add up to 1",
            _KEEP_THE_WEIGHTS,
            partial(_normalised, self.form, False),
        )
        yield KnownFault(
            "weights-gross-normalised",
            "The weights are scaled to a gross sum of 1",
            "Use the weights as they are given.",
            partial(_normalised, self.form, True),
        )


def _normalised(
    form: Form, gross: bool, call: ModelInput, table: Portfolio, alpha: float
) -> Floats:
    weights = form.weights(table)
    total = np.abs(weights).sum() if gross else weights.sum()
    if not total:
        raise Unsupported("the weights add up to 0")
    return call.allocate(table.with_pnl(table.pnl / total), alpha)
