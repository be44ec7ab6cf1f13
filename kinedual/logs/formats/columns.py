"""What every format gives: named columns of numbers, with each row's line in the file."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError
from ...findings import Finding
from .guards import require_size

NO_STAMP = 1e30  # No clock reads so much, in any unit.
LARGE_STAMP = 10_000  # Smaller stamps lose nothing that matters as floats.


class Stamps(NamedTuple):
    """A column of times. Its origin was subtracted exactly, so that no digit is lost."""

    ticks: Array
    origin: float = 0.0
    unit: str | None = None  # If the cells themselves tell, as dates do.


class RowBlock(NamedTuple):
    """Some rows of the columns that were asked for, by index. NaN stands for an empty cell."""

    lines: Array  # Where each row is in the file.
    numbers: Mapping[int, Array]
    # A column that holds no times gives its error, since another may turn out to be the clock.
    stamps: Mapping[int, Stamps | InputError]
    dropped: Mapping[str, Sequence[int]] = {}  # The lines of the rows left out, by reason.
    error: InputError | None = None  # Why these rows are unfit. It spoils their episode only.

    def between(self, start: int, stop: int) -> "RowBlock":
        """Some of the rows, with the dropped ones that follow them."""
        return self._replace(
            lines=self.lines[start:stop],
            numbers={i: x[start:stop] for i, x in self.numbers.items()},
            stamps={
                i: x._replace(ticks=x.ticks[start:stop]) if isinstance(x, Stamps) else x
                for i, x in self.stamps.items()
            },
            dropped=dropped_among(self.dropped, self.lines, start, stop),
        )


class Columns(NamedTuple):
    """A file's columns, and whatever the file itself says about them."""

    names: Sequence[str]
    # Reads some columns as numbers and some as stamps. The others may hold anything. The third
    # argument has those among the first that the log can do without: what is amiss there is NaN.
    read: Callable[[Sequence[int], Sequence[int], Collection[int]], Iterable[RowBlock]]
    line_word: str = "line"  # What the format calls a row: a line, a row, a message or a point.
    has_header: bool = True  # If not, the names are the columns' numbers. An index has none.
    clocks: Sequence[int] = ()  # The columns that are known to hold times.
    joints: Mapping[str, Mapping[int, int]] = {}  # Each named joint's columns, by order.
    in_si_units: bool = False  # Whether the format prescribes them.
    findings: Sequence[Finding] = ()
    name_lists: Sequence[Sequence[str]] = ()  # Those that the file keeps beside its columns.
    from_long_table: bool = False  # Whether each column was a topic, with stamps of its own.


class LazyTable(NamedTuple):
    """A file's one table, or one of its episodes, before it is opened. It can be pickled."""

    columns: Callable[[], Columns]
    number: int | None = None  # None if it is the only one.
    total: int | None = 1  # How many the file has, if that is known.
    divisible: bool = False  # Whether it is quick to open, and a column may divide it in episodes.


def number_tables(
    openers: Iterable[Callable[[], Columns]], total: int | None = None
) -> Iterator[LazyTable]:
    """A table for each opener, with a number if there are several."""
    rest = iter(openers)
    first_two = list(islice(rest, 2))
    if len(first_two) == 1:
        yield LazyTable(first_two[0])
        return
    for number, opener in enumerate(chain(first_two, rest)):
        yield LazyTable(opener, number, total)


def dropped_among(
    dropped: Mapping[str, Sequence[int]], lines: Sequence[int] | Array, start: int, stop: int
) -> dict[str, list[int]]:
    """The dropped lines that go with a slice of the rows, each with the row above it."""
    low = lines[start] if start else -np.inf
    high = lines[stop] if stop < len(lines) else np.inf
    return {reason: [n for n in numbers if low < n < high] for reason, numbers in dropped.items()}


def within_size_limit(blocks: Iterable[RowBlock]) -> Iterator[RowBlock]:
    """The blocks of one log, for as long as they keep within the size limit."""
    values = 0
    for block in blocks:
        values += len(block.lines) * (len(block.numbers) + len(block.stamps))
        require_size(8 * values)
        yield block


def join_blocks(blocks: Iterable[RowBlock]) -> RowBlock:
    """Blocks of rows as one."""
    filled: list[RowBlock] = []
    dropped: dict[str, list[int]] = {}
    for block in within_size_limit(blocks):
        if block.error:
            raise block.error
        for reason, lines in block.dropped.items():
            dropped.setdefault(reason, []).extend(lines)
        if len(block.lines):
            filled.append(block)
    if not filled:
        raise InputError("it has no complete rows of numbers.")
    return RowBlock(
        np.concatenate([block.lines for block in filled]),
        {i: np.concatenate([block.numbers[i] for block in filled]) for i in filled[0].numbers},
        {i: _join_stamps([block.stamps[i] for block in filled]) for i in filled[0].stamps},
        dropped,
    )


def _join_stamps(pieces: Sequence[Stamps | InputError]) -> Stamps | InputError:
    sound = []
    for piece in pieces:
        if isinstance(piece, InputError):
            return piece
        sound.append(piece)
    origin = sound[len(sound) // 2].origin
    ticks = np.concatenate([piece.ticks + (piece.origin - origin) for piece in sound])
    return Stamps(ticks, origin, sound[-1].unit)


def floats(values: Array) -> Array:
    """Numbers of any type as float64."""
    with np.errstate(all="ignore"):  # Damaged bytes may spell a signalling NaN.
        return values.astype(float) * 1.0


def stamps_of(values: Array, unit: str | None = None) -> Stamps:
    """Numbers, dates or durations of any type as stamps."""
    if values.dtype.kind in "Mm":
        empty = np.isnat(values)
        values = values.astype(f"{values.dtype.kind}8[ns]").view(np.int64)
        unit = "ns"
    else:
        empty = ~(np.abs(floats(values)) < NO_STAMP)
        values = floats(values) if values.dtype.kind == "f" else values.astype(np.int64)
    known = np.sort(values[~empty])
    middle = int(known[len(known) // 2]) if len(known) else 0
    origin = middle if abs(middle) > LARGE_STAMP else 0
    return Stamps(np.where(empty, np.nan, values - values.dtype.type(origin)), origin, unit)
