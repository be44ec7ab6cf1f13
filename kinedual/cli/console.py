"""Printing: results to standard output, notes and progress to standard error. No text is markup."""

import json
import logging
import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from rich.cells import cell_len
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from ..messages import message_of
from ..progress import LOGGER
from ..text import json_ready, printable
from .flags import with_flags

_QUIET_SECONDS = 2  # In a file, progress is shown this often, and only once work takes so long.


def discard(stream: IO[str]) -> None:
    """Send whatever else is written to a stream that has failed nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has seen enough, such as `head`, must not stop the work."""
        discard(self.file)


_spinners: list[Progress] = []  # One that is turning has to make way for a line.


def _print(text: Text, stderr: bool) -> None:
    for spinner in _spinners:
        spinner.live.stop()
    _Console(stderr=stderr, soft_wrap=True).print(text)
    for spinner in _spinners:
        spinner.live.start()


def say(text: str = "", style: str = "") -> None:
    """A line of the result."""
    _print(Text(printable(with_flags(text)), style), stderr=False)


def note(text: str, kind: str = "note") -> None:
    """A line beside the result."""
    style = "dim" if kind == "note" else "yellow"
    _print(Text(f"{kind}: {printable(with_flags(text))}", style), stderr=True)


def complain(message: str) -> None:
    """An error, whose further lines are indented."""
    lines = "\n  ".join(map(printable, with_flags(message).split("\n  ")))
    _print(Text.assemble(("error: ", "bold red"), lines), stderr=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Columns that are never cut or wrapped. Past the first few, they are aligned right."""
    lines = [[printable(with_flags(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = []
        for i, cell in enumerate(line):
            padding = " " * (widths[i] - cell_len(cell))
            cells.append(cell + padding if i < left else padding + cell)
        say("  ".join(["", *cells]).rstrip(), "" if number else "bold")


def say_json(value: Any) -> None:
    """One line of strict JSON, with null for what is not finite."""
    say(json.dumps(json_ready(value), allow_nan=False))


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Print the block's warnings as lines of our own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        assert isinstance(warning.message, Warning)
        note(message_of(warning.message), "warning")


@contextmanager
def progress_shown() -> Iterator[None]:
    """Show each stage that is announced: as a spinner, or in a file as a few lines."""
    with _spinner() if sys.stderr.isatty() else _lines_of_progress() as show:
        handler, level = _StageHandler(show), LOGGER.level
        LOGGER.addHandler(handler)
        LOGGER.setLevel(logging.INFO)
        try:
            yield
        finally:
            LOGGER.removeHandler(handler)
            LOGGER.setLevel(level)


class _StageHandler(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self.show = show

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())


@contextmanager
def _spinner() -> Iterator[Callable[[str], None]]:
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    options: dict[str, Any] = {"redirect_stdout": False, "redirect_stderr": False}
    with Progress(*columns, console=_Console(stderr=True), transient=True, **options) as display:
        task = display.add_task("")
        _spinners.append(display)
        try:
            yield lambda stage: display.update(task, description=printable(stage))
        finally:
            _spinners.pop()


@contextmanager
def _lines_of_progress() -> Iterator[Callable[[str], None]]:
    latest, done = deque[str](maxlen=1), threading.Event()

    def watch() -> None:
        while not done.wait(_QUIET_SECONDS):
            if latest:
                sys.stderr.write(f"{printable(latest.pop())}...\n")

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield latest.append
    finally:
        done.set()
        watcher.join()
