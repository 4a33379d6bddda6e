"""Stands in for a program that would not start, so that the audit ends in `error` verdicts."""

from allocheck.subjects.contract import Call, CannotRun, Reply


class UnstartableRunner:
    takes = frozenset(("pnl", "probabilities", "alpha"))
    source_hash: str | None = None
    timeout: float | None = None

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def call(self, call: Call) -> Reply:
        raise CannotRun(self._reason)

    def restart(self) -> bool:
        return False

    def close(self) -> None:
        pass
