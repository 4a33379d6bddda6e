"""The allocator under audit, seen in allocheck's own terms: gains positive, α a confidence."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from allocheck.allocators.model import Reference
from allocheck.common.errors import InputError, Unsupported, unknown_name
from allocheck.portfolios.forms import TABLE, Form, named_form
from allocheck.portfolios.level import tail_probability
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.subjects.contract import Answer, Call, Declined, Fault, Reply, Runner
from allocheck.subjects.tracing.code_log import CodeLog

CHOICES = {
    "sign": ("pnl", "loss"),
    "input": ("array", "frame"),
    "level": ("confidence", "tail"),
    "result_sign": ("positive", "negative"),
}
# A subject that loses its process this often would make the audit take hours.
MOST_LOST_PROCESSES = 40


@dataclass(frozen=True)
class Conventions:
    """How the subject reads its arguments and states its result."""

    sign: str = "pnl"
    input: str = "array"
    level: str = "confidence"
    result_sign: str = "positive"
    form: Form = field(default=TABLE, metadata={"is_option": False})
    """Settled from several options, and from the arguments that the subject names."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "form", named_form(self.form))
        for option, choices in CHOICES.items():
            if getattr(self, option) not in choices:
                raise unknown_name(option.replace("_", "-"), str(getattr(self, option)), choices)

    def call(self, portfolio: Portfolio, alpha: float) -> Call:
        arrays = {
            name: self.given_amounts(array) if name in self.form.signed else array
            for name, array in self.form.arguments(portfolio).items()
        }
        return Call(arrays, self.given_level(alpha), portfolio.units, self.form.factors)

    def given_amounts(self, pnl: Floats) -> Floats:
        # Subtracting from 0 leaves no −0.0, which a subject's hash or sort might tell from 0.
        return 0 - pnl if self.sign == "loss" else pnl

    def given_level(self, alpha: float) -> float:
        return float(tail_probability(alpha)) if self.level == "tail" else alpha

    def read_result(self, result: Floats) -> Floats:
        return 0 - result if self.result_sign == "negative" else result


class Subject(ABC):
    name: str
    conventions = Conventions()
    takes_probabilities = takes_alpha = True
    source_hash: str | None = None
    built_in: Reference | None = None
    rerun: tuple[str, ...] = ()
    """The options that name it on the command line."""

    @cached_property
    def code(self) -> CodeLog:
        """What the calls have shown of the user's code."""
        return CodeLog()

    @abstractmethod
    def ask(self, portfolio: Portfolio, alpha: float) -> Reply: ...

    def restart(self) -> bool:
        """Start afresh, with the full time for a call. False where state cannot be cleared."""
        return False

    def close(self) -> None:  # noqa: B027
        """End its process, where it has one."""


class BuiltInSubject(Subject):
    """A registered method, audited as it stands."""

    def __init__(self, reference: Reference, form: Form = TABLE) -> None:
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
            return Fault("exception", f"raised {error!r}", error_type=type(error).__name__)
        fits = capital.shape == (len(portfolio.units),)
        if not fits or not np.isfinite(capital).all():
            message = f"returned {capital.tolist()} for {len(portfolio.units)} units"
            return Fault("non-finite" if fits else "result", message)
        return Answer(capital)


class CalledSubject(Subject):
    """A function or a command, reached through a runner."""

    def __init__(
        self, name: str, runner: Runner, conventions: Conventions, rerun: tuple[str, ...] = ()
    ) -> None:
        self.rerun = rerun
        self.name, self.conventions, self._runner = name, conventions, runner
        self.takes_probabilities = "probabilities" in runner.takes
        self.takes_alpha = "alpha" in runner.takes
        self.source_hash, self.code = runner.source_hash, runner.code
        self._full_timeout = runner.timeout
        self._lost = self._timeouts = 0
        self._slowest = 0.0
        self._just_started = True

    def ask(self, portfolio: Portfolio, alpha: float) -> Reply:
        if self._lost >= MOST_LOST_PROCESSES:
            return Declined("not called: the subject hung or crashed too often")
        if not self.conventions.form.admits(portfolio):
            return Declined("not called: the subject's form of input cannot state this portfolio")
        call = self.conventions.call(portfolio, alpha)
        if self._timeouts and self._full_timeout:
            # A known hang need not be sat out in full each time it comes again.
            self._runner.timeout = min(self._full_timeout, max(0.25, 5 * self._slowest))
        started = time.perf_counter()
        reply = self._runner.call(call)
        if isinstance(reply, Fault):
            self._lost += reply.lost_process
            self._timeouts += reply.kind == "timeout"
            self._just_started = reply.lost_process
            return reply
        if not self._just_started:
            self._slowest = max(self._slowest, time.perf_counter() - started)
        self._just_started = False
        if isinstance(reply, Answer):
            return Answer(self.conventions.read_result(reply.capital), reply.changed)
        return reply

    def restart(self) -> bool:
        self._lost = self._timeouts = 0
        self._runner.timeout = self._full_timeout
        self._just_started = True
        return self._runner.restart()

    def close(self) -> None:
        self._runner.close()
