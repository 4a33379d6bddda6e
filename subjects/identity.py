"""How a function or a file is named in what is stored. Nothing here runs what is named."""

import inspect
import os
import sys
from pathlib import Path
from typing import Any


def name_of(function: Any) -> str:
    inner = getattr(function, "func", function)
    name = getattr(inner, "__qualname__", type(inner).__qualname__)
    return f"{getattr(inner, '__module__', '')}:{name}"


def relative(path: Path, folder: Path) -> str:
    """The path as seen from `folder`, with forward slashes so that every system reads it."""
    whole = path.expanduser().absolute()
    whole = whole.parent.resolve() / whole.name
    try:
        return Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return whole.as_posix()


def spec_of(function: Any, folder: Path) -> str | None:
    """`file.py:function` as seen from `folder`, if that leads to this very function."""
    module = sys.modules.get(getattr(function, "__module__", None) or "")
    name, file = getattr(function, "__qualname__", ""), getattr(module, "__file__", None) or ""
    if not file.endswith(".py") or inspect.getattr_static(module, name, None) is not function:
        return None
    place = relative(Path(file), folder)
    # Where an installed package lies differs among machines.
    return name_of(function) if "-packages/" in place else f"{place}:{name}"
