"""Each folder imports only from itself and from those before it."""

import ast
import re
from pathlib import Path

import pytest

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
