"""Call a Python function in this process."""

import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from allocheck.common.errors import Unsupported
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.contract import Answer, Call, Declined, Fault, Reply
from allocheck.subjects.error_text import headline, place, shareable, text_of
from allocheck.subjects.input_changes import form_change, value_change
from allocheck.subjects.loading import added_folders, make_importable
from allocheck.subjects.quiet import quiet
from allocheck.subjects.returned_values import Malformed, read_capital
from allocheck.subjects.signature import file_hash, named_arguments, source_file


class FunctionRunner:
    """The quickest runner. It cannot stop a subject that hangs, nor outlive one that crashes."""

    timeout: float | None = None

    def __init__(self, function: Callable[..., Any], *, frame: bool = False) -> None:
        named = named_arguments(function)
        self.function = function
        self.frame = frame
        self.takes_probabilities = "probabilities" in named
        self.takes_alpha = "alpha" in named
        self._file = source_file(function)
        self.source_hash = file_hash(self._file)

    def call(self, call: Call) -> Reply:
        fresh = np.array(call.pnl, dtype=np.float64, order="C")
        return self.call_on(fresh, call, lambda after: value_change("pnl", call.pnl, after))

    def call_on(self, pnl: Floats, call: Call, compare: Callable[[Any], str | None]) -> Reply:
        """Hand over `pnl` itself, uncopied. `compare` tells how its values then changed."""
        shape = pnl.shape
        table = _as_frame(pnl, call.units) if self.frame else pnl
        keywords: dict[str, Any] = {}
        if self.takes_probabilities:
            keywords["probabilities"] = np.array(call.probabilities, dtype=np.float64)
        if self.takes_alpha:
            keywords["alpha"] = call.alpha
        try:
            # errstate keeps a subject's np.seterr from outlasting the call.
            with quiet, np.errstate():
                result = self.function(table, **keywords)
                capital = read_capital(result, call.units, knows_names=self.frame)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return self._reply_to(error)
        changed = form_change("pnl", shape, table, call.units) or compare(table)
        if self.takes_probabilities and not changed:
            before, after = call.probabilities, keywords["probabilities"]
            changed = form_change("probabilities", before.shape, after)
            changed = changed or value_change("probabilities", before, after)
        return Answer(capital, changed)

    def restart(self) -> bool:
        return False

    def close(self) -> None:
        """There is nothing to release."""

    def _reply_to(self, error: BaseException) -> Reply:
        if isinstance(error, Unsupported):
            return Declined(shareable(text_of(error)) or "no reason given")
        if isinstance(error, Malformed):
            return Fault("result", str(error))
        where = place(error, self._file)
        if isinstance(error, SystemExit):
            return Fault("exit", f"called exit({shareable(text_of(error))}){where}")
        return Fault("exception", f"raised {shareable(headline(error))}{where}")

    def __getstate__(self) -> tuple[list[str], bytes]:
        return added_folders(), cloudpickle.dumps(self.__dict__)

    def __setstate__(self, state: tuple[list[str], bytes]) -> None:
        # The function may refer to modules beside its file, so those folders come first.
        make_importable(state[0])
        with quiet:
            self.__dict__.update(pickle.loads(state[1]))


def _as_frame(pnl: Floats, units: tuple[str, ...]) -> Any:
    import pandas as pd

    return pd.DataFrame(pnl, columns=list(units), copy=False)
