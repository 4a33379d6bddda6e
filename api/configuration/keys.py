"""From the keys of a configuration's table to the options of an audit."""

from collections.abc import Mapping
from typing import Any

from allocheck.common.errors import InputError, unknown_name
from allocheck.options import key_for, options_of
from allocheck.options.declaration import Option
from allocheck.options.kinds import CODE

KEYS = {"subject": Option(CODE, None, "", "", scope="subject"), **options_of("audit")}
_NAMES = {name.replace("_", "-"): name for name in KEYS}
_NAMES |= {key_for(name): name for name in options_of("audit")}


def options_in(table: Mapping[str, Any], also_known: tuple[str, ...] = ()) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for key, value in table.items():
        if key in also_known:
            continue
        name = _NAMES.get(key.replace("_", "-"))
        if name is None:
            raise unknown_name("key", key, [*_NAMES, *also_known])
        if name in options:
            raise InputError(f"{key_for(name)} is given twice, once as {key}; remove one")
        KEYS[name].checked(key, value)
        if KEYS[name].kind.names or name == "command":
            _check_paths(key, value, single=KEYS[name].kind.names == "path")
        options[name] = value
    return options


def _check_paths(key: str, value: Any, single: bool) -> None:
    texts = value if isinstance(value, list) and not single else [value]
    if value == "" or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{key} is {value!r}; give text in quotes")
    if any(char < " " for text in texts for char in text):
        raise InputError(f"{key} is {value!r}; write / in a path, since TOML reads \\ as an escape")
