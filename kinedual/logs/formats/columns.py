"""What every format gives: named columns of numbers, with each row's place in the file."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...arguments import Array
from ...errors import InputError


class Stamps(NamedTuple):
    """A column of times. Its origin was subtracted exactly, so that no digit is lost."""

    ticks: Array
    origin: float = 0.0
    unit: str | None = None  # If the cells themselves tell, as dates do.


class Cells(NamedTuple):
    """The columns that were asked for, by their index. NaN stands for an empty cell."""

    places: Array  # Where each row is in the file.
    numbers: Mapping[int, Array]
    # A column that holds no times gives its error, since another may turn out to be the clock.
    stamps: Mapping[int, Stamps | InputError]
    dropped: Mapping[str, Sequence[int]] = {}  # The places of the rows left out, by reason.


class Columns(NamedTuple):
    """A file's columns, and whatever the file itself says about them."""

    names: Sequence[str]
    # Reads some columns as numbers and some as stamps. The others may hold anything.
    read: Callable[[Sequence[int], Sequence[int]], Cells]
    place: str = "line"  # What a row's place counts.
    headed: bool = True  # If not, the names are the columns' numbers from 1.
    clocks: Sequence[int] = ()  # The columns that are known to hold times.
    joints: Mapping[str, Mapping[int, int]] = {}  # Each named joint's columns, by order.
    si: bool = False  # Whether the format prescribes SI units.
    notes: Sequence[str] = ()
