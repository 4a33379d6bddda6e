"""How much work the edits may take."""

import time

from allocheck.common.stopping import Limits
from allocheck.subjects.edits.editor import Editor

CPU_SECONDS = 5.0
"""For a quick subject, in this process and the editor's together, with all loading of edits."""
MOST_SECONDS = 300
"""By the clock, for a subject that waits."""
_MOST_CPU_SECONDS = 60
_SLOW_CALL, _CALLS_OF_A_SLOW_SUBJECT = 0.005, 1_000


class EditBudget:
    """`most_calls` is what `--calls` leaves. The start of the editor's process is not counted."""

    def __init__(self, editor: Editor, limits: Limits, most_calls: float) -> None:
        self.editor, self.limits, self.most_calls = editor, limits, most_calls
        self.calls, self._most_seconds = 0, CPU_SECONDS
        self._started = time.process_time() + editor.seconds

    @property
    def seconds(self) -> float:
        return time.process_time() + self.editor.seconds - self._started

    @property
    def spent(self) -> float:
        """As a share of the whole. Only CPU time counts, so a busy machine changes little."""
        share = max(self.seconds / self._most_seconds, self.calls / self.most_calls)
        return max(share, self.limits.expired())

    def allow_for(self, seconds_a_call: float) -> None:
        """A subject that is slow on its smallest case gets more time."""
        if seconds_a_call > _SLOW_CALL:
            wanted = min(_MOST_CPU_SECONDS, _CALLS_OF_A_SLOW_SUBJECT * seconds_a_call)
            self._most_seconds = max(self._most_seconds, wanted)
