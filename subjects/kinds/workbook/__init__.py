"""A workbook whose formulas are the allocator."""

from allocheck.subjects.contract import DEFAULT_TIMEOUT, Runner
from allocheck.subjects.edits.editor import Editor
from allocheck.subjects.kinds.kind import SubjectKind
from allocheck.subjects.loading import KeptPlaces


class WorkbookFile(SubjectKind):
    suffixes = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
    is_watched = True  # no link is followed, so its one file is all that it reads

    @property
    def lacks_function(self) -> bool:
        return False

    def open(self, timeout: float | None, kept: KeptPlaces | None = None) -> Runner:
        from allocheck.subjects.kinds.workbook.runner import WorkbookRunner  # openpyxl is slow

        file = self.existing_file()
        return WorkbookRunner(self.named, file, self.engine, timeout or DEFAULT_TIMEOUT)

    def editor(self, runner: Runner) -> Editor | None:
        from allocheck.subjects.kinds.workbook.editor import WorkbookEditor
        from allocheck.subjects.kinds.workbook.runner import WorkbookRunner

        if isinstance(runner, WorkbookRunner) and runner.session:
            return WorkbookEditor(runner, runner.session)
        return None
