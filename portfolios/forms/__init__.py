"""The forms of input that a subject can take. `form.py` has the interface."""

from dataclasses import fields

from allocheck.common.errors import unknown_name
from allocheck.portfolios.forms.correlation import Correlation, FixedCorrelation
from allocheck.portfolios.forms.exposures import Exposures
from allocheck.portfolios.forms.form import TABLE, Arguments, Form
from allocheck.portfolios.forms.weighted import Covariance, Returns

__all__ = ["FORMS", "TABLE", "Arguments", "Form", "named_form"]

FORMS: dict[str, type[Form]] = {
    "table": Form,
    "returns": Returns,
    "covariance": Covariance,
    "correlation": Correlation,
    "exposures": Exposures,
}


def named_form(declared: Form) -> Form:
    """The same fields, in the class that has the behaviour of the form that they name."""
    if declared.name not in FORMS:
        raise unknown_name("form", declared.name, FORMS)
    kind = FixedCorrelation if declared.tree else FORMS[declared.name]
    if type(declared) is kind:
        return declared
    return kind(**{each.name: getattr(declared, each.name) for each in fields(Form)})
