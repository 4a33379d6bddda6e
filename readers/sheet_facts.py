"""What calamine does not tell of a sheet. It gives error values as empty cells, and no formats."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_LITERAL_TEXT = re.compile(r'"[^"]*"|[\\_].')


@dataclass
class SheetFacts:
    """Rows and columns count from 0."""

    errors: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By row and column: the text of an error value, or the mark of a formula with no value."""
    formulas: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The rows of each column's formulas, if no spreadsheet program has calculated the file."""
    percentages: list[tuple[int, int]] = field(default_factory=list)
    """The cells that show 0.05 as 5%."""
    height: int = 0
    width: int = 0
    """Where the format tells it: exact if it exceeds the limit on cells."""


def percent_styles(formats: Sequence[int], codes: Mapping[int, str]) -> set[int]:
    """`formats` has the number format of each style, and `codes` spells the file's own formats."""
    spelt = ({**_BUILT_IN_FORMATS, **codes}.get(each, "") for each in formats)
    return {style for style, code in enumerate(spelt) if "%" in _LITERAL_TEXT.sub("", code)}


def linked_part(archive: ZipFile, main_part: str, link: str) -> str:
    """The member of an xlsx or xlsb archive that a link of the workbook leads to."""
    links = ElementTree.fromstring(archive.read(main_part.replace("/", "/_rels/") + ".rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return next(name for name in archive.namelist() if name.lower() == path.lower())
