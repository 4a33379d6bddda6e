"""The description of an accepted fault, and its file."""

import gzip
import hashlib
import json
import zlib
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from allocheck.common.documents import as_plain, interpret, restore
from allocheck.common.errors import InputError, Unsupported
from allocheck.common.files import write_atomically
from allocheck.common.masking import masked_in
from allocheck.common.text import counted
from allocheck.counterexamples.counterexample import Setup
from allocheck.counterexamples.file_format import (
    setup_document,
    table_from_document,
    table_to_document,
)
from allocheck.engine.acceptance.bounds import Bounds
from allocheck.engine.acceptance.large_tables import large_table
from allocheck.engine.acceptance.recorded_cause import CauseModel
from allocheck.forms import Form
from allocheck.portfolios.level import checked_level
from allocheck.portfolios.portfolio import Floats, Portfolio
from allocheck.properties.judging.checker import Checker
from allocheck.properties.laws.implementation import determinism
from allocheck.subjects.kept.files import KeptCode
from allocheck.subjects.kinds import is_code

FORMAT = 2


class KeptAnswer(NamedTuple):
    portfolio: Portfolio
    alpha: float
    capital: Floats
    is_large: bool = False
    """It is a `large_table`, of which the shape alone is stored."""
    risk: float | None = None
    """By the measure, where that is the user's own function and so may change."""

    def is_near(self, capital: Floats, tolerance: float) -> bool:
        size = max(self.portfolio.size, np.abs(self.capital).max())
        return bool(np.abs(capital - self.capital).max() <= tolerance * size)


@dataclass(frozen=True)
class AcceptedFault:
    properties: tuple[str, ...]
    """Those whose violations it may account for."""
    model: CauseModel | None = None
    """The convention or known fault that gives the subject's answers, if there is one."""
    other_causes: tuple[CauseModel, ...] = ()
    """Findings of the same audit that were not accepted with it."""
    answers: list[KeptAnswer] = field(default_factory=list, repr=False)
    """What the subject answered when the fault was accepted, rightly or not."""
    setup: Setup | None = None
    code: KeptCode | None = None
    bounds: Bounds | None = None
    """Format 1 has these in place of `setup` and `code`."""

    @property
    def is_unstable(self) -> bool:
        return determinism.name in self.properties

    @property
    def decided_by(self) -> Literal["bounds", "cause", "code"]:
        if self.code is not None:
            return "code"
        return "bounds" if self.model is None or self.is_unstable else "cause"

    def in_words(self) -> str:
        if self.code is not None and self.code.why_no_copy:
            return (
                "It covers this finding only while the subject's files stay as they are. No copy "
                f"that works could be kept: {self.code.why_no_copy}."
            )
        if self.code is not None:
            cause = f", and that this explains: {self.model.title}" if self.model else ""
            return f"It covers only answers that the accepted code gives too{cause}."
        if self.model is not None:
            return f"It covers only the answers that this explains: {self.model.title}."
        limits = list(self.bounds.in_words()) if self.bounds else []
        if self.answers:
            limits.append(f"unchanged answers on {counted(len(self.answers), 'recorded case')}")
        return f"It covers only {'; '.join(limits)}." if limits else "It covers any such violation."


def risk_by_own_measure(checker: Checker, table: Portfolio, alpha: float) -> float | None:
    """None unless the measure is the user's function, and is defined here."""
    measure = checker.requirements.measure
    try:
        risk = float(measure.of_total(table, alpha)) if measure and is_code(measure.name) else None
    except Unsupported:
        return None
    return risk


def save(fault: AcceptedFault, folder: Path) -> Path:
    """Named by content. The ending keeps it from being taken for a counterexample."""
    assert fault.setup is not None
    document = {
        "format": FORMAT,
        "properties": fault.properties,
        "setup": setup_document(fault.setup),
        "model": as_plain(fault.model, {}),
        "other_causes": as_plain(fault.other_causes, {}),
        "answers": [
            {
                "alpha": seen.alpha,
                **_table_document(seen, fault.setup.form),
                "capital": seen.capital.tolist(),
            }
            | ({} if seen.risk is None else {"risk": seen.risk})
            for seen in fault.answers
        ],
    }
    # The kept files are masked already, in a way that leaves them able to run.
    document = masked_in(document) | {"code": fault.code and asdict(fault.code)}
    text = json.dumps(document, separators=(",", ":")).encode()
    path = folder / f"accepted-{hashlib.sha256(text).hexdigest()[:10]}.json.gz"
    write_atomically(path, gzip.compress(text, mtime=0))
    return path


def _table_document(seen: KeptAnswer, form: Form) -> dict[str, Any]:
    if seen.is_large:
        return {"shape": seen.portfolio.pnl.shape}
    return table_to_document(seen.portfolio, form)


def load(path: Path, form: Form) -> AcceptedFault:
    remedy = "restore it, or remove the acceptance and accept the finding again"
    try:
        document = json.loads(gzip.decompress(path.read_bytes()))
    except FileNotFoundError:
        raise InputError(f"the record {path} of an accepted finding is missing; {remedy}") from None
    except (OSError, EOFError, ValueError, RecursionError, zlib.error) as error:
        raise InputError(f"cannot read {path} ({error}); {remedy}") from None
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{path} is no record of an accepted finding; {remedy}")
    return interpret(
        path,
        document,
        "record of an accepted finding",
        dict.fromkeys((1, FORMAT), partial(_from_document, form=form)),
    )


def _from_document(document: dict[str, Any], form: Form) -> AcceptedFault:
    if document["format"] == FORMAT:
        form = restore(Setup, document["setup"], "setup").form
    answers = [_answered(answer, form) for answer in document["answers"]]
    fault: AcceptedFault = restore(AcceptedFault, document, "the file", answers=answers)
    if not (fault.bounds if document["format"] == 1 else fault.code):
        raise ValueError("it does not say what it covers")
    return fault


def _answered(answer: dict[str, Any], form: Form) -> KeptAnswer:
    if is_large := "shape" in answer:
        rows, units = restore(list[int], answer["shape"], "shape")
        table = large_table(rows, units)
    else:
        table = table_from_document(answer, form)
    capital = np.array(restore(list[float], answer["capital"], "capital"))
    if len(capital) != len(table.units):
        raise ValueError("an answer does not have one figure for each unit")
    risk = restore(float | None, answer.get("risk"), "risk")
    return KeptAnswer(table, checked_level(answer["alpha"]), capital, is_large, risk)
