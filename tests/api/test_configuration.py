import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from allocheck import InputError
from allocheck.configuration.reader import find
from allocheck.gate.jobs import jobs_for
from allocheck.options import key_for, options_of

ONE = '[[subjects]]\nsubject = "model.py:allocate"\n'
SOUND, DOUBLED = 'subject = "model.py:allocate"', 'subject = "model.py:doubled"'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tolerence = 1e-5\n" + ONE, "did you mean 'tolerance'"),
        (ONE + "min-unit = 2", "subject 1: unknown key 'min-unit'; did you mean 'min-units'"),
        ("[[subject]]\nlike = 'euler-es'", "subject is"),
        ("[[subjcts]]", "did you mean 'subjects'"),
        ("[subjects]\nsubject = 'a.py:f'", r"start each one with \[\[subjects\]\]"),
        ("format = 2\nnew-key = 1", "upgrade allocheck"),
        (ONE + "min-units = 2\nmin_units = 3", "given twice"),
        (ONE + "cases = '10'", "whole number"),
        (ONE + "alpha = 99.5", "between 0 and 1"),
        (ONE + "sign = 'losses'", "did you mean 'loss'"),
        (ONE + "store = 3", "text in quotes"),
        (ONE + "jobs = 2", "move it above"),
        (ONE + "command = 'Rscript a.R'", "either a subject or a command"),
        (ONE + ONE, "listed twice"),
        ("name = 'x'\n" + ONE, "belongs to one subject"),
        ('[[subjects]]\nsubject = "risk\\new.py:f"', "write / in a path"),
        ('[[subjects]]\nsubject = "risk\\model.py:f"', "write / in paths"),
        (ONE + "accept = [{property = 'symmetry', counterexample = 'a.json'}]", "has no reason"),
        ("cases = 5\n[tool.allocheck]", "inside and outside"),
    ],
)
def test_a_wrong_file_is_refused_with_its_remedy(project, text, message):
    project.write("allocheck.toml", text)
    with pytest.raises(InputError, match=f"allocheck.toml.*{message}"):
        find()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(project, encoding):
    text = "[[tool.allocheck.subjects]]\r\nsubject = 'a.py:f'\r\nname = 'Zürich'\r\n"
    Path("pyproject.toml").write_bytes(text.encode(encoding))
    assert [entry.name for entry in find().entries] == ["Zürich"]


def test_the_nearest_file_within_the_repository_is_taken(project):
    project.write("allocheck.toml", ONE)
    project.write("part/pyproject.toml", "not even TOML")
    project.write("other/.git", "")
    assert find(start=Path("part")).path == project.folder / "allocheck.toml"
    assert find(start=Path("other")) is None
    project.write("pyproject.toml", "[tool.allocheck]")
    with pytest.raises(InputError, match="keep one"):
        find()


def test_flags_override_a_subject_which_overrides_the_top(project):
    project.configure(SOUND, DOUBLED + "\ncases = 5\nseed = 3", top="seed = 'random'")
    first, second = jobs_for(None, {}, find())
    assert (first.options.cases, second.options.cases, second.options.seed) == (8, 5, 3)
    assert [job.options.cases for job in jobs_for(None, {"cases": 2}, find())] == [2, 2]
    (seed,) = {job.options.seed for job in jobs_for(None, {"seed": "random"}, find())}
    assert isinstance(seed, int)


@pytest.mark.parametrize(
    "typed", ["es", "model.py:allocate", "./model.py:allocate", "model:allocate"]
)
def test_a_listed_subject_is_known_by_any_spelling(project, typed):
    project.configure(SOUND + "\nname = 'es'", DOUBLED)
    assert [(job.label, job.options.like) for job in jobs_for(typed, {}, find())] == [
        ("es", "euler-es")
    ]


def test_an_unlisted_subject_takes_nothing_unless_asked(project, monkeypatch):
    project.configure(SOUND)
    assert jobs_for("model.py:doubled", {}, find()) == []
    assert jobs_for("model.py:doubled", {}, find(), share=True)[0].options.like == "euler-es"
    project.write("part/model.py", "")
    monkeypatch.chdir("part")
    assert jobs_for("model.py:allocate", {}, find()) == []


def test_paths_start_from_the_file_and_typed_ones_from_here(project, monkeypatch):
    project.write("in/book.csv", "A,B\n" + "".join(f"{k},{k * k % 7}\n" for k in range(-10, 10)))
    project.configure(DOUBLED + "\ndata = 'in/book.csv'\nalpha = 0.9")
    monkeypatch.chdir("in")
    run = project.allocheck("audit", "../model.py:doubled", "--junit", "here.xml")
    assert run.code == 1
    assert "Auditing model.py:doubled with the options in ../allocheck.toml" in run.text
    assert project.result()["data"]["scenarios"] == 20
    assert project.case("agreement").is_file()
    assert sorted(path.name for path in Path().iterdir()) == ["book.csv", "here.xml"]


@pytest.mark.slow
def test_all_subjects_go_into_one_set_of_files_whatever_the_workers(project):
    project.configure(SOUND, DOUBLED)
    seen = []
    for jobs in (1, 2):
        run = project.allocheck("audit", "--jobs", jobs, "--store", jobs, "--junit", "j.xml")
        assert (run.code, "on 2 workers" in run.text) == (1, jobs == 2)
        audits = project.result()["audits"]
        assert [(a["subject"], a["passed"]) for a in audits] == [
            ("model.py:allocate", True),
            ("model.py:doubled", False),
        ]
        seen.append(
            [(r["verdict"], r["cases"], r["evidence"]) for a in audits for r in a["results"]]
        )
    assert seen[0] == seen[1]
    assert len(ElementTree.parse("j.xml").findall(".//testsuite")) == 2
    assert "doubled" in project.read("allocheck-results/report.md")
    assert not Path(".hypothesis").exists()


def test_a_gate_that_cannot_run_all_its_subjects_does_not_pass(project):
    assert "allocheck init" in project.allocheck("audit").text
    project.configure()
    assert project.allocheck("audit").code == 2
    project.configure(SOUND, 'subject = "absent.py:f"')
    run = project.allocheck("audit")
    assert run.code == 2
    assert "absent.py:f: there is no file" in run.text
    assert not Path("allocheck-results").exists()


def test_the_reference_has_every_key_and_valid_examples(project):
    page = (Path(__file__).parents[2] / "docs" / "configuration.md").read_text(encoding="utf-8")
    assert [name for name in options_of("audit") if f"`{key_for(name)}`" not in page] == []
    examples = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert examples
    for example in examples:
        project.write("allocheck.toml", example)
        assert find().entries
