"""The ``rdrabies`` command: dispatch, exit status, and errors without tracebacks."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from .._version import __version__
from ..errors import InputError, RdrabiesError, RdrabiesWarning

# Each command is the function of its name in the module of its name. Those modules import the
# library inside their functions, so that a command loads only what it uses.
_COMMANDS = (
    *("run", "new", "models", "analyze", "wave", "front"),
    *("export", "plot", "report", "sweep", "sensitivity", "fit", "belt"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rdrabies {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How fast rabies crosses a landscape, and what stops it. Start with: rdrabies run bali"""


def _application(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in [name for name in _COMMANDS if name in arguments[:1]] or _COMMANDS:
        app.command(name)(getattr(import_module(f".{name}", __package__), name))
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for bad input and 1 for a failure."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A console that lacks a symbol must not stop a run.
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RdrabiesWarning)
            warnings.showwarning = _show_warning
            _application(arguments)(arguments, prog_name="rdrabies")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (RdrabiesError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory. Use a larger cell.'}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0
