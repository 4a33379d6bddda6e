"""Call a Python function in this process."""

import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.common.masking import watch
from allocheck.subjects.binding import LEVEL, Binding
from allocheck.subjects.contract import Answer, Call, Declined, Failure, Reply, Runner
from allocheck.subjects.edits.editor import Editor
from allocheck.subjects.input_changes import form_change, value_change
from allocheck.subjects.loading import added_folders, make_importable
from allocheck.subjects.quiet import quiet
from allocheck.subjects.returned_values import read_capital
from allocheck.subjects.signature import file_hash, named_arguments, source_file
from allocheck.subjects.tracing.code_log import CodeLog
from allocheck.subjects.tracing.tracer import Trace, Watcher
from allocheck.subjects.user_code import UserCode


class FunctionRunner(Runner):
    """The quickest runner. It cannot stop a subject that hangs, nor outlive one that crashes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.takes = named_arguments(function)
        self.function = function
        self._file = source_file(function)
        self.source_hash = file_hash(self._file)
        watch(*filter(None, [self._file]))
        self._watcher = Watcher(function)

    def send(
        self, call: Call, binding: Binding, compare: Callable[[str, Any], str | None] | None = None
    ) -> Reply:
        """With `compare`, the arrays are handed over uncopied, and it tells how each changed."""
        arrays = call.arrays_for(binding)
        shapes = {name: array.shape for name, array in arrays.items()}
        given: dict[str, Any] = {LEVEL: call.alpha}
        for each in binding.arrays:
            own = arrays[each.role] if compare else np.array(arrays[each.role], float, order="C")
            given[each.role] = each.contained(own, call.units)
        keywords = {each.name: given[each.role] for each in binding.arguments}
        first = [keywords.pop("")] if "" in keywords else []
        trace = Trace(self._watcher, self.code.lines_to_follow(next(iter(arrays.values()))))
        try:
            with UserCode(self._file), trace:
                result = self.function(*first, **keywords)
                capital = read_capital(
                    result, call.units, knows_names=binding.arrays[0].container != "array"
                )
        except Unsupported as reason:
            return Declined(str(reason))
        except Failure as failure:
            return failure.fault
        finally:
            self.code.add_call(trace.steps, trace.news())
        changes = (
            form_change(name, shapes[name], after, each.labels(call.units))
            or (compare(name, after) if compare else value_change(name, arrays[name], after))
            for each in binding.arrays
            for name, after in [(each.role, given[each.role])]
        )
        return Answer(capital, ", and ".join(filter(None, changes)) or None)

    def editor(self) -> Editor:
        from allocheck.subjects.edits.python_editor import PythonEditor

        return PythonEditor(self.function, self.code)

    def __getstate__(self) -> tuple[list[str], bytes, CodeLog]:
        import cloudpickle  # here, so that a subject's own process starts sooner

        # The log travels apart, so that the subject that shares it still does so afterwards.
        rest = self.__dict__ | {"_watcher": None, "code": None}
        return added_folders(), cloudpickle.dumps(rest), self.code

    def __setstate__(self, state: tuple[list[str], bytes, CodeLog]) -> None:
        # The function may refer to modules beside its file, so those folders come first.
        make_importable(state[0])
        with quiet:
            self.__dict__.update(pickle.loads(state[1]))
        self.code, self._watcher = state[2], Watcher(self.function)
