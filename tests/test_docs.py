"""The manual's commands and snippets are run, in each page's order. `sh` blocks are only patterns.

A block after "as `name`:" is saved as that file. The lines after a command must be in its output.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# tests/api/gate and tests/subjects run these pages, which need edits, pytest or a second process.
ELSEWHERE = {"ci-tutorial.md", "configuration.md", "subjects.md"}
SLOW = {"README.md", "packs.md", "paper.md", "scale.md", "tutorial.md", "workbooks.md"}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:as\s+`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def blocks_of(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def marks_of(page):
    shows_edits = any("The fault goes when" in body for _, _, body in blocks_of(page))
    return [pytest.mark.slow] * (page.name in SLOW) + [pytest.mark.edits] * shows_edits


RUNNABLE = [
    pytest.param(page, marks=marks_of(page))
    for page in PAGES
    if page.name not in ELSEWHERE
    and {"console", "python"} & {kind for _, kind, _ in blocks_of(page)}
]


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_page_does_what_it_says(page, command, examples):
    shutil.copytree(examples, "examples")
    names = {}
    for file, kind, body in blocks_of(page):
        if file:
            Path(file).write_text(body, encoding="utf-8")
        elif kind == "python":
            exec(body, names)
        for step in body.split("$ ")[1:] if kind == "console" else ():
            typed, *shown = step.splitlines()
            code, out, error = command(*shlex.split(typed)[1:])
            assert code != 2, error
            for line in shown:
                assert squeezed(line).removesuffix("...") in squeezed(out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_option_of_audit_is_in_the_manual(command):
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = set(re.findall(r"^  (--[a-z-]+)", command("audit", "--help").out, re.MULTILINE))
    assert len(flags) > 40
    assert [flag for flag in flags if flag not in manual] == []
