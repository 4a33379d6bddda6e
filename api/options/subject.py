"""The options that describe a subject: what it claims, how it is called, and what it is for."""

# ruff: noqa: RUF009 (`option` returns a dataclass field)
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from allocheck.common.defaults import DEFAULT_TOLERANCE
from allocheck.common.errors import InputError
from allocheck.common.form_folders import FORM_FOLDERS
from allocheck.options import kinds
from allocheck.options.declaration import option, switch
from allocheck.options.kinds import COUNT, POSITIVE, TEXT, choice
from allocheck.portfolios.level_conventions import LEVEL_CONVENTIONS

if TYPE_CHECKING:
    from allocheck.user_extensions import MeasureSpec

CALLING = "audit replay init"
ON_DATA = "compare allocate"
RUNNING = f"{CALLING} {ON_DATA}"
NARROWING = "audit init export"
# Below the first, sound code fails by rounding; above the second, nothing could fail.
LEAST_TOLERANCE, MOST_TOLERANCE = 1e-12, 0.1


@dataclass(frozen=True, kw_only=True)
class SubjectOptions:
    like: str | Callable[..., Any] | None = option(
        kinds.METHOD_OR_CODE,
        "METHOD",
        "The method that the subject claims to implement.",
        f"{CALLING} export judge compare",
        help_for={
            "audit": "The method that the subject claims; auto to find it; a house method, as "
            "FILE.toml; or its old version, as file.py:function.",
            "replay": "The method that the subject claims, or its old version: file.py:function.",
            "judge": "Judge as this method, not as the pack says.",
            "compare": "The method that the reported figures claim.",
        },
    )
    measure: "MeasureSpec | None" = option(
        kinds.MEASURE,
        "MEASURE",
        "The risk measure: a name, or file.py:function.",
        f"{CALLING} export judge compare allocate",
        help_for={"compare": "The risk measure. Default: from the best match."},
    )
    alpha: float | tuple[float, ...] | None = option(
        kinds.LEVELS,
        "A",
        "Try only this confidence level, such as 0.99; repeatable.",
        f"{CALLING} export compare allocate validate",
        help_for={
            "compare": "The confidence level. Default: 0.99, or that of the best match.",
            **dict.fromkeys(("allocate", "validate"), "The confidence level. Default: 0.99."),
        },
        repeatable_for=f"{CALLING} export",
    )
    tolerance: float = option(
        kinds.number(
            f"a share from {LEAST_TOLERANCE} to {MOST_TOLERANCE}",
            lambda share: LEAST_TOLERANCE <= share <= MOST_TOLERANCE,
        ),
        "T",
        "Relative to the case's largest number. Default: 1e-6.",
        f"{CALLING} export judge compare",
        DEFAULT_TOLERANCE,
        help_for={"judge": "Allowed beside the rounding of the answers."},
    )
    rounding: float | None = option(
        kinds.number("an amount of 0 or more, such as 0.01", lambda x: 0 <= x < math.inf),
        "X",
        "Results are rounded to multiples of X, and may be balanced to a rounded total.",
        f"{CALLING} export judge compare allocate",
        help_for={"compare": "How far a reported figure may be off. Default: its last digit."},
    )
    # Plugins register their names for the whole process, so they cannot belong to one subject.
    plugins: Sequence[str] = option(
        kinds.several(kinds.CODE, "a list of names"),
        "FILE|MODULE",
        "Registers your own properties, methods or measures.",
        f"{CALLING} export judge list",
        (),
        key="plugin",
        scope="run",
    )

    command: str | Sequence[str] | None = option(
        kinds.COMMAND, "'PROGRAM ARGS'", "A subject in any language.", CALLING, scope="subject"
    )
    name: str | None = option(
        TEXT, "TEXT", "What reports call the subject.", f"{CALLING} export judge", scope="subject"
    )
    form: str | None = option(
        kinds.FORM,
        "|".join(FORM_FOLDERS),
        "What the subject takes. Default: by its arguments' names, else table.",
        f"{CALLING} {ON_DATA} export",
        help_for={
            **dict.fromkeys(ON_DATA.split(), "What the file holds. Default: table."),
            "export": "What the tool takes: table, the default, covariance or correlation.",
        },
    )
    model: str | None = option(
        choice("asrf", "gauss"),
        None,
        "The model of a loan book: fine-grained, as in Basel, or finite.",
        f"{CALLING} {ON_DATA}",
    )
    correlation: Any = option(
        kinds.CORRELATION,
        "FILE|NAME",
        "A fixed matrix or tree, or solvency2-bscr.",
        f"{CALLING} {ON_DATA} export",
    )
    allow_indefinite: bool = switch(
        "Take a matrix that is not positive semi-definite.", f"{CALLING} {ON_DATA} export"
    )
    factors: Sequence[str] | None = option(
        kinds.FACTORS,
        "N|A,B",
        "The exposures' factors: how many, or their names.",
        f"{CALLING} {ON_DATA}",
    )
    sign: str = option(
        choice("pnl", "loss"),
        None,
        "What is positive, in the subject's input and the file. Default: pnl.",
        f"{CALLING} export compare allocate validate",
        "pnl",
        help_for=dict.fromkeys(
            ("compare", "allocate"), "What is positive in the file. Default: pnl."
        ),
    )
    input: str = option(
        choice("array", "frame", "number"),
        None,
        "frame passes a DataFrame with names; number, one unit at a time.",
        RUNNING,
        "array",
    )
    arg: Sequence[str] | Mapping[str, Any] = option(
        kinds.ARGUMENTS,
        "ROLE=NAME",
        "The subject's argument for pnl, weights, alpha, ... Repeatable.",
        RUNNING,
        (),
    )
    set: Sequence[str] | Mapping[str, Any] = option(
        kinds.VALUES, "NAME=VALUE", "A fixed value for another argument. Repeatable.", RUNNING, ()
    )
    take: str | None = option(
        kinds.PART, "PART", "The capital in the result: a key, field, column or position.", RUNNING
    )
    engine: str | None = option(
        choice("ironcalc", "libreoffice"),
        None,
        "What calculates a workbook. Default: the first that passes the checks.",
        RUNNING,
    )
    level: str = option(
        choice(*LEVEL_CONVENTIONS),
        None,
        "How the subject takes the level 0.99: as 0.99, 0.01, 99 or 1. Default: confidence.",
        f"{CALLING} export compare allocate",
        "confidence",
    )
    result_sign: str = option(
        choice("positive", "negative"),
        None,
        "The sign of needed capital in the result.",
        f"{CALLING} export judge compare allocate",
        "positive",
    )
    result: str = option(
        choice("amounts", "shares", "percent", "marginal"),
        None,
        "What the result is. Shares add up to 1, and percent to 100. Default: amounts.",
        f"{CALLING} export judge compare allocate",
        "amounts",
    )
    result_scale: float = option(
        POSITIVE,
        "X",
        "Results are in units of X, such as 1000.",
        f"{CALLING} export judge compare allocate",
        1.0,
    )
    strict: bool = switch("A caution fails the run.", "audit replay")
    random: bool = switch("The subject simulates: judge its mean answer.", CALLING)
    draws: int | None = option(COUNT, "N", "With --random: its scenarios in one call.", CALLING)
    timeout: float | None = option(
        POSITIVE, "SECONDS", "The limit for one call. Default: 60.", RUNNING, last_wins=True
    )

    min_scenarios: int | None = option(COUNT, "N", "The subject needs this many rows.", NARROWING)
    max_scenarios: int | None = option(COUNT, "N", "It takes at most this many rows.", NARROWING)
    min_units: int | None = option(COUNT, "N", "It needs this many units.", NARROWING)
    max_units: int | None = option(COUNT, "N", "It takes at most this many units.", NARROWING)
    long_only: bool = switch("No weight or exposure is negative.", NARROWING)
    fully_invested: bool = switch("The weights add up to 1.", NARROWING)
    definite: bool = switch("It needs a positive definite matrix.", NARROWING)
    losses_only: bool = switch("No unit ever gains.", NARROWING)
    no_ties: bool = switch("No two rows have the same total.", NARROWING)
    min_magnitude: float | None = option(
        POSITIVE, "X", "The least absolute amount, 0 apart.", NARROWING
    )
    max_magnitude: float | None = option(POSITIVE, "X", "The largest absolute amount.", NARROWING)

    @property
    def levels(self) -> tuple[float, ...]:
        """Those that were named, if any."""
        if self.alpha is None:
            return ()
        return self.alpha if isinstance(self.alpha, tuple) else (self.alpha,)

    def one_level(self, reason: str) -> float | None:
        if isinstance(self.alpha, tuple):
            raise InputError(f"alpha has {len(self.alpha)} levels, but {reason}; give one")
        return self.alpha
