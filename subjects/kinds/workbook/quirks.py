"""Where an engine is known to differ from Excel."""

from collections.abc import Callable, Iterator

from allocheck.subjects.kinds.workbook.book import SavedBook
from allocheck.subjects.kinds.workbook.formulas import Area, Formula, FunctionCall, Span

TINY = 1e-6
"""ironcalc takes numbers within 2e-16 for equal, which squares of smaller amounts soon are."""

_BY_ELEMENT = frozenset({"", "IF", "IFERROR", "ABS", "SQRT", "EXP", "LN", "ROUND", "SIGN", "POWER"})
_MAKING_ARRAYS = frozenset({"{", "MMULT", "TRANSPOSE", "ROW", "COLUMN", "MINVERSE"})
_RIGHT_ON_ARRAYS = frozenset(
    {"", "IF", "IFERROR", "ABS", "SQRT", "SUM", "SUMPRODUCT", "MIN", "MAX", "MMULT", "TRANSPOSE"}
    | {"INDEX", "FILTER", "LET"}
)
_SECOND_IS_ONE_VALUE = ("LARGE", "SMALL", "PERCENTILE", "COUNTIF", "SUMIF", "AVERAGEIF")
_P, _S = "_xlfn.COVARIANCE.P", "_xlfn.COVARIANCE.S"
_SAME_IN_EXCEL = {
    # Excel first rounds to 15 digits, so 20 × (1 − 0.9) counts as 2.
    ("INT", 1): "INT(ROUND({0},11))",
    ("MOD", 2): "MOD(ROUND({0},11),{1})",
    # ironcalc subtracts large squares here, and loses a small variance beside a large mean.
    **dict.fromkeys((("VAR.P", 1), ("VARP", 1)), _P + "({0},{0})"),
    **dict.fromkeys((("VAR.S", 1), ("VAR", 1)), _S + "({0},{0})"),
    **dict.fromkeys((("STDEV.P", 1), ("STDEVP", 1)), f"SQRT({_P}({{0}},{{0}}))"),
    **dict.fromkeys((("STDEV.S", 1), ("STDEV", 1)), f"SQRT({_S}({{0}},{{0}}))"),
    ("DEVSQ", 1): f"({_P}({{0}},{{0}})*COUNT({{0}}))",
    ("SLOPE", 2): f"({_P}({{0}},{{1}})/{_P}({{1}},{{1}}))",
    ("CORREL", 2): f"({_P}({{0}},{{1}})/SQRT({_P}({{0}},{{0}}))/SQRT({_P}({{1}},{{1}})))",
}


def for_ironcalc(text: str) -> str:
    """The same formula, without the functions in which ironcalc loses digits that Excel keeps."""
    if not any(name in text.upper() for name, _ in _SAME_IN_EXCEL):
        return text
    formula, changes = Formula(text), dict[Span, str]()
    for call in formula.calls:
        if pattern := _SAME_IN_EXCEL.get((call.name, len(call.arguments))):
            parts = (for_ironcalc(f"={formula.part(each)}")[1:] for each in call.arguments)
            changes[call.span] = pattern.format(*parts)  # an outer call overwrites an inner one
    return formula.replaced(changes)


def wrong_in_ironcalc(formula: Formula, cell: Area, book: SavedBook) -> Iterator[str]:
    """It is taken to be wrong on an array that a formula computes, unless it was seen right."""
    is_array = _array_test(formula, cell, book)
    for call in formula.calls:
        arrays = [each for each in call.arguments if is_array(each)]
        computed = [each for each in arrays if not _is_one_reference(formula, each)]
        if computed and call.name not in _RIGHT_ON_ARRAYS and call.name != "{":
            inner = (x.name for x in formula.calls if x.span == computed[0] and x.name.isalpha())
            yield f"{call.name} of {next(inner, 'an array')}"
        elif call.name.startswith(_SECOND_IS_ONE_VALUE) and not call.name.endswith("IFS"):
            yield from (f"{call.name} of a list" for each in call.arguments[1:2] if each in arrays)


def wrong_in_libreoffice(formula: Formula, cell: Area, book: SavedBook) -> Iterator[str]:
    """It keeps a result that spills at the size which was saved."""
    if cell in book.arrays and cell.size > 1:
        yield from (call.name for call in formula.calls if call.name in ("FILTER", "UNIQUE"))


def _array_test(formula: Formula, cell: Area, book: SavedBook) -> Callable[[Span], bool]:
    starting: dict[int, FunctionCall] = {call.span[0]: call for call in formula.calls}

    def is_array(span: Span) -> bool:
        place, end = span
        while place < end:
            if call := starting.get(place):
                has_array = any(map(is_array, call.arguments))
                if call.name == "{" or (has_array and call.name in _BY_ELEMENT | _MAKING_ARRAYS):
                    return True
                place = call.span[1]
                continue
            text = formula.references.get(place)
            if text and (
                ((area := book.area(text, cell.sheet)) and area.size > 1) or _is_column(text)
            ):
                return True
            place += 1
        return False

    return is_array


def _is_column(text: str) -> bool:
    return "[" in text and "#this row" not in text.lower() and "@" not in text


def _is_one_reference(formula: Formula, span: Span) -> bool:
    return formula.part(span).strip() in formula.references.values()
