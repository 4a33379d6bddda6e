"""A file of returns, and the weights that go with it."""

from dataclasses import replace
from typing import Any

from allocheck.common.errors import InputError
from allocheck.form_reading import DataFile, Reading
from allocheck.forms import Form
from allocheck.forms.returns import Returns
from allocheck.forms.weighted import Weighted
from allocheck.options import Options
from allocheck.readers.portfolio_reader import Loaded
from allocheck.readers.returns import read_returns


class WeightedReading(Reading):
    form: Weighted
    options = ("long_only", "fully_invested", "definite", "asset_weights")

    def settled(self, options: Options, takes: frozenset[str]) -> Form:
        if options.asset_weights is not None and options.data is None:
            raise InputError(
                "--asset-weights goes with returns or a matrix; name those with --data"
            )
        return super().settled(options, takes)

    def read(self, file: DataFile) -> Loaded:
        return file.with_notes(self.returns(file))

    def returns(self, file: DataFile) -> Loaded:
        loaded, held = read_returns(
            file.source, file.roles, sign=file.sign, **self.second_file(file), **file.reading
        )
        table = loaded.portfolio
        arguments = {"weights": held, "returns": table.pnl}
        if table.weights is not None:
            arguments["probabilities"] = table.weights
        return replace(loaded, portfolio=Returns().portfolio(arguments, table.units))

    def second_file(self, file: DataFile) -> dict[str, Any]:
        return {"weights": file.options.asset_weights, "second_sheet": file.second_sheet}
