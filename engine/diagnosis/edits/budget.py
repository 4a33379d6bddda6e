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
"""It gets these, however much CPU they take."""


@dataclass
class EditBudget:
    editor: Editor
    limits: Limits
    most_calls: float = math.inf
    """What `--calls` leaves."""
    calls: int = 0
    _started: float = field(default_factory=time.process_time)

    @property
    def seconds(self) -> float:
        return time.process_time() - self._started + self.editor.seconds

    @property
    def spent(self) -> float:
        """As a share of the whole. Only CPU time counts, so a busy machine changes little."""
        if self.limits.expired():
            return math.inf
        of_work = min(self.seconds / CPU_SECONDS, self.calls / _CALLS_OF_A_SLOW_SUBJECT)
        return max(of_work, self.calls / self.most_calls)
