"""Stands in for a program that would not start, so that the audit ends in `error` verdicts."""

from allocheck.subjects.contract import Call, CannotRun, Reply, Runner


class UnstartableRunner(Runner):
    takes = frozenset(("pnl", "probabilities", "alpha"))

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def call(self, call: Call) -> Reply:
        raise CannotRun(self._reason)
