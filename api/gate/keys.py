"""From the keys of a configuration's table to the options of an audit."""

from collections.abc import Mapping
from typing import Any

from allocheck.common.errors import InputError, unknown_name
from allocheck.options import OPTION_NAMES

PATHS = ("data", "store", "report", "json", "junit")
# Plugins register their names for the whole process, so they cannot belong to one subject.
FOR_THE_RUN = ("plugins", "jobs", "scheduler", "report", "json", "junit")
FOR_A_SUBJECT = ("subject", "command", "name", "accept")

_OPTIONS = {name.replace("_", "-"): name for name in ("subject", *OPTION_NAMES)}
_OPTIONS |= {"property": "properties", "plugin": "plugins"}
_CODE = ("subject", "command", "plugins", "measure")
_COLUMNS = ("weight", "scenario", "unit_column", "value_column", "sheet")
# Options checks the rest, to which Python callers too may pass one type only.
_TYPES: tuple[tuple[tuple[str, ...], tuple[type, ...], str], ...] = (
    ((*PATHS, "subject", "measure", "encoding", "decimal"), (str,), "text in quotes"),
    (_COLUMNS, (str, int), "a name in quotes"),
    (("scenarios", "header_row"), (int,), "a whole number"),
    (("blank_as_zero", "keep_totals"), (bool,), "true or false"),
    (("alpha",), (float,), "a confidence level such as 0.99, without quotes"),
    (("command", "where", "properties", "plugins"), (str, list), "text, or a list of texts"),
    (("units",), (list,), 'a list such as ["A", "B"]'),
)


def key_for(option: str) -> str:
    return {"properties": "property", "plugins": "plugin"}.get(option, option.replace("_", "-"))


def options_in(table: Mapping[str, Any], also_known: tuple[str, ...] = ()) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in table.items():
        if key in also_known:
            continue
        name = _OPTIONS.get(key.replace("_", "-"))
        if name is None:
            raise unknown_name("key", key, [*_OPTIONS, *also_known])
        if name in options:
            raise InputError(f"{key_for(name)} is given twice, once as {key}; remove one")
        _check(key, name, value)
        options[name] = value
    return options


def _check(key: str, name: str, value: Any) -> None:
    parts = value if isinstance(value, list) else [value]
    for names, types, wanted in _TYPES:
        texts = not isinstance(value, list) or all(isinstance(part, str) for part in parts)
        if name in names and (type(value) not in types or not texts or value == ""):
            raise InputError(f"{key} is {value!r}; give {wanted}")
    if name in (*PATHS, *_CODE) and any(char < " " for part in parts for char in part):
        raise InputError(f"{key} is {value!r}; write / in a path, since TOML reads \\ as an escape")
