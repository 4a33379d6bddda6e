"""`allocheck list`."""

import textwrap
from typing import Any

from allocheck.cli.flags import with_options

_WIDTH = 100


@with_options("list")
def list_names(**options: Any) -> None:
    """List the measures, methods and properties."""
    from allocheck.allocators.registry import MEASURES, METHODS
    from allocheck.properties.registry import PROPERTIES

    if options["plugins"]:
        from allocheck.user_extensions import load_plugins

        load_plugins(options["plugins"])
    _section(
        "Measures (add -less-mean to deduct the expected loss)",
        {name: each.summary for name, each in MEASURES.items()},
    )
    _section(
        "Methods [default measure]",
        {name: f"{each.summary} [{each.measure}]" for name, each in METHODS.items()},
    )
    titles = {
        "core": "Core properties",
        "implementation": "Implementation checks",
        "further": "Further properties",
        "measure": "Properties of the measure",
    }
    for group, title in titles.items():
        _section(
            title, {n: each.statement for n, each in PROPERTIES.items() if each.group == group}
        )


def _section(title: str, entries: dict[str, str]) -> None:
    print(title)
    for name, text in entries.items():
        print(
            textwrap.fill(
                text or "-", _WIDTH, initial_indent=f"  {name:<25} ", subsequent_indent=" " * 28
            )
        )
    print()
