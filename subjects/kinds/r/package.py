"""A file in the source of an R package needs the package's other files, and what it imports."""

import re
from pathlib import Path
from typing import NamedTuple

_DEFINED = re.compile(r"^[`\"]?([\w.]+)[`\"]?\s*(?:<-|=)", re.MULTILINE)
_FIELDS = re.compile(r"^(?:Depends|Imports):(.*(?:\n\s.*)*)", re.MULTILINE)


class Package(NamedTuple):
    sources: list[str]
    """The file itself, and then those that define a name that it uses, and so on."""
    description: list[str]
    imports: list[str]


def package_of(file: str) -> Package:
    path = Path(file).absolute()
    description = path.parent.parent / "DESCRIPTION"
    if path.parent.name != "R" or not description.is_file():
        return Package([file], [], [])
    texts = {each: _code(each) for each in sorted(path.parent.glob("*.[Rr]"))}
    defined = {each: set(_DEFINED.findall(text)) for each, text in texts.items()}
    sources = [path]
    for source in sources:  # the list grows as it is read
        used = set(re.findall(r"[\w.]+", texts[source])) - defined[source]
        sources += [each for each in texts if each not in sources and used & defined[each]]
    listed = re.sub(r"\(.*?\)", "", ",".join(_FIELDS.findall(_code(description))), flags=re.DOTALL)
    imports = [name for name in re.findall(r"[\w.]+", listed) if name != "R"]
    return Package([file, *map(str, sources[1:])], [str(description)], imports)


def _code(file: Path) -> str:
    return re.sub(r"(?m)^\s*#.*", "", file.read_text("utf-8", "replace"))
