"""How a later layer asks a form to act.

A layer such as the search or the reports defines a subclass of `Part`, with the methods that it
needs. A form supplies its own version in a module of its folder, which is loaded on first use. So
that module may import the layer's helpers, and the layer never imports a form.
"""

import inspect
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Self

from allocheck.forms.form import Form

_SUPPLIED: dict[tuple[str, type], Any] = {}
_FOUND: dict[tuple[str, type], Any] = {}


class Part:
    module: ClassVar[str]
    """The name of the module in a form's folder that supplies this part, such as "drawing"."""
    form: Form
    """A form's own part repeats this annotation with the class of the form that it serves."""

    def __init__(self, form: Form) -> None:
        self.form = form

    def __init_subclass__(cls) -> None:
        if served := inspect.get_annotations(cls, eval_str=True).get("form"):
            _SUPPLIED[cls.module, served] = cls

    @classmethod
    def of(cls, form: Form) -> Self:
        """The form's own part, or that of its nearest base class, or else this general one."""
        key = (cls.module, type(form))
        if key not in _FOUND:
            supplied = (_supplied(cls.module, kind) for kind in type(form).__mro__)
            _FOUND[key] = next(filter(None, supplied), cls)
        part: Self = _FOUND[key](form)
        return part


def _supplied(module: str, kind: type) -> Any:
    name = f"{kind.__module__}.{module}"
    if hasattr(sys.modules[kind.__module__], "__path__") and find_spec(name):
        import_module(name)
    return _SUPPLIED.get((module, kind))
