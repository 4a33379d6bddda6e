"""Allocating capital on the user's data with a reference method."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from allocheck.allocators.form_measures import named_in
from allocheck.allocators.house import definitions, ignores_level
from allocheck.code_as_method import ChosenMethod, code_as_method
from allocheck.common.errors import InputError, Unsupported
from allocheck.common.files import write_json
from allocheck.comparison.allocation import Allocation
from allocheck.data_in_form import given_measure, read_for_methods
from allocheck.form_options import form_for_method
from allocheck.open_subject import refuse_options_of_code
from allocheck.options import Options
from allocheck.output_files import check_outputs
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.portfolio import Floats
from allocheck.subjects.kinds import is_code
from allocheck.user_extensions import MeasureSpec


def allocate(
    method: str | Callable[..., Any],
    data: Any,
    *,
    measure: MeasureSpec | None = None,
    alpha: float = DEFAULT_LEVEL,
    sign: str = "pnl",
    data_sign: str | None = None,
    stand_alone: bool = False,
    **file_options: Any,
) -> Allocation:
    """Allocate the risk of `data` (a path, DataFrame, array or Portfolio) with a method or code.

    The file options are those of the command line, with underscores: `units=["A", "B"]`.
    So are those of the other forms of input: `form="covariance"`, `correlation="solvency2-bscr"`.
    """
    given = {"data": data, "measure": measure, "alpha": alpha, "sign": sign, "data_sign": data_sign}
    options = Options.of(given | file_options, "allocate")
    check_outputs(options)
    if is_code(method):
        with code_as_method(method, options) as code:
            return _allocated(code, options, stand_alone)
    refuse_options_of_code(options, "level", "result_sign", "result", "result_scale", "rounding")
    form = form_for_method(str(method), options)
    risk, has_level = given_measure(options, form)
    chosen = named_in(form, str(method), risk)
    return _allocated(ChosenMethod(chosen, form, has_level, []), options, stand_alone)


def _allocated(method: ChosenMethod, options: Options, stand_alone: bool) -> Allocation:
    chosen, form, has_level, notes = method
    level = options.one_level("an allocation is at one level") or DEFAULT_LEVEL
    loaded = read_for_methods(options, form)
    portfolio = loaded.portfolio

    def by_unit(amounts: Floats) -> dict[str, float]:
        if not np.isfinite(amounts).all():
            raise InputError(f"the amounts in {loaded.name} are too large; state them in thousands")
        return dict(zip(portfolio.units, (amounts + 0.0).tolist(), strict=True))

    def alone() -> dict[str, float] | None:
        """The user's code need not take a single unit."""
        with suppress(Unsupported) if is_code(chosen.method.name) else nullcontext():
            return by_unit(chosen.measure.of_units(portfolio, level))
        return None

    try:
        with np.errstate(all="ignore"):
            errors = chosen.standard_error(portfolio, level)
            result = Allocation(
                method=str(chosen.method.name),
                measure=chosen.measure.name,
                alpha=level,
                total=float(chosen.risk(portfolio, level)),
                allocation=by_unit(chosen.allocate(portfolio, level)),
                stand_alone=alone() if stand_alone else None,
                standard_error=None if errors is None else by_unit(errors),
                scenarios=portfolio.scenarios if form.has_scenarios else 0,
                source=loaded.name,
                sha256=loaded.file_sha256,
                notes=(*loaded.notes, *notes, *definitions([chosen])),
                form=form.name,
                has_level=has_level and not ignores_level(chosen.measure),
            )
    except Unsupported as reason:
        raise InputError(
            f"{chosen.name} is undefined on {loaded.name}: {reason}; choose another method"
        ) from reason
    if options.json is not None:
        write_json(Path(options.json), result.to_dict())
    return result
