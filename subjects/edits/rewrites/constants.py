"""Edits of numbers, of the level, and of text such as SQL."""

import ast
import re
from collections.abc import Iterator, Sequence
from statistics import NormalDist

from allocheck.portfolios.level import USUAL_LEVELS
from allocheck.subjects.edits.rewrites.site import LEVEL_NAME, Site, is_number, name_of_call
from allocheck.subjects.edits.source_text import Splice, end_of, start_of

_NORMAL = NormalDist()
_MULTIPLES = [
    multiple
    for level in USUAL_LEVELS
    for multiple in (_NORMAL.inv_cdf(level), _NORMAL.pdf(_NORMAL.inv_cdf(level)) / (1 - level))
]
_FILLING = ("where", "full", "repeat", "Series")
_MISPRINT = 0.03
_MOST_NEIGHBOURS = 8
_CHOICES = (
    "left right inner outer",
    "inverted_cdf lower higher linear nearest",
    "first last all",
    "average min max",
    "sum mean",
)
_TYPES = {"float32": "float64", "float16": "float64", "f4": "f8", "int32": "int64", "int": "float"}
_IN_TEXT = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"\bDISTINCT\s+", ""),
        (r"\bUNION\b(?!\s+ALL)", "UNION ALL"),
        (r"\s+LIMIT\s+\d+", ""),
        (r"\s+DESC\b", ""),
        (r"\bASC\b", "DESC"),
        (r"\bABS(?=\()", ""),
        (r"\bROUND\(((?:[^(),]|\([^()]*\))+)(?:,[^()]*)?\)", r"(\1)"),
        (r"\bINT(?:EGER)?\b", "REAL"),
        (r"\bAVG(?=\()", "SUM"),
        (r"\bSUM(?=\()", "AVG"),
        (r"\b(?:INNER\s+)?JOIN\b", "LEFT JOIN"),
        (r"\b(WHERE|AND|HAVING)\s+[\w.()]+\s*(?:[<>!]=?|=|<>)\s*[-\w.']+", r"\1 1 = 1"),
        (r"(?<![<>-])([<>])(?![=>])", r"\1="),
        (r"([<>])=", r"\1"),
    )
]


def change_number(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.Constant) and isinstance(node.value, bool):
        yield site.put(node, 2.5, str(not node.value))
    if not (is_number(node) and isinstance(node, ast.Constant)):
        return
    value = node.value
    assert isinstance(value, int | float)
    if site.is_threshold(node) and abs(value) > 2:
        return
    is_count = isinstance(value, int) and value <= 2
    is_size = isinstance(value, int) and not is_count  # another size may only hide a fault
    if value:
        yield site.put(node, 3.75 if is_size else 3.25 if is_count else 2.5, "0")
    for other in (value - 1, value + 1) if is_count else (1,):
        yield site.put(node, 3.75 if is_size else 3, str(other))
    call = site.parent(node)
    if isinstance(value, int) and isinstance(call, ast.Call) and name_of_call(call) in _FILLING:
        yield site.put(node, 2, f"{value}.0")  # an array of whole numbers cuts off fractions
    for multiple in _MULTIPLES:
        if 0 < abs(value / multiple - 1) < _MISPRINT:
            yield site.put(node, 2, repr(multiple))
    if not is_count:
        yield from (site.put(node, 4, repr(each)) for each in _neighbours(site))
        for other in USUAL_LEVELS if 0.5 < value < 1 else ():
            yield site.put(node, 3.25, repr(other))
        for factor in (10, 100, 1000):
            yield site.put(node, 6, f"{value / factor:.12g}")
            yield site.put(node, 6, f"{value * factor:.12g}")
        yield site.put(node, 4, f"-{site.text(node)}")


def use_the_level(node: ast.AST, site: Site) -> Iterator[Splice]:
    """In place of a fixed number, or read in another way."""
    is_fixed = isinstance(node, ast.Constant) and is_number(node) and node.value not in (0, 1, 2)
    is_setting = isinstance(node, ast.Name | ast.Attribute) and _is_setting(node, site)
    for level in site.levels:
        readings = (level, f"1 - {level}", f"100 * {level}", f"100 * (1 - {level})")
        if isinstance(node, ast.Name) and node.id == level:
            yield from (site.put(node, 3, each) for each in (*readings[1:], f"{level} / 100"))
            yield site.put(node, 4, f"2 * {level} - 1")
        elif (is_fixed or is_setting) and not site.is_threshold(node):
            quantile = f"{site.module('statistics')}.NormalDist().inv_cdf({level})"
            rank = 1.5 if level in site.unused else 3.25
            yield from (site.put(node, rank, each) for each in (*readings, quantile))


def change_text(node: ast.AST, site: Site) -> Iterator[Splice]:
    value = node.value if isinstance(node, ast.Constant) else None
    if not (isinstance(value, str) or isinstance(node, ast.JoinedStr)):
        return
    others = [each for row in map(str.split, _CHOICES) if value in row for each in row]
    for other in (*others, *([_TYPES[value]] if value in _TYPES else ())):
        yield site.put(node, 2, f'"{other}"')
    (first, start), (last, end) = start_of(node), end_of(node)
    for number in range(first, last + 1):
        line = site.source.lines[number - 1].encode()[: end if number == last else None]
        skipped = start if number == first else 0
        text = line[skipped:].decode()
        for pattern, replacement in _IN_TEXT:
            for found in pattern.finditer(text):
                begin, stop = (skipped + len(text[:column].encode()) for column in found.span())
                yield Splice(2.5, (number, begin), (number, stop), found.expand(replacement))


def _neighbours(site: Site) -> Sequence[object]:
    """The other numbers of a table, of which one may have been mistyped."""
    if not isinstance(site.statement, ast.Assign | ast.AnnAssign):
        return []
    nodes = (each for each in ast.walk(site.statement) if isinstance(each, ast.Constant))
    return list(dict.fromkeys(each.value for each in nodes if is_number(each)))[:_MOST_NEIGHBOURS]


def _is_setting(node: ast.Name | ast.Attribute, site: Site) -> bool:
    """Such as DEFAULT_LEVEL or self.level."""
    if getattr(site.parent(node), "func", None) is node:
        return False
    if isinstance(node, ast.Name):
        return node.id.isupper() and node.id not in site.variables
    return node.attr.isupper() or bool(LEVEL_NAME.search(node.attr))


REWRITES = (change_number, use_the_level, change_text)
