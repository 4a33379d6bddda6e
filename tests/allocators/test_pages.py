"""The verdict table and the two pages of the manual keep up with the code."""

import re
from pathlib import Path

import pytest
import verdict_table

from allocheck.allocators import measures, methods
from allocheck.properties import registry

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def verdicts_in(text, first="euler-var"):
    """The methods, and each property's marks, with any links taken off."""
    table = re.search(rf"^\| property \| {first} .*?(?=\n\n)", text, re.M | re.S | re.I)[0]
    plain = re.sub(r"\[x\]\(.*?\)", "x", table).replace("·", ".").replace("`", "")
    head, _, *rows = ([c.strip() for c in line.split("|")[1:-1]] for line in plain.splitlines())
    return tuple(head[1:]), {name: "".join(marks) for name, *marks in rows}


@pytest.mark.parametrize("name", ["docs/properties.md", "../shared/properties.md"])
def test_the_verdict_table(name):
    if name.startswith("..") and not (ROOT / name).exists():
        pytest.skip("the specification is not part of the project")
    assert verdicts_in(page(name)) == (verdict_table.METHODS, verdict_table.ROWS)


def test_the_verdict_table_of_the_other_measures():
    expected = (verdict_table.EULER_METHODS, verdict_table.EULER_ROWS)
    assert verdicts_in(page("docs/properties.md"), "euler normal-es") == expected


def test_each_x_leads_to_its_own_worked_counterexample():
    links = re.findall(
        r"\[x\]\(\.\./reports/published/atlas\.md#(.*?)\)", page("docs/properties.md")
    )
    assert links == [
        f"{name}--{method.replace(' ', '-')}"
        for columns, rows in (
            (verdict_table.METHODS, verdict_table.ROWS),
            (verdict_table.EULER_METHODS, verdict_table.EULER_ROWS),
        )
        for name, marks in rows.items()
        for method, mark in zip(columns, marks, strict=True)
        if mark == "x"
    ]
    assert set(links) <= set(re.findall(r'<a id="(.*?)">', page("reports/published/atlas.md")))


def test_each_dot_has_an_argument():
    section = page("docs/properties.md").split("## Why each dot holds")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `([\w-]+)` \| (.*?) \| .+ \|$", section, re.M)
    assert {(name, method) for name, cell in rows for method in cell.split(", ")} == {
        (name, method)
        for method in verdict_table.METHODS
        for name, verdict in verdict_table.verdicts_of(method).items()
        if verdict == "holds"
    }


@pytest.mark.parametrize(
    ("name", "entries"),
    [
        ("docs/methods.md", measures.BUILT_IN + methods.BUILT_IN),
        ("docs/properties.md", registry.BUILT_IN),
    ],
)
def test_each_built_in_name_has_a_definition(name, entries):
    # Not the table of arguments, which names properties without defining them.
    definitions = page(name).split("## Which method satisfies which")[0]
    definitions += page("docs/credit.md") if entries is registry.BUILT_IN else ""
    defined = set(re.findall(r"^\| `([\w-]+)` \|", definitions, re.M))
    # The page says in words how each quantile gives two kinds of ES, and is taken of the P&L.
    names = {
        re.sub(r"^es-(beyond|strict)-|-pnl$", lambda m: "var-" * bool(m[1]), e.name)
        for e in entries
    }
    assert names - defined == set()
