"""The lines of the user's code that a defect most likely stands on."""

import os

from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.subjects.tracing.code_log import Step, lines_reached
from allocheck.subjects.tracing.record import SourceLine
from allocheck.subjects.tracing.user_files import shown_path

Line = tuple[str, int]

_MOST_LINES = 5
_RARELY = 0.25
"""A faulty line may run and do no harm, but not in more than this share of the passing runs."""


def suspect_lines(experiment: Experiment) -> tuple[SourceLine, ...]:
    """Where it raised, and where failing and passing runs part."""
    code, runs = experiment.checker.subject.code, list(filter(None, experiment.failing_runs))
    always = set.intersection(*runs) if runs else set()
    fault = experiment.found.fault
    place = fault.place if fault else ""
    found = [
        x for x in sorted(lines_reached(always)) if f"{os.path.basename(x[0])}:{x[1]}" == place
    ]
    found += _where_runs_differ(always, experiment.passing_runs)
    lines = [line for line in dict.fromkeys(found) if line[0] in code.files][:_MOST_LINES]
    return tuple(SourceLine(shown_path(file), line) for file, line in lines)


def _where_runs_differ(always: set[Step], passing: list[set[Step]]) -> list[Line]:
    """Lines that only failing runs reach; or else, those from which only they take a branch."""
    if not passing:
        return []
    passed = [lines_reached(run) for run in passing]
    lines = {line: sum(line in run for run in passed) for line in lines_reached(always)}
    forks = {step[:2]: sum(step in run for run in passing) for step in sorted(always)}
    for counts in (lines, forks):
        rare = [line for line in counts if counts[line] <= _RARELY * len(passing) and line[1] > 0]
        if rare:
            # A function that a branch calls is a consequence; the branch itself is the cause.
            shared = {(file, start) for file, start, _ in set.union(*passing)}
            starts = {
                (file, end) for file, start, end in always if start > 0 and (file, start) in shared
            }
            return sorted(rare, key=lambda line: (line not in starts, counts[line], line))
    return []
