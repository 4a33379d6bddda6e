"""Saving each violation when it is found, so that even a killed audit keeps it.

Its file goes when the reduced case is saved. One that stays is replayed by the next audit.
"""

import hashlib
import json
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from allocheck.common.errors import InputError
from allocheck.common.files import write_atomically
from allocheck.common.masking import masked_in
from allocheck.counterexamples import store
from allocheck.counterexamples.counterexample import Counterexample, Setup
from allocheck.counterexamples.file_format import to_document
from allocheck.engine.state import AuditState, too_large_to_store
from allocheck.engine.stored_cases import judge_again
from allocheck.engine.workers import Workers
from allocheck.properties.judging.checker import Judgement
from allocheck.properties.laws.implementation import well_formed
from allocheck.properties.model import Property
from allocheck.properties.registry import PROPERTIES


@dataclass
class _Saver:
    """Goes to the workers with the checker. It saves the first case of each kind."""

    setup: Setup
    run_id: str
    write: Callable[[str, str], None]
    saved: set[str] = field(default_factory=set)

    def __call__(self, entry: Property, found: Judgement) -> None:
        fault = found.fault
        kind = (entry.name, found.inherent, fault and (fault.kind, fault.error_type, fault.place))
        name = f"{entry.name}-{_mark(self.setup)}-{_digest(kind)[:4]}-{self.run_id}.json"
        if name in self.saved:
            return
        example = Counterexample.of(entry, found, self.setup)
        # The user has their own table, and a large one is not worth the time for a mere limit.
        if not (too_large_to_store(example) and (found.inherent or found.case.origin == "data")):
            self.saved.add(name)
            with suppress(ValueError):  # it holds an infinity; its reduced form may not
                self.write(name, json.dumps(masked_in(to_document(example)), allow_nan=False))


class UnreducedCases:
    """The files of this audit, and those of an earlier one that it replays."""

    def __init__(self, audit: AuditState) -> None:
        self._audit, self._setup = audit, Setup.of(audit.checker)
        self._accepted = {Path(each.counterexample).resolve() for each in audit.plan.accepted}
        self._run_id, self._at_start = uuid.uuid4().hex[:8], self._all_files()

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Workers that are stopped give no account of their last round, so it is read back."""
        audit = self._audit
        with ExitStack() as stack:
            if audit.plan.store is not None:
                write = partial(_write, audit.plan.store.absolute(), self._accepted)
                with audit.stage():
                    saver = _Saver(self._setup, self._run_id, audit.workers.relay(write))
                    stack.enter_context(audit.checker.reporting_to(saver))
            yield
        if audit.workers.stopped:
            audit.workers = Workers()
            for path in self._files():
                with audit.stage(), suppress(InputError):  # another run has just replaced it
                    example = store.load(path)
                    if example.property in {well_formed.name, *(p.name for p in audit.properties)}:
                        judge_again(audit, PROPERTIES[example.property], example)

    def discard(self, settled: set[str]) -> None:
        """Once the cases of these properties are saved, or shown to be no violation."""
        for path in [] if self._audit.failed_to_save else self._files():
            name = path.name.partition(f"-{_mark(self._setup)}")[0]
            if name in settled and path.resolve() not in self._accepted:
                with suppress(OSError):
                    path.unlink()

    def _files(self) -> list[Path]:
        """Any other file belongs to an audit that runs at the same time."""
        return [
            p for p in self._all_files() if p.stem.endswith(self._run_id) or p in self._at_start
        ]

    def _all_files(self) -> list[Path]:
        folder = self._audit.plan.store
        return sorted(folder.glob(f"*-{_mark(self._setup)}-*.json")) if folder else []


def _write(folder: Path, accepted: set[Path], name: str, text: str) -> None:
    if (path := folder / Path(name).name).resolve() not in accepted:
        with suppress(InputError):  # saving the reduced case will report it
            write_atomically(path, text + "\n")


def _mark(setup: Setup) -> str:
    """The same in each audit of this subject with these options."""
    return f"unreduced-{_digest(setup)[:8]}"


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
