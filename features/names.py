"""Features of the units' names."""

import operator
from collections.abc import Callable, Iterator, Sequence

from allocheck.features.draft import Draft
from allocheck.features.feature import Pattern, pattern

_READINGS: dict[str, tuple[Callable[[str, str], bool], Sequence[str]]] = {
    "when a unit is named {!r}": (operator.eq, ["{}"]),
    "when a unit's name starts with {!r}": (str.startswith, ["{}Fire", "{} 2"]),
    "when a unit's name ends with {!r}": (str.endswith, ["Life{}", "EU {}"]),
    "when a unit's name contains {!r}": (operator.contains, ["Life {} 2", "x{}x"]),
}


def _rename(draft: Draft, names: Sequence[str]) -> None:
    """Some of the units get these names."""
    units = list(draft.names)
    for place, name in zip(draft.rng.some(len(names), draft.units), names, strict=False):
        units[place] = units[place] if name in units else name
    draft.names = tuple(units)


def _is_sorted(draft: Draft) -> bool:
    return list(draft.names) == sorted(draft.names)


@pattern("when sorting the units' names changes their order", lambda d: not _is_sorted(d))
def unsorted_names(draft: Draft) -> None:
    _rename(draft, ["Motor", "Credit", "Rates", "Fire"])
    draft.names = draft.names[::-1] if _is_sorted(draft) else draft.names


@pattern("when a unit's name is a number", lambda d: any(map(str.isdigit, d.names)))
def numbers_as_names(draft: Draft) -> None:
    _rename(draft, ["10", "2", "007"])


@pattern(
    "when two names differ only in capital letters or spaces",
    lambda d: len({name.lower().replace(" ", "") for name in d.names}) < d.units,
    other=("FIRE", "fire", " Fire"),
)
def similar_names(draft: Draft, other: str) -> None:
    _rename(draft, ["Fire", other])


OF_NAMES = (unsorted_names, numbers_as_names, similar_names)


def with_text(text: str) -> Iterator[Pattern]:
    """The ways in which a name can hold this text, the narrowest first."""

    def feature(words: str, test: Callable[[str, str], bool], names: list[str]) -> Pattern:
        return Pattern(
            words.format(text),
            lambda draft: any(test(name, text) for name in draft.names),
            lambda draft: _rename(draft, [draft.rng.pick(names)]),
        )

    for words, (test, examples) in _READINGS.items():
        yield feature(words, test, [each.format(text) for each in examples])
    yield feature(
        "when a unit's name contains {!r}, in small or capital letters",
        lambda name, part: part.lower() in name.lower(),
        [text.upper(), text.lower(), text.swapcase(), f" {text} "],
    )
