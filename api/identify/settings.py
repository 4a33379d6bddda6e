"""An option that was found, and what it assumes."""

from dataclasses import dataclass
from typing import Any

from allocheck.portfolios.level_conventions import LEVEL_WORDS

_ASSUMES = {
    "form": "It takes the arrays of the form {value}.",
    "input": "It needs its arrays in this container.",
    "arg": "It answers with its arguments bound so.",
    "set": "Assumes that these values leave its method as it is.",
    "take": "Assumes that this part of its result is the capital.",
    "fully_invested": "Assumes that the weights always add up to 1; others will not be tried.",
    "long_only": "Assumes that no position is short; such will not be tried.",
    "losses_only": "Assumes that no unit ever gains; gains will not be tried.",
    "sign": "Assumes that it is meant to take losses as positive numbers.",
    "level": "Assumes that its alpha is meant as the {words}.",
    "result_sign": "Assumes that it is meant to return needed capital as a negative number.",
    "result": "Assumes that it is meant to return {value}, and not amounts.",
    "result_scale": "Assumes that its results are meant to be in units of {value:,.10g}.",
    "rounding": "Assumes that it is meant to round its results to multiples of {value:g}.",
    "like": "Its answers match {value}. Assumes that this is the method that you meant.",
    "measure": "Its answers match the measure {value} (see `allocheck list`). Assumes that you "
    "meant this; if not, remove the line and the audit shows the difference.",
    "alpha": "It takes no alpha, and its answers match the level {value}. Assumes that you meant "
    "this level.",
}


@dataclass(frozen=True)
class Setting:
    value: Any
    why: str
    declared: bool = True
    """If not, it would hide what may be a fault, and is left for the user to decide."""
    narrows: bool = False
    """It leaves out cases on which the subject fails, so an audit must say why."""

    @classmethod
    def usual(cls, name: str, value: Any) -> "Setting":
        words = LEVEL_WORDS.get(value) if name == "level" else ""
        narrows = value is True
        why = _ASSUMES.get(name, "Its answers fit the {name} {value}.")
        return cls(value, why.format(name=name, value=value, words=words), narrows=narrows)
