"""The measures and methods that the matcher tries, and their parameters."""

from collections.abc import Iterator
from contextlib import suppress

from allocheck.allocators.form_measures import measure_in, takes_measure, takes_method
from allocheck.allocators.house import HouseMeasure
from allocheck.allocators.measures import ES, FURTHER_QUANTILES, LESS_MEAN, VAR, VARIANCE, less_mean
from allocheck.allocators.model import Measure, Reference
from allocheck.allocators.registry import MEASURES, METHODS, Entry
from allocheck.common.errors import InputError
from allocheck.forms import Form

# A window's rows or share, or a kernel's bandwidth, cannot be solved for: they are tried in turn.
_NUMBERS = (*range(31), 40, 50, 75, 100, 0.1, 0.25, 0.5, 0.9, 1.059, 1.06, 1.5, 2.345, 2.576)
_PERCENTAGES = (0.05, 0.1, 0.2, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 10, 15, 20, 25, 30, 50)
_RARE = {each.name for each in FURTHER_QUANTILES}
# These are released measures again, but for whole tails, where they would excuse a miscount.
_NOT_OFFERED = {
    *(f"es-{use}-{q}" for use in ("beyond", "strict") for q in ("type2", "type4", "type4-pnl")),
    *("es-beyond-higher", "es-beyond-midpoint", "es-strict-lower", "es-strict-midpoint"),
}


def is_rare(measure: Measure) -> bool:
    """Code that gives these figures is likelier to be a usual measure with a known fault."""
    return measure.name.removesuffix(LESS_MEAN) in _RARE


def known_measures(claimed: Measure | None, form: Form) -> list[Measure]:
    """The claimed one first. Each also stands for its -less-mean."""
    # That of a house method goes with no other method.
    first = [claimed] if claimed and not isinstance(claimed, HouseMeasure) else []
    offered = [each for each in MEASURES.values() if each.name not in _NOT_OFFERED]
    if claimed:  # where another measure is claimed, the variance is a known fault
        offered = [each for each in offered if not each.name.startswith(VARIANCE)]
    others = [measure_in(form, m) for m in (ES, VAR, *offered) if takes_measure(form, m)]
    return list({each.name: each for each in (*first, *others)}.values())


def with_and_without_mean(measure: Measure) -> list[Measure]:
    has_mean = measure.name.partition("@")[0] in MEASURES and not measure.name.endswith(LESS_MEAN)
    return [measure, less_mean(measure)] if has_mean else [measure]


def references_for(measure: Measure, form: Form) -> Iterator[Reference]:
    for method in METHODS.values():
        # These two would only repeat a closed-form Euler method under another name.
        repeats = method.name == "harrell-davis-var" or (
            method.name == "euler" and measure.gradient and not measure.closed_form
        )
        takes = not method.families or measure.family in method.families
        if takes and not repeats and takes_method(form, method):
            yield Reference(method, measure)


def usual_variants(entry: Entry) -> Iterator[Entry]:
    """A window or a kernel, with each parameter that people choose."""
    for make, values in ((entry.percent_variant, _PERCENTAGES), (entry.variant, _NUMBERS)):
        if make is not None:
            for value in values:
                with suppress(InputError):
                    yield make(value)
