"""Reading scenario files as people save them. pandas, pyarrow and openpyxl load on first use."""

from allocheck.portfolios.readers.cells import Table
from allocheck.portfolios.readers.read import READ_OPTIONS, Loaded, read_portfolio
from allocheck.portfolios.readers.sources import read_table

__all__ = ["READ_OPTIONS", "Loaded", "Table", "read_portfolio", "read_table"]
