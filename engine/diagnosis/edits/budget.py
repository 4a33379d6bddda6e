"""How much work the edits may take."""

import math
import time
from dataclasses import dataclass, field

from allocheck.common.stopping import Limits
from allocheck.subjects.edits.editor import Editor

CPU_SECONDS = 5.0
"""For a quick subject, in this process and the editor's together."""
MOST_SECONDS = 120
_CALLS_OF_A_SLOW_SUBJECT = 300


@dataclass
class EditBudget:
    editor: Editor
    limits: Limits
    most_calls: float = math.inf
    """What `--calls` leaves."""
    calls: int = 0
    _most_seconds: float = math.inf
    _started: float = field(default_factory=time.process_time)

    @property
    def seconds(self) -> float:
        return time.process_time() - self._started + self.editor.seconds

    @property
    def spent(self) -> float:
        """As a share of the whole. Only CPU time counts, so a busy machine changes little."""
        if self.limits.expired():
            return math.inf
        return max(self.seconds / self._most_seconds, self.calls / self.most_calls)

    def allow_for(self, seconds_a_call: float) -> None:
        """A slow subject gets more time. What it took to start does not count against it."""
        slow = _CALLS_OF_A_SLOW_SUBJECT * seconds_a_call
        if self._most_seconds == math.inf:
            self._most_seconds = self.seconds + max(CPU_SECONDS, slow)
