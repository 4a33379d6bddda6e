"""Test risk-capital allocation methods. The names here are the public API; the rest may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from allocheck.common.errors import InputError as InputError
from allocheck.common.errors import Unsupported as Unsupported
from allocheck.common.notebook import Viewable

if TYPE_CHECKING:
    from allocheck.allocators.measures import spectral as spectral
    from allocheck.allocators.model import Measure as Measure
    from allocheck.allocators.model import Method as Method
    from allocheck.common.errors import Skip as Skip
    from allocheck.engine.results import AuditResult as AuditResult
    from allocheck.functions.allocate import allocate as allocate
    from allocheck.functions.audit import audit as audit
    from allocheck.functions.checks import checks as checks
    from allocheck.functions.compare import compare as compare
    from allocheck.functions.pack import export_pack as export_pack
    from allocheck.functions.pack import judge_pack as judge_pack
    from allocheck.functions.replay import replay as replay
    from allocheck.functions.write_report import write_report as write_report
    from allocheck.portfolios.portfolio import Portfolio as Portfolio
    from allocheck.properties.judging.relation import Relation as Relation
    from allocheck.properties.judging.relation import Term as Term
    from allocheck.properties.model import Property as Property
    from allocheck.user_extensions import register as register

# Loaded on first use, so that `allocheck --help` and a subject's `import allocheck` are quick.
_HOMES = {
    "AuditResult": "engine.results",
    "Measure": "allocators.model",
    "Method": "allocators.model",
    "Portfolio": "portfolios.portfolio",
    "Property": "properties.model",
    "Relation": "properties.judging.relation",
    "Skip": "common.errors",
    "Term": "properties.judging.relation",
    "allocate": "functions.allocate",
    "audit": "functions.audit",
    "compare": "functions.compare",
    "export_pack": "functions.pack",
    "judge_pack": "functions.pack",
    "checks": "functions.checks",
    "register": "user_extensions",
    "replay": "functions.replay",
    "write_report": "functions.write_report",
    "spectral": "allocators.measures",
}

__all__ = ["InputError", "Unsupported", *_HOMES]


# Results cannot import the reports that show them, so the package joins the two.
Viewable._view_of = lambda result: import_module("allocheck.reports.notebook").view_of(result)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("allocheck")
    if name == "strategies":
        return import_module("allocheck.strategies")
    if name not in _HOMES:
        raise AttributeError(f"module 'allocheck' has no attribute {name!r}")
    return getattr(import_module(f"allocheck.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
