"""A form of input: how a portfolio is put to a subject.

A case is always a `Portfolio` with a column for each unit, so the laws and the engine serve every
form. A form turns that portfolio into the subject's arrays, and back. What it does for the search,
the readers and the reports is in its parts: see `part.py`.
"""

import math
from abc import abstractmethod
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from allocheck.common.documents import OwnLayout, restore_fields
from allocheck.common.errors import unknown_name
from allocheck.common.text import counted
from allocheck.forms.arrays import Arguments, Array
from allocheck.portfolios.portfolio import Floats, Portfolio

FORMS: dict[str, "Form"] = {}
"""Each registered form by name, with its default settings."""
# Released files have these keys, whatever their form.
_STORED_FOR_ALL = {
    "takes": (),
    **dict.fromkeys(("long_only", "fully_invested", "definite"), False),
    **dict.fromkeys(("factors", "tree"), ()),
}


def named_form(name: str, takes: tuple[str, ...] = (), **settings: Any) -> "Form":
    if name not in FORMS:
        raise unknown_name("form", name, FORMS)
    return FORMS[name].with_settings({"takes": takes, **settings})


@dataclass(frozen=True)
class Form(OwnLayout):
    """Its fields are its settings, which are stored with every case."""

    takes: tuple[str, ...] = ()
    """Those of the form's optional arrays that the subject names."""
    factors: tuple[str, ...] = ()
    """The names along the axis "factor"."""

    name: ClassVar[str]
    arrays: ClassVar[tuple[Array, ...]]
    extras: ClassVar[tuple[Array, ...]] = ()
    """Further arrays that a function can ask for, each computed from `arrays`."""
    one_at_a_time: ClassVar[bool] = False
    """Its functions often take one unit in a call, so a trial call looks for that."""
    has_scenarios: ClassVar[bool] = False
    """The subject sees the rows, so ties, tails and row counts mean something."""
    has_weights: ClassVar[bool] = False
    has_marginals: ClassVar[bool] = False
    """Capital can be stated for each unit of weight, or of stand-alone capital."""
    has_level: ClassVar[bool] = True
    unit_word: ClassVar[str] = "unit"
    ways_to_narrow: ClassVar[str] = "--min-units, --max-units"
    """The flags that are suggested where a subject fails on valid input."""
    why_few_units: ClassVar[str] = ""
    """The reason for `most_units`."""
    file_format: ClassVar[int] = 2
    """The version of its counterexamples and packs. The first release knows only version 1."""

    @abstractmethod
    def portfolio(self, arguments: Arguments, units: tuple[str, ...]) -> Portfolio:
        """Builds the portfolio for which a subject is given these arrays."""

    @abstractmethod
    def derived_arguments(self, portfolio: Portfolio) -> Arguments:
        """Computes the subject's arrays from a portfolio, with gains positive."""

    def with_settings(self, settings: dict[str, Any]) -> "Form":
        form: Form = restore_fields(type(self), settings)
        return form

    def document(self) -> dict[str, Any]:
        return {"name": self.name, **_STORED_FOR_ALL, **asdict(self)}

    @classmethod
    def from_document(cls, document: Any) -> "Form":
        return named_form(**document)

    @cached_property
    def always(self) -> tuple[str, ...]:
        return tuple(array.name for array in self.arrays if not array.optional)

    @cached_property
    def optional(self) -> tuple[str, ...]:
        return tuple(array.name for array in self.arrays if array.optional)

    @cached_property
    def signed(self) -> tuple[str, ...]:
        return tuple(array.name for array in self.arrays if array.signed)

    @property
    def has_means(self) -> bool:
        """The subject sees expected P&L, so that it can be given cash."""
        return self.has_scenarios

    @property
    def has_distribution(self) -> bool:
        """The rows are scenarios of the user's problem, even if the subject sees only moments."""
        return self.has_scenarios

    @property
    def fixed_units(self) -> tuple[str, ...]:
        return ()

    @property
    def most_units(self) -> int | None:
        """A search stays within this many, where more would take too long."""
        return None

    def arguments(self, portfolio: Portfolio) -> Arguments:
        """What the subject is given, with gains positive."""
        holdings = portfolio.holdings
        return (holdings and holdings.stated) or self.derived_arguments(portfolio)

    def position(self, pnl: Floats, probabilities: Floats) -> Arguments:
        """What the user's own measure is given for one position."""
        return self.derived_arguments(Portfolio.trusted(pnl[:, None], probabilities, ("X",)))

    def admits(self, portfolio: Portfolio) -> bool:
        """Whether the form can state this portfolio, within what the subject is declared for."""
        return True

    def fitted(self, portfolio: Portfolio) -> Portfolio:
        """A portfolio like this table, in a shape that the form can state."""
        return portfolio

    def weights(self, portfolio: Portfolio) -> Floats:
        """What a marginal figure is multiplied by, to give an amount."""
        return np.ones(len(portfolio.units))

    def amounts(self, portfolio: Portfolio) -> Floats:
        """The amounts of money that the user would see in the case."""
        return portfolio.pnl

    def scaled(self, portfolio: Portfolio, factor: float) -> Portfolio:
        return portfolio.with_pnl(factor * portfolio.pnl)

    def sure_pnl(self, portfolio: Portfolio) -> dict[int, float]:
        """Each unit that has no risk, and its P&L."""
        possible = portfolio.mass > 0
        sure = portfolio.pnl[possible.argmax()]
        return {i: sure[i] for i, x in enumerate(portfolio.pnl.T) if (x[possible] == sure[i]).all()}

    def can_swap(self, portfolio: Portfolio, i: int, j: int) -> bool:
        """Whether units i and j are alike in all that a subject without scenarios sees."""
        return bool((portfolio.pnl[:, i] == portfolio.pnl[:, j]).all())

    def room(self, portfolio: Portfolio, unit: int, alpha: float) -> float:
        """Without scenarios: the share by which a unit can grow or shrink before a known kink."""
        return math.inf

    def level_matters(self, levels: tuple[float, ...]) -> bool:
        """Whether a report on an audit at these levels names the level."""
        return self.has_level

    def extent(self, portfolio: Portfolio) -> str:
        size = counted(len(portfolio.units), self.unit_word)
        return f"{size}, {counted(portfolio.scenarios, 'scenario')}" if self.has_scenarios else size

    def narrowings(self) -> list[str]:
        switched_on = (each.name for each in fields(self) if getattr(self, each.name) is True)
        return [f"--{name.replace('_', '-')}" for name in switched_on]
