"""What a kind of subject offers, so that its faults can be found by editing it."""

from abc import abstractmethod
from collections.abc import Iterator, Set
from dataclasses import dataclass
from typing import NamedTuple

from allocheck.subjects.contract import Runner
from allocheck.subjects.tracing.code_log import Step


@dataclass(frozen=True)
class Edit:
    """A change to whole lines of a file, or to one cell of a workbook."""

    file: str
    before: str
    """The exact text of the lines from `line` on, without the last line end; or of the cell."""
    after: str
    line: int | None = None
    cell: str | None = None

    @property
    def place(self) -> str:
        return self.cell or f"{self.file}:{self.line}"


class Proposal(NamedTuple):
    rank: float
    """From 1 for an edit that undoes a usual fault, to 9 for a guess."""
    edit: Edit


class NotEditable(Exception):
    """The message reads on from "No edited copy was run, since"."""


class Editor(Runner):
    """Calls a copy of the subject. The user's files are never written."""

    seconds = 0.0
    """The CPU time that the copy has used in other processes."""

    @abstractmethod
    def proposals(self, failing_run: Set[Step], suspects: Set[str]) -> Iterator[Proposal]:
        """Returns the edits that are worth a try, the lowest rank first.

        `failing_run` has the steps of a call that showed the fault, and is empty where those are
        not known. `suspects` are places, as `Edit.place` words them, that deserve a lower rank.
        """

    @abstractmethod
    def use(self, edit: Edit | None, seconds: float) -> bool:
        """Makes later calls go to a fresh copy with this edit alone, or with none.

        A call that computes for more than `seconds` is a fault. Returns False where the copy cannot
        be loaded. With no edit, this and each call raise NotEditable if it does more than compute.
        """

    def shown(self, edit: Edit) -> Edit:
        """Returns the edit as a report may show it, without secrets."""
        return edit
