"""Each folder imports only from itself and from those before it."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from allocheck.forms import FORMS

ROOT = Path(__file__).parent.parent
LAYERS = (
    "common",
    "portfolios",
    "forms",
    "features",
    "readers",
    "allocators",
    "subjects",
    "properties",
    "counterexamples",
    "engine",
    "comparison",
    "packs",
    "studies",
    "reports",
    "api",
)


def layers_imported(source):
    """Imports inside functions count too. Whatever is in no other folder is in api/."""
    for node in ast.walk(ast.parse(source)):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"line {node.lineno} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for package, *inside in (name.split(".") for name in names):
            if package == "allocheck":
                yield inside[0] if inside and inside[0] in LAYERS else "api"


@pytest.mark.parametrize("layer", LAYERS)
def test_no_folder_imports_a_later_one(layer):
    files, later = sorted((ROOT / layer).rglob("*.py")), LAYERS[LAYERS.index(layer) + 1 :]
    if layer == "forms":  # The other modules of a form's folder are its parts for later layers.
        files = [file for file in files if file.parent.name == layer or file.stem == "__init__"]
    assert files
    wrong = [
        f"{file.relative_to(ROOT)} imports {imported}"
        for file in files
        for imported in layers_imported(file.read_bytes())
        if imported in later
    ]
    assert wrong == []


def test_every_spelling_of_an_import_is_seen():
    source = """
import numpy, allocheck, allocheck.studies.rorac
from allocheck import InputError, reports
def late():
    from allocheck.properties.case import Case
"""
    assert list(layers_imported(source)) == ["api", "studies", "api", "reports", "properties"]


def test_only_a_checker_sets_its_own_fields():
    wrong = []
    for file in (file for layer in LAYERS for file in (ROOT / layer).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            is_set = isinstance(getattr(node, "ctx", None), ast.Store | ast.Del)
            if is_set and re.search(r"checker\.\w+(\[.*\])?$", ast.unparse(node)):
                wrong.append(f"{file.relative_to(ROOT)}:{node.lineno}")
    assert wrong == []


def modules():
    """Each source file's text, by the name under which it is imported."""
    found = {}
    for file in (file for layer in LAYERS for file in (ROOT / layer).rglob("*.py")):
        parts = file.relative_to(ROOT).with_suffix("").parts
        inside = (part for part in parts[parts[0] == "api" :] if part != "__init__")
        found[".".join(("allocheck", *inside))] = file.read_bytes()
    return found


def modules_imported(source, known):
    """Imports inside functions and for type checkers count too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in known else node.module for name in inner)


def test_no_modules_import_each_other_in_a_circle():
    known = modules()
    graph = {name: set(modules_imported(text, known)) - {name} for name, text in known.items()}
    TopologicalSorter(graph).prepare()  # Its CycleError names the circle.


_ANY_FORM = "|".join(FORMS)
_NAMED_IN_TEXT = re.compile(rf"""(?:\bform |\bform=")(?:{_ANY_FORM})\b""")
# The settings and helpers that only some forms have. To ask for one is to ask which form it is.
_OF_SOME_FORMS = {"tree", "formula", "long_only", "fully_invested", "definite", "model"}


def places_that_name_a_form(source):
    """The lines that import a form, spell its name, or ask whether a form is a certain one."""
    for node in ast.walk(ast.parse(source)):
        text = (
            ast.unparse(node) if isinstance(node, ast.Compare | ast.AnnAssign | ast.keyword) else ""
        )
        match node:
            case ast.ImportFrom(module=module) if module.startswith("allocheck.forms."):
                is_named = module.split(".")[2] not in ("form", "arrays", "part")
            case ast.Constant(value=str(words)):
                is_named = _NAMED_IN_TEXT.search(words)
            case ast.Attribute(value=owner, attr=name) if name in _OF_SOME_FORMS:
                is_named = ast.unparse(owner).endswith("form")
            case ast.Subscript(value=ast.Name(id="FORMS"), slice=ast.Constant()):
                is_named = True
            case ast.Call(func=ast.Name(id="named_form"), args=[ast.Constant(), *_]):
                is_named = True
            case ast.Dict(keys=keys):
                is_named = len({getattr(key, "value", None) for key in keys} & FORMS.keys()) > 2
            case ast.Compare() if "DEFAULT_FORM" in text:
                is_named = True
            case _:
                is_named = re.search(rf"\bform\b.*'({_ANY_FORM})'|'({_ANY_FORM})'.*\bform\b", text)
        if is_named:
            yield node.lineno


def test_at_most_ten_places_outside_their_folders_name_a_form():
    places = {
        (name, line)
        for name, source in modules().items()
        if not name.startswith("allocheck.forms")
        for line in places_that_name_a_form(source)
    }
    print(sorted(places))  # TMP
    assert len(places) <= 10, sorted(places)


@pytest.mark.parametrize(
    "line",
    [
        "from allocheck.forms.weighted import Weighted",
        "if checker.form.name == 'table': pass",
        "x = options.form in ('returns', 'exposures')",
        "x = form is DEFAULT_FORM",
        "x = space.form.tree",
        "x = FORMS['credit'], named_form('credit')",
        "x = {'table': 1, 'returns': 2, 'covariance': 3}",
        "raise InputError('give --form covariance')",
        "form: str = 'table'",
    ],
)
def test_every_way_to_name_a_form_is_seen(line):
    assert list(places_that_name_a_form(line))


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for file in (file for layer in LAYERS for file in (ROOT / layer).rglob("*.py")):
        for name in re.findall(r"^ *class (\w+)[(:]", file.read_text("utf-8"), re.MULTILINE):
            files[name].append(str(file.relative_to(ROOT)))
    assert "Portfolio" in files
    assert {name: places for name, places in files.items() if len(places) > 1} == {}
