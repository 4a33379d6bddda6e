"""A subject with an older version of itself beside it, for the review of a change."""

from collections.abc import Iterator
from contextlib import contextmanager

from allocheck.common.errors import InputError
from allocheck.portfolios.portfolio import Portfolio
from allocheck.subjects.contract import Reply
from allocheck.subjects.subject import Subject


class TwoVersions(Subject):
    """Answers as the new version. It takes only the input that both versions take."""

    def __init__(self, new: Subject, old: Subject) -> None:
        self.new, self.old = new, old
        self.name, self.source_hash = new.name, new.source_hash
        self.conventions = old.conventions if new.built_in else new.conventions
        self.rerun = new.rerun or ("--subject", new.name)
        self.takes_probabilities = new.takes_probabilities and old.takes_probabilities
        self.takes_alpha = new.takes_alpha and old.takes_alpha
        self.code, self.crashes = new.code, new.crashes

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys((*self.new.notes, *self.old.notes)))

    @property
    def sizes(self) -> dict[str, int]:
        new, old = self.new.sizes, self.old.sizes
        if new and old and new != old:
            raise InputError("the two workbooks differ in size; give ranges that fit both")
        return new or old

    @contextmanager
    def on_another_engine(self) -> Iterator[bool]:
        with self.new.on_another_engine() as new, self.old.on_another_engine() as old:
            yield new or old

    def ask(self, portfolio: Portfolio, alpha: float) -> Reply:
        return self.new.ask(portfolio, alpha)

    def restart(self) -> bool:
        return all([self.new.restart(), self.old.restart()])

    def close(self) -> None:
        try:
            self.new.close()
        finally:
            self.old.close()
