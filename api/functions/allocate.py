"""Allocating capital on the user's data with a reference method."""

from pathlib import Path
from typing import Any

import numpy as np

from allocheck.allocators.form_measures import named_in
from allocheck.allocators.house import definitions, ignores_level
from allocheck.common.errors import InputError, Unsupported
from allocheck.common.files import write_json
from allocheck.comparison.allocation import Allocation
from allocheck.data_in_form import given_measure, read_for_methods
from allocheck.form_options import form_for_method
from allocheck.options import Options
from allocheck.output_files import check_outputs
from allocheck.portfolios.level import DEFAULT_LEVEL
from allocheck.portfolios.portfolio import Floats
from allocheck.user_extensions import MeasureSpec


def allocate(
    method: str,
    data: Any,
    *,
    measure: MeasureSpec | None = None,
    alpha: float = DEFAULT_LEVEL,
    sign: str = "pnl",
    data_sign: str | None = None,
    stand_alone: bool = False,
    **file_options: Any,
) -> Allocation:
    """Allocate the risk of `data` (a path, DataFrame, array or Portfolio) with a named method.

    The file options are those of the command line, with underscores: `units=["A", "B"]`.
    So are those of the other forms of input: `form="covariance"`, `correlation="solvency2-bscr"`.
    """
    given = {"data": data, "measure": measure, "alpha": alpha, "sign": sign, "data_sign": data_sign}
    options = Options.of(given | file_options, "allocate")
    check_outputs(options)
    form = form_for_method(method, options)
    risk, has_level = given_measure(options, form)
    level = options.one_level("an allocation is at one level") or DEFAULT_LEVEL
    chosen = named_in(form, method, risk)
    loaded = read_for_methods(options, form)
    portfolio = loaded.portfolio

    def by_unit(amounts: Floats) -> dict[str, float]:
        if not np.isfinite(amounts).all():
            raise InputError(f"the amounts in {loaded.name} are too large; state them in thousands")
        return dict(zip(portfolio.units, (amounts + 0.0).tolist(), strict=True))

    try:
        with np.errstate(all="ignore"):
            errors = chosen.standard_error(portfolio, level)
            result = Allocation(
                method=str(chosen.method.name),
                measure=chosen.measure.name,
                alpha=level,
                total=float(chosen.risk(portfolio, level)),
                allocation=by_unit(chosen.allocate(portfolio, level)),
                stand_alone=by_unit(chosen.measure.of_units(portfolio, level))
                if stand_alone
                else None,
                standard_error=None if errors is None else by_unit(errors),
                scenarios=portfolio.scenarios if form.has_scenarios else 0,
                source=loaded.name,
                sha256=loaded.file_sha256,
                notes=(*loaded.notes, *definitions([chosen])),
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
