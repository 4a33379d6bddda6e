"""An R function, named as `file.R:function`, in one lasting `Rscript` process."""

import glob
import io
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from allocheck.common.errors import InputError
from allocheck.forms import Form
from allocheck.subjects.binding import Binding, Stated
from allocheck.subjects.containers import nested
from allocheck.subjects.contract import (
    DEFAULT_TIMEOUT,
    Call,
    Declined,
    Failure,
    Fault,
    Reply,
    Runner,
)
from allocheck.subjects.error_text import shareable
from allocheck.subjects.function_inputs import FunctionInputs, told_of
from allocheck.subjects.kinds.kind import SubjectKind
from allocheck.subjects.kinds.r import values
from allocheck.subjects.kinds.r.package import package_of
from allocheck.subjects.loading import KeptPlaces
from allocheck.subjects.parameters import Parameter
from allocheck.subjects.process.child import Lost, Process
from allocheck.subjects.process.supervisor import START_TIMEOUT, Greeting, Supervisor
from allocheck.subjects.result_parts import read_result
from allocheck.subjects.signature import file_hash
from allocheck.subjects.tracing.script import read_scripts

_MARK = b"allocheck reply "


class RFunction(SubjectKind):
    suffixes = (".r",)

    def open(self, timeout: float | None, kept: KeptPlaces | None = None) -> Runner:
        return RRunner(self, timeout or DEFAULT_TIMEOUT, kept.folder if kept else os.getcwd())

    def functions(self) -> list[FunctionInputs]:
        process = Process(_command(), os.getcwd(), _messages)
        try:
            found = _ask(process, START_TIMEOUT, "list_functions", [self.existing_file()])
        finally:
            process.end()
        return [_inputs(each) for each in found["functions"]]


@dataclass(frozen=True)
class RInputs(FunctionInputs):
    def bind(self, stated: Stated, form: Form) -> Binding:
        return super().bind(stated, form)._replace(is_plain=False)


class RRunner(Supervisor):
    def __init__(self, kind: RFunction, timeout: float, folder: str) -> None:
        self.launch, self._file = kind.named, kind.existing_file()
        self._name = kind.named.removeprefix(kind.file).strip(": ")
        self._package = package_of(self._file)
        self.code = read_scripts([*self._package.sources, *self._package.description], [], folder)
        super().__init__(_command(), _messages, timeout, folder)

    def _command_here(self) -> list[str]:
        return _command()

    def _greet(self, process: Process, timeout: float) -> Greeting:
        package = self._package
        found = _ask(
            process, timeout, "load_function", package.sources, [self._name], package.imports
        )
        skipped = tuple(map(shareable, values.read_texts(found["skipped"])))
        if found["subject"] is None:
            known = values.read_texts(found["known"])
            close = get_close_matches(self._name, known, n=1)
            offer = f"did you mean {close[0]!r}?" if close else "name the file alone to list them."
            told = f" {told_of(skipped)}" * bool(skipped)
            raise InputError(f"{self._file} has no function {self._name!r}; {offer}{told}")
        return Greeting(replace(_inputs(found["subject"]), left_out=skipped), file_hash(self._file))

    def _exchange(self, process: Process, call: Call, binding: Binding) -> Reply:
        arrays, units = call.arrays_for(binding), values.texts(call.units)
        codes = {name: values.value_code(value) for name, value in binding.fixed}
        for each in binding.arguments:
            if each.is_array:
                codes[each.name] = values.array_code(each, arrays[each.role], call.units)
            else:
                codes[each.name] = values.value_code(call.beside(each))
        assert isinstance(self.inputs, RInputs)
        by_unit = (x.name for x in binding.arguments if x.container == "number" and x.axes)
        arguments = values.named_list(nested(codes, [x.name for x in self.inputs.parameters]))
        request = (
            f"answer({arguments},{values.texts([binding.first])},{values.texts(by_unit)},{units})\n"
        )
        reply = process.ask(request.encode(), self.timeout)
        if "unsupported" in reply:
            return Declined(shareable(" ".join(values.read_texts(reply["unsupported"]))))
        if "error" in reply:
            words, place = (
                values.read_texts(reply["error"]),
                values.read_texts(reply.get("place", ())),
            )
            where = " ({}, line {})".format(*place) if place else ""
            message = f"stopped with: {shareable(words[0])}{where}"
            return Fault(
                "exception",
                message,
                False,
                "an R error",
                ":".join(place),
                reply.get("deliberate", False),
            )
        try:
            result = values.ResultReader(call.units).read(reply["result"])
            return read_result(result, binding, call.units, knows_names=True)
        except Failure as failure:
            return failure.fault


def _command() -> list[str]:
    """R's installer for Windows does not put it on the PATH."""
    folders = [os.environ.get("R_HOME", "")]
    folders += sorted(glob.glob(os.path.join(os.environ.get("PROGRAMFILES", ""), "R", "R-*")))[::-1]
    places = [None, *(os.path.join(each, "bin") for each in folders if os.path.isabs(each))]
    if program := next(filter(None, (shutil.which("Rscript", path=x) for x in places)), None):
        return [os.path.abspath(program), str(Path(__file__).with_name("bridge.R"))]
    raise InputError(
        "an R function needs R, and Rscript was not found; install R from "
        "https://cran.r-project.org, or put the folder that holds Rscript on the PATH"
    )


def _ask(process: Process, timeout: float, request: str, files: list[str], *more: list[str]) -> Any:
    file, arguments = files[0], ",".join(map(values.texts, (files, *more)))
    try:
        reply = process.ask(f"{request}({arguments})\n".encode(), timeout)
    except Lost as lost:
        raise InputError(f"cannot load {file} in R: it {lost}") from None
    if "error" in reply:
        raise InputError(f"R cannot read {file}: {shareable(values.read_texts(reply['error'])[0])}")
    return reply


def _messages(stream: io.BufferedReader, other_output: Callable[[bytes], None]) -> Iterator[Any]:
    while line := stream.readline(1 << 16):
        if line.startswith(_MARK):
            with suppress(ValueError):
                yield json.loads(
                    line[len(_MARK) :] + (b"" if line.endswith(b"\n") else stream.readline())
                )
        else:
            other_output(line)


def _inputs(found: Any) -> RInputs:
    listed = [values.read_texts(each) for each in found["parameters"]]
    parameters = tuple(
        Parameter(name, required == "TRUE", default=_default(default))
        for name, required, default in listed
        if name != "..."
    )
    names = [name for name, _, _ in listed]
    positional = tuple(names[: names.index("...")] if "..." in names else names)
    return RInputs(values.read_texts(found["name"])[0], parameters, positional, "..." in names)


def _default(code: str) -> float | bool | str | None:
    with suppress(ValueError):
        return (
            float(code.removesuffix("L"))
            if "." in code or "e" in code
            else int(code.removesuffix("L"))
        )
    words = {"TRUE": True, "T": True, "FALSE": False, "F": False}
    return words.get(code, code if code.startswith(('"', 'c("')) else None)
