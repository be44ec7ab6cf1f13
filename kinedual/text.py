"""Users' text and our numbers, as they are shown to people."""

import math
import re
import unicodedata
from typing import Any, SupportsInt


def json_ready(value: Any) -> Any:
    """The value as strict JSON holds it: with lists for tuples, and None for what is not finite."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def printable(text: str) -> str:
    """The text with control characters spelt out, so that none can act on a terminal."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def inert(cell: str) -> str:
    """The text in a form that a spreadsheet will not run as a formula."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def figure(value: float) -> str:
    """A measured value to six significant digits."""
    return "infinite" if math.isinf(value) else f"{value + 0.0:.6g}"


def with_error(value: float, error: float) -> str:
    """A value with the digits that its standard deviation leaves it, and six at most."""
    if not error or math.isinf(value):
        return figure(value)
    error = max(error, 1e-6 * abs(value))
    # One digit of the error, or two where that would be a 1 or a 2.
    places = -math.floor(math.log10(error / 3))
    value, error = (round(x, places) + 0.0 for x in (value, error))
    if abs(places) > 8:
        return f"{value:.6g} ± {error:.2g}"
    return f"{value:.{max(places, 0)}f} ± {error:.{max(places, 0)}f}"


def percent(ratio: float) -> str:
    """A ratio as a percentage, with enough digits to tell on which side of 100% it lies."""
    if math.isinf(ratio):
        return "∞"
    if 1e-6 < abs(ratio - 1) < 0.005:
        places = 4 if ratio > 1 else max(1, math.ceil(-math.log10(100 * (1 - ratio))))
        return f"{ratio:.{places}%}"
    return f"{ratio:.0%}" if ratio >= 0.1 else f"{100 * ratio:.2g}%"


def counted(number: SupportsInt, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def words(name: str) -> list[str]:
    """A name's words and numbers in lower case, without the marks between them."""
    text = unicodedata.normalize("NFKC", name.replace("°", " deg ").replace("º", " deg "))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return [w.lstrip("0") or "0" for w in re.findall(r"\d+|[^\W\d_]+", text)]


def squeezed(name: str) -> str:
    """A name without its case and marks, by which two spellings of it compare equal."""
    return "".join(words(name))
