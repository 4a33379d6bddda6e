"""Running kept files, in a temporary folder and a process of their own."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from allocheck.common.errors import InputError
from allocheck.common.temporary_files import temporary_folder
from allocheck.subjects.contract import CannotRun, Runner
from allocheck.subjects.kept.files import KeptFile, as_bytes, belongs_to_machine
from allocheck.subjects.kinds.kind import SubjectKind
from allocheck.subjects.loading import KeptModule, KeptPlaces


class RunningCopy:
    """`sources` says where each file is today, for those whose text was not kept."""

    def __init__(
        self, project: Path, sources: dict[KeptFile, Path], folders: Sequence[str]
    ) -> None:
        self._project, self._sources, self._folders = project, sources, folders
        self._temporary = temporary_folder()
        self._root = Path(self._temporary.name).resolve()
        # Deep enough for the paths that lead out of the project.
        depth = max((PurePosixPath(each.path).parts.count("..") for each in sources), default=0)
        self._folder = self._root.joinpath(*["_"] * depth, project.name or "project")
        self.runner: Runner | None = None

    def start(self, subject: SubjectKind, timeout: float | None) -> Runner:
        """Raises CannotRun."""
        try:
            self._unpack()
            kept = KeptPlaces(str(self._folder), str(self._project), self._modules())
            self.runner = type(subject)(subject.moved(self._moved)).open(timeout, kept)
        except OSError as error:
            raise CannotRun(f"it cannot be put in the temporary folder: {error.strerror}") from None
        except InputError as error:
            raise CannotRun(
                str(error).partition("; ")[0].replace(f"{self._folder}{os.sep}", "")
            ) from None
        return self.runner

    def files_from_outside(self) -> list[str]:
        """Those of today's files that it has used, as by an absolute path."""
        log = self.runner.code if self.runner else None
        used = {*log.files, *log.loaded} - log.written if log else set()
        inside = os.path.join(self._root, "")
        return sorted(file for file in used if not file.startswith(inside))

    def close(self) -> None:
        if self.runner is not None:
            self.runner.close()
        self._temporary.cleanup()

    def _place(self, path: str, installed: bool = False) -> Path:
        place = Path(
            os.path.abspath((self._root / "site-packages" if installed else self._folder) / path)
        )
        if not place.is_relative_to(self._root):
            raise InputError(f"the path {path} leads out of its folder")
        return place

    def _unpack(self) -> None:
        for folder in (".", *self._folders):
            self._place(folder).mkdir(parents=True, exist_ok=True)
        for each, source in self._sources.items():
            place = self._place(each.path, each.installed)
            place.parent.mkdir(parents=True, exist_ok=True)
            if each.text is not None:
                place.write_bytes(as_bytes(each.text))
                place.chmod(0o700)  # it may be the program
            elif not each.installed and source.is_file():
                try:
                    place.symlink_to(source)
                except OSError:  # Windows allows few users to make links
                    shutil.copy(source, place)

    def _modules(self) -> dict[str, KeptModule]:
        return {
            each.module: KeptModule(str(self._place(each.path, each.installed)), each.installed)
            for each in self._sources
            if each.module and (each.text is not None or not each.installed)
        }

    def _moved(self, word: str) -> str:
        """A word that names a kept file names its copy."""
        file = Path(os.path.abspath(self._project / os.path.expanduser(word)))
        for each in self._sources:
            if not each.installed and Path(os.path.abspath(self._project / each.path)) == file:
                return str(self._place(each.path))
        is_program = os.path.dirname(word) and file.is_file() and belongs_to_machine(str(file))
        return str(file) if is_program else word
