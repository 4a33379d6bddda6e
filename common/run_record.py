"""When, and with which versions, a result or a report was made."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version


def now() -> str:
    """In ISO 8601, UTC."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    installed = {name: version(name) for name in ("allocheck", "hypothesis", "numpy", "scipy")}
    return installed | {"python": platform.python_version()}
