"""Finding a label among names."""

import re
from collections.abc import Iterable, Sequence

from allocheck.common.errors import InputError
from allocheck.readers.cells import suggestion
from allocheck.readers.spelling import as_text, clean, folded, label_key

# The modules of Solvency II, which its reporting templates call "Life underwriting risk" and so on.
_STANDARD_MODULES = {"market", "default", "life", "health", "nonlife"}
_AROUND_A_MODULE = re.compile(r"counterparty|underwriting|risks?|module|scr|[\W_]")


class NameIndex:
    """Finds a label among names, in any letter case and spacing; an exact match comes first."""

    def __init__(self, names: Iterable[str], passed: Iterable[str] = ()) -> None:
        """`passed` are labels that a table may have beside the names, such as a tree's nodes."""
        self.names, self.passed = tuple(names), tuple(passed)
        self._exact = {name: place for place, name in enumerate(self.names)}
        self._loose = {_loose_key(as_text(clean(n))): place for n, place in self._exact.items()}
        modules = {_module_key(name): place for name, place in self._exact.items()}
        self._modules = modules if modules.keys() == _STANDARD_MODULES else {}

    def find(self, label: str) -> int | None:
        if not label:
            return None
        place = self._exact[label] if label in self._exact else self._loose.get(_loose_key(label))
        return self._modules.get(_module_key(label)) if place is None and self._modules else place

    def places(self, labels: Sequence[str], source: str) -> list[int]:
        """Of names that the user picked."""
        for label in labels:
            if self.find(label) is None:
                raise InputError(f"{source} has no unit {label!r}; {suggestion(label, self.names)}")
        places = [place for label in labels if (place := self.find(label)) is not None]
        if not places or len(set(places)) < len(places):
            raise InputError("--units names a unit twice, or none; name each one once")
        return places

    def count(self, labels: Iterable[str]) -> int:
        return sum(self.find(label) is not None for label in labels)


def _loose_key(label: str) -> str:
    return label_key(label.removesuffix("(%)"))


def _module_key(label: str) -> str:
    return _AROUND_A_MODULE.sub("", folded(label))
