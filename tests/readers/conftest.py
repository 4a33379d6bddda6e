import pytest

from allocheck.common.errors import InputError
from allocheck.options import Options
from allocheck.readers.portfolio_reader import read_portfolio


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Reads text or bytes as a file, and anything else as it is."""

    def load(source, sign="pnl", **options):
        source = saved(source) if isinstance(source, str | bytes) else source
        return read_portfolio(source, sign=sign, **Options(**options).reading)

    return load


@pytest.fixture
def refused(read):
    """The one-line message with which a source is refused."""

    def message(source, **options):
        with pytest.raises(InputError) as caught:
            read(source, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return message
