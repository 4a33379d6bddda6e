"""The answers of a pack, as people type them."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from allocheck.common.errors import InputError
from allocheck.packs.cell_text import marked_as_text
from allocheck.packs.layout import (
    CAPITAL,
    LEVEL,
    PORTFOLIO,
    STAND_ALONE,
    UNIT,
    answer_heads,
    has_own_sheets,
    shown_level,
)
from allocheck.packs.pack import Item, Pack
from allocheck.packs.reading import SAME_AMOUNT
from allocheck.portfolios.portfolio import Floats
from allocheck.portfolios.rounding import rounding_steps
from allocheck.readers.cells import CellTable, suggestion
from allocheck.readers.spelling import DASHES, folded, is_number, quoted
from allocheck.subjects.contract import Declined, Fault, Inexact, Reply

_REFUSED = re.compile(r"(?:the )?(?:tool )?(?:refus|declin|reject|unsupported|not supported).*")
_FAILED = re.compile(
    r"(?:the )?(?:tool )?(?:fail|crash|err|exception|hang|hung|time ?out|timed out).*"
    r"|[-+]?(?:nan|inf|infinity)|#[^#].*"
)
_NOT_RUN = re.compile(r"|n/?a|n\.a\.|\?+|##+|to ?do|tbd|skip(?:ped)?|not run|missing")


@dataclass
class Answers:
    replies: dict[str, Reply] = field(default_factory=dict)
    """By portfolio. One that is empty or partly filled in has none."""
    partial: list[str] = field(default_factory=list)
    edited: dict[str, str] = field(default_factory=dict)
    """Portfolios whose level or stand-alone capitals were changed here, and how."""


def read_answers(pack: Pack, table: CellTable) -> Answers:
    columns = {head: table.column(head) for head in answer_heads(pack)}
    capital_at = columns[CAPITAL]
    texts = [folded(text) for text in table.text(capital_at)]
    typed = np.array([bool(text) and is_number(text) for text in table.text(capital_at)])
    amounts = np.full(len(table), np.nan)
    amounts[typed] = table.keep(typed).numbers(capital_at)
    for row in np.flatnonzero(~typed).tolist():
        known = texts[row] in DASHES or any(
            words.fullmatch(texts[row]) for words in (_REFUSED, _FAILED, _NOT_RUN)
        )
        if not known:
            remedy = "put in a number, refused or failed, or leave it empty"
            raise table.error(row, capital_at, f"{quoted(texts[row])} is no answer; {remedy}")

    answers, figures = Answers(), {}
    places = _places(pack, table, columns[PORTFOLIO], columns[UNIT])
    levels = table.text(columns[LEVEL]) if LEVEL in columns else [""] * len(table)
    for item in pack.items:
        rows = [places[item.name].get(unit) for unit in item.portfolio.units]
        present = [row for row in rows if row is not None]
        words = [texts[row] for row in present if not typed[row]]
        if level := next((levels[r] for r in present if _differs(levels[r], pack, item)), None):
            answers.edited[item.name] = f"its level is now {level}"
        elif change := _other_capital(pack, item, table, places[item.name]):
            answers.edited[item.name] = change
        elif failure := next(filter(_FAILED.fullmatch, words), None):
            answers.replies[item.name] = Fault("exception", f"failed ({item.name}: {failure})")
        elif refusal := next(filter(_REFUSED.fullmatch, words), None):
            answers.replies[item.name] = Declined(refusal)
        elif not words and len(present) == len(rows):
            figures[item.name] = amounts[present]
        elif typed[present].any():
            answers.partial.append(item.name)
    answers.replies |= _with_rounding(figures)
    return answers


def _places(pack: Pack, table: CellTable, name_at: int, unit_at: int) -> dict[str, dict[str, int]]:
    """The row of each unit of each portfolio, in whatever order the rows now are."""
    items = {folded(item.name): item for item in pack.items}
    places: dict[str, dict[str, int]] = defaultdict(dict)
    for row, (name, unit) in enumerate(zip(table.text(name_at), table.text(unit_at), strict=True)):
        item = items.get(folded(name))
        if item is None:
            remedy = suggestion(name, [each.name for each in pack.items])
            raise table.error(row, name_at, f"the pack has no portfolio {quoted(name)}; {remedy}")
        units = item.portfolio.units
        # Workbooks, and the CSV files of earlier releases, have the name as it is.
        spellings = {folded(text): each for each in units for text in (marked_as_text(each), each)}
        known = spellings.get(folded(unit))
        if known is None:
            cause = f"{item.name} has no unit {quoted(unit)}"
            raise table.error(row, unit_at, f"{cause}; {suggestion(unit, units)}")
        if known in places[item.name]:
            raise table.error(row, unit_at, f"{known} of {item.name} is there twice; keep one")
        places[item.name][known] = row
    return places


def _other_capital(pack: Pack, item: Item, table: CellTable, rows: dict[str, int]) -> str:
    """The first stand-alone capital that differs from the record, if any."""
    if has_own_sheets(pack):
        return ""
    column = table.column(STAND_ALONE)
    written = dict(zip(item.portfolio.units, pack.setup.form.weights(item.portfolio), strict=True))
    for unit, row in rows.items():
        cell = table.keep(np.arange(len(table)) == row)
        try:
            found = cell.numbers(column)[0]
        except InputError:
            return f"{unit} has no number as its stand-alone capital"
        if abs(found - written[unit]) > SAME_AMOUNT * written[unit]:
            return f"{unit} has {found:.15g} alone, where it had {written[unit]:.15g}"
    return ""


def _differs(text: str, pack: Pack, item: Item) -> bool:
    digits = text.replace(",", ".").replace(" ", "")
    try:
        level = float(digits.removesuffix("%")) / (100 if digits.endswith("%") else 1)
    except ValueError:
        return bool(text)
    return abs(level - shown_level(pack, item)) > 1e-12


def _with_rounding(figures: dict[str, Floats]) -> dict[str, Reply]:
    """Each portfolio may have been typed to its own number of digits."""
    steps = {name: rounding_steps(capital, uneven=True) for name, capital in figures.items()}
    # Nothing but zeros shows no digits, so it is taken to have the usual number of decimals.
    finest = [each.min() for each in steps.values() if each.any()]
    usual = min(1.0, float(np.quantile(finest, 0.75))) if finest else 0.0
    return {
        name: Inexact(capital, None, steps[name] if capital.any() else steps[name] + usual)
        for name, capital in figures.items()
    }
