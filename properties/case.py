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
    payment: Floats | None = None
    """An amount for each row, which the law adds to or takes from a position."""
    origin: Origin = "search"
    share: Fraction = Fraction(0)
    """The part of a unit that is split off or moved. With 0, two units are merged."""
    scale: Fraction = Fraction(0)
    """What every amount is multiplied by."""
    rotation: int = 0
    """By how many places the rows or units are rotated. With 0, they are reversed."""
    earlier_call: int = 0
    """Which similar call comes first in a new process, from 1. With 0, the process is kept."""
    splits_rows: bool = False
    """Rows are split into copies. Otherwise, those of weight 0 are dropped."""

    @property
    def multiplier(self) -> Any:
        """The scale or the share, in the number type of the portfolio."""
        exact = self.scale or self.share
        return exact if is_exact(self.portfolio.pnl) else float(exact)

    @property
    def factor(self) -> Fraction:
        """Files have one key for the five fields above, since no law uses two of them."""
        whole = self.rotation or self.earlier_call or int(self.splits_rows)
        return self.share or self.scale or Fraction(whole)

    def with_factor(self, property_name: str, factor: Fraction) -> "Case":
        """The case of a stored file, whose `factor` means what this property takes it for."""
        match property_name:
            case "linearity":
                return replace(self, share=factor)
            case "scenario-order" | "unit-order" | "law-invariance":
                return replace(self, rotation=int(factor))
            case "determinism":
                return replace(self, earlier_call=int(factor))
            case "scenario-splitting":
                return replace(self, splits_rows=bool(factor))
        return replace(self, scale=factor)

    def in_fractions(self) -> "Case":
        payment = None if self.payment is None else as_fractions(self.payment)
        return replace(self, portfolio=in_fractions(self.portfolio), payment=payment)
