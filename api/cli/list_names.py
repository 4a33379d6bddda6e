"""`allocheck list`."""

from typing import Any

from allocheck.cli.flags import with_options

_GROUPS = {
    "core": "Core properties",
    "implementation": "Implementation checks",
    "further": "Further properties",
    "measure": "Properties of the measure",
}


@with_options("list")
def list_names(**options: Any) -> None:
    """List the measures, methods and properties."""
    from allocheck.allocators.registry import MEASURES, METHODS
    from allocheck.properties.registry import PROPERTIES
    from allocheck.reports.blocks import Facts, Heading
    from allocheck.reports.render.terminal import show

    if options["plugins"]:
        from allocheck.user_extensions import load_plugins

        load_plugins(options["plugins"])
    sections = {
        "Measures (add -less-mean to deduct the expected loss)": [
            (name, each.summary) for name, each in MEASURES.items()
        ],
        "Methods [default measure]": [
            (name, f"{each.summary} [{each.measure}]") for name, each in METHODS.items()
        ],
    }
    for group, title in _GROUPS.items():
        sections[title] = [(n, e.statement) for n, e in PROPERTIES.items() if e.group == group]
    show(b for title, named in sections.items() for b in (Heading(title, 2), Facts(named)))
