"""The command line. Commands import what they need when they run, so that help is quick."""

import io
import sys
from typing import Any

import typer

from allocheck.cli.accept import accept
from allocheck.cli.allocate import allocate
from allocheck.cli.audit import audit
from allocheck.cli.compare import compare
from allocheck.cli.init import init
from allocheck.cli.list_names import list_names
from allocheck.cli.pack import pack
from allocheck.cli.paper import paper
from allocheck.cli.replay import replay
from allocheck.cli.report import report
from allocheck.cli.validate import validate
from allocheck.common.errors import InputError
from allocheck.common.streams import fill_closed_streams

# Typer exports only this subclass of the error, and takes it from Click or from its own copy.
_UsageError: Any = typer.BadParameter.__base__

app = typer.Typer(
    help="Test risk-capital allocation methods, and write up the portfolios that break them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(audit)
app.command()(replay)
app.command()(init)
app.command()(accept)
app.command()(report)
app.command()(allocate)
app.command()(compare)
app.add_typer(pack, name="pack")
app.command()(validate)
app.command()(paper)
app.command("list")(list_names)


def main() -> None:
    fill_closed_streams()
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe may not hold Greek letters or users' unit names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(app(prog_name="allocheck", standalone_mode=False) or 0)
    except InputError as error:
        message = str(error)
    except _UsageError as error:
        if "Usage:" in error.format_message():
            print(error.format_message())
            sys.exit(2)
        usage = error.ctx.command_path if error.ctx else "allocheck"
        message = f"{error.format_message().rstrip('.')}; see {usage} --help"
    print("error:", " ".join(message.split("\n")), file=sys.stderr)
    sys.exit(2)
