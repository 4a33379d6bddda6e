"""Finding out whether a tie is the cause of a violation, by removing the tie."""

import math
from dataclasses import replace

import numpy as np

from allocheck.engine.state import AuditState, Evidences
from allocheck.portfolios.portfolio import Floats
from allocheck.properties.case import Case
from allocheck.properties.judging.checker import Checker, Judgement
from allocheck.properties.judging.ties import resolution
from allocheck.properties.model import Property

# In multiples of the least gap between totals that a subject must tell from a tie.
_GAPS = (8, 4096)


def find_tie_causes(audit: AuditState, evidence: Evidences) -> dict[str, bool | None]:
    found: dict[str, bool | None] = {}
    with audit.stage():
        for name, confirmed in ((name, each.confirmed) for name, each in evidence.items()):
            if audit.log.interrupted or not confirmed:
                continue
            standing = min(each.found.standing for each in confirmed)
            alike = [each for each in confirmed if each.found.standing == standing]
            found[name] = False
            if standing not in audit.log[name].untied and all(e.found.exactly_tied for e in alike):
                smallest = min(alike, key=lambda each: each.found.case.portfolio.pnl.size)
                found[name] = needs_ties(audit.checker, smallest.entry, smallest.found)
    return found


def needs_ties(checker: Checker, entry: Property, found: Judgement) -> bool | None:
    """True where the violation goes with the tie, and stays under a like change that keeps it.

    None where no such pair of cases could be judged.
    """
    table = found.case.portfolio
    least = resolution(checker.requirements.tolerance) * (table.size or 1)
    rows, width = np.arange(1, len(table.pnl) + 1), len(table.units)

    def after(losses: Floats) -> Judgement:
        case: Case = replace(found.case, portfolio=table.with_pnl(table.pnl - losses))
        return checker.judge(entry, case)

    def shows(again: Judgement) -> bool:
        return again.violated and again.standing == found.standing

    verdict = None
    for multiple in _GAPS:
        gap = 2.0 ** math.ceil(math.log2(multiple * least))
        # A loss to every unit keeps twins and orders; one to a single unit keeps constants.
        for units in (np.ones(width), np.eye(width)[0], np.eye(width)[-1]):
            untied = [after(gap * np.outer(order, units)) for order in (rows, rows[::-1])]
            judged = [each for each in untied if each.status != "skipped" and not each.exactly_tied]
            if any(map(shows, judged)):
                return False
            if judged and shows(after(gap * units)):
                verdict = True
                break
    return verdict
