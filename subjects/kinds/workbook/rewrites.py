"""The small edits that are tried on a workbook. Each has a rank: see `Proposal`."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import count, takewhile
from typing import NamedTuple

from openpyxl.formula.tokenizer import Token
from openpyxl.formula.translate import Translator, TranslatorError

from allocheck.subjects.kinds.workbook.formulas import Area, Formula, Span, split_reference
from allocheck.subjects.kinds.workbook.odd_cells import STEPS, Grid, in_line_with

_SIBLINGS = (
    "LARGE SMALL",
    "MIN MAX",
    "AVERAGE SUM MEDIAN",
    "ROUNDUP ROUNDDOWN ROUND",
    "STDEV STDEVP VAR VARP",
    "_xlfn.STDEV.S _xlfn.STDEV.P _xlfn.VAR.S _xlfn.VAR.P",
    "_xlfn.COVARIANCE.S _xlfn.COVARIANCE.P",
    "_xlfn.PERCENTILE.INC _xlfn.PERCENTILE.EXC",
)
_OPERATORS = {"+": "-", "-": "+", "*": "/", "/": "*", ">": ">= <", "<": "<= >", ">=": "> <="}
_OPERATORS |= {"<=": "< >=", "=": ">= <=", "<>": ">"}
_ALTERS_DATA = ("ABS", "MAX", "MIN", "ROUND", "ROUNDUP", "ROUNDDOWN", "INT", "TRUNC", "IFERROR")
_CORRELATIONS = (0, 0.25, 0.5, 0.75, -0.25, 1)
_MOST_CONSTANTS, _LONGEST_RUN = 150, 100_000


class NewFormula(NamedTuple):
    rank: float
    place: str
    """A cell; a defined name; or several cells, which all get the same change."""
    before: str
    after: str
    """Those of the first cell."""
    contents: Callable[[], dict[Area, str]]


Rewrite = tuple[float, dict[Span, str]]


def changes_of(grid: Grid) -> Iterator[NewFormula]:
    yield from _like_the_neighbours(grid)
    yield from _of_names(grid)
    yield from _of_constants(grid)
    for cells in grid.runs():
        yield from _of_a_run(grid, cells)


def _like_the_neighbours(grid: Grid) -> Iterator[NewFormula]:
    for cell in grid.odd_cells:
        is_constant = cell not in grid.book.formulas
        for (down, across), text in grid.predictions(cell):
            yield _change(grid, 1 if is_constant else 1.5, {cell: text})
            # Numbers pasted over several cells, or formulas that were not filled down to the end.
            onwards = (cell.moved(k * down, k * across) for k in range(_LONGEST_RUN))
            run = list(takewhile(partial(_is_a_gap, grid), onwards))
            if len(run) > 1 and (last := grid.book.formulas.get(cell.moved(-down, -across))):
                texts = {each: in_line_with(last, text, k) for k, each in enumerate(run, 1)}
                yield _change(grid, 1.25, {each: x for each, x in texts.items() if x})
        for other in (cell.moved(*step) for step in STEPS):
            if other in grid.book.formulas:
                with suppress(TranslatorError):
                    copier = Translator(grid.book.formulas[other], other.address)
                    copied = copier.translate_formula(cell.address)
                    yield _change(grid, 2 if is_constant else 3, {cell: copied})


def _is_a_gap(grid: Grid, cell: Area) -> bool:
    return cell.top * cell.left > 0 and cell not in grid.book.formulas and grid.is_read(cell)


def _of_names(grid: Grid) -> Iterator[NewFormula]:
    def written_out(name: str, text: str) -> dict[Area, str]:
        found = {}
        for cell, formula in grid.feed.formulas.items():
            uses = (k for k, each in formula.references.items() if each.lower() == name.lower())
            if changes := {(k, k + 1): text for k in uses}:
                found[cell] = formula.replaced(changes)
        return found

    for name, formula in grid.feed.names.items():
        for rank, changes in _longer_ranges(grid, formula, Area.at(grid.book.sheets[0], 0, 0)):
            after = formula.replaced(changes)
            yield NewFormula(rank, name, formula.text, after, partial(written_out, name, after[1:]))


def _of_constants(grid: Grid) -> Iterator[NewFormula]:
    """A mistyped entry of a matrix, on one side or on both; and a number that copies an input."""
    small = (area for area in sorted(grid.feed.areas) if area.size <= _MOST_CONSTANTS)
    for area in small:
        is_matrix = area.shape[0] == area.shape[1] > 1
        for cell in area.cells():
            value = grid.book.values.get(cell)
            if cell in grid.book.formulas or not (isinstance(value, float) and grid.is_read(cell)):
                continue
            mirror = Area.at(
                area.sheet, area.top + cell.left - area.left, area.left + cell.top - area.top
            )
            if is_matrix and grid.book.values.get(mirror) != value:
                yield _change(grid, 1.5, {cell: grid.content(mirror)})
            for text in map(str, _CORRELATIONS) if abs(value) <= 1 and cell <= mirror else ():
                both = is_matrix and mirror not in grid.book.formulas and grid.is_read(mirror)
                rank = 5 if cell == mirror else 3.5
                yield _change(grid, rank, dict.fromkeys((cell, mirror)[: 1 + both], text))
            for text in _single_inputs(grid) if area.size == 1 else ():
                yield _change(grid, 3, {cell: f"={text}"})


def _of_a_run(grid: Grid, cells: list[Area]) -> Iterator[NewFormula]:
    """The same edit in every formula of a run. A short run also gets it in each on its own."""
    for group in (cells, *([each] for each in cells if 1 < len(cells) <= 12)):
        first = group[0]
        later = 0.75 * (group is not cells and first not in grid.odd_cells)
        for place, (rank, changes) in enumerate(_rewrites(grid, first, first)):
            after = grid.feed.formulas[first].replaced(changes)
            contents = partial(_in_each, grid, group, place, changes)
            if not later or rank < 2:
                slow = len(group) > _MOST_CONSTANTS  # so many formulas take long to put in
                yield NewFormula(
                    rank + later + slow, _place(group), grid.content(first), after, contents
                )


def _in_each(
    grid: Grid, cells: list[Area], place: int, changes: dict[Span, str]
) -> dict[Area, str]:
    """The cells have one shape, so a rewrite has the same tokens in each."""
    first, found = grid.feed.formulas[cells[0]], {}
    for cell in cells:
        formula = grid.feed.formulas[cell]
        if any(formula.part(span) != first.part(span) for span in changes):
            own = list(_rewrites(grid, cell, cells[0]))[place : place + 1]
            found[cell] = formula.replaced(own[0][1] if own else {})
        else:
            found[cell] = formula.replaced(changes)
    return found


def _rewrites(grid: Grid, cell: Area, first: Area) -> Iterator[Rewrite]:
    formula = grid.feed.formulas[cell]
    yield from _of_operators(formula, grid)
    yield from _of_calls(formula)
    for place, text in formula.references.items():
        span = place, place + 1
        if _corners(text):
            # It slipped when it was copied, or it lacks a $.
            yield from ((3.25, {span: _moved(text, *step, *step)}) for step in STEPS)
            fixed = grid.feed.formulas[first].references.get(place, text)
            yield 2 + 5 * (text.count("$") == 2 * _corners(text)), {span: _pinned(fixed)}
        yield from ((4.5, {span: each}) for each in (f"({text}-1)", f"({text}+1)", f"SQRT({text})"))
    whole = 0, len(formula.tokens)
    yield from ((4, {whole: each.format(formula.part(whole))}) for each in ("-({})", "SQRT({})"))
    yield from _longer_ranges(grid, formula, cell)


def _of_operators(formula: Formula, grid: Grid) -> Iterator[Rewrite]:
    ends = {call.span[0]: call.span[1] for call in formula.calls}
    for place, token in enumerate(formula.tokens):
        span = place, place + 1
        if token.type == Token.OP_IN:
            yield from ((2.5, {span: each}) for each in _OPERATORS.get(token.value, "").split())
            if token.value in "+-*/^":
                yield 2.75, {(place, ends.get(place + 1, place + 2)): ""}
        elif token.type == Token.OP_PRE:
            yield 2.75, {span: ""}
        elif token.subtype == Token.TEXT:
            others = _OPERATORS.get(token.value.strip('"'), "").split()
            yield from ((2.5, {span: f'"{each}"'}) for each in others)
        elif token.subtype == Token.NUMBER:
            is_plain = float(token.value) in (0, 1, 2)
            yield from ((3.5, {span: each}) for each in "01")
            for each in () if is_plain else _single_inputs(grid):
                yield from ((2.25, {span: x}) for x in (each, f"(1-{each})", f"NORMSINV({each})"))


def _of_calls(formula: Formula) -> Iterator[Rewrite]:
    for call in formula.calls:
        head = call.span[0], call.span[0] + 1
        spelt = formula.part(head).removesuffix("(")
        for family in (each for each in map(str.split, _SIBLINGS) if spelt in each):
            yield from ((2.5, {head: f"{other}("}) for other in family)
        kept = call.arguments[1:] if call.name == "IF" else call.arguments
        for argument in kept if call.name.strip("{") else ():
            text = formula.part(argument)
            is_one = argument[1] - argument[0] == 1 or call.span == (0, len(formula.tokens))
            rank = 2 if call.name in _ALTERS_DATA else 3.5 if call.name == "IF" else 5
            yield rank, {call.span: text if is_one else f"({text})"}
        if call.name in ("INT", "ROUNDUP", "ROUNDDOWN", "ROUND", "CEILING", "FLOOR"):
            text = formula.part(call.arguments[0])
            for way in ("ROUNDUP", "ROUNDDOWN"):
                yield 3, {call.span: f"{way}(ROUND({text},9),0)"}
        if call.name in ("LARGE", "SMALL", "INDEX") and len(call.arguments) > 1:
            rank_of = call.arguments[1]
            yield from ((3, {rank_of: formula.part(rank_of) + each}) for each in ("-1", "+1"))


def _longer_ranges(grid: Grid, formula: Formula, cell: Area) -> Iterator[Rewrite]:
    """To the ends of the table that it lies in: all of a formula's ranges at once, or one."""
    options: dict[object, dict[Span, str]] = {}
    for place, text in formula.references.items():
        area = grid.book.area(text, cell.sheet) if _corners(text) == 2 else None
        for key, other in _other_extents(grid, area) if area else ():
            assert area is not None
            steps = (new - old for old, new in zip(area[1:], other[1:], strict=True))
            if other != area and other.size > 1 and not other.overlaps(cell):
                moved = _moved(text, *steps)
                options.setdefault(key, {})[place, place + 1] = moved
                options[key, place] = {(place, place + 1): moved}
    yield from ((1 + 0.25 * (len(each) == 1), each) for each in options.values())


def _other_extents(grid: Grid, area: Area) -> Iterator[tuple[object, Area]]:
    for place, each in enumerate(grid.inputs):
        if each.top <= area.bottom and area.top <= each.bottom and area.shape[0] > 1:
            yield ("rows", place), area._replace(top=each.top, bottom=each.bottom)
        if each.left <= area.right and area.left <= each.right and area.shape[1] > 1:
            yield ("columns", place), area._replace(left=each.left, right=each.right)
    last = Area.at(area.sheet, area.bottom, area.right)
    for down, across in ((area.shape[0] > 1, 0), (0, area.shape[1] > 1)):
        beyond = (last.moved(k * down, k * across) for k in count(1)) if down or across else ()
        more = sum(1 for _ in takewhile(grid.is_filled, beyond))
        for steps in {more, max(more - 1, 0), min(more, 1)}:  # the last may be a total
            end = last.moved(steps * down, steps * across)
            yield (down, across, steps), area._replace(bottom=end.top, right=end.left)


def _single_inputs(grid: Grid) -> list[str]:
    return [_pinned(str(each)) for each in grid.inputs if each.size == 1]


_CORNER = re.compile(r"(\$?)([A-Z]{1,3})(\$?)(\d+)")


def _corners(text: str) -> int:
    """0 for a defined name, and for whole rows or columns."""
    parts = split_reference(text)[1].split(":")
    return len(parts) * all(map(_CORNER.fullmatch, parts))


def _pinned(text: str) -> str:
    address = split_reference(text)[1]
    return text.removesuffix(address) + _CORNER.sub(r"$\2$\4", address)


def _moved(text: str, *steps: int) -> str:
    """Each corner by its steps down and across, with its $ signs kept."""
    address, corners = split_reference(text)[1], []
    for corner, down, across in zip(address.split(":"), steps[::2], steps[1::2], strict=False):
        found, cell = _CORNER.fullmatch(corner), Area.of("", corner)
        if not (found and cell and min(cell.top + down, cell.left + across) > 0):
            return text
        corners.append(_CORNER.sub(rf"{found[1]}\2{found[3]}\4", cell.moved(down, across).address))
    return text.removesuffix(address) + ":".join(corners)


def _change(grid: Grid, rank: float, contents: dict[Area, str]) -> NewFormula:
    first = min(contents)
    typed = {cell: x if x.startswith("=") else f"={x or 0}" for cell, x in contents.items()}
    return NewFormula(
        rank, _place(sorted(contents)), grid.content(first), contents[first], typed.copy
    )


def _place(cells: Sequence[Area]) -> str:
    whole = cells[0]._replace(bottom=cells[-1].bottom, right=cells[-1].right)
    is_block = whole.size == sum(each.size for each in cells)
    return str(whole) if is_block else ",".join(map(str, cells))
