"""The forms of input that a subject can take. Each is a folder here, and a line in `_FOLDERS`."""

from importlib import import_module

from allocheck.forms.arrays import Arguments, Array
from allocheck.forms.form import FORMS, Form, named_form
from allocheck.forms.part import Part

__all__ = ["DEFAULT_FORM", "FORMS", "Arguments", "Array", "Form", "Part", "named_form"]

# A subject whose arguments fit several forms is given the first of them.
_FOLDERS = (
    "table",
    "returns",
    "covariance",
    "correlation",
    "exposures",
)
FORMS.update({name: import_module(f"{__name__}.{name}").FORM for name in _FOLDERS})

DEFAULT_FORM = FORMS[_FOLDERS[0]]
"""The form of a subject, or of a stored file, that states none."""
