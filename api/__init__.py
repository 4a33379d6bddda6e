"""Test risk-capital allocation methods. The names here are the public API; the rest may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from allocheck.common.errors import InputError, Unsupported

if TYPE_CHECKING:
    from allocheck.allocators.measures import spectral
    from allocheck.allocators.model import Measure, Method
    from allocheck.common.errors import Skip
    from allocheck.engine.results import AuditResult
    from allocheck.functions.allocate import allocate
    from allocheck.functions.audit import audit
    from allocheck.functions.checks import checks
    from allocheck.functions.compare import compare
    from allocheck.functions.pack import export_pack, judge_pack
    from allocheck.functions.replay import replay
    from allocheck.functions.write_report import write_report
    from allocheck.portfolios.portfolio import Portfolio
    from allocheck.properties.judging.relation import Relation, Term
    from allocheck.properties.model import Property
    from allocheck.user_extensions import register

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

__all__ = [
    "AuditResult",
    "InputError",
    "Measure",
    "Method",
    "Portfolio",
    "Property",
    "Relation",
    "Skip",
    "Term",
    "Unsupported",
    "allocate",
    "audit",
    "checks",
    "compare",
    "export_pack",
    "judge_pack",
    "register",
    "replay",
    "spectral",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'allocheck' has no attribute {name!r}")
    return getattr(import_module(f"allocheck.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
