"""A feature: one way in which a case can be special."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

from allocheck.features.draft import Draft

Change: TypeAlias = Callable[[Draft], None]


class Feature(Protocol):
    """Calling it puts it into a draft. That may fail, as for twins in one unit: ask `is_in`."""

    @property
    def words(self) -> str:
        """The feature as a condition that reads on from "only", such as "when a weight is 0"."""

    @property
    def exact(self) -> bool:
        """Whether a reader can tell from the words alone if a case has the feature."""

    @property
    def is_of_shape(self) -> bool:
        """Whether it is about the numbers of rows and units and the level, and no array."""

    def is_in(self, draft: Draft) -> bool:
        """Tests a case. It is true only where the words, read strictly, are true."""

    def __call__(self, draft: Draft) -> None:
        """Changes the draft so that it has the feature."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """A feature that is made of two functions."""

    words: str
    test: Callable[[Draft], object]
    put: Callable[..., None]
    options: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The values of each further argument of `put`, of which one is picked unless it is given."""
    exact: bool = True
    is_of_shape: bool = False

    def is_in(self, draft: Draft) -> bool:
        return bool(self.test(draft))

    def __call__(self, draft: Draft, **given: Any) -> None:
        for name, values in self.options.items():
            if name not in given:
                given[name] = draft.rng.pick(values) if len(values) > 1 else values[0]
        self.put(draft, **given)

    def given(self, **options: Any) -> "Pattern":
        return replace(self, options={**self.options, **{k: [x] for k, x in options.items()}})

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets it by name, since a lambda cannot be pickled."""
        return _named, (self.put.__module__, self.put.__name__, dict(self.options))


def pattern(
    words: str,
    test: Callable[[Draft], object],
    exact: bool = True,
    is_of_shape: bool = False,
    **options: Sequence[Any],
) -> Callable[[Callable[..., None]], Pattern]:
    """Makes a feature of the function that puts it into a draft."""
    return lambda put: Pattern(words, test, put, options, exact, is_of_shape)


def no_feature(draft: Draft) -> None:
    pass


def where(feature: Feature) -> str:
    """Its words as they read on from "portfolios"."""
    words = feature.words
    return f"where {words.removeprefix('when ')}" if words.startswith("when ") else words


def _named(module: str, name: str, options: Mapping[str, Sequence[Any]]) -> Pattern:
    found: Pattern = getattr(__import__(module, fromlist=[name]), name)
    return found if options == found.options else replace(found, options=options)
