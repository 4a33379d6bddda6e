"""Faults with a narrow trigger that a seed chooses, so that no list of special tables knows it.

Each is written to a file, with its constants in literals, in globals or in a configuration object.
"""

import random
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

PLACES = ("literal", "global", "object", "dictionary")
_HEAD = """\
from dataclasses import dataclass

import numpy as np


def es(pnl, probabilities, alpha):
    _, group = np.unique(pnl.sum(axis=1), return_inverse=True)
    mass = np.bincount(group, weights=probabilities)
    taken = np.clip(1 - alpha - (np.cumsum(mass) - mass), 0, mass)
    weights = probabilities * np.divide(taken, mass, out=np.zeros_like(mass), where=mass > 0)[group]
    return -(weights / weights.sum()) @ pnl

"""
_LAST_LINE = "return es(pnl, probabilities, alpha)"


@dataclass(frozen=True)
class Template:
    """`body` and `triggers` have a {field} for each constant. The faulty line ends in `# !`."""

    name: str
    draw: Callable[[random.Random], dict]
    body: str
    triggers: tuple[str, ...]
    """The conditions that the trigger must give, and no others."""
    options: dict = field(default_factory=dict)


@dataclass(frozen=True)
class NarrowFault:
    name: str
    place: str
    source: str
    triggers: tuple[str, ...]
    line: int
    options: dict

    def write(self, folder: Path) -> str:
        """Returns the subject's name for `audit`."""
        path = folder / f"{self.name.replace('-', '_')}_{self.place}.py"
        path.write_text(self.source, encoding="utf-8")
        return f"{path}:allocate"

    def is_its_trigger(self, sentence: str | None) -> bool:
        said = (sentence or "").removeprefix("Only ").removesuffix(".").split(", and only ")
        # On the limit itself, a rounding error may decide.
        strict = (each.replace("at least", "above").replace("at most", "below") for each in said)
        return sorted(strict) == sorted(self.triggers)


def _level(rng):
    return rng.choice([n for n in range(801, 999) if n % 25 and n % 10 and n != 995]) / 1000


def _word(rng):
    return rng.choice(["Motor", "Marine", "Legacy", "Treasury", "Desk"]) + str(rng.randint(2, 99))


_FRAME = {"input": "frame"}
TEMPLATES = (
    Template(
        "thinned-above-many-rows",
        lambda rng: {"rows": rng.randint(51, 250) * 1000},
        """
        if len(pnl) > {rows}:
            pnl, probabilities = pnl[::2], probabilities[::2] / probabilities[::2].sum()  # !
        """,
        ("above {rows:,} rows",),
    ),
    Template(
        "last-rows-dropped",
        lambda rng: {"rows": rng.randint(300, 30_000)},
        """
        if len(pnl) > {rows}:
            probabilities = probabilities * (np.arange(len(pnl)) < {rows})  # !
        """,
        ("above {rows:,} rows",),
    ),
    Template(
        "special-number-of-rows",
        lambda rng: {"rows": rng.randint(130, 9_000)},
        """
        if len(pnl) == {rows}:
            pnl = pnl - probabilities @ pnl  # !
        """,
        ("with exactly {rows:,} rows",),
    ),
    Template(
        "last-units-left-out",
        lambda rng: {"units": rng.randint(65, 200)},
        """
        if pnl.shape[1] > {units}:
            pnl = pnl * (np.arange(pnl.shape[1]) < {units})  # !
        """,
        ("above {units} units",),
    ),
    Template(
        "special-number-of-units",
        lambda rng: {"units": rng.randint(9, 90)},
        """
        if pnl.shape[1] == {units}:
            pnl = pnl[:, ::-1]  # !
        """,
        ("with exactly {units} units",),
    ),
    Template(
        "single-precision-above-many-cells",
        lambda rng: {"cells": rng.randint(20, 60) * 10_000},
        """
        if pnl.size > {cells}:
            pnl = np.ldexp(np.frexp(pnl)[0].round(2), np.frexp(pnl)[1])  # !
        """,
        ("above {cells:,} cells (rows × units)",),
    ),
    Template(
        "special-level",
        lambda rng: {"level": _level(rng)},
        """
        if alpha == {level}:
            alpha = 1 - (1 - alpha) / 2  # !
        """,
        ("at the level {level}",),
    ),
    Template(
        "level-capped",
        lambda rng: {"level": rng.randint(9991, 9997) / 10_000},
        """
        alpha = min(alpha, {level})  # !
        """,
        ("at levels above {level}",),
    ),
    Template(
        "level-floored",
        lambda rng: {"level": rng.randint(55, 88) / 100},
        """
        alpha = max(alpha, {level})  # !
        """,
        ("at levels below {level}",),
    ),
    Template(
        "code-for-missing",
        lambda rng: {"code": rng.choice([-1, 1]) * rng.randint(1_001, 999_999)},
        """
        pnl = np.where(pnl == {code}, 0, pnl)  # !
        """,
        ("when an amount is {code:,}",),
    ),
    Template(
        "decimal-code-for-missing",
        lambda rng: {"code": -rng.choice([n for n in range(1_001, 99_999, 7) if n % 5]) / 100},
        """
        pnl = np.where(pnl == {code}, 0, pnl)  # !
        """,
        ("when an amount is {code:,}",),
    ),
    Template(
        "amounts-capped",
        lambda rng: {"cap": rng.randint(2, 90) * 10**13},
        """
        pnl = pnl.clip(-{cap}, {cap})  # !
        """,
        ("when an amount is above {cap:,} in size",),
    ),
    Template(
        "dominant-unit-capped",
        lambda rng: {"share": rng.randint(85, 98) / 100},
        """
        capital = es(pnl, probabilities, alpha)
        if len(capital) > 1 and capital.min() > 0 and capital.max() > {share} * capital.sum():
            return np.minimum(capital, {share} * capital.sum())  # !
        """,
        ("when a unit's share of the correct capital is above {share}",),
    ),
    Template(
        "rare-scenarios-dropped",
        lambda rng: {"least": rng.randint(2, 9) / 10**7},
        """
        probabilities = np.where(probabilities < {least}, 0, probabilities)  # !
        """,
        ("when a scenario's probability is below {least}",),
    ),
    Template(
        "special-name",
        lambda rng: {"name": _word(rng)},
        """
        if {name} in pnl.columns:
            pnl = pnl * np.where(pnl.columns == {name}, 0.5, 1)  # !
        pnl = pnl.to_numpy()
        """,
        ("when a unit is named {name!r}",),
        _FRAME,
    ),
    Template(
        "special-start-of-a-name",
        lambda rng: {"name": _word(rng)},
        """
        kept = [not name.startswith({name}) for name in pnl.columns]  # !
        pnl = pnl.to_numpy() * kept
        """,
        ("when a unit's name starts with {name!r}",),
        _FRAME,
    ),
    Template(
        "special-rows-and-level",
        lambda rng: {"rows": rng.randint(240, 2_000), "level": _level(rng)},
        """
        if len(pnl) == {rows} and alpha == {level}:
            pnl = pnl - probabilities @ pnl  # !
        """,
        ("with exactly {rows:,} rows", "at the level {level}"),
    ),
    Template(
        "special-name-above-some-rows",
        lambda rng: {"name": _word(rng), "rows": rng.randint(500, 5_000)},
        """
        if {name} in pnl.columns:
            if len(pnl) > {rows}:
                pnl = pnl * np.where(pnl.columns == {name}, 0.5, 1)  # !
        pnl = pnl.to_numpy()
        """,
        ("when a unit is named {name!r}", "above {rows:,} rows"),
        _FRAME,
    ),
)


def narrow_faults(seed: int) -> list[NarrowFault]:
    """One of each template. Over four seeds, each has kept its constants in every place."""
    return [
        _fault(template, random.Random(f"{seed} {template.name}"), PLACES[(seed + k) % len(PLACES)])
        for k, template in enumerate(TEMPLATES)
    ]


def _fault(template: Template, rng: random.Random, place: str) -> NarrowFault:
    values = template.draw(rng)
    settings, spellings = _kept_in(place, values)
    body = f"{textwrap.dedent(template.body).format(**spellings).strip()}\n{_LAST_LINE}\n"
    function = f"def allocate(pnl, probabilities, alpha):\n{textwrap.indent(body, '    ')}"
    source = f"{_HEAD}\n{settings}\n\n\n{function}"
    line = source[: source.index("# !")].count("\n") + 1
    triggers = tuple(trigger.format(**values) for trigger in template.triggers)
    options = {"like": "euler-es", **template.options}
    return NarrowFault(template.name, place, source.replace("  # !", ""), triggers, line, options)


def _kept_in(place: str, values: dict) -> tuple[str, dict]:
    """The source that holds the values, and how the function spells each."""
    if place == "literal":
        return "", {key: repr(value) for key, value in values.items()}
    if place == "global":
        lines = (f"{key.upper()} = {value!r}" for key, value in values.items())
        return "\n".join(lines), {key: key.upper() for key in values}
    if place == "dictionary":
        return f"CONFIG = {{'limits': {values!r}}}", {k: f"CONFIG['limits'][{k!r}]" for k in values}
    fields = "".join(f"    {key}: {type(value).__name__}\n" for key, value in values.items())
    settings = f"@dataclass\nclass Settings:\n{fields}\n\nsettings = Settings(**{values!r})"
    return settings, {key: f"settings.{key}" for key in values}
