"""All five examples in turn."""

from collections.abc import Callable

from allocheck.studies.paper.compared_numbers import Paper
from allocheck.studies.paper.monotonicity import example_1, example_2
from allocheck.studies.paper.returns import example_3, example_4
from allocheck.studies.paper.simulation import example_5


def reproduce_paper(progress: Callable[[str, float], object] | None = None) -> Paper:
    """The seeds are fixed. `progress` is told each step as it starts, and the share done."""
    steps = (example_1, example_2, example_3, example_4, example_5)
    examples = []
    for done, step in enumerate(steps):
        if progress is not None:
            progress(f"Computing Example {done + 1} of {len(steps)}", done / len(steps))
        examples.append(step())
    return Paper(tuple(examples))
