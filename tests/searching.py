"""Running the search alone, for the tests of what it finds."""

from contextlib import contextmanager

import numpy as np
from zoo import core

from allocheck.common.stopping import Limits
from allocheck.engine.search import Techniques, search_for_violations, techniques
from allocheck.engine.state import AuditState, Plan
from allocheck.open_subject import open_checker
from allocheck.options import Options
from allocheck.properties.registry import select


def searched(subject, properties=("agreement",), cases=200, calls=None, **options):
    """The search alone, without the reduction and the diagnosis that follow it."""
    with open_checker(subject, Options.of({"like": "euler-es", **options})) as checker:
        chosen = select(properties, claims_method=True)
        audit = AuditState(checker, Plan(chosen, cases, 0, Limits(fail_fast=True), calls=calls))
        audit.cuts = search_for_violations(audit).cuts
    return audit


@contextmanager
def using(**switches):
    before = techniques.set(Techniques(**switches))
    yield
    techniques.reset(before)


def wrong_if(condition):
    def allocate(pnl, probabilities, alpha):
        capital = core.euler_es(np.asarray(pnl), probabilities, alpha)
        if condition(pnl, probabilities, alpha, capital):
            return capital + abs(np.asarray(pnl)).max()
        return capital

    return allocate
