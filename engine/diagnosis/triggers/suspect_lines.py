"""The lines of the user's code that a defect most likely stands on."""

import ast
import os
from collections.abc import Iterator

from allocheck.engine.diagnosis.triggers.experiment import Experiment
from allocheck.subjects.tracing.code_log import CodeLog, Step
from allocheck.subjects.tracing.record import SourceLine
from allocheck.subjects.tracing.user_files import is_installed, shown_path, syntax_of

Line = tuple[str, int]

_MOST_LINES = 5
_RARELY = 0.25
"""A faulty line may run and do no harm, but not in more than this share of the passing runs."""
_ROUNDING = frozenset({"round", "int", "floor", "ceil", "trunc", "rint", "around"})


def suspect_lines(experiment: Experiment, of_counting: bool) -> tuple[SourceLine, ...]:
    """Where it raised, where failing and passing runs part, and where the boundary is written."""
    code, runs = experiment.checker.subject.code, list(filter(None, experiment.failing_runs))
    always = set.intersection(*runs) if runs else set()
    # The steps of a run that crashed are lost, so only its boundary can point to a line.
    known = code.steps if experiment.loses_processes else always
    ran = sorted(_lines(known), key=lambda line: (is_installed(line[0]), line))
    fault = experiment.found.fault if experiment.found else None
    place = fault.place if fault else ""
    boundaries = [value for value in experiment.boundaries if value not in (0, 1, -1, 2, -2)]
    found = [line for line in ran if f"{os.path.basename(line[0])}:{line[1]}" == place]
    found += _where_runs_differ(always, experiment.passing_runs)
    found += _holding(code, ran, boundaries)
    if of_counting and not found:
        found += _rounding(ran)
    lines = [line for line in dict.fromkeys(found) if line[0] in code.files][:_MOST_LINES]
    return tuple(SourceLine(shown_path(file), line) for file, line in lines)


def _lines(steps: set[Step]) -> set[Line]:
    return {(file, end) for file, _, end in steps if end > 0}


def _where_runs_differ(always: set[Step], passing: list[set[Step]]) -> list[Line]:
    """Lines that only failing runs reach; or else, those from which only they take a branch."""
    if not passing:
        return []
    passed = [_lines(run) for run in passing]
    lines = {line: sum(line in run for run in passed) for line in _lines(always)}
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


def _holding(code: CodeLog, ran: list[Line], values: list[float | str]) -> list[Line]:
    return [line for line in ran if set(values) & set(code.values_on(line[0], [line[1]]))]


def _rounding(ran: list[Line]) -> Iterator[Line]:
    for file in dict.fromkeys(file for file, _ in ran):
        for node in ast.walk(syntax_of(file) or ast.Pass()):
            if isinstance(node, ast.Call) and (file, node.lineno) in ran:
                name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
                if name in _ROUNDING:
                    yield file, node.lineno
