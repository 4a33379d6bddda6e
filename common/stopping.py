"""When a run must stop."""

import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace

_KEPT_BACK = 0.15

abandoned: ContextVar[Callable[[], bool]] = ContextVar("abandoned", default=lambda: False)
"""On a cluster's worker: whether the audit that sent the work has gone."""


@dataclass(frozen=True)
class Limits:
    deadline: float | None = None
    """On the wall clock, which workers share."""
    fail_fast: bool = False

    def before_reduction(self) -> "Limits":
        """With some of the time kept back, since an unreduced case is poor evidence."""
        if self.deadline is None:
            return self
        return replace(self, deadline=self.deadline - _KEPT_BACK * (self.deadline - time.time()))

    def expired(self) -> bool:
        return (self.deadline is not None and time.time() >= self.deadline) or abandoned.get()()
