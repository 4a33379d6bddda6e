"""How coarsely a list of typed or printed figures may have been rounded."""

from decimal import Decimal

import numpy as np

from allocheck.portfolios.portfolio import Floats


def rounding_steps(figures: Floats, uneven: bool = False) -> Floats:
    """For each figure, the value of its last digit: rounding or cutting off errs by less.

    Spreadsheets drop trailing zeros, so the list is read as a whole. It has either one number of
    decimals or one number of significant digits, and each figure gets the coarser reading.
    Figures typed one by one may be `uneven`, so none is taken to have more decimals than it shows.
    """
    written = [Decimal(f"{figure:.15g}").normalize() for figure in figures.tolist()]
    shown = [each for each in written if each]
    if not shown:
        return np.zeros(len(figures))
    digits = max(len(each.as_tuple().digits) for each in shown)
    finest = min(int(each.as_tuple().exponent) for each in shown)
    # Zeros before the point count as rounding, but 1,000 is not taken for "between 0 and 2,000".
    coarsest = max(0, max(each.adjusted() for each in shown) - 1)
    places = [max(finest, each.adjusted() - digits + 1) if each else finest for each in written]
    if uneven:
        own = [min(0, int(each.as_tuple().exponent)) if each else finest for each in written]
        places = list(map(max, places, own))
    return np.array([10.0 ** min(place, coarsest) for place in places])


def rounding_allowance(step: float, units: int) -> Floats:
    """How far each of several figures may be off, where they are multiples of `step`.

    Any one of them may have been given the others' rounding, and that of the total, to add up.
    """
    return np.full(units, step * (units + 1) / 2)
