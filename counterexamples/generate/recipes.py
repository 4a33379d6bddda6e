"""All contact with Hypothesis: it draws the recipes from which scenario tables are made.

Hypothesis cannot draw thousands of amounts, and spends about a millisecond on each example. So it
chooses the features of a table, and NumPy fills in several tables for each choice. The subject is
called outside the engine, which would otherwise reseed `random` and hide a random subject.
"""

import hashlib
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_STORAGE = threading.Lock()


@dataclass(frozen=True)
class Recipe:
    units: int
    events: int
    """How many distinct scenarios lie in or near the tail."""
    amplitude: int
    """The largest ordinary amount, before scaling."""
    entropy: tuple[int, ...]


def derive_seed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:8])


def draw_recipes(count: int, seed: int) -> list[Recipe]:
    """Simplest first. The same seed gives the same recipes, whatever profile the host loaded."""
    import hypothesis
    from hypothesis import strategies as st

    recipes: list[Recipe] = []

    # Every choice is an integer below 100. Hypothesis mixes larger literals from the user's
    # own files into its draws, so that an unrelated edit would change a seeded audit.
    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        report_multiple_bugs=False,
        print_blob=False,
        backend="hypothesis",
    )
    @hypothesis.given(
        st.sampled_from([2, 3, 2, 3, 4, 3, 5, 4]),
        st.sampled_from([2, 3, 4, 5, 6, 3, 4, 8]),
        st.sampled_from([5, 9, 30, 3, 9, 200, 1 << 16]),
        st.integers(0, 99),
        st.integers(0, 99),
    )
    def collect(units: int, events: int, amplitude: int, high: int, low: int) -> None:
        recipes.append(Recipe(units, events, amplitude, (seed, len(recipes), high, low)))

    with _scratch_storage():
        collect()
    return recipes


@contextmanager
def _scratch_storage() -> Iterator[None]:
    """Hypothesis writes `.hypothesis/` even with no database. Only our own draws are diverted."""
    from hypothesis.configuration import set_hypothesis_home_dir, storage_directory

    with _STORAGE, tempfile.TemporaryDirectory(prefix="allocheck-") as scratch:
        home = storage_directory(intent_to_write=False)
        set_hypothesis_home_dir(scratch)
        try:
            yield
        finally:
            # Earlier releases of Hypothesis return the path itself.
            set_hypothesis_home_dir(getattr(home, "path", None) or str(home))
