"""The errors that kinedual raises, and the phrases that their messages share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .messages import Message, Option, message_of

_LISTED = 30  # Known names, in the error for an unknown one.


class KinedualError(Exception):
    """The base of every error that kinedual raises on purpose."""


class InputError(KinedualError, ValueError):
    """An argument or a file is wrong, or could be read in two ways."""


class TooFewRowsError(InputError):
    """A log is sound, but too short for what is asked of it."""


class SolveError(KinedualError):
    """A problem is singular or has no solution."""


def listing(names: Iterable[object], most: int = 12) -> str:
    """The names with commas between, and the middle of a long list left out."""
    shown = [str(name) for name in names]
    if len(shown) > most:
        shown[most - 1 : -1] = ["…"]
    return ", ".join(shown)


def where(position: Iterable[float]) -> str:
    """The joints' values, for a message."""
    return f"q = ({listing(f'{round(x, 9) + 0.0:.4g}' for x in position)})"


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones."""
    known = list(known)
    # Where the list below is cut short, the near names must not be among those left out.
    close = difflib.get_close_matches(str(name), known, n=1 if len(known) <= _LISTED else 4)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {listing(known, _LISTED)}.")


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for a feature whose optional dependency is not installed."""
    return InputError(
        f"{purpose} needs kinedual's '{extra}' extra. "
        f"Install it from the kinedual folder with: pip install '.[{extra}]'"
    )


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the place, such as a file or an option, in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        prefix = place if isinstance(place, Option) else str(place)
        raise type(error)(Message(prefix, ": ", message_of(error))) from error.__cause__
