"""Which files are the user's code, and how they are named in a result."""

import ast
import importlib.util
import os
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGE_FOLDERS = ("site-packages", "dist-packages")
_COMMON_LIBRARIES = frozenset(
    {"numpy", "pandas", "scipy"}
    # What those call.
    | {"bottleneck", "dateutil", "numexpr", "pyarrow", "pytz", "six", "typing_extensions"}
    # General tools, which libraries of allocators call to check their input or to solve.
    | {"cvxpy", "narwhals", "sklearn", "statsmodels"}
    # What reads settings and data, or draws.
    | {"annotated_types", "attr", "dotenv", "pydantic", "pydantic_core", "pydantic_settings"}
    | {"matplotlib", "openpyxl", "polars", "requests", "sqlalchemy", "urllib3", "yaml"}
    # What runs, compiles or watches code.
    | {"_distutils_hack", "_pytest", "cloudpickle", "coverage", "hypothesis", "joblib"}
    | {"llvmlite", "numba", "pluggy", "threadpoolctl"}
)
_STANDARD_LIBRARY = (sysconfig.get_path("stdlib") + os.sep, os.path.dirname(os.__file__) + os.sep)


@cache
def is_users(file: str) -> bool:
    """All but the standard library, allocheck and the libraries that all allocators use."""
    if file.startswith("<"):
        return file.startswith(("<stdin", "<ipython-input", "<python-input"))
    if file.startswith(_own_folders()):
        return False
    if inside := _inside_packages(file):
        return inside[0].removesuffix(".py") not in _COMMON_LIBRARIES
    return not file.startswith(_STANDARD_LIBRARY)


@cache
def is_installed(file: str) -> bool:
    return bool(_inside_packages(file))


def shown_path(file: str) -> str:
    """From the working folder, or from the package where it is installed."""
    if inside := _inside_packages(file):
        return "/".join(inside)
    try:
        return Path(os.path.relpath(file)).as_posix()
    except ValueError:  # on another drive
        return os.path.basename(file)


def syntax_of(file: str) -> ast.Module | None:
    try:
        return ast.parse(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None


def imported_files(file: str, package: str | None, seen: set[str]) -> Iterator[str]:
    """The user's own modules that `file` has imported, and so on. Settings often stand there."""
    syntax = None if is_installed(file) else syntax_of(file)
    names = _imported_names(syntax, package) if syntax else ()
    for name in (each for full in names for each in (full.rpartition(".")[0], full)):
        members: dict[str, Any] = getattr(sys.modules.get(name), "__dict__", {})
        other = members.get("__file__")
        if (
            isinstance(other, str)
            and is_users(other)
            and not (is_installed(other) or other in seen)
        ):
            seen.add(other)
            yield other
            yield from imported_files(other, members.get("__package__"), seen)


def imported_modules(module: ModuleType) -> Iterator[ModuleType]:
    """Those that its file names. `from package import module` does not name the package."""
    syntax = syntax_of(vars(module)["__file__"])
    names = _imported_names(syntax, vars(module).get("__package__")) if syntax else ()
    for name in names:
        if found := sys.modules.get(name) or sys.modules.get(name.rpartition(".")[0]):
            yield found


def imported_packages(file: str) -> set[str]:
    syntax = syntax_of(file) if file.endswith(".py") else None
    return {name.partition(".")[0] for name in (_imported_names(syntax, None) if syntax else ())}


def _imported_names(syntax: ast.Module, package: str | None) -> Iterator[str]:
    for node in ast.walk(syntax):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            try:
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            except ImportError:
                continue
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _inside_packages(file: str) -> tuple[str, ...]:
    parts = Path(file).parts
    starts = [place + 1 for place, part in enumerate(parts) if part in _PACKAGE_FOLDERS]
    return parts[starts[-1] :] if starts else ()


@cache
def _own_folders() -> tuple[str, ...]:
    """Those of allocheck's folders whose code a subject may call."""
    layers = ("common", "portfolios", "allocators", "subjects", "properties", "engine", "studies")
    names = ("allocheck", *(f"allocheck.{layer}" for layer in layers))
    specs = filter(None, map(importlib.util.find_spec, names))
    return tuple(
        os.path.join(folder, "")
        for spec in specs
        for folder in spec.submodule_search_locations or ()
    )
