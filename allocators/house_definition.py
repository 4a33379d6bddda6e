"""A house method as data: what its TOML file says, and what is stored with each case."""

import math
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError, unknown_name

SUFFIX = ".toml"
_FORMAT = 1


@dataclass(frozen=True)
class HousePart:
    method: str
    measure: str | None = None
    alpha: float | None = None
    """None for the level of the case."""
    weight: float = 1.0


@dataclass(frozen=True)
class HouseTotal:
    measure: str
    alpha: float | None = None


@dataclass(frozen=True)
class HouseDefinition:
    """The weighted sum of the parts is floored, and then scaled."""

    name: str
    parts: tuple[HousePart, ...]
    floor: float | None = None
    scale_to: HouseTotal | None = None

    @property
    def in_words(self) -> str:
        def at(alpha: float | None) -> str:
            return "" if alpha is None else f" at {alpha:.15g}"

        terms = (
            f"{p.weight:.15g} × {' '.join(filter(None, (p.method, p.measure)))}{at(p.alpha)}"
            for p in self.parts
        )
        steps = [" + ".join(terms)]
        if self.floor is not None:
            steps.append(f"floored at {self.floor:,.15g} for each unit")
        if total := self.scale_to:
            steps.append(f"then scaled to {total.measure}{at(total.alpha)}")
        return f"“{self.name}”: {', '.join(steps)}"


class HouseName(str):
    """The name of a house method's file, with its definition.

    It goes wherever a method's name does, so that reports and replays need no file.
    """

    definition: HouseDefinition

    @classmethod
    def of(cls, name: str, definition: HouseDefinition) -> "HouseName":
        stored = cls(name)
        stored.definition = definition
        return stored


def is_house_file(name: str) -> bool:
    return name.lower().endswith(SUFFIX)


def definition_of(name: str) -> HouseDefinition:
    if isinstance(name, HouseName):
        return name.definition
    try:
        return _definition(tomllib.loads(Path(name).read_text(encoding="utf-8-sig")), Path(name))
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}; check the path") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{name} is not valid TOML ({error}); correct it") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _definition(document: dict[str, Any], file: Path) -> HouseDefinition:
    if (version := document.pop("format", _FORMAT)) != _FORMAT:
        raise InputError(f"the format {version!r} is unknown to this release; upgrade allocheck")
    parts = document.pop("parts", None)
    if not (isinstance(parts, list) and parts):
        raise InputError("it has no parts; add [[parts]], with a method and a weight")
    scale_to = document.pop("scale_to", None)
    whole = _checked(HouseDefinition, {"name": file.stem, **document}, "the file", "name")
    return HouseDefinition(
        parts=tuple(
            HousePart(**_checked(HousePart, part, f"part {number}", "method"))
            for number, part in enumerate(parts, 1)
        ),
        scale_to=None
        if scale_to is None
        else HouseTotal(**_checked(HouseTotal, scale_to, "scale_to", "measure")),
        **whole,
    )


_NUMBERS = {
    "alpha": (0, 1, "a confidence level such as 0.99"),
    "weight": (0, math.inf, "a number above 0"),
    "floor": (-math.inf, math.inf, "an amount such as 0"),
}


def _checked(kind: type, table: Any, where: str, required: str) -> dict[str, Any]:
    if not isinstance(table, dict) or required not in table:
        raise InputError(f'{where} names no {required}; write it as {{ {required} = "..." }}')
    known = [each.name for each in fields(kind)]
    for key, value in table.items():
        if key not in known:
            raise unknown_name(f"key in {where}:", key, known)
        low, high, wanted = _NUMBERS.get(key, (0, 0, "a name in quotes"))
        is_number = type(value) in (int, float) and low < value < high
        if not (is_number if key in _NUMBERS else isinstance(value, str) and value.strip()):
            raise InputError(f"{key} in {where} is {value!r}; give {wanted}")
    return {key: float(value) if key in _NUMBERS else value for key, value in table.items()}
