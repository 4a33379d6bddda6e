"""Edited copies of a workbook. The edits are made in the engines, and never in a file."""

from collections.abc import Iterator, Set
from contextlib import AbstractContextManager
from dataclasses import replace

from allocheck.common.masking import masked_word
from allocheck.subjects.binding import Binding
from allocheck.subjects.contract import Call, Reply
from allocheck.subjects.edits.editor import Edit, Editor, Proposal
from allocheck.subjects.kinds.workbook.formulas import Area
from allocheck.subjects.kinds.workbook.odd_cells import Grid
from allocheck.subjects.kinds.workbook.rewrites import changes_of
from allocheck.subjects.kinds.workbook.runner import Session, WorkbookRunner
from allocheck.subjects.tracing.code_log import Step
from allocheck.subjects.tracing.user_files import shown_path


class WorkbookEditor(Editor):
    def __init__(self, runner: WorkbookRunner, session: Session) -> None:
        self._runner, self._session = runner, session
        self.inputs, self.code, self.timeout = runner.inputs, runner.code, runner.timeout
        self._contents: dict[Edit, dict[Area, str]] = {}

    def proposals(self, failing_run: Set[Step], suspects: Set[str]) -> Iterator[Proposal]:
        grid = Grid(self._runner.book, self._session.feed, self._session.inputs)
        for change in sorted(changes_of(grid), key=lambda each: each.rank):
            edit = Edit(self._runner.file, change.before, change.after, cell=change.place)
            if edit.before != edit.after and edit not in self._contents:
                self._contents[edit] = change.contents()
                yield Proposal(change.rank, edit)

    def use(self, edit: Edit | None, seconds: float) -> bool:
        self._runner.changed = self._contents[edit] if edit else {}
        return True

    def shown(self, edit: Edit) -> Edit:
        before, after = map(masked_word, (edit.before, edit.after))
        return replace(edit, file=shown_path(edit.file), before=before, after=after)

    def send(self, call: Call, binding: Binding) -> Reply:
        before = self._session.seconds
        try:
            return self._runner.send(call, binding)
        finally:
            self.seconds += self._session.seconds - before

    def on_another_engine(self) -> AbstractContextManager[bool]:
        return self._runner.on_another_engine()

    def close(self) -> None:
        self._runner.changed = {}
