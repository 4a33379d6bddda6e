import re
import shutil
from pathlib import Path

import publish

from allocheck.counterexamples import store

CHECKOUT = Path(__file__).parents[2]
PUBLISHED = CHECKOUT / publish.PUBLISHED


def read(path):
    return path.read_text(encoding="utf-8")


def test_the_published_pages_match_the_saved_counterexamples(tmp_path):
    publish.write_saved_cases(tmp_path)
    for name in ("atlas.md", "paper-counterexamples.md"):
        now, then = (read(folder / name).split("## Record") for folder in (tmp_path, PUBLISHED))
        fresh = now[0] == then[0] and "Versions" in then[1]
        assert fresh, f"{name} is out of date; run python tools/publish.py"


def test_each_saved_case_has_its_mark_and_its_working():
    atlas, saved = read(PUBLISHED / "atlas.md"), store.load_all(store.SHIPPED / "table")
    links = re.findall(r"\[x\]\(#(.*?)\)", atlas)
    sections = dict(part.split('"', 1) for part in atlas.split('<a id="')[1:])
    of_loans = store.load_all(store.SHIPPED / "credit")
    assert len(saved) + len(of_loans) == len(links) > 0
    assert all(f"saved/credit/{path.name}" in atlas for path, _ in of_loans)
    assert set(links) == set(sections)
    for path, case in saved:
        section = sections[f"{case.property}--{case.setup.subject.replace(' ', '-')}"]
        assert f"allocheck replay counterexamples/saved/table/{path.name}" in section
        assert f"| {case.setup.claim} for " in section


def test_published_pages_name_only_files_of_the_repository():
    for page in PUBLISHED.glob("*.md"):
        text = read(page)
        assert not re.search(r"(?<![\w)])/(tmp|home|root|work|usr|Users)/|\b[A-Z]:\\", text)
        assert all((CHECKOUT / path).is_file() for path in re.findall(r"replay (\S+\.json)", text))
        assert all((PUBLISHED / name).is_file() for name in re.findall(r"\((\S+\.svg)\)", text))


def test_a_librarys_audit_gives_its_version_and_its_standing(tmp_path):
    shutil.copy(CHECKOUT / "examples" / "naive_es.py", tmp_path / "mine.py")
    library = publish.Library("Mine", "mine", "mine.py")
    publish.write_library_audit(library, "1.2", tmp_path, "--property", "agreement", "--cases", "5")
    text = read(tmp_path / publish.PUBLISHED / "mine.md")
    assert "observed by running Mine 1.2" in text
    assert "not confirmed by its maintainers" in text
    assert (tmp_path / re.search(r"replay (\S+\.json)", text)[1]).is_file()
