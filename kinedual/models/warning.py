"""Warnings about a file that loads all the same. They are collected, and issued once it has."""

import warnings
from collections.abc import Callable, Iterable

from ..messages import Message

# A reader calls this with a sentence that the user should see.
Warn = Callable[[str], None]


def issue_warnings(file: object, texts: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this, with the file's name in front."""
    for text in dict.fromkeys(texts):
        warnings.warn(Message(f"{file}: ", text), UserWarning, stacklevel=3)
