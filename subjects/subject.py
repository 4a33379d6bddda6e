"""The allocator under audit, seen in allocheck's own terms: gains positive, α a confidence."""

import copy
import time
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, Protocol

import numpy as np

from allocheck.allocators.model import Measure, Reference
from allocheck.common.errors import InputError, Unsupported, unknown_name
from allocheck.forms import DEFAULT_FORM, SEED, Form
from allocheck.portfolios.level_conventions import LEVEL_CONVENTIONS, stated_level
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.portfolios.rounding import rounding_allowance
from allocheck.subjects.binding import ALL_PARTS, LEVEL, TOTAL, Stated
from allocheck.subjects.contract import (
    Answer,
    Call,
    Declined,
    Fault,
    Inexact,
    Launch,
    NotCalled,
    Parts,
    Reply,
    Runner,
    Unreadable,
)
from allocheck.subjects.crash_log import CrashLog
from allocheck.subjects.error_text import shareable
from allocheck.subjects.result_parts import is_total
from allocheck.subjects.tracing.code_log import CodeLog

CHOICES = {
    "sign": ("pnl", "loss"),
    "input": ("array", "frame", "number"),
    "level": LEVEL_CONVENTIONS,
    "result_sign": ("positive", "negative"),
    "result": ("amounts", "shares", "percent", "marginal"),
}
SUM_OF_SHARES = {"shares": 1.0, "percent": 100.0}
# A subject that loses its process this often would make the audit take hours.
MOST_LOST_PROCESSES = 40
# Shares of a total of 0 are undefined, and large shares of a small one magnify every rounding.
NO_TOTAL, _SMALL_TOTAL, _LARGE_SHARE = 1e-6, 1e-3, 100
_NO_SHARES = "the portfolio's capital is nearly 0, so it has no shares"


@dataclass(frozen=True)
class Conventions:
    """How the subject reads its arguments and states its result."""

    sign: str = "pnl"
    input: str = "array"
    level: str = "confidence"
    result_sign: str = "positive"
    form: Form = field(default=DEFAULT_FORM, metadata={"is_option": False})
    """Settled from several options, and from the arguments that the subject names."""
    result: str = "amounts"
    result_scale: float = 1.0
    rounding: float | None = None
    """The results are multiples of this, as they are returned."""
    arg: tuple[str, ...] = ()
    set: tuple[str, ...] = ()
    take: str | None = None

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if getattr(self, option) not in choices:
                raise unknown_name(option.replace("_", "-"), str(getattr(self, option)), choices)
        if self.in_shares and self.result_scale != 1:
            raise InputError(f"--result {self.result} has no unit; leave out --result-scale")

    @property
    def stated(self) -> Stated:
        return Stated(self.input, self.arg, self.set, self.take)

    @property
    def in_shares(self) -> bool:
        return self.result in SUM_OF_SHARES

    @property
    def rounding_of_amounts(self) -> float:
        """In currency. Shares are rounded alike whatever the amounts, so for them it is 0."""
        return 0.0 if self.in_shares else (self.rounding or 0.0) * self.result_scale

    @property
    def result_words(self) -> str:
        """Such as "needed capital is positive, in units of 1,000"."""
        words = [f"needed capital is {self.result_sign}"]
        if self.in_shares:
            words = [f"capital is given as shares that add up to {SUM_OF_SHARES[self.result]:g}"]
        if self.result == "marginal":
            words.append("as marginal figures")
        if self.result_scale != 1:
            words.append(f"in units of {self.result_scale:,.15g}")
        if self.rounding:
            words.append(f"rounded to multiples of {self.rounding:,.15g}")
        return ", ".join(words)

    def call(self, portfolio: Portfolio, alpha: float) -> Call:
        arrays = {
            name: self.given_amounts(array) if name in self.form.signed else array
            for name, array in self.form.arguments(portfolio).items()
        }
        return Call(arrays, self.given_level(alpha), portfolio.units, self.form, self.stated)

    def given_amounts(self, pnl: Floats) -> Floats:
        # Subtracting from 0 leaves no −0.0, which a subject's hash or sort might tell from 0.
        return 0 - pnl if self.sign == "loss" else pnl

    def given_level(self, alpha: float) -> float:
        return stated_level(alpha, self.level)

    @property
    def amount_factor(self) -> float:
        """What turns an amount, as the user's code states it, into capital."""
        return -self.result_scale if self.result_sign == "negative" else self.result_scale

    def factor(self, portfolio: Portfolio, alpha: float, measure: Measure | None) -> float:
        """The capital that a figure of 1 stands for, before `multipliers`. Raises Unsupported."""
        if self.in_shares and measure is not None:
            return float(measure.of_total(portfolio, alpha)) / SUM_OF_SHARES[self.result]
        return self.amount_factor

    def multipliers(self, portfolio: Portfolio) -> Floats:
        """What turns each marginal figure into an amount. Other results need only 1."""
        is_marginal = self.result == "marginal"
        return self.form.weights(portfolio) if is_marginal else np.ones(len(portfolio.units))

    def check_measure(self, measure: Measure | None) -> None:
        if self.result == "marginal" and not self.form.has_marginals:
            raise InputError(
                f"--result marginal needs weights or capitals, which the form {self.form.name} "
                "lacks; leave it out"
            )
        if self.in_shares and measure is None:
            raise InputError(
                f"--result {self.result} does not say what capital is shared; name it with "
                "--like or --measure (`allocheck init` can find it)"
            )

    def read_reply(
        self, reply: Reply, portfolio: Portfolio, alpha: float, measure: Measure | None
    ) -> Reply:
        """With its figures as capital. Shares are those of the portfolio's risk by `measure`."""
        if isinstance(reply, Fault):
            return reply
        try:
            factor: Any = self.factor(portfolio, alpha, measure)
        except Unsupported as reason:
            return Declined(str(reason))
        if whole := SUM_OF_SHARES.get(self.result):
            large = isinstance(reply, Answer) and abs(reply.capital).max() > _LARGE_SHARE * whole
            if abs(factor * whole) <= (_SMALL_TOTAL if large else NO_TOTAL) * portfolio.size:
                return Declined(_NO_SHARES)
        if not isinstance(reply, Answer):
            return reply
        if self.result == "marginal":
            factor = factor * self.multipliers(portfolio)
        capital, typed = factor * reply.capital + 0.0, isinstance(reply, Inexact)
        if not (self.rounding or typed):
            return Answer(capital, reply.changed)
        error = rounding_allowance(self.rounding or 0.0, len(capital))
        if isinstance(reply, Inexact) and reply.error is not None:
            error = np.maximum(error, reply.error)
        return Inexact(capital, reply.changed, abs(factor) * error)


class Follower(Protocol):
    """Other code that goes with a subject: it hears of each call, restart and end."""

    def follow(self, portfolio: Portfolio, alpha: float, reply: Reply) -> None: ...
    def restart(self) -> None: ...
    def close(self) -> None: ...


class Subject(ABC):
    name: str
    conventions = Conventions()
    takes_probabilities = takes_alpha = True
    keeps_no_state = False
    source_hash: str | None = None
    built_in: Reference | None = None
    rerun: tuple[str, ...] = ()
    """The options that name it on the command line."""
    launch: Launch | None = None
    timeout: float | None = None

    @cached_property
    def followers(self) -> list[Follower]:
        return []

    @cached_property
    def code(self) -> CodeLog:
        """What the calls have shown of the user's code."""
        return CodeLog()

    @cached_property
    def crashes(self) -> CrashLog:
        """Where it has lost its process. A restart does not clear this."""
        return CrashLog()

    @property
    def notes(self) -> list[str]:
        """What a report must say about how it was called."""
        return []

    @property
    def sizes(self) -> dict[str, int]:
        """By axis, where it takes one length only."""
        return {}

    def on_another_engine(self) -> AbstractContextManager[bool]:
        """In this block a second engine answers, if it has one."""
        return nullcontext(False)

    @abstractmethod
    def ask(self, portfolio: Portfolio, alpha: float) -> Reply: ...

    def restart(self) -> bool:
        """Start afresh, with the full time for a call. False where state cannot be cleared."""
        return False

    def close(self) -> None:  # noqa: B027
        """End its process, where it has one."""


class BuiltInSubject(Subject):
    """A registered method, audited as it stands."""

    def __init__(self, reference: Reference, form: Form = DEFAULT_FORM) -> None:
        self.name, self.conventions = reference.name, Conventions(form=form)
        self.takes_probabilities = not reference.by_rows
        self.built_in = self._reference = reference

    def ask(self, portfolio: Portfolio, alpha: float) -> Reply:
        try:
            capital = self._reference.allocate(portfolio, alpha).astype(float)
        except Unsupported as reason:
            return Declined(str(reason))
        except InputError:
            raise
        except Exception as error:
            message = f"raised {shareable(repr(error))}"
            return Fault("exception", message, error_type=type(error).__name__)
        fits = capital.shape == (len(portfolio.units),)
        if not fits or not np.isfinite(capital).all():
            message = f"returned {capital.tolist()} for {len(portfolio.units)} units"
            return Fault("non-finite" if fits else "result", message)
        return Answer(capital)


class CalledSubject(Subject):
    """A function or a command, reached through a runner."""

    _measure: Measure | None = None

    def __init__(
        self, name: str, runner: Runner, conventions: Conventions, rerun: tuple[str, ...] = ()
    ) -> None:
        self.name, self.conventions, self.runner, self.rerun = name, conventions, runner, rerun
        self._bind()
        self.source_hash, self.code = runner.source_hash, runner.code
        # Made now, so that the copies of `under` share them.
        self.crashes, self.followers = CrashLog(), []
        self.launch, self.timeout = runner.launch, runner.timeout
        self.keeps_no_state = runner.keeps_no_state
        self._lost = self._timeouts = 0
        self._slowest, self._seeds = 0.0, count(1.0)
        self._just_started = True

    def ask(self, portfolio: Portfolio, alpha: float) -> Reply:
        if self._lost >= MOST_LOST_PROCESSES:
            return NotCalled("the subject hung or crashed too often")
        if self.crashes.leaves_out(portfolio, alpha):
            return NotCalled("the subject hung or crashed on all input of this kind")
        if not self.conventions.form.admits(portfolio):
            return Declined("not called: the subject's form of input cannot state this portfolio")
        call = self.conventions.call(portfolio, alpha)
        if SEED.name in call.arrays:
            call = replace(call, arrays={**call.arrays, SEED.name: np.array(next(self._seeds))})
        if self._timeouts and self.timeout:
            # A known hang need not be sat out in full each time it comes again.
            self.runner.timeout = min(self.timeout, max(0.25, 5 * self._slowest))
        started = time.perf_counter()
        reply = self.runner.call(call)
        if isinstance(reply, Fault):
            self._lost += reply.lost_process
            self._timeouts += reply.kind == "timeout"
        elif not self._just_started:
            self._slowest = max(self._slowest, time.perf_counter() - started)
        self._just_started = isinstance(reply, Fault) and reply.lost_process
        self.crashes.note_reply(portfolio, alpha, lost_process=self._just_started)
        if self._hides_a_unit(call):
            reply = Unreadable("a unit has the name of the row or column of totals")
        reply = self.conventions.read_reply(reply, portfolio, alpha, self._measure)
        for follower in self.followers:
            follower.follow(portfolio, alpha, reply)
        return reply

    def reply_as_returned(self, portfolio: Portfolio, alpha: float) -> Reply:
        """A trial call, of which no record is kept."""
        return self.runner.call(self.conventions.call(portfolio, alpha))

    def parts(self, portfolio: Portfolio, alpha: float) -> Parts | Declined | Fault:
        """A trial call that gives every part of the result with a figure for each unit."""
        call = replace(self.conventions, take=ALL_PARTS).call(portfolio, alpha)
        reply = self.runner.call(call)
        if not isinstance(reply, Parts):
            return (
                Parts(reply.capital, by_take={"": reply.capital})
                if isinstance(reply, Answer)
                else reply
            )
        # A result often repeats the weights that it was given.
        given = list(call.arrays.values())
        own = {
            k: x for k, x in reply.by_take.items() if not any(np.array_equal(x, y) for y in given)
        }
        return replace(reply, by_take=own or reply.by_take)

    def call_in_words(self, portfolio: Portfolio, alpha: float) -> str:
        call = self.conventions.call(portfolio, alpha)
        arrays, words = call.arrays_for(self.binding), []
        for each in self.binding.arguments:
            if each.is_array:
                shape = " × ".join(f"{n:,}" for n in arrays[each.role].shape)
                role = "" if each.role == each.name else f"{each.role}: "
                words.append(f"{each.name} = <{role}{each.container} of {shape}>")
            else:
                words.append(f"{each.name} = {call.beside(each)}")
        return f"with {', '.join([*words, *self.conventions.set])}"

    @property
    def notes(self) -> list[str]:
        stated = self.conventions.stated._replace(lenient=self.runner.is_lenient)
        return self.runner.inputs.notes(stated, self.conventions.form)

    def _bind(self) -> None:
        self.binding = self.runner.bind(self.conventions.stated, self.conventions.form)
        self.takes_probabilities = "probabilities" in self.binding.roles
        self.takes_alpha = LEVEL in self.binding.roles

    def _hides_a_unit(self, call: Call) -> bool:
        """A second call, with such units renamed, shows whether the result has that row."""
        if TOTAL in call.units and any("total" in x.container for x in self.binding.arguments):
            return True
        sees_names = not self.binding.is_plain or any(x.shows_names for x in self.binding.arguments)
        if not (sees_names and any(map(is_total, call.units))) or self._just_started:
            return False
        units = tuple(f"unit {k}" for k in range(len(call.units)))
        reply = self.runner.call(replace(call, units=units))
        return isinstance(reply, Answer) and not set(reply.totals).isdisjoint(call.units)

    @property
    def sizes(self) -> dict[str, int]:
        return self.runner.inputs.sizes(self.binding)

    def on_another_engine(self) -> AbstractContextManager[bool]:
        return self.runner.on_another_engine()

    def under(self, conventions: Conventions, measure: Measure | None) -> "CalledSubject":
        """The same code, called and read in another way. Its shares are of `measure`."""
        conventions.check_measure(measure)
        other = copy.copy(self)
        other.conventions, other._measure = conventions, measure
        other._bind()
        return other

    def run_by(self, runner: Runner) -> "CalledSubject":
        """A copy of the code, called and read in the same way."""
        other = CalledSubject(self.name, runner, self.conventions)
        return other.under(self.conventions, self._measure)

    def restart(self) -> bool:
        self._lost = self._timeouts = 0
        self.runner.timeout = self.timeout
        self._just_started = True
        for follower in self.followers:
            follower.restart()
        return self.runner.restart()

    def close(self) -> None:
        self.runner.close()
        for follower in self.followers:
            follower.close()
