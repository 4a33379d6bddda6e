"""Confidence levels."""

from hypothesis import strategies as st

from allocheck.counterexamples.generate.space import Space
from allocheck.counterexamples.generate.strategies.choices import between, mixture


def _after(digits: str, least: int = 1) -> st.SearchStrategy[float]:
    """These decimals, and two more."""
    return between(least, 99).map(lambda more: float(f"0.{digits}{more:02}"))


UNUSUAL_LEVELS = mixture(
    (3, _after("", least=80)),
    (2, _after("", least=50)),
    (3, _after("9")),
    (3, _after("99")),
    (2, st.sampled_from(["6", "85", "97", "993", "998"]).flatmap(_after)),
    (3, st.sampled_from([0.5, 0.75, 0.8, 0.98, 0.996, 0.9975, 0.9995, 0.9997, 0.9999])),
)


def levels(space: Space) -> st.SearchStrategy[float]:
    usual = st.sampled_from(space.levels)
    return mixture((3, usual), (1, UNUSUAL_LEVELS)) if space.any_level else usual


def levels_in_turn(space: Space) -> list[st.SearchStrategy[float]]:
    """Each usual level and then two others, so that even a short run meets them all."""
    usual = [st.just(level) for level in space.levels]
    return [*usual, UNUSUAL_LEVELS, UNUSUAL_LEVELS] if space.any_level else usual
