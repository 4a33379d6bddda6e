"""The arrays that travel with a portfolio's table, where the subject takes another form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Holdings:
    weights: _Floats | None = None
    """How much of each asset is held. The table has the P&L, which includes these weights."""
    profits: _Floats | None = None
    """Each unit's expected profit, where the form gives the subject none."""
    stated: Mapping[str, _Floats] | None = None
    """The very arguments that the table was made from. Any change to the table drops them."""
    traits: Mapping[str, _Floats] = field(default_factory=dict)
    """Numbers for each unit that do not add up, such as its probability of default."""

    def of_units(self, columns: Sequence[int]) -> "Holdings":
        return self._changed(lambda x: x[list(columns)], lambda x: x[list(columns)])

    def unstated(self) -> "Holdings":
        return replace(self, stated=None) if self.stated else self

    def regrouped(self, old: Sequence[str], new: Sequence[str], pnl: _Floats) -> "Holdings":
        """For the units `new`, with this P&L. New units take the place of those that went.

        They share the weights and profits by size, so a merger adds two and a split divides one.
        They inherit each trait. It is NaN where the units that went differ in it.
        """
        if len(new) == len(old):
            return self.unstated()
        places = {name: place for place, name in enumerate(old)}
        is_new = np.array([name not in places for name in new])
        stayed = [places[name] for name in new if name in places]
        sizes = np.abs(pnl[:, is_new]).max(axis=0).astype(float)
        shares = sizes / sizes.sum() if sizes.any() else np.full(len(sizes), 1 / (len(sizes) or 1))

        def filled(values: _Floats, for_new: _Floats | float) -> _Floats:
            made = np.empty(len(new))
            made[~is_new], made[is_new] = values[stayed], for_new
            return made

        def inherited(values: _Floats) -> _Floats:
            gone = np.delete(values, stayed) if len(stayed) < len(old) else values[:1]
            return filled(values, gone[0] if (gone == gone[0]).all() else np.nan)

        return self._changed(lambda x: filled(x, np.delete(x, stayed).sum() * shares), inherited)

    def fingerprint(self) -> bytes:
        arrays = (self.weights, self.profits, *(self.stated or {}).values(), *self.traits.values())
        return b"|".join(b"" if each is None else each.tobytes() for each in arrays)

    def _changed(
        self, of_amounts: Callable[[_Floats], _Floats], of_traits: Callable[[_Floats], _Floats]
    ) -> "Holdings":
        weights, profits = (x if x is None else of_amounts(x) for x in (self.weights, self.profits))
        traits = {name: of_traits(values) for name, values in self.traits.items()}
        return replace(self, weights=weights, profits=profits, stated=None, traits=traits)
