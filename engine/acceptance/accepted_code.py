"""The code as it was when its fault was accepted, and whether it gives today's answers."""

from pathlib import Path
from typing import Any

import numpy as np

from allocheck.counterexamples.counterexample import Setup
from allocheck.portfolios.portfolio import Portfolio
from allocheck.properties.judging.checker import Asked, Checker
from allocheck.subjects.contract import Answer, CannotRun, Fault, Inexact, Reply
from allocheck.subjects.kept.files import KeptCode, is_compared
from allocheck.subjects.kept.running import RunningCopy
from allocheck.subjects.kinds import SubjectKind, as_flagged, identities, kind_of
from allocheck.subjects.recorded import input_key
from allocheck.subjects.subject import CalledSubject
from allocheck.subjects.tracing.user_files import shown_path

_NUDGE = 2.0**-30


class Undecided(Exception):
    """Why it cannot be told what an acceptance covers."""


class AcceptedCode:
    """While the files are unchanged, this is the subject itself. After that it is the kept copy."""

    def __init__(self, kept: KeptCode, then: Setup, checker: Checker, in_step: bool) -> None:
        """`in_step` is for code that remembers earlier calls: its copy must get every call too."""
        self._kept, self._then, self._in_step = kept, then, in_step
        self._subject, self._requirements = checker.subject, checker.requirements
        self._project = Path.cwd()
        self._sources = {each: each.today() for each in kept.files}
        self.changed = [each for each in kept.files if not each.is_unchanged()]
        self._unchanged = {str(self._sources[each]) for each in set(kept.files) - {*self.changed}}
        now = Setup.of(checker)
        self._is_same_subject = _named(now) == _named(then)
        # A function that is handed over as an object may be another than its file holds.
        by_name = self._subject.launch is not None or bool(kept.why_no_copy)
        self.is_called_alike = (
            self._is_same_subject and by_name and now.conventions == then.conventions
        )
        self.differed = False
        """Some answer of today's was not the accepted code's."""
        self.last_failure = ""
        """How the copy failed on a call, if it did."""
        self._out_of_step: set[tuple[bytes, float]] = set()
        self._failure = ""
        self._running: RunningCopy | None = None
        self._copy: Checker | None = None
        self._looked_at: set[str] = set()
        self._new_files: list[str] = []
        self._subject.followers.append(self)
        if in_step:
            checker.restart()

    def gives(self, seen: Asked) -> bool:
        """Whether it gives the same figures. Raises Undecided."""
        if self._is_todays():
            return True
        if self._in_step:
            self._started()
            is_same = input_key(seen.portfolio, seen.alpha) not in self._out_of_step
        else:
            is_same = self._same(seen, self._reply(seen)) or self._same_but_for_rounding(seen)
        self.differed |= not is_same
        return is_same

    def changes_input_alike(self, seen: Asked) -> bool:
        """Raises Undecided."""
        kept = seen.reply if self._is_todays() else self._reply(seen)
        is_same = getattr(kept, "changed", None) == getattr(seen.reply, "changed", None)
        self.differed |= not is_same
        return is_same

    def follow(self, portfolio: Portfolio, alpha: float, reply: Reply) -> None:
        if not self._in_step or self._is_todays():
            return
        seen = Asked(portfolio, alpha, reply)
        try:
            if not self._same(seen, self._reply(seen)):
                self._out_of_step.add(input_key(portfolio, alpha))
        except Undecided as reason:
            self._failure = str(reason)  # raised again when an answer is asked for
        if isinstance(reply, Fault) and reply.lost_process:
            self.restart()

    def restart(self) -> None:
        if self._in_step and self._copy is not None:
            self._copy.restart()

    def close(self) -> None:
        running, self._running, self._copy = self._running, None, None
        if running is not None:
            running.close()

    def __getstate__(self) -> dict[str, Any]:
        """A worker unpacks a copy of its own."""
        return self.__dict__ | {"_running": None, "_copy": None}

    def _is_todays(self) -> bool:
        for file in self._subject.code.loaded.keys() - self._looked_at:
            self._looked_at.add(file)
            if self._is_new(file) and file not in self._subject.code.written:
                self._new_files.append(file)
        return self.is_called_alike and not (self.changed or self._new_files)

    def _is_new(self, file: str) -> bool:
        return file not in self._unchanged and is_compared(file)

    def _reply(self, seen: Asked) -> Reply:
        copy = self._started()
        try:
            if self._in_step:
                reply = copy.call(seen.portfolio, seen.alpha)
            else:
                reply = copy.ask(seen.portfolio, seen.alpha, seen.sample)
        except CannotRun as error:
            raise Undecided(f"the copy of the accepted code stopped working: {error}") from None
        if isinstance(reply, Fault):
            self.last_failure = f"the copy {reply.message}"
        assert self._running is not None
        for file in filter(self._is_new, self._running.files_from_outside()):
            self._failure = f"the copy of the accepted code uses today's {shown_path(file)}"
            raise Undecided(self._failure)
        return reply

    def _started(self) -> Checker:
        if self._copy is None and not self._failure:
            self._failure = self._why_not_to_start() or self._start()
        if self._failure or self._copy is None:
            raise Undecided(self._failure)
        return self._copy

    def _why_not_to_start(self) -> str:
        if self._kept.why_no_copy:
            return f"{self.what_changed()}, and no copy that works could be kept"
        for each in self.changed:
            if each.text is None:
                return f"{each.path} has changed, and no copy of it was kept"
        return ""

    def what_changed(self) -> str:
        files = [*(each.path for each in self.changed), *map(shown_path, self._new_files)]
        return f"{files[0]} has changed" if files else "the subject is called in another way"

    def _start(self) -> str:
        """Returns why it failed, if it did."""
        conventions = self._then.conventions
        try:
            self._running = RunningCopy(self._project, self._sources, self._kept.folders)
            runner = self._running.start(self._to_start(), self._subject.timeout)
        except CannotRun as error:
            self.close()
            return f"the copy of the accepted code does not start: {error}"
        subject = CalledSubject(self._then.subject, runner, conventions)
        held = self._requirements
        self._copy = Checker(subject.under(conventions, held.measure), held)
        return ""

    def _to_start(self) -> SubjectKind:
        """Today's words where they are the same, since the record has any password masked."""
        if self._is_same_subject and self._subject.launch is not None:
            return kind_of(self._subject.launch)
        return as_flagged(self._then.rerun)

    def _same(self, seen: Asked, *kept: Reply) -> bool:
        """Whether each unit has today's figure in one of these replies."""
        today = seen.reply
        if not isinstance(today, Answer):
            return type(today) is type(kept[0])
        figures = np.array([each.capital for each in kept if isinstance(each, Answer)])
        if not len(figures):
            return False
        gaps = np.abs(figures - today.capital)
        if isinstance(today, Inexact) and today.error is not None:
            # Two means of a random subject each have that error.
            gaps -= today.error * (np.sqrt(2) if seen.sample else 1)
        size = max(seen.portfolio.size, np.abs(figures).max())
        return bool((gaps <= self._requirements.tolerance * size).any(axis=0).all())

    def _same_but_for_rounding(self, seen: Asked) -> bool:
        """Code that rounds to cents may round a half the other way after a harmless edit."""
        if seen.sample is not None:
            return False
        tables = (seen.portfolio, *nudged(seen.portfolio))
        return self._same(seen, *(self._reply(seen._replace(portfolio=each)) for each in tables))


def nudged(table: Portfolio) -> list[Portfolio]:
    """The table a billionth larger and smaller, where that leaves its ties as they are."""
    ranks = np.unique(table.totals, return_inverse=True)[1]
    near = (table.with_pnl(table.pnl * (1 + way * _NUDGE)) for way in (1, -1))
    return [e for e in near if np.array_equal(np.unique(e.totals, return_inverse=True)[1], ranks)]


def _named(setup: Setup) -> object:
    """What is run, whatever a configuration calls it."""
    return identities("" if setup.rerun else setup.subject, setup.rerun)
