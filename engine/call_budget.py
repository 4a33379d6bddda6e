"""Sharing a limited number of calls among the rounds of the search, and among their batches."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from allocheck.engine.batches import Batch, BatchLog, shares_the_call
from allocheck.engine.state import AuditState
from allocheck.properties.judging.checker import OutOfCalls
from allocheck.properties.model import Property

_CALLS_OF_A_RANDOM_SUBJECT = 4
"""For a first look at one table."""


@dataclass
class CallBudget:
    audit: AuditState
    _spent: int = 0
    _share: float = 0.0
    _ran_short: bool = False

    @property
    def is_limited(self) -> bool:
        return self.audit.plan.calls is not None

    @property
    def released(self) -> float:
        """The calls that the present round may make."""
        calls = self.audit.plan.calls
        return math.inf if calls is None else max(0, math.ceil(self._share * calls) - self._spent)

    def release(self, share: float) -> None:
        """The rounds so far, and the next, may together use this share of all calls."""
        self._share = share

    def is_free(self, entry: Property) -> bool:
        """The axioms of a given measure never call the subject."""
        return entry.group == "measure" and self.audit.checker.requirements.measure is not None

    def can_judge(self, entry: Property) -> bool:
        return self._spent < (self.audit.plan.calls or math.inf) or self.is_free(entry)

    def shared_out(self, batches: Sequence[Batch]) -> list[Batch]:
        """The first batches get what they need. It is fixed beforehand, whoever runs them."""
        batches = [batch for batch in batches if batch.quotas]
        if not self.is_limited:
            return batches
        needs, left = [self._need(batch) for batch in batches], int(self.released)
        plenty = max(1, left / max(1, sum(needs)))
        rationed = []
        for batch, need in zip(batches, needs, strict=True):
            calls = min(left, math.ceil(need * plenty))
            left -= calls
            quotas = [quota for quota in batch.quotas if calls or self.is_free(quota[0])]
            self._ran_short |= len(quotas) < len(batch.quotas)
            if quotas:
                rationed.append(replace(batch, quotas=quotas, most_calls=calls))
        return rationed

    def record(self, found: BatchLog) -> None:
        self._spent += found.log.calls
        self._ran_short |= bool(found.out_of_calls)

    def keeps_the_rest(self) -> bool:
        """Once there is a defect, half of the calls are left for reducing and explaining it."""
        calls, has_defect = self.audit.plan.calls, self.audit.log.calls_to_first_defect is not None
        keeps = calls is not None and has_defect and 2 * self._spent >= calls
        self._ran_short |= keeps
        return keeps

    @contextmanager
    def spending(self) -> Iterator[None]:
        """For calls outside a batch. The block ends early if they run out."""
        checker = self.audit.checker
        before = checker.calls
        try:
            with self.audit.counting_calls(), checker.limited_to(self.released):
                yield
        except OutOfCalls:
            self._ran_short = True
        finally:
            self._spent += checker.calls - before

    @property
    def ran_short(self) -> bool:
        return self._ran_short or self._spent == self.audit.plan.calls

    def _need(self, batch: Batch) -> int:
        """About how many calls the batch would make."""
        requirements, tables = self.audit.checker.requirements, batch.size
        paid = [
            (entry, min(quota, tables)) for entry, quota in batch.quotas if not self.is_free(entry)
        ]
        own = sum(quota for entry, quota in paid if not shares_the_call(entry))
        # With no measure given, the subject is also asked for each risk.
        each = 1 if requirements.measure else 3
        repeats = _CALLS_OF_A_RANDOM_SUBJECT if requirements.random else 1
        return int((own + tables) * each * repeats) if paid else 0
