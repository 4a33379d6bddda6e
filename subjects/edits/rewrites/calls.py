"""Edits of calls: leave one out, call its sibling, or give it another option."""

import ast
import re
from collections.abc import Iterator

from allocheck.subjects.edits.rewrites.site import Site, name_of_call
from allocheck.subjects.edits.source_text import Splice, end_of, start_of


def _by_name(table: dict[str, str]) -> dict[str, list[str]]:
    return {name: row.split() for names, row in table.items() for name in names.split()}


_ALTERS_DATA = re.compile(
    "abs|absolute|fabs|clip|maximum|minimum|max|min|round|around|rint|floor|ceil|trunc|int|astype|"
    "float32|float16|unique|drop_duplicates|dropna|fillna|ffill|nan_to_num|where|mask|replace|head|"
    "tail|sample|sort|sorted|sort_index|sort_values|set|tril|triu|lower|upper|strip"
)
_SIBLINGS = (
    "floor ceil round",
    "min max",
    "minimum maximum",
    "argmin argmax",
    "idxmin idxmax",
    "nlargest nsmallest",
    "head tail",
    "any all",
    "mean sum median",
    "first last mean sum",
    "std var",
    "cov corrcoef corr",
    "asarray array",
    "pdf cdf",
    "ppf isf",
    "quantile percentile",
    "loc iloc",
    "tril triu",
    "zeros ones empty",
    "bisect_left bisect_right",
    "variance pvariance",
    "stdev pstdev",
)
_WIDER = _by_name({"float16 float32 single": "float64", "int8 uint8 int16 uint16 int32": "int64"})
_QUANTILES = ("inverted_cdf", "higher", "lower", "linear")
_OPTIONS = _by_name(
    {
        "std var nanstd nanvar": "ddof=0 ddof=1 axis=0",
        "cov": "ddof=0 ddof=1 rowvar=False",
        "sum mean max min cumsum": "axis=0 axis=1",
        "searchsorted": 'side="left" side="right"',
        "quantile percentile nanquantile": " ".join(
            f'{key}="{each}"' for key in ("method", "interpolation") for each in _QUANTILES
        ),
        "sort_values rank": "ascending=False",
        "sorted": "reverse=True",
        "groupby pivot_table unstack": "sort=False dropna=False",
        "nlargest nsmallest": 'keep="all"',
        "isclose allclose": "atol=0 rtol=0 atol=0,rtol=0 atol=0,rtol=1e-12",
        "zeros_like empty_like full full_like array": "dtype=float",
        "to_numpy": "copy=True",
    }
)
_WEIGHTED_BY = {"average": "weights", "cov": "aweights", "bincount": "weights"}
_ROUNDING = ("int", "floor", "ceil", "round", "rint", "trunc")


def leave_call_out(node: ast.AST, site: Site) -> Iterator[Splice]:
    if not isinstance(node, ast.Call):
        return
    name = name_of_call(node)
    rank = 1 if _ALTERS_DATA.fullmatch(name) else 2.9 if name in site.functions else 3.5
    is_method = isinstance(node.func, ast.Attribute) and not _is_module(node.func.value, site)
    if is_method and isinstance(node.func, ast.Attribute):
        yield site.put(node, rank, site.text(node.func.value))
    for argument in node.args:
        if not isinstance(argument, ast.Starred | ast.Constant):
            is_usual = not is_method and (name != "where" or argument is not node.args[0])
            yield site.put(node, rank if is_usual else 4, site.text(argument))


def call_a_sibling(node: ast.AST, site: Site) -> Iterator[Splice]:
    if not isinstance(node, ast.Name | ast.Attribute):
        return
    name = node.id if isinstance(node, ast.Name) else node.attr
    if name in site.variables and isinstance(node, ast.Name):
        return
    line, column = end = end_of(node)
    start = line, column - len(name.encode())
    for other in _WIDER.get(name, ()):
        yield Splice(1, start, end, other)
    for family in map(str.split, _SIBLINGS):
        if name in family:
            yield from (Splice(2.5, start, end, other) for other in family if other != name)
    is_called = getattr(site.parent(node), "func", None) is node
    if not is_called and re.fullmatch(r"u?int\d*", name):
        yield site.put(node, 2, "float")
    if is_called and name in site.functions:
        count = len(site.functions[name].args.args)
        alike = (each for each in site.functions.values() if len(each.args.args) == count)
        yield from (Splice(7, start, end, each.name) for each in alike if each.name != name)


def change_options(node: ast.AST, site: Site) -> Iterator[Splice]:
    if not isinstance(node, ast.Call):
        return
    name, given = name_of_call(node), {each.arg: each for each in node.keywords}
    arguments = sorted([*node.args, *node.keywords], key=start_of)
    for before, keyword in zip([None, *arguments], arguments, strict=False):
        rank = 5 if getattr(keyword, "arg", "") == "axis" else 2.5
        if isinstance(keyword, ast.keyword) and before is not None:
            between = site.source.between(end_of(before), start_of(keyword))
            yield Splice(rank, end_of(before), end_of(keyword), between.partition(",")[0])
        elif isinstance(keyword, ast.keyword) and len(arguments) == 1:
            yield site.put(keyword, rank, "")
    options = [each.replace(",", ", ") for each in _OPTIONS.get(name, ())]
    if name in _WEIGHTED_BY:
        options += [f"{_WEIGHTED_BY[name]}={each}" for each in site.probabilities]
    if name in site.functions:
        # An argument that was not handed on, so that the function took its default.
        own = site.functions[name].args
        optional = [*own.args[len(own.args) - len(own.defaults) :], *own.kwonlyargs]
        for each in optional:
            values = {each.arg, *site.unused, *site.levels, *site.probabilities}
            options += [f"{each.arg}={value}" for value in site.variables if value in values]
    for option in options:
        if (old := given.get(option.partition("=")[0])) is not None:
            yield site.put(old, 2, option)
        else:
            yield _with_argument(node, site, 2, option)


def swap_arguments(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.Call):
        for first, second in zip(node.args, node.args[1:], strict=False):
            swapped = f"{site.text(second)}, {site.text(first)}"
            yield Splice(5, start_of(first), end_of(second), swapped)


def round_a_count(node: ast.AST, site: Site) -> Iterator[Splice]:
    """Up in place of down, or without the error of floating point."""
    if not (isinstance(node, ast.Call) and name_of_call(node) in _ROUNDING and node.args):
        return
    value = site.text(node.args[0])
    exact = f"round({value}, 9)"
    yield site.put(node.args[0], 1.5, exact)
    owner = site.imported("math")
    for way, where_whole in (("ceil", " - 1"), ("floor", " + 1")):
        for rank, inner in ((3, value), (3.25, exact)):
            rounded = f"{owner or site.module('numpy')}.{way}({inner})"
            rounded = rounded if owner else f"int({rounded})"
            yield from (site.put(node, rank, rounded + step) for step in ("", where_whole))


def weigh_a_mean(node: ast.AST, site: Site) -> Iterator[Splice]:
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)):
        return
    if node.func.attr not in ("mean", "sum"):
        return
    values = node.args[0] if _is_module(node.func.value, site) and node.args else node.func.value
    rows = values.slice if isinstance(values, ast.Subscript) else None
    rows = rows.elts[0] if isinstance(rows, ast.Tuple) else rows
    for name in site.probabilities:
        for weights in (name, *([f"{name}[{site.text(rows)}]"] if rows else ())):
            average = f"average({site.text(values)}, axis=0, weights={weights})"
            yield site.put(node, 2.5, f"{site.module('numpy')}.{average}")


def compare_exactly(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.Call) and name_of_call(node) == "isclose" and len(node.args) > 1:
        yield site.put(node, 1.5, " == ".join(map(site.atom, node.args[:2])))


def reverse_a_sort(node: ast.AST, site: Site) -> Iterator[Splice]:
    if isinstance(node, ast.Call) and name_of_call(node) in ("sort", "argsort", "lexsort"):
        yield site.put(node, 3, f"{site.text(node)}[::-1]")


def _with_argument(call: ast.Call, site: Site, rank: float, argument: str) -> Splice:
    line, column = end_of(call)
    closing = line, column - 1
    written = site.source.between(start_of(call), closing).rstrip()
    return Splice(rank, closing, closing, f"{'' if written[-1] in '(,' else ', '}{argument}")


def _is_module(node: ast.expr, site: Site) -> bool:
    names = map(site.imported, ("numpy", "math", "pandas"))
    return isinstance(node, ast.Name) and node.id in names


REWRITES = (
    leave_call_out,
    call_a_sibling,
    change_options,
    swap_arguments,
    round_a_count,
    weigh_a_mean,
    compare_exactly,
    reverse_a_sort,
)
