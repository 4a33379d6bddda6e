"""One case for a law to judge."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

from allocheck.portfolios.numbers import as_fractions, in_fractions, is_exact
from allocheck.portfolios.portfolio import Floats, Portfolio

Origin = Literal["search", "data", "derived from data"]


@dataclass(frozen=True, eq=False)
class Case:
    portfolio: Portfolio
    alpha: float
    focus: tuple[int, ...] = ()
    """The units that the law acts on. Where it is empty, the law looks at all of them."""
    factor: Fraction = Fraction(0)
    """The law's own number, such as the t of a split."""
    payment: Floats | None = None
    """An amount for each row, which the law adds to or takes from a position."""
    origin: Origin = "search"

    @property
    def multiplier(self) -> Any:
        """`factor`, in the number type of the portfolio."""
        return self.factor if is_exact(self.portfolio.pnl) else float(self.factor)

    def in_fractions(self) -> "Case":
        payment = None if self.payment is None else as_fractions(self.payment)
        return replace(self, portfolio=in_fractions(self.portfolio), payment=payment)
