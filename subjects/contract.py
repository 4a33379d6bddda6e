"""What every kind of subject offers to an audit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

from allocheck.forms import DEFAULT_FORM, Form
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import (
    COUNT,
    LEVEL,
    UNITS,
    Argument,
    Binding,
    Inputs,
    ListedInputs,
    Stated,
    roles_of,
)
from allocheck.subjects.tracing.code_log import CodeLog

DEFAULT_TIMEOUT = 60.0

Launch: TypeAlias = str | tuple[str, ...]
"""What `kind_of` can start again: `file.py:function`, or the words of a command."""
FaultKind: TypeAlias = Literal[
    "exception", "result", "non-finite", "exit", "crash", "timeout", "flood"
]


@dataclass(frozen=True)
class Call:
    """One input, already in the subject's own sign and reading of the level.

    The arrays belong to the audit, and must not be changed.
    """

    arrays: Mapping[str, Floats]
    alpha: float
    units: tuple[str, ...]
    form: Form = DEFAULT_FORM
    stated: Stated = Stated()  # noqa: RUF009 (immutable)

    def arrays_for(self, binding: Binding) -> dict[str, Floats]:
        found = {}
        for role in (each.role for each in binding.arrays):
            derived = None if role in self.arrays else roles_of(self.form)[role].derived
            found[role] = derived(self.arrays) if derived else self.arrays[role]
        return found

    def beside(self, each: Argument) -> Any:
        """The value of an argument that is no array."""
        known = {LEVEL: self.alpha, UNITS: list(self.units), COUNT: len(self.units)}
        if each.role in known:
            return known[each.role]
        return (int if each.whole else float)(self.arrays[each.role])

    @property
    def cells(self) -> int:
        """The size of the largest array."""
        return max(array.size for array in self.arrays.values())


@dataclass(frozen=True)
class Answer:
    """One finite number for each unit, in the order of the call."""

    capital: Floats
    changed: str | None = None
    """How the subject changed its input, such as "pnl[0, 1] went from -3 to 3"."""
    totals: tuple[str, ...] = field(default=(), kw_only=True)
    """The labels of the result's rows of totals, which were left out."""


@dataclass(frozen=True, kw_only=True)
class Parts(Answer):
    """In place of the capital: each part of the result that has a figure for each unit."""

    by_take: dict[str, Floats]
    """The whole result is under ""."""
    described: str = ""


@dataclass(frozen=True)
class Inexact(Answer):
    """An answer known only within an error: a random subject's mean, or a rounded figure."""

    error: Floats | None = None


@dataclass(frozen=True)
class Declined:
    reason: str


class Unreadable(Declined):
    """The subject answered, but the audit cannot tell which figure is whose."""


class NotCalled(Declined):
    """The audit itself left the call out, so the subject has declined nothing."""


@dataclass(frozen=True)
class Fault:
    """A finding against `well-formed`. The message reads on from "the subject ..."."""

    kind: FaultKind
    message: str
    lost_process: bool = False
    """The process had to be ended or died, so each repeat is expensive."""
    error_type: str = ""
    """The name of the exception's class, or the signal or exit code that ended the process."""
    place: str = ""
    """Such as "mine.py:3": the last line of the user's code that the exception passed through."""
    deliberate: bool = False
    """The exception came from a `raise` or an `assert`, and not from a computation."""


Reply: TypeAlias = Answer | Declined | Fault


class Failure(Exception):
    """A Fault, raised. The message reads on from "the subject ..."."""

    def __init__(
        self,
        message: str,
        kind: FaultKind = "result",
        error_type: str = "",
        place: str = "",
        deliberate: bool = False,
    ) -> None:
        super().__init__(message)
        self.fault = Fault(kind, message, False, error_type, place, deliberate)


class CannotRun(Exception):
    """The subject could not be started at all: the verdict is `error`."""


class Runner(ABC):
    """Calls a subject. It can be pickled, and starts its own process again where it lands."""

    inputs: Inputs
    is_lenient = False
    """It is an old version, which may lack what --arg, --set and --take name."""
    keeps_no_state = False
    """If its answers change all the same, that is the fault of its engine."""
    source_hash: str | None = None
    """SHA-256 of the subject's source file, where there is one."""
    launch: Launch | None = None
    """None for a function that was handed over as an object."""
    timeout: float | None = None
    """Seconds for one call; may be changed between calls. None where it cannot be enforced."""

    @cached_property
    def code(self) -> CodeLog:
        """What the calls have shown of the user's code."""
        return CodeLog()

    @cached_property
    def _bindings(self) -> dict[object, Binding]:
        return {}

    def bind(self, stated: Stated, form: Form) -> Binding:
        return self.inputs.bind(stated._replace(lenient=self.is_lenient), form)

    def call(self, call: Call) -> Reply:
        key = call.stated, call.form.name, call.form.factors, *call.arrays
        if key not in self._bindings:
            absent = [name for name in call.form.optional if name not in call.arrays]
            self._bindings[key] = self.bind(call.stated, call.form).without(absent)
        return self.send(call, self._bindings[key])

    @abstractmethod
    def send(self, call: Call, binding: Binding) -> Reply:
        """Hands the subject fresh copies of the bound arrays, and reads its result."""

    def on_another_engine(self) -> AbstractContextManager[bool]:
        """Has a second engine answer in this block, and says whether there is one."""
        return nullcontext(False)

    def write_filled_in(self, call: Call, correct: Floats | None, title: str, path: Path) -> bool:
        """Writes a copy of a workbook with this input. Returns False for other subjects."""
        return False

    def scenario_cells(self, binding: Binding) -> list[str]:
        """Names the cells of each scenario in a workbook."""
        return []

    def restart(self) -> bool:
        """Forget all state before the next call. False where that is not possible."""
        return False

    def close(self) -> None:  # noqa: B027
        """End its process, where it has one."""


@dataclass
class UnstartableRunner(Runner):
    """Stands in for a subject that would not start, so that the audit ends in `error` verdicts."""

    reason: str
    inputs = ListedInputs(frozenset((*DEFAULT_FORM.always, *DEFAULT_FORM.optional, LEVEL)))

    def send(self, call: Call, binding: Binding) -> Reply:
        raise CannotRun(self.reason)
