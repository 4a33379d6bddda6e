"""`allocheck example`: the R adapter, the CI templates and the other files of examples/."""

import io
import runpy
from pathlib import Path
from typing import Annotated

import typer

import allocheck
from allocheck.common.errors import InputError, unknown_name
from allocheck.common.files import write_atomically

_WORKBOOK = "tvar.xlsx"


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without it, the names are listed.")
    ] = None,
    path: Annotated[
        Path | None, typer.Argument(metavar="[PATH]", help="Default: NAME, in this folder.")
    ] = None,
) -> None:
    """Copy an example: the R adapter, a CI template, a workbook or a small allocator."""
    files = _examples()
    if name is None:
        print(*sorted(files), sep="\n")
        return
    if name not in files:
        raise unknown_name("example", name, files)
    target = path / name if path and path.is_dir() else path or Path(name)
    if target.is_file():
        raise InputError(f"{target} exists; give another path after the name, or delete it")
    write_atomically(
        target, _workbook(files[name]) if name == _WORKBOOK else files[name].read_bytes()
    )
    print(f"Wrote {target}.")


def _examples() -> dict[str, Path]:
    package = Path(allocheck.__file__).parent
    # A wheel has the folder inside the package; a checkout has it beside api/.
    folder = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    )
    files = (file for file in folder.rglob("*.*") if file.is_file() and file.suffix != ".pyc")
    return {_WORKBOOK: folder / "tvar_workbook.py"} | {file.name: file for file in files}


def _workbook(script: Path) -> bytes:
    runpy.run_path(str(script))["with_a_pasted_number"]().save(content := io.BytesIO())
    return content.getvalue()
