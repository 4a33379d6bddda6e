"""The built-in method and measure behind a counterexample, for showing their working.

Names come from a file, so they are only ever looked up among the built-in ones.
"""

from dataclasses import dataclass

from allocheck.allocators import measures, methods
from allocheck.allocators.form_measures import measure_in
from allocheck.allocators.model import Measure, Method, Reference
from allocheck.allocators.registry import find_measure, reference
from allocheck.common.errors import InputError, Unsupported
from allocheck.counterexamples.counterexample import Setup
from allocheck.portfolios.portfolio import Floats, Portfolio

# A report must stay quick, whatever the size of a case.
_MOST_CELLS = 200_000


@dataclass(frozen=True)
class BuiltInReference:
    method: Method | None = None
    measure: Measure | None = None

    @classmethod
    def of(cls, setup: Setup) -> "BuiltInReference":
        like, name = setup.like or "", setup.measure or ""
        base = name.removesuffix(measures.LESS_MEAN).partition("@")[0]
        if base not in {each.name for each in measures.BUILT_IN}:
            return cls()
        try:
            measure = measure_in(setup.form, find_measure(name))
            if like.partition("@")[0] in {each.name for each in methods.BUILT_IN}:
                return cls(reference(like, measure).method, measure)
        except InputError:
            return cls()
        return cls(None, measure)

    @property
    def reference(self) -> Reference | None:
        return Reference(self.method, self.measure) if self.method and self.measure else None

    def for_table(self, table: Portfolio) -> "BuiltInReference":
        """Without what would take too long to compute on this table."""
        by_rows = any(each is not None and each.by_rows for each in (self.method, self.measure))
        if (table.scenarios if by_rows else len(table.pnl)) * len(table.units) > _MOST_CELLS:
            return BuiltInReference()
        most = self.method.most_units if self.method else None
        return BuiltInReference(None, self.measure) if most and len(table.units) > most else self

    def allocation(self, table: Portfolio, alpha: float) -> Floats | None:
        try:
            return self.reference.allocate(table, alpha) if self.reference else None
        except Unsupported:
            return None
