"""No engine is trusted with a workbook until it has passed these checks."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from allocheck.subjects.error_text import shareable
from allocheck.subjects.kinds.workbook.book import Feed, SavedBook
from allocheck.subjects.kinds.workbook.engines import IRONCALC, Calculator, EngineFailed
from allocheck.subjects.kinds.workbook.formulas import LAST_ROW, Area, Formula
from allocheck.subjects.kinds.workbook.inputs import Filling
from allocheck.subjects.process.child import Lost

_RELATIVE, _OF_THE_LARGEST = 1e-9, 1e-13
_NOT_CALLABLE_BARE = ("", "{", "LET", "LAMBDA", "SINGLE", "ANCHORARRAY")


def objection(
    calculator: Calculator, book: SavedBook, feed: Feed, inputs: Sequence[Area]
) -> str | None:
    """Why the engine cannot calculate this workbook. It reads on from the engine's name."""
    engine = calculator.engine
    for cell, formula in _in_order(feed):
        for what in engine.wrong(formula, cell, book):
            return f"gets {what} wrong, which {cell} uses"
    try:
        return _lacking(calculator, book, feed) or _differing(calculator, book, feed, inputs)
    except EngineFailed as failure:
        return str(failure)
    except Lost as lost:
        return str(lost)


def is_error(value: Any) -> bool:
    return isinstance(value, str) and value.startswith(("#", "Err:"))


def are_same(first: Any, second: Any, largest: float) -> bool:
    if isinstance(first, int | float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=_RELATIVE, abs_tol=_OF_THE_LARGEST * largest)
    return (first or "") == (second or "") or (is_error(first) and is_error(second))


def _lacking(calculator: Calculator, book: SavedBook, feed: Feed) -> str | None:
    """Each function is called on its own, in a spare cell, where no IFERROR can hide it."""
    users: dict[str, tuple[str, Area | str]] = {}
    places: list[tuple[Area | str, Formula]] = [*_in_order(feed), *feed.names.items()]
    for place, formula in places:
        for call in formula.calls:
            if (name := call.name.rpartition(":")[2]) not in _NOT_CALLABLE_BARE:
                spelt = formula.tokens[call.span[0]].value.rpartition(":")[2]
                users.setdefault(name, (f"={spelt}1)", place))
    # ironcalc cannot use a name that stands for a formula, and says so only where it is used.
    names = (name for name, formula in feed.names.items() if len(formula.tokens) > 1)
    if calculator.engine == IRONCALC and (name := next(names, "")):
        return f"lacks names that stand for formulas, such as {name}"
    spare = _spare_cells(book, len(users))
    probes = {cell: text for cell, (text, _) in zip(spare, users.values(), strict=True)}
    answers = calculator.calculate([], spare, changed=probes)
    for (name, (_, place)), [[answer]] in zip(users.items(), answers, strict=True):
        if answer == "#NAME?":
            macro = ", and which may be a macro" * book.has_macros
            return f"lacks the function {name}, which {place} uses{macro}"
    return None


def _differing(
    calculator: Calculator, book: SavedBook, feed: Feed, inputs: Sequence[Area]
) -> str | None:
    """Of the wrong cells it names one that reads no other, since that causes the rest."""
    saved: Filling = [(area, _saved(book, area)) for area in inputs]
    cells = [(cell, area) for area, _ in _in_order(feed) for cell in area.cells()]
    blocks = list(_blocks(cell for cell, _ in cells))
    values = {
        cell: value
        for block, rows in zip(blocks, calculator.calculate(saved, blocks), strict=True)
        for cell, value in zip(block.cells(), (x for row in rows for x in row), strict=True)
    }
    figures = (abs(value) for value in book.values.values() if isinstance(value, float))
    largest, own_errors = max(figures, default=0), calculator.engine.own_errors
    if calculator.engine == IRONCALC and not book.was_calculated:
        own_errors += ("#VALUE!",)  # it gives this for arrays too, which only saved values can tell
    wrong: dict[Area, str] = {}
    for cell, area in cells:
        value, expected = values[cell], book.values.get(cell)
        is_known = book.was_calculated and expected is not None
        if is_known and not are_same(value, expected, largest):
            wrong[area] = f"gives {_shown(value)} in {cell}, where {_shown(expected)} was saved"
        elif not is_known and isinstance(value, str) and value.startswith(own_errors):
            wrong[area] = f"gives {value} in {cell}"
    if not wrong:
        return None
    causes = (x for x in wrong if not any(y.overlaps(z) for y in feed.reads[x] for z in wrong))
    cause = next(causes, next(iter(wrong)))
    functions = dict.fromkeys(x.name for x in feed.formulas[cause].calls if x.name.strip("{"))
    return wrong[cause] + (f" (it uses {', '.join(functions)})" if functions else "")


def _in_order(feed: Feed) -> list[tuple[Area, Formula]]:
    return list(feed.formulas.items())[::-1]


def _saved(book: SavedBook, area: Area) -> list[list[Any]]:
    values = [book.values.get(cell) for cell in area.cells()]
    width = area.shape[1]
    return [values[start : start + width] for start in range(0, len(values), width)]


def _blocks(cells: Iterable[Area]) -> Iterator[Area]:
    """One for each column, so that they are read in few requests."""
    in_columns = sorted(cells, key=lambda cell: (cell.sheet, cell.left, cell.top))
    for _, column in groupby(in_columns, lambda cell: (cell.sheet, cell.left)):
        first, *rest = column
        yield first._replace(bottom=(rest or [first])[-1].bottom)


def _spare_cells(book: SavedBook, count: int) -> list[Area]:
    sheet = book.sheets[0]
    used = (each.bottom for each in (*book.values, *book.formulas) if each.sheet == sheet)
    first = min(max(used, default=0) + 2, LAST_ROW - count)
    return [Area.at(sheet, first + place, 1) for place in range(count)]


def _shown(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else shareable(str(value or "nothing"))
