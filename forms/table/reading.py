"""A table has no settings, and is read as it stands."""

from allocheck.form_reading import DataFile, Reading
from allocheck.forms import Form
from allocheck.forms.table import ScenarioTable
from allocheck.options import Options
from allocheck.readers.portfolio_reader import Loaded, read_portfolio
from allocheck.readers.sources import refuse_options


class TableReading(Reading):
    form: ScenarioTable

    def settled(self, options: Options, takes: frozenset[str]) -> Form:
        return self.form

    def read(self, file: DataFile) -> Loaded:
        prices = file.reading.get("prices")
        refuse_options("a table of scenarios", column=file.columns or None, prices=prices)
        return read_portfolio(file.source, sign=file.sign, **file.reading)
