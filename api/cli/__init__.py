"""The command line. Commands import what they need when they run, so that help is quick."""

import atexit
import gc
import sys
from typing import Annotated, Any

import typer

import allocheck
from allocheck.cli.accept import accept
from allocheck.cli.allocate import allocate
from allocheck.cli.audit import audit
from allocheck.cli.compare import compare
from allocheck.cli.example import example
from allocheck.cli.init import init
from allocheck.cli.list_names import list_names
from allocheck.cli.pack import pack
from allocheck.cli.paper import paper
from allocheck.cli.repeated_flags import CheckedCommand
from allocheck.cli.replay import replay
from allocheck.cli.report import report
from allocheck.cli.validate import validate
from allocheck.common.errors import ErrorWithLines, InputError
from allocheck.common.signals import sigterm_as_interrupt
from allocheck.common.streams import (
    fill_closed_streams,
    keep_output_readable,
    show_error,
    show_traceback,
)
from allocheck.common.text import printable

# Typer exports only this subclass of the error, and takes it from Click or from its own copy.
_UsageError: Any = typer.BadParameter.__base__
_OBJECTS_BETWEEN_COLLECTIONS = 10_000

app = typer.Typer(
    help="Test risk-capital allocation methods, and write up the portfolios that break them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (audit, replay, init, accept, report, allocate, compare, validate, paper, example):
    app.command(cls=CheckedCommand)(command)
app.command("list", cls=CheckedCommand)(list_names)
app.add_typer(pack, name="pack")


def _show_version(wanted: bool) -> None:
    if wanted:
        print("allocheck", allocheck.__version__)
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Declares the flags that stand before a command."""


def _collect_garbage_less_often() -> None:
    """Most objects are imported code, which Python would search again and again, and at exit."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main() -> None:
    _collect_garbage_less_often()
    fill_closed_streams()
    keep_output_readable()
    try:
        with sigterm_as_interrupt():
            # On Windows, Click would expand *, ~ and %NAME% even in a unit's name or a --command.
            code = app(prog_name="allocheck", standalone_mode=False, windows_expand_args=False)
        sys.exit(code or 0)
    except ErrorWithLines as error:
        print("error:", "\n".join(map(printable, str(error).splitlines())), file=sys.stderr)
        sys.exit(2)
    except InputError as error:
        message = str(error)
    except _UsageError as error:
        if "Usage:" in error.format_message():
            print(error.format_message())
            sys.exit(2)
        usage = error.ctx.command_path if error.ctx else "allocheck"
        message = f"{error.format_message().rstrip('.')}; see {usage} --help"
    except Exception:
        sys.excepthook = show_traceback  # only now, since Typer sets a hook of its own
        raise
    show_error(message)
    sys.exit(2)
