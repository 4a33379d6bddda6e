"""Load users' code from `package.module:function` or `path/file.py:function`."""

import hashlib
import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from allocheck.common.errors import InputError
from allocheck.common.masking import watch
from allocheck.subjects.error_text import headline, one_line, place, quoted
from allocheck.subjects.quiet import quiet
from allocheck.subjects.script_parts import LeftOut
from allocheck.subjects.signature import OfInstance

_MISSING = object()
_MADE_UP = "_allocheck_"
_added_folders: list[str] = []
_left_out: dict[ModuleType, LeftOut] = {}
_loaded: dict[Path, tuple[bytes, ModuleType]] = {}


class KeptModule(NamedTuple):
    file: str
    installed: bool


class KeptPlaces(NamedTuple):
    """Where a kept copy of a subject runs."""

    folder: str
    project: str
    """The folder that it is a copy of."""
    modules: dict[str, KeptModule]


def import_from_copy(modules: Mapping[str, KeptModule]) -> None:
    """From now on these names import the kept files, wherever Python would find them today."""

    class Finder:
        def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
            if name not in modules:
                return None
            file, installed = modules[name]
            spec = PathFinder.find_spec(name, path) if installed else None
            if spec is None or spec.origin is None:
                return importlib.util.spec_from_file_location(name, file)
            # A library stays in its folder, where its data and its compiled parts are.
            spec.loader = SourceFileLoader(name, file)
            return spec

    sys.meta_path.insert(0, Finder())


def load_function(spec: str, left_out: list[str] | None = None) -> Callable[..., Any]:
    """The function that `spec` names. The part after the colon may be dotted.

    With `left_out`, failing statements that the function does not need are told there.
    """
    source, _, name = (part.strip() for part in spec.rpartition(":"))
    if not source or not _is_dotted_name(name) or (len(source) == 1 and name.endswith(".py")):
        raise InputError(
            f"{spec!r} names no function; write path/file.py:function or package.module:function"
        )
    found: Any = load_module(source, resume=left_out is not None)
    if left_out is not None and (failed := _left_out.get(found)):
        if error := failed.needed_by(found, name):
            raise _import_failure(source, error, found.__file__)
        left_out += failed.told
    for attribute in name.split("."):
        with _importing(spec):
            owner = found
            found = OfInstance.named(owner, attribute) or getattr(owner, attribute, _MISSING)
        if found is _MISSING:
            raise InputError(f"{source} has no {name!r}; {_offer(owner, attribute)}")
    if not callable(found):
        raise InputError(
            f"{name!r} in {source} is of type {type(found).__name__}; name a function instead"
        )
    function: Callable[..., Any] = found
    return function


def load_module(spec: str, resume: bool = False) -> ModuleType:
    """Import `path/file.py` or `package.module`. An unchanged file is run only once."""
    if spec.lower().endswith(".py") or "/" in spec or "\\" in spec:
        return _load_file(spec, resume)
    if not _is_dotted_name(spec):
        raise InputError(f"{spec!r} is not a module; write path/file.py or package.module")
    if Path(f"{spec}.py").is_file() and "." not in spec:
        # The user's statistics.py or code.py is meant, not the standard library's.
        return _load_file(f"{spec}.py", resume)
    make_importable([os.getcwd()])
    with _importing(spec):
        return importlib.import_module(spec)


def added_folders() -> list[str]:
    """What another process must make importable before it unpickles a loaded function."""
    return list(_added_folders)


def make_importable(folders: Iterable[str]) -> None:
    """Put folders before installed packages, but after the standard library that we rely on."""
    for folder in reversed(list(folders)):
        if folder in _added_folders:
            _added_folders.remove(folder)
            sys.path[:] = [entry for entry in sys.path if entry != folder]
        elif folder in sys.path:
            continue
        _forget_namesakes(folder)
        later = (
            index
            for index, entry in enumerate(sys.path)
            if entry in _added_folders or str(entry).endswith(("site-packages", "dist-packages"))
        )
        sys.path.insert(next(later, len(sys.path)), folder)
        _added_folders.insert(0, folder)
    importlib.invalidate_caches()


def _forget_namesakes(folder: str) -> None:
    """Two subjects may each have a helpers.py; the second must not be given the first one's."""
    for name, module in list(sys.modules.items()):
        if "." in name or not isinstance(module, ModuleType) or name == "allocheck":
            continue
        file = object.__getattribute__(module, "__dict__").get("__file__")
        if not isinstance(file, str):
            continue
        tail = os.path.join(name, "__init__.py") if file.endswith("__init__.py") else f"{name}.py"
        theirs = any(file == os.path.join(other, tail) for other in _added_folders)
        if theirs and any(Path(folder, own).is_file() for own in (tail, f"{name}.py")):
            for stale in [key for key in sys.modules if f"{key}.".startswith(f"{name}.")]:
                del sys.modules[stale]


def _load_file(spec: str, resume: bool) -> ModuleType:
    path = Path(os.path.abspath(os.path.expanduser(spec)))
    if not os.path.isfile(path):
        raise InputError(f"there is no file {one_line(spec)}; check the path from {os.getcwd()}")
    if path.suffix.lower() != ".py":
        raise InputError(
            f"{spec} is not a .py file; name R code as file.R:function, or use --command"
        )
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {spec}: {error.strerror}; check its permissions") from error
    watch(str(path))
    root = path.parent
    while (root / "__init__.py").is_file() and root.name.isidentifier():
        root = root.parent
    make_importable(dict.fromkeys([str(path.parent), str(root), os.getcwd()]))
    if path in _loaded and _loaded[path][0] == source:
        return _loaded[path][1]
    with _importing(spec, str(path)):
        module = _execute(path, root, source, resume)
    # A worker process cannot be relied on to find the file by its module's name.
    cloudpickle.register_pickle_by_value(module)
    _loaded[path] = source, module
    return module


def _execute(path: Path, root: Path, source: bytes, resume: bool) -> ModuleType:
    if folders := path.parent.relative_to(root).parts:
        top = _importable_name(folders[0], root / folders[0] / "__init__.py")
        importlib.import_module(package := ".".join([top, *folders[1:]]))
        name = package if path.stem == "__init__" else f"{package}.{path.stem}"
    else:
        name = _importable_name(path.stem, path)
    if name in sys.modules and path not in _loaded:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, path.with_suffix(".py"))
    assert spec is not None
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module  # dataclasses look their module up while it runs
    try:
        # From source: cached bytecode misses an edit of the same length within one second.
        whole = compile(source, str(path), "exec", dont_inherit=True)
        try:
            exec(whole, module.__dict__)
        except (Exception, SystemExit) as error:
            if not resume:
                raise
            _left_out[module] = LeftOut.resuming(module, whole, source, error)
    except BaseException:
        sys.modules.pop(name, None)
        raise
    return module


def _importable_name(name: str, file: Path) -> str:
    """`name` if `import name` gives this file. It may be taken, or have a hyphen in it."""
    try:
        found = importlib.util.find_spec(name) if name.isidentifier() else None
    except ValueError:
        found = None
    return name if found and found.origin and Path(found.origin) == file else _made_up_name(file)


def _made_up_name(file: Path) -> str:
    return _MADE_UP + hashlib.sha256(os.fsencode(file)).hexdigest()[:12]


class _MadeUpNames:
    """Lets `import` find a file or a package by its made-up name, in a worker too."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        for folder in sys.path if path is None and name.startswith(_MADE_UP) else ():
            for file in (*Path(folder).glob("*.py"), *Path(folder).glob("*/__init__.py")):
                if _made_up_name(file.absolute()) == name:
                    return importlib.util.spec_from_file_location(name, file.absolute())
        return None


sys.meta_path.append(_MadeUpNames())


def _is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def _offer(owner: object, name: str) -> str:
    from difflib import get_close_matches

    members = getattr(owner, "__dict__", {})
    known = [key for key, value in members.items() if callable(value) and key[:1] != "_"]
    if close := get_close_matches(name, known, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(known[:12])}" if known else "define that function there"


@contextmanager
def _importing(spec: str, filename: str | None = None) -> Iterator[None]:
    try:
        with quiet:
            yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        # The error's own text and source lines are not masked, so no traceback may show them.
        raise _import_failure(spec, error, filename) from None


def _import_failure(spec: str, error: BaseException, filename: str | None) -> InputError:
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    if filename is None and f"{spec}.".startswith(f"{missing}."):
        return InputError(
            f"there is no module {missing!r}; install it, run from the folder that holds it, "
            "or give the path of its file"
        )
    if isinstance(error, SystemExit):
        cause, remedy = "it exits", 'put its script part under `if __name__ == "__main__":`'
    elif isinstance(error, ModuleNotFoundError):
        cause, remedy = quoted(headline(error)), "install that package beside allocheck"
    else:
        cause, remedy = quoted(headline(error)), "fix it so that Python can import it"
    return InputError(f"cannot import {spec}: {cause}{place(error, filename)}; {remedy}")
