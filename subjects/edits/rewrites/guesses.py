"""Edits that bring in another variable, or a step that is missing. They are many, so come last."""

import ast
from collections.abc import Iterator

from allocheck.subjects.edits.rewrites.site import Site
from allocheck.subjects.edits.source_text import Splice

_MOST_VARIABLES = 14


def use_another_variable(node: ast.AST, site: Site) -> Iterator[Splice]:
    is_variable = isinstance(node, ast.Name) and node.id in site.variables
    is_value = isinstance(node, ast.Call | ast.BinOp | ast.Subscript) and _is_operand(node, site)
    if not (is_variable or is_value) or site.is_in_condition(node):
        return
    for name in _nearest(site):
        if name in site.unused:
            yield site.put(node, 2.5 if is_value else 3.25, name)
        else:
            is_weight = name in site.probabilities
            yield site.put(node, (5 if is_variable else 7) - is_weight, name)
    if is_variable:
        for index in _indices(site):
            yield site.put(node, 4.5, f"{site.text(node)}[{index}]")
        yield site.put(node, 5.5, f"{site.text(node)}.T")
        yield site.put(node, 5, f"-{site.text(node)}")


def add_a_step(node: ast.AST, site: Site) -> Iterator[Splice]:
    is_result = isinstance(site.statement, ast.Assign | ast.AugAssign | ast.Return)
    if not (is_result and getattr(site.statement, "value", None) is node):
        return
    value = site.atom(node)
    yield site.put(node, 3.25, f"-{value}")
    yield site.put(node, 5.5, f"{value} / {value}.sum()")
    yield site.put(node, 6, f"{value} - {value}.mean(axis=0)")
    for name in _nearest(site):
        for operator in "*/-+":
            yield site.put(node, 4 if name in site.unused else 6.5, f"{value} {operator} {name}")
        yield site.put(node, 7, f"{value} / {name}.sum()")
        for weights in site.probabilities:
            # The mean of each unit, from scenarios or from the assets' own.
            for mean in (f"{weights} @ {name}", f"{weights} * {name}"):
                rank = 4.5 if name in site.unused else 7.5
                yield from (site.put(node, rank, f"{value} {sign} {mean}") for sign in "-+")


def _is_operand(node: ast.AST, site: Site) -> bool:
    return isinstance(site.parent(node), ast.Assign | ast.BinOp | ast.Call | ast.keyword)


def _nearest(site: Site) -> list[str]:
    return list(dict.fromkeys([*site.parameters, *site.variables[::-1]]))[:_MOST_VARIABLES]


def _indices(site: Site) -> list[str]:
    """Variables by which the function sorts or selects rows, as it may have to do once more."""
    names = (each for each in site.names if each.id in site.variables)
    used = (each.id for each in names if getattr(site.parent(each), "slice", None) is each)
    return list(dict.fromkeys(used))


REWRITES = (use_another_variable, add_a_step)
