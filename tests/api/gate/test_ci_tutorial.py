"""The tutorial's files, edits and commands, in its order, with a shorter search."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
SHORT = 'cases = 8\nproperty = ["agreement", "input-unchanged"]\n'


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(project):
    page = (ROOT / "docs" / "ci-tutorial.md").read_text(encoding="utf-8")
    files, codes = iter(("model.py", "test_allocation.py")), []
    for kind, body in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if kind == "python":
            project.write(next(files), body)
        elif kind == "toml":
            assert project.read("allocheck.toml") == body
            project.write("allocheck.toml", SHORT + body)
        elif kind == "diff":
            project.edit("model.py", *(line[1:] for line in body.splitlines()))
        else:
            for step in body.split("$ ")[1:]:
                command, *shown = step.splitlines()
                program, *words = shlex.split(command)
                run = getattr(project, program)(*words)
                codes.append(run.code)
                for line in shown:
                    # Counts, cases and file names depend on the length of the search.
                    if start := re.match(r"(1\. |Stale|Accepted|Added|FAILED).*|gone|\w+ed:", line):
                        assert start[0] in " ".join(run.text.split())
    assert codes == [0, 0, 0, 1, 1, 0, 1, 0, 0, 0, 0]


def test_the_commands_of_the_ci_examples_run(project):
    project.configure('subject = "euler-es"')
    texts = [path.read_text(encoding="utf-8") for path in (ROOT / "examples" / "ci").glob("*.yml")]
    commands = set(re.findall(r"allocheck (audit .*)", "\n".join(texts)))
    assert len(commands) == 2
    for command in commands:
        assert project.allocheck(*command.split()).code == 0
    for path in re.findall(r"allocheck-results/\w+\.\w+", "\n".join(texts)):
        assert Path(path).is_file()
