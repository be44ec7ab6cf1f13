"""The units that a column's name may give."""

import math
from typing import Literal

from ..text import words

TimeUnit = Literal["s", "ms", "us", "ns"]
LengthUnit = Literal["m", "cm", "mm", "in"]
AngleUnit = Literal["rad", "deg", "percent"]
# What the unit of a log's angles rests on. It is "assumed" to be radians where nothing tells, and
# otherwise "stated", unless the user gave degrees or percent, or only the header says degrees.
UnitBasis = Literal["assumed", "stated", "header_degrees", "given_degrees", "percent"]

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "usecs", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nsecs", "nanos", "nanosec", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
RADIANS = {
    **dict.fromkeys(["rad", "rads", "radian", "radians"], 1.0),
    **dict.fromkeys(["deg", "degs", "degree", "degrees"], math.pi / 180),
    "mrad": 1e-3,
}
METRES = {**dict.fromkeys(["m", "metres", "meters"], 1.0), "cm": 1e-2, "mm": 1e-3}
PERCENT = 100  # What stands for the upper end of a range. The lower is its negative.


def is_unit(cell: str) -> bool:
    """Whether a cell of a header is only a unit, such as `s`, `[rad]` or `deg/s^2`."""
    first, *rest = words(cell) or [""]
    return first in SECONDS | RADIANS | METRES and all(w in ("s", "sec", "2") for w in rest)
