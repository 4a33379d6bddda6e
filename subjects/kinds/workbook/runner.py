"""Calls a workbook: fills its input cells, has an engine calculate, and reads the capital."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl.formula.tokenizer import Token

from allocheck.common.errors import InputError
from allocheck.common.text import counted, joined
from allocheck.forms import Form
from allocheck.subjects.binding import ALL_PARTS, Binding, Stated, roles_of
from allocheck.subjects.contract import (
    Answer,
    Call,
    CannotRun,
    Declined,
    Fault,
    Parts,
    Reply,
    Runner,
)
from allocheck.subjects.error_text import shareable
from allocheck.subjects.kinds.workbook import quirks, trust
from allocheck.subjects.kinds.workbook.book import USE_A_PACK, Feed, SavedBook
from allocheck.subjects.kinds.workbook.engines import ENGINES, IRONCALC, Calculator, EngineFailed
from allocheck.subjects.kinds.workbook.evidence import write_evidence
from allocheck.subjects.kinds.workbook.formulas import Area
from allocheck.subjects.kinds.workbook.inputs import Filling, WorkbookInputs
from allocheck.subjects.process.child import Lost
from allocheck.subjects.tracing.code_log import Constant, FunctionKey

_REMEMBERED = 64


@dataclass
class Session:
    """The engines for one choice of input and result cells."""

    feed: Feed
    inputs: list[Area]
    results: dict[str, list[Area]]
    """By --take."""
    first: Calculator | None = None
    second: Calculator | None = None
    """It confirms each finding. It is checked, and started, only when it is first needed."""
    is_second_checked: bool = False
    replies: dict[object, Reply] = field(default_factory=dict)
    """The latest ones of the second engine, which is slow."""

    @property
    def seconds(self) -> float:
        return self.first.seconds if self.first else 0

    def close(self) -> None:
        for each in filter(None, (self.first, self.second)):
            each.close()


class WorkbookRunner(Runner):
    inputs: WorkbookInputs
    keeps_no_state = True

    def __init__(self, named: str, file: str, engine: str | None, timeout: float) -> None:
        self.book, self.file = SavedBook(Path(file)), os.path.abspath(file)
        self.inputs, self.launch, self.timeout = WorkbookInputs(self.book), named, timeout
        self.source_hash = self.code.files[self.file] = self.book.sha256
        self._engine, self._take = engine, ""
        self._sessions: dict[object, Session] = {}
        self._on_second = False
        self.session: Session | None = None
        """That of the latest call."""
        self.changed: Mapping[Area, str] = {}
        """Cells with other contents, while an edit is tried."""

    def bind(self, stated: Stated, form: Form) -> Binding:
        self._take = stated.take if stated.take and stated.take != ALL_PARTS else self._take
        return super().bind(stated, form)

    def send(self, call: Call, binding: Binding) -> Reply:
        """Fewer units are given beside empty ones. That is sound only if those get no capital."""
        sizes, units = self.inputs.sizes(binding), len(call.units)
        for each in binding.arrays:
            for axis, size in zip(
                each.axes, call.arrays_for(binding)[each.role].shape, strict=True
            ):
                room = sizes.get(axis, size) if isinstance(axis, str) else size
                if size != room and (axis != "unit" or size > room or call.form.fixed_units):
                    return Declined(f"its ranges have {counted(room, str(axis))}, and not {size:,}")
        if units == sizes["unit"]:
            return self._sent(call, binding)
        reply = self._sent(_with_empty_units(call, sizes["unit"]), binding)
        if isinstance(reply, Answer) and not reply.capital[units:].any():
            return Answer(reply.capital[:units])
        return Declined(f"its ranges have {counted(sizes['unit'], 'unit')}, and not {units:,}")

    def _sent(self, call: Call, binding: Binding) -> Reply:
        filling = self.inputs.filling(call, binding)
        self.session = session = self._session(binding, filling)
        assert session.first is not None
        if not (self._on_second and session.second):
            if session.first.engine == IRONCALC and not session.second and _is_tiny(call, binding):
                return Declined("ironcalc cannot tell such small amounts apart")
            return self._reply(session.first, session, filling, binding)
        arrays = (each.tobytes() for each in call.arrays.values())
        key = (binding.take, call.alpha, call.units, *self.changed.items(), *arrays)
        if key not in session.replies:
            if len(session.replies) == _REMEMBERED:
                session.replies.clear()
            session.replies[key] = self._reply(session.second, session, filling, binding)
        return session.replies[key]

    @contextmanager
    def on_another_engine(self) -> Iterator[bool]:
        self._on_second = self.session is not None and self._has_second(self.session)
        try:
            yield self._on_second
        finally:
            self._on_second = False

    def write_filled_in(self, call: Call, correct: Any, title: str, path: Path) -> bool:
        binding = self.bind(call.stated, call.form)
        write_evidence(self.inputs, call, binding, self.call(call), correct, title, path)
        return True

    def scenario_cells(self, binding: Binding) -> list[str]:
        if (each := next((x for x in binding.arrays if "scenario" in x.axes), None)) is None:
            return []
        area = self.inputs.areas(each.name)[0]
        if each.container == "transposed" or (len(each.axes) == 1 and area.shape[0] == 1):
            return [str(area._replace(left=k, right=k)) for k in range(area.left, area.right + 1)]
        return [str(area._replace(top=k, bottom=k)) for k in range(area.top, area.bottom + 1)]

    def close(self) -> None:
        for each in self._sessions.values():
            each.close()

    def _reply(
        self, calculator: Calculator, session: Session, filling: Filling, binding: Binding
    ) -> Reply:
        areas = [area for each in session.results.values() for area in each]
        try:
            read = calculator.calculate(filling, areas, self.timeout, self.changed)
        except (EngineFailed, Lost) as failure:  # a formula cannot hang or crash by itself
            if isinstance(failure, Lost) and failure.fault.kind == "timeout" and not self.changed:
                raise CannotRun(f"{calculator.engine.name} {failure}; raise --timeout") from None
            return Declined(f"{calculator.engine.name} {failure}")
        values = iter(value for rows in read for row in rows for value in row)
        replies = {
            take: _figures({c: next(values) for area in own for c in area.cells()}, calculator)
            for take, own in session.results.items()
        }
        if binding.take not in (None, ALL_PARTS):
            return replies[binding.take or ""]
        parts = {take: each.capital for take, each in replies.items() if isinstance(each, Answer)}
        described = f"figures in {joined(list(parts))}"
        if not parts:
            return next(iter(replies.values()))
        if binding.take is None:
            return Fault("result", f"returned {described}")
        return Parts(next(iter(parts.values())), by_take=parts, described=described)

    def _session(self, binding: Binding, filling: Filling) -> Session:
        stated = self._take if binding.take in (None, ALL_PARTS) else binding.take
        key = (stated, *(area for area, _ in filling))
        if key not in self._sessions:
            takes = [stated] if stated else list(self.inputs.results(binding))
            if not takes:
                raise InputError(f"say where {self.book.name} has the capital: --take Alloc!B4:B9")
            results = {take: self.inputs.areas(take) for take in takes}
            inputs = [area for area, _ in filling]
            feed = self.book.feed((area for each in results.values() for area in each), inputs)
            self._check_that_inputs_count(binding, feed, takes)
            session = Session(feed, inputs, results)
            try:
                self._choose_engines(session, filling, binding)
            except BaseException:
                session.close()
                raise
            self._sessions[key] = session
            self.code.functions[FunctionKey(self.file, 1, "")] = {1: _constants(feed)}
        return self._sessions[key]

    def _check_that_inputs_count(self, binding: Binding, feed: Feed, takes: list[str]) -> None:
        names = [each.name for each in binding.arrays]
        arrays = [area for name in names for area in self.inputs.areas(name)]
        if not (feed.formulas and any(x.overlaps(y) for x in feed.areas for y in arrays)):
            raise InputError(
                f"no formula leads from {joined(names)} to {joined(takes)}; check the ranges, or "
                f"if a macro or a pivot table does the work, {USE_A_PACK}"
            )

    def _choose_engines(self, session: Session, filling: Filling, binding: Binding) -> None:
        names = sorted(ENGINES, key=lambda name: name != self._engine)
        first, other = (Calculator(ENGINES[name], self.book, session.feed) for name in names)
        session.first, session.second = first, other if other.engine.find() else None
        remarks, refusal = self.inputs.remarks, self._objection(first, session)
        if not (refusal or self.book.was_calculated or self._engine) and self._has_second(session):
            # With no saved values, the engine that was never seen wrong stands in for them.
            ours, theirs = (self._reply(x, session, filling, binding) for x in (first, other))
            if not _agree(ours, theirs):
                refusal = f"{first.engine.name} and {other.engine.name} differ on a trial portfolio"
        if refusal:
            further = "leave out --engine" if self._engine else self._objection(other, session)
            if further:
                raise InputError(
                    f"{self.book.name} cannot be calculated: {refusal}; {further}. Unless that can "
                    f"be mended, {USE_A_PACK}"
                )
            first.close()
            session.first, session.second = other, None
            remarks.clear()
        count = counted(sum(area.size for area in session.feed.formulas), "formula")
        engine = f"{session.first.engine.name} {session.first.version}"
        checked = f"It gave the saved values of the {count} behind the result."
        if not self.book.was_calculated:
            checked = (
                f"The workbook has no saved values, so its {count} were not checked against Excel."
            )
        remarks.insert(0, f"{engine} calculated {self.book.name}. {checked}")
        if refusal or not other.engine.find():
            reason = refusal or f"{other.engine.name} is not installed"
            remarks.append(f"No second engine confirms a finding, since {reason}.")

    def _has_second(self, session: Session) -> bool:
        if session.second and not session.is_second_checked:
            session.is_second_checked, name = True, session.second.engine.name
            if refusal := self._objection(session.second, session):
                session.second.close()
                session.second = None
            said = (
                f"Any finding was confirmed on {name} {session.second and session.second.version}."
            )
            self.inputs.remarks.append(
                f"No second engine confirms a finding, since {refusal}." if refusal else said
            )
        return session.second is not None

    def _objection(self, calculator: Calculator, session: Session) -> str | None:
        found = trust.objection(calculator, self.book, session.feed, session.inputs)
        return found and f"{calculator.engine.name} {found}"


def _with_empty_units(call: Call, count: int) -> Call:
    more, arrays = count - len(call.units), {}
    for name, array in call.arrays.items():
        axes = roles_of(call.form)[name].axes
        arrays[name] = np.pad(array, [(0, more * (axis == "unit")) for axis in axes])
    empty = (f"empty {k + 1}" for k in range(more))
    return replace(call, arrays=arrays, units=(*call.units, *empty))


def _figures(values: dict[Area, Any], calculator: Calculator) -> Reply:
    for cell, value in values.items():
        if isinstance(value, str) and value.startswith(calculator.engine.own_errors):
            return Declined(f"{calculator.engine.name} cannot calculate {cell}")
        if trust.is_error(value):
            # LibreOffice has numbers of its own for what Excel calls #NUM!.
            shown = "#NUM!" if value.startswith("Err:") else value
            return Fault("non-finite", f"gave {shown} in {cell}")
        if not isinstance(value, float) and value not in (None, ""):
            return Fault("result", f"gave {shareable(repr(value))} in {cell}, which is no number")
    return Answer(np.array([value or 0.0 for value in values.values()]))


def _agree(first: Reply, second: Reply) -> bool:
    if not (isinstance(first, Answer) and isinstance(second, Answer)):
        return type(first) is type(second)
    return bool(np.allclose(first.capital, second.capital, 1e-9, 1e-9 * abs(first.capital).max()))


def _is_tiny(call: Call, binding: Binding) -> bool:
    return any(0 < abs(each).max() < quirks.TINY for each in call.arrays_for(binding).values())


def _constants(feed: Feed) -> tuple[Constant, ...]:
    """The numbers in the formulas, at which the search aims."""
    found: dict[float, bool] = {}
    for formula in feed.formulas.values():
        compares = any(x.type == Token.OP_IN and x.value[0] in "<>=" for x in formula.tokens)
        for number in (float(x.value) for x in formula.tokens if x.subtype == Token.NUMBER):
            found[number] = found.get(number, False) or compares
    return tuple(Constant(*each) for each in found.items())
