"""Text that names options, so that Python's reader gets keywords and the command's reader flags.

    Message("If it is in degrees, say so with ", Option("degrees", True), ".")

As a string, this ends in `degrees=True.`, and the command prints it with its own flag. An f-string
keeps only Python's wording, so a Message is passed on whole, as a part of the next Message.
"""

from typing import NamedTuple, Self


class Option(NamedTuple):
    """An option by its keyword, with the value to give it if that is known."""

    keyword: str
    value: object = None
    python: str | None = None  # What to write in Python, if it is not keyword=value.

    def __str__(self) -> str:
        if self.python is not None:
            return self.python
        return f"{self.keyword}=" if self.value is None else f"{self.keyword}={self.value!r}"


class Message(str):
    """A string that remembers which of its parts are options."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: "str | Option") -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(piece for part in parts for piece in parts_of(part))
        return message


def parts_of(text: str | Option) -> tuple[str | Option, ...]:
    """The plain strings and the options that make up a text."""
    return text.parts if isinstance(text, Message) else (text,)


def message_of(error: BaseException) -> str:
    """What an error or a warning says, with its options if it names any."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return str(error)


# The options that many packages name.
CUTOFF = Option("cutoff")
START, END = Option("start"), Option("end")
TIP = Option("tip")
TIPS = Option("tips", python="kd.load_tree")
AS_PLAN = Option("kind", "plan")
AS_RECORDING = Option("kind", "recording")
AS_COMMANDS = Option("kind", "commands")
LIMITS = Option("limits", python="arm.with_limits")
PAYLOAD = Option("payload", python="with_payload")
PERIOD = Option("period", python="kd.Limits(period=…)")
