"""Reading scenario files as people save them. pandas, pyarrow and calamine load on first use."""

from allocheck.readers.cells import CellTable
from allocheck.readers.portfolio_reader import Loaded, read_portfolio
from allocheck.readers.sources import read_table

__all__ = ["CellTable", "Loaded", "read_portfolio", "read_table"]
