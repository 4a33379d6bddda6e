"""A binding: which of a subject's arguments gets each array of a form, and in what container."""

from typing import Any, NamedTuple

from allocheck.forms import Form
from allocheck.portfolios.portfolio import Floats

LEVEL = "alpha"


class Argument(NamedTuple):
    role: str
    """The name of the form's array, or `LEVEL`."""
    name: str
    """The subject's own name for it. Empty for the first by position."""
    container: str = "array"
    axes: tuple[str | tuple[str, ...], ...] = ()
    """What each axis runs over, or its labels where those are fixed."""

    def labels(self, units: tuple[str, ...]) -> dict[int, list[str]]:
        named = (units if axis == "unit" else axis for axis in self.axes)
        return {k: list(names) for k, names in enumerate(named) if isinstance(names, tuple)}

    def contained(self, array: Floats, units: tuple[str, ...]) -> Any:
        """The array as a Python function is given it."""
        if self.container == "array" or not (labels := self.labels(units)):
            return array
        import pandas as pd

        axes = {("index", "columns")[axis]: names for axis, names in labels.items()}
        return (pd.Series if array.ndim == 1 else pd.DataFrame)(array, **axes, copy=False)


class Binding(NamedTuple):
    arguments: tuple[Argument, ...]

    @classmethod
    def of(cls, form: Form, takes: frozenset[str], container: str) -> "Binding":
        arguments = [Argument(LEVEL, LEVEL)] if LEVEL in takes else []
        for array in form.arrays:
            if array.name in takes or not array.optional:
                axes = tuple(form.factors if axis == "factor" else axis for axis in array.axes)
                name = "" if array.by_position else array.name
                arguments.append(Argument(array.name, name, container, axes))
        return cls(tuple(arguments))

    @property
    def has_level(self) -> bool:
        return any(each.role == LEVEL for each in self.arguments)

    @property
    def arrays(self) -> list[Argument]:
        return [each for each in self.arguments if each.role != LEVEL]
