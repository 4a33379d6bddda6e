"""A subject that cannot be called, and has answered some portfolios only."""

from dataclasses import dataclass, field

from allocheck.common.errors import Skip, SkipCause
from allocheck.portfolios.portfolio import Portfolio
from allocheck.subjects.contract import Reply
from allocheck.subjects.subject import Conventions, Subject


def input_key(portfolio: Portfolio, alpha: float) -> tuple[bytes, float]:
    return portfolio.digest, alpha


@dataclass
class RecordedSubject(Subject):
    """Rounded figures are `Estimate`s, whose error every law allows for."""

    name: str
    conventions: Conventions = Conventions()  # noqa: RUF009 (immutable)
    takes_probabilities: bool = True
    takes_alpha: bool = True
    rerun: tuple[str, ...] = ()
    _replies: dict[tuple[bytes, float], Reply | SkipCause] = field(default_factory=dict)

    def record(self, portfolio: Portfolio, alpha: float, reply: Reply | SkipCause) -> None:
        """A cause says why a portfolio that was asked about has no usable answer."""
        self._replies[input_key(portfolio, alpha)] = reply

    def was_asked(self, portfolio: Portfolio, alpha: float) -> bool:
        return input_key(portfolio, alpha) in self._replies

    def ask(self, portfolio: Portfolio, alpha: float) -> Reply:
        reply = self._replies.get(input_key(portfolio, alpha), SkipCause.NOT_ASKED)
        if isinstance(reply, SkipCause):
            raise Skip.because(reply)
        return reply
