"""Where a sheet has its matrices, and the columns that stand by them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Floats
from allocheck.readers.column_choices import Choices
from allocheck.readers.common_names import names_a_total, names_an_id
from allocheck.readers.layout import flag
from allocheck.readers.matrix_blocks import Block, find_blocks
from allocheck.readers.name_index import NameIndex
from allocheck.readers.named_columns import Column
from allocheck.readers.role_names import mentions_a_role, names_a_side
from allocheck.readers.sheet import Sheet
from allocheck.readers.spelling import is_number


@dataclass(frozen=True)
class Square:
    """Where a block has its matrix: the row and the column of each name."""

    block: Block
    names: tuple[str, ...]
    rows: list[int]
    columns: list[int]
    corner: str
    beside: list[tuple[str, list[tuple[int, int]]]]
    """The heading of each further column or row, and its cell for each name."""

    def numbers(self) -> Floats:
        return self.block.sheet.numbers(self.rows, self.columns)

    def columns_beside(self, labels: Sequence[str], index: NameIndex) -> list[Column]:
        return [
            Column(heading, self.block.sheet, dict(zip(places, labels, strict=True)), index)
            for heading, places in self.beside
        ]


def find_squares(
    sheets: Sequence[Sheet], choices: Choices, role: str, header_row: int | None = None
) -> tuple[list[Square], list[Block]]:
    """The matrices, and the other blocks, which may list the values of the needed role."""
    every = [block for sheet in sheets for block in find_blocks(sheet)]
    blocks = [block for block in every if not header_row or block.header == header_row - 1]
    matrices = [block for block in blocks if _repeats_its_header(block)]
    if not matrices:
        matrices = [block for block in blocks if len(block.numeric) >= len(block.rows) > 1]
    if not matrices and blocks:
        matrices = [max(blocks, key=lambda block: len(block.rows))]  # Its error says what is wrong.
    if not matrices:
        name = sheets[0].table.name
        raise InputError(f"{name} holds no matrix; give one with the names above and beside it")
    others = [block for block in every if block not in matrices and not _repeats_its_header(block)]
    return [_square(block, choices, role) for block in matrices], others


def _repeats_its_header(block: Block) -> bool:
    heads = [head for at, head in block.heads.items() if at != block.label_column]
    return NameIndex(heads).count(block.texts(block.label_column).values()) > 0


def _square(block: Block, choices: Choices, role: str) -> Square:
    label_column, numeric = block.label_column, sorted(block.numeric)
    labels, where = block.texts(label_column), block.where
    heads = {at: head for at, head in block.heads.items() if at != label_column}
    if label_column in block.heads and numeric and numeric[-1] > max(block.heads):
        heads = {at + 1: head for at, head in block.heads.items()}  # R writes no corner cell.
    if not labels:
        labels = _labels_from_heads(block, choices)
    elif not heads and len(numeric) == len(labels):
        heads = dict(zip(numeric, labels.values(), strict=True))
    elif not heads:
        raise InputError(f"{where}: the columns have no names; put them in a row above")
    for kind, texts in (("row", labels), ("column", heads)):
        for name, count in Counter(filter(None, texts.values())).most_common(1):
            if count > 1:
                raise InputError(f"{where}: {count} {kind}s are named {name!r}; rename one")
    index, places = NameIndex(heads.values()), list(heads)
    pairs = {row: places[at] for row in labels if (at := index.find(labels[row])) is not None}
    paired = set(pairs.values())
    if len(paired) < len(pairs):
        raise InputError(f"{where}: two rows have one name, but for its spelling; rename one")
    spare = [at for at in block.columns if at not in paired and at != label_column]
    columns = {at: heads.get(at) or block.heading(at) for at in spare}
    rows = {
        row: label or f"row {block.sheet.table.rows[row]}"
        for row, label in labels.items()
        if row not in pairs and (label or any(map(is_number, block.sheet.row(row))))
    }
    _refuse_strays(block, rows, columns, choices, role)
    if not pairs:
        raise InputError(f"{where}: it holds no matrix; name its rows and columns alike")
    beside = [(head, [(row, at) for row in pairs]) for at, head in columns.items()]
    beside += [(label, [(row, at) for at in pairs.values()]) for row, label in rows.items()]
    corner = "" if label_column is None else block.heads.get(label_column, "")
    names = tuple(labels[row] for row in pairs)
    return Square(block, names, list(pairs), list(pairs.values()), corner, beside)


def _is_no_risk(heading: str, choices: Choices) -> bool:
    known = names_a_total(heading) or names_an_id(heading) or names_a_side(heading)
    return known or mentions_a_role(heading) or not choices.is_free(heading)


def _labels_from_heads(block: Block, choices: Choices) -> dict[int, str]:
    names = list(block.heads.values())
    if len(names) > len(block.rows):
        names = [name for name in names if not _is_no_risk(name, choices)]
    if len(names) != len(block.rows):
        raise InputError(
            f"{block.where}: it has {len(block.rows)} rows for {len(names)} names; "
            "put each name above its column and beside its row"
        )
    return dict(zip(block.rows, names, strict=True))


def _refuse_strays(
    block: Block, rows: Mapping[int, str], columns: Mapping[int, str], choices: Choices, role: str
) -> None:
    """A row or a column of numbers outside the matrix may be a risk whose name is mistyped."""
    table, left = block.sheet.table, block.label_column or 0
    odd = {at: x for at, x in columns.items() if at in block.numeric and at > left}
    odd = {at: head for at, head in odd.items() if not _is_no_risk(head, choices)}

    def options(name: str) -> str:
        take, ignore = (flag("column", f"{each}={name}") for each in (role, "ignore"))
        return f"or give {take} if it holds those, or {ignore}"

    for row, label in rows.items():
        if not _is_no_risk(label, choices):
            table.refuse_error(label, row, left)
            near = get_close_matches(label, odd.values(), n=1)
            remedy = f"did you mean {near[0]!r}?" if near else f"add one, {options(label)}"
            raise table.error(row, left, f"the row {label!r} has no column; {remedy}")
    for at, head in odd.items():
        row = block.rows[0] if block.header is None else block.header
        table.refuse_error(head, row, at)
        raise table.error(row, at, f"the column {head!r} has no row; add one, {options(head)}")
