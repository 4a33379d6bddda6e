"""The model of a loan book, and the user's own book."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from allocheck.allocators.measures import ES, VAR
from allocheck.allocators.model import Measure
from allocheck.common.errors import InputError, Unsupported
from allocheck.form_reading import OF_A_TABLE, DataFile, Reading
from allocheck.forms import Form
from allocheck.forms.arrays import SEED
from allocheck.forms.credit import N_SIMS, OBLIGOR, Credit
from allocheck.forms.credit.book import Book, Segments
from allocheck.options import Options
from allocheck.portfolios.level import DEFAULT_LEVEL, level_for_data
from allocheck.portfolios.numbers import number
from allocheck.readers.hierarchy import Hierarchy
from allocheck.readers.portfolio_reader import Loaded
from allocheck.subjects.kinds import is_code

_OF_A_BOOK = (*OF_A_TABLE, "units", "unit_column", "where", "keep_totals")


class CreditReading(Reading):
    form: Credit
    options = named_by = ("model",)

    def built_in_takes(self, options: Options, measure: Measure | None) -> set[str]:
        return {OBLIGOR.name}

    def settled(self, options: Options, takes: frozenset[str]) -> Form:
        if options.model is None:
            raise InputError(
                "a loan book needs its model; give --model asrf for a fine-grained book, as in "
                "Basel, or --model gauss for a finite one"
            )
        if callable(options.measure) or is_code(options.measure or ""):
            raise InputError("the form credit takes no measure of your own; name one such as var")
        if (named := sorted(takes & {SEED.name, N_SIMS.name})) and not options.draws:
            raise InputError(
                f"the subject takes `{named[0]}`, so it simulates; give --random --draws N, with "
                "N scenarios to a call"
            )
        named_arrays = super().settled(options, takes).takes
        return Credit(named_arrays, model=options.model, draws=options.draws or 0)

    def read(self, file: DataFile) -> Loaded:
        from allocheck.forms.credit.book_file import read_book

        book, loans, segments, name = read_book(file.source, file.roles, file.only(_OF_A_BOOK))
        if len(book.obligors()[0]) < len(loans) and OBLIGOR.name not in self.form.takes:
            if self.form.is_finite:
                raise InputError(
                    f"{name} has several loans of one obligor, and the subject takes no `obligor`; "
                    "add up each obligor's loans, or give --column ignore=NAME for that column"
                )
            book = book._replace(obligor=None)
        if self.form.is_finite:
            with suppress(Unsupported):
                file.roles.notes += _rounding(
                    book, level_for_data(file.options.levels or (DEFAULT_LEVEL,))
                )
        given = {key: values for key, values in book._asdict().items() if values is not None}
        loaded = file.loaded(name, loans, given)
        if segments is None:
            return loaded
        heading, codes, names = segments
        members = {x: tuple(np.flatnonzero(codes == k).tolist()) for k, x in enumerate(names)}
        return replace(
            loaded,
            hierarchy=Hierarchy((heading,), {heading: members}, name, ()),
            by_group=Segments.portfolio(book, codes, tuple(names)),
        )


def _rounding(book: Book, alpha: float) -> list[str]:
    """The error is measured, against a lattice that is twice as coarse."""
    from allocheck.forms.credit import gauss

    if (on := gauss.lattice_for(book)) is None or on.is_exact:
        return []
    changes = []
    for measure, name in ((VAR, "VaR"), (ES, "ES")):
        fine = gauss.shares(book, alpha, measure, on)
        gaps = (gauss.shares(book, alpha, measure, on._replace(unit=2 * on.unit)) - fine) / (
            fine.sum() or 1
        )
        changes.append(
            f"{name} by {abs(gaps.sum()):.2%}, and its shares by {np.abs(gaps).sum():.2%} of it"
        )
    return [
        "The figures of the model gauss are approximate: to find the tail, each obligor's loss is "
        f"rounded to a multiple of {number(on.unit)}. Rounding twice as coarsely would move, at "
        f"{alpha}, {'; '.join(changes)}."
    ]
