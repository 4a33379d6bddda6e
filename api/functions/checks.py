"""The one line that puts an audit in a pytest suite."""

from collections.abc import Callable
from typing import Any


def checks(subject: str | Callable[..., Any] | None = None, **options: Any) -> Callable[..., None]:
    """One pytest test for each property: `test_allocation = allocheck.checks(allocate)`.

    Without a subject, it covers all that the project's configuration lists. The options are those
    of `allocheck.audit`, and override the configured ones.
    """

    # The first parameter takes `self` where the line stands in a class.
    def test(_: object = None, /, *, allocheck_check: Callable[[], None]) -> None:
        allocheck_check()

    # With __test__, pytest collects it under any name, so that it is never passed over in silence.
    test.__dict__.update(__test__=True, allocheck_request=(subject, options))
    return test
