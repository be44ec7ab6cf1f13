"""The `kinedual` command: it parses, calls the library, and prints."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from .. import __version__
from ..errors import KinedualError
from ..messages import message_of
from .analyze import analyze
from .console import complain, discard
from .demo import demo
from .follow import follow
from .groups import ungrouped
from .rank import rank
from .retime import retime
from .robots import info, robots, state
from .validate import validate

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 fine, 1 a limit exceeded or a validation failed, 2 bad input.",
)
for _command in (demo, robots, info, state, analyze, retime, follow, rank, validate):
    app.command()(ungrouped(_command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"kinedual {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """How a robot's tool moves: velocity, acceleration, jerk, snap and beyond."""


def main() -> None:
    """Run the command, and turn bad input into a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # Units such as m/s³ must not fail in an ASCII locale.
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="kinedual")
        finally:
            sys.stdout.flush()  # While a failure can still be told.
    except KinedualError as error:
        complain(message_of(error))
        sys.exit(2)
    except OSError as error:  # Our own files give InputErrors, so this is mostly a full disk.
        discard(sys.stdout)
        with suppress(OSError):
            complain(f"{error.filename or 'cannot write the output'}: {error.strerror or error}.")
        sys.exit(2)
