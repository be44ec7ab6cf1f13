"""Parsing TOML with the standard library, after refusing what would make that slow or crash."""

import re
import tomllib
from typing import Any

from ..errors import InputError

# tomllib's time and memory grow with the square of a key's parts. Our longest key has four.
MAX_KEY_PARTS = 8
MAX_DEPTH = 20
MAX_TOKENS = 200_000  # A robot of 1000 joints with every limit takes under half as many.
MAX_DIGITS = 200  # A whole number of many more is too large for a float, or to be printed.

# Each kind of string may run to the end of the line or the text, so that no match is tried twice.
_STRING_OR_COMMENT = re.compile(
    r"""
      "{3} (?: [^\\] | \\. )*? (?: "{3,5} | \\?\Z )
    | '{3} .*? (?: '{3,5} | \Z )
    | " (?: [^"\\\n] | \\[^\n] )* "?
    | ' [^'\n]* '?
    | \# [^\n]*
    """,
    re.VERBOSE | re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*){{{MAX_KEY_PARTS}}}")
_WORD_OR_SEPARATOR = re.compile(r"[\w+-]+|[.,=[]")
_LONG_NUMBER = re.compile(rf"\b\d\w{{{MAX_DIGITS}}}")


def parse_toml(text: str) -> dict[str, Any]:
    """The text's tables."""
    text = _plain_spaces(text)
    # Of strings and comments only the line ends are kept, so that lines can still be counted.
    _check_size(_STRING_OR_COMMENT.sub(lambda match: "\n" * match[0].count("\n"), text))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"broken TOML: {error}.") from None


def _plain_spaces(text: str) -> str:
    """The text with a space for each no-break space, as web pages have, except in its strings."""
    no_break = "\N{NO-BREAK SPACE}"
    if no_break not in text:
        return text
    pattern = re.compile(f"{_STRING_OR_COMMENT.pattern}|{no_break}", _STRING_OR_COMMENT.flags)
    return pattern.sub(lambda match: " " if match[0] == no_break else match[0], text)


def _check_size(code: str) -> None:
    def error_at(match: re.Match[str], fault: str) -> InputError:
        line = code.count("\n", 0, match.start()) + 1
        return InputError(f"line {line}: {fault}.")

    if key := _LONG_KEY.search(code):
        raise error_at(key, f"a key has over the limit of {MAX_KEY_PARTS} parts between dots")
    if number := _LONG_NUMBER.search(code):
        raise error_at(number, f"a number has over the limit of {MAX_DIGITS} digits")
    if len(_WORD_OR_SEPARATOR.findall(code)) > MAX_TOKENS:
        raise InputError(f"it has over the limit of {MAX_TOKENS:,} keys, values and separators.")
    depth = 0
    for bracket in re.finditer(r"[][{}]", code):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise error_at(bracket, f"brackets are nested over the limit of {MAX_DEPTH} deep")
