"""The forms of input that a subject can take. Each is a folder here, listed in `FORM_FOLDERS`."""

from importlib import import_module

from allocheck.common.form_folders import FORM_FOLDERS
from allocheck.forms.arrays import SEED, Arguments, Array
from allocheck.forms.form import FORMS, Form, named_form
from allocheck.forms.part import Part

__all__ = ["DEFAULT_FORM", "FORMS", "SEED", "Arguments", "Array", "Form", "Part", "named_form"]

FORMS.update({name: import_module(f"{__name__}.{name}").FORM for name in FORM_FOLDERS})

DEFAULT_FORM = FORMS[FORM_FOLDERS[0]]
"""The form of a subject, or of a stored file, that states none."""
