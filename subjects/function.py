"""Call a Python function in this process."""

import pickle
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.common.masking import watch
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.binding import Argument, Binding
from allocheck.subjects.callee import Callee
from allocheck.subjects.containers import OneAtATime, contained
from allocheck.subjects.contract import Call, Declined, Failure, Reply, Runner
from allocheck.subjects.function_inputs import FunctionInputs
from allocheck.subjects.input_changes import fingerprint, form_change, value_change
from allocheck.subjects.loading import added_folders, make_importable
from allocheck.subjects.quiet import quiet
from allocheck.subjects.result_parts import read_result
from allocheck.subjects.signature import file_hash, source_file
from allocheck.subjects.tracing.code_log import CodeLog
from allocheck.subjects.tracing.tracer import Trace, Watcher
from allocheck.subjects.user_code import UserCode


class FunctionRunner(Runner):
    """The quickest runner. It cannot stop a subject that hangs, nor outlive one that crashes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._callee = Callee(function)
        self.inputs: FunctionInputs = self._callee.inputs
        self.function = function
        self._file = source_file(function)
        self.source_hash = file_hash(self._file)
        watch(*filter(None, [self._file]))
        self._watcher = Watcher(self._callee.function)

    def send(
        self, call: Call, binding: Binding, compare: Callable[[str, Any], str | None] | None = None
    ) -> Reply:
        """With `compare`, the arrays are handed over uncopied, and it tells how each changed."""
        arrays = call.arrays_for(binding)
        shapes = {name: array.shape for name, array in arrays.items()}
        given = {each.name: _value(each, call, arrays, not compare) for each in binding.arguments}
        others = [x for x in binding.arrays if x.whole or x.container not in ("array", "frame")]
        before = {each.name: fingerprint(given[each.name]) for each in others}
        knows_names = any(each.shows_names for each in binding.arguments)
        trace = Trace(self._watcher, self.code.lines_to_follow(next(iter(arrays.values()))))
        try:
            with UserCode(self._file), trace:
                result = self._callee(given, dict(binding.fixed), binding.first)
                answer = read_result(result, binding, call.units, knows_names)
        except Unsupported as reason:
            return Declined(str(reason))
        except Failure as failure:
            return failure.fault
        finally:
            self.code.add_call(trace.steps, trace.news())

        def change(each: Argument) -> str | None:
            role, after = each.role, given[each.name]
            if each.name in before:
                return None if fingerprint(after) == before[each.name] else f"{role} changed"
            return form_change(role, shapes[role], after, each.labels(call.units)) or (
                compare(role, after) if compare else value_change(role, arrays[role], after)
            )

        changes = ", and ".join(filter(None, map(change, binding.arrays)))
        return replace(answer, changed=changes) if changes else answer

    def __getstate__(self) -> tuple[list[str], bytes, CodeLog]:
        import cloudpickle  # here, so that a subject's own process starts sooner

        # The log travels apart, so that the subject that shares it still does so afterwards.
        rest = self.__dict__ | {"_watcher": None, "_callee": None, "code": None}
        return added_folders(), cloudpickle.dumps(rest), self.code

    def __setstate__(self, state: tuple[list[str], bytes, CodeLog]) -> None:
        # The function may refer to modules beside its file, so those folders come first.
        make_importable(state[0])
        with quiet:
            self.__dict__.update(pickle.loads(state[1]))
        self._callee = Callee(self.function)
        self.code, self._watcher = state[2], Watcher(self._callee.function)


def _value(each: Argument, call: Call, arrays: dict[str, Floats], copied: bool) -> Any:
    if each.is_array:
        array = np.array(arrays[each.role], float, order="C") if copied else arrays[each.role]
        return contained(each, array, call.units)
    value = call.beside(each)
    return OneAtATime(value) if each.axes and each.container == "number" else value
