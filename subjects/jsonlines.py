"""The JSON-lines protocol of docs/subjects.md: what is written, and how lines are understood."""

import io
import json
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from allocheck.forms import DEFAULT_FORM, FORMS
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import LEVEL, Binding, ListedInputs
from allocheck.subjects.contract import (
    Answer,
    Call,
    CannotRun,
    Declined,
    Failure,
    Fault,
    Reply,
)
from allocheck.subjects.error_text import quoted, shareable
from allocheck.subjects.input_changes import blocks
from allocheck.subjects.returned_values import read_capital

VERSION = 1
GREETING = '{"allocheck": 1, "takes": ["probabilities", "alpha"]}'

_LONGEST_LINE = 1 << 24
# JSON has no such numbers, so R writes them as text, and other languages as null.
_NON_FINITE = {None: math.nan, "NA": math.nan, "NaN": math.nan, "Inf": math.inf, "-Inf": -math.inf}
_NON_FINITE_ADVICE = (
    "look for a division by 0, the mean of no rows or an NA; "
    'to decline a case, reply "unsupported", in R with unsupported("why")'
)
_OUTCOMES = ("error", "unsupported", "capital")
_KEY = re.compile(rb'"(?:allocheck|error|unsupported|capital)"\s*:')
_BROKEN_REPLY = re.compile(r'\s*\{(?=.*"id"\s*:)')


@dataclass(frozen=True)
class Garbled:
    """A line that was plainly meant as a reply, but is not JSON."""

    line: str


def request(number: int, call: Call, binding: Binding) -> Iterator[bytes]:
    """One line of ASCII, in pieces. Each number is the shortest decimal that reads back exactly."""
    head = {"id": number, "units": call.units}
    head |= {each.role: call.beside(each) for each in binding.arguments if not each.is_array}
    yield _json(head | ({"factors": call.form.factors} if call.form.factors else {}))[:-1]
    for name, array in call.arrays_for(binding).items():
        yield from _member(name.encode(), array)
    yield b"}\n"


def messages(stream: io.BufferedReader, note_output: Callable[[bytes], None]) -> Iterator[Any]:
    """The greeting and the replies, from among whatever else the program prints."""
    pending = bytearray()
    while chunk := stream.read1(1 << 16):
        note_output(chunk)
        whole, newline, rest = chunk.rpartition(b"\n")
        if newline:
            lines = pending + whole
            pending.clear()
            if _KEY.search(lines):
                for line in filter(_KEY.search, lines.split(b"\n")):
                    if (message := _message(line.decode(errors="replace"))) is not None:
                        yield message
        pending += rest
        del pending[:-_LONGEST_LINE]


def read_greeting(message: dict[str, Any] | Garbled) -> ListedInputs:
    if isinstance(message, Garbled) or "allocheck" not in message:
        said = message.line if isinstance(message, Garbled) else json.dumps(message)
        raise CannotRun(f"the program began with {shareable(said)}; it must first print {GREETING}")
    if (version := _unboxed(message["allocheck"])) != VERSION:
        raise CannotRun(
            f"the program speaks protocol {quoted(repr(version))}; "
            f"this allocheck speaks {VERSION}, so greet with {GREETING} or upgrade allocheck"
        )
    takes = message.get("takes") or []
    takes = takes if isinstance(takes, list) else [takes]
    known = [x.name for form in FORMS.values() for x in form.arrays if not x.by_position]
    for name in takes:
        if name not in (*known, LEVEL):
            raise CannotRun(
                f"the program says that it takes {quoted(repr(name))}; "
                'list only "probabilities" and "alpha", or the arguments of another form of input'
            )
    names_a_form = any(name in form.always for form in FORMS.values() for name in takes)
    return ListedInputs(frozenset(takes if names_a_form else (*DEFAULT_FORM.always, *takes)))


def read_reply(message: dict[str, Any] | Garbled, number: int, units: tuple[str, ...]) -> Reply:
    """A Fault with `lost_process` means that requests and replies may be out of step."""
    if isinstance(message, Garbled):
        line = re.sub(r'"id"\s*:\s*\d+', '"id": ...', message.line)  # the same text on a rerun
        return Fault("result", f"sent a line that is not JSON: {shareable(line)}", True)
    if _unboxed(message.get("id")) not in (number, str(number)):
        return Fault("result", "replied without the id of the request, or replied twice", True)
    if (error := message.get("error")) not in (None, ""):
        return Fault("exception", f"reported the error: {shareable(str(_unboxed(error)))}")
    if (reason := message.get("unsupported")) not in (None, False):
        return Declined(shareable(str(_unboxed(reason))) or "no reason given")
    try:
        return Answer(
            read_capital(_unboxed_values(message.get("capital")), units, knows_names=True)
        )
    except Failure as failure:
        if failure.fault.kind == "non-finite":
            return replace(failure.fault, message=f"{failure} ({_NON_FINITE_ADVICE})")
        return failure.fault


def _message(line: str) -> dict[str, Any] | Garbled | None:
    # A progress note without a line break may stand before the message.
    for brace in islice(re.finditer(r"\{", line), 20):
        try:
            found: dict[str, Any] = json.loads(line[brace.start() :])
        except (ValueError, RecursionError):
            continue
        outcomes = found.keys() & _OUTCOMES
        is_reply = outcomes and ("id" in found or outcomes == found.keys())
        return found if is_reply or "allocheck" in found else None
    return Garbled(line.strip()) if _BROKEN_REPLY.match(line) else None


def _member(name: bytes, array: Floats) -> Iterator[bytes]:
    for start, block in blocks(array):
        yield (b"," if start else b',"%s":[' % name) + _json(block.tolist())[1:-1]
    yield b"]"


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _unboxed(value: Any) -> Any:
    """R writes a single value as a list of one, unless told otherwise."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _unboxed_values(capital: Any) -> Any:
    if isinstance(capital, dict):
        return {unit: _amount(value) for unit, value in capital.items()}
    return (
        [_amount(value) for value in capital]
        if isinstance(capital, list)
        else capital and _amount(capital)
    )


def _amount(value: Any) -> Any:
    value = _unboxed(value)
    return _NON_FINITE.get(value, value) if isinstance(value, str | None) else value
