"""What every format gives: named columns of numbers, with each row's place in the file."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError

MAX_MEGABYTES = 2000  # Of what is read for one log, once it is unpacked.
MAX_DEPTH = 32  # Levels of groups, structures or lists within each other.
MAX_COLUMNS = 10_000
BLOCK = 2**22  # The bytes that are read or unpacked at once.
NO_STAMP = 1e30  # No clock reads so much, in any unit.
LARGE_STAMP = 10_000  # Smaller stamps lose nothing that matters as floats.


class Stamps(NamedTuple):
    """A column of times. Its origin was subtracted exactly, so that no digit is lost."""

    ticks: Array
    origin: float = 0.0
    unit: str | None = None  # If the cells themselves tell, as dates do.


class Cells(NamedTuple):
    """Some rows of the columns that were asked for, by index. NaN stands for an empty cell."""

    places: Array  # Where each row is in the file.
    numbers: Mapping[int, Array]
    # A column that holds no times gives its error, since another may turn out to be the clock.
    stamps: Mapping[int, Stamps | InputError]
    dropped: Mapping[str, Sequence[int]] = {}  # The places of the rows left out, by reason.
    error: InputError | None = None  # Why these rows are unfit. It spoils their episode only.

    def between(self, start: int, stop: int) -> "Cells":
        """Some of the rows, with the dropped ones that follow them."""
        low = self.places[start] if start else -np.inf
        high = self.places[stop] if stop < len(self.places) else np.inf
        return self._replace(
            places=self.places[start:stop],
            numbers={i: x[start:stop] for i, x in self.numbers.items()},
            stamps={
                i: x._replace(ticks=x.ticks[start:stop]) if isinstance(x, Stamps) else x
                for i, x in self.stamps.items()
            },
            dropped={why: [p for p in own if low < p < high] for why, own in self.dropped.items()},
        )


class Columns(NamedTuple):
    """A file's columns, and whatever the file itself says about them."""

    names: Sequence[str]
    # Reads some columns as numbers and some as stamps, in runs of rows. Others may hold anything.
    read: Callable[[Sequence[int], Sequence[int]], Iterable[Cells]]
    place: str = "line"  # What a row's place counts.
    headed: bool = True  # If not, the names are the columns' numbers from 1.
    clocks: Sequence[int] = ()  # The columns that are known to hold times.
    joints: Mapping[str, Mapping[int, int]] = {}  # Each named joint's columns, by order.
    si: bool = False  # Whether the format prescribes SI units.
    notes: Sequence[str] = ()
    listed: Sequence[Sequence[str]] = ()  # Lists of names that the file keeps beside its columns.


class Part(NamedTuple):
    """A file's one table, or one of its episodes. It can be pickled."""

    columns: Callable[[], Columns]
    number: int | None = None  # None if it is the only one.
    total: int | None = 1  # How many the file has, if that is known.
    divisible: bool = False  # Whether it is quick to open, and a column may divide it in episodes.


def numbered(tables: Iterable[Callable[[], Columns]], total: int | None = None) -> Iterator[Part]:
    """A part for each table, with a number if there are several."""
    rest = iter(tables)
    first = list(islice(rest, 2))
    if len(first) == 1:
        yield Part(first[0])
    else:
        yield from (Part(own, number, total) for number, own in enumerate(chain(first, rest)))


def limited(runs: Iterable[Cells]) -> Iterator[Cells]:
    """The runs of one log, for as long as they keep within the size limit."""
    values = 0
    for run in runs:
        values += len(run.places) * (len(run.numbers) + len(run.stamps))
        require_size(8 * values)
        yield run


def joined(runs: Iterable[Cells]) -> Cells:
    """Runs of rows as one."""
    own, dropped = list[Cells](), dict[str, list[int]]()
    for run in limited(runs):
        if run.error:
            raise run.error
        for reason, places in run.dropped.items():
            dropped.setdefault(reason, []).extend(places)
        own += [run] * bool(len(run.places))
    if not own:
        raise InputError("it has no complete rows of numbers.")
    return Cells(
        np.concatenate([run.places for run in own]),
        {i: np.concatenate([run.numbers[i] for run in own]) for i in own[0].numbers},
        {i: _joined_stamps([run.stamps[i] for run in own]) for i in own[0].stamps},
        dropped,
    )


def _joined_stamps(runs: Sequence[Stamps | InputError]) -> Stamps | InputError:
    own = []
    for run in runs:
        if isinstance(run, InputError):
            return run
        own.append(run)
    origin, unit = own[len(own) // 2].origin, own[-1].unit
    return Stamps(np.concatenate([run.ticks + (run.origin - origin) for run in own]), origin, unit)


def floats(values: Array) -> Array:
    """Numbers of any type as float64."""
    with np.errstate(all="ignore"):  # Damaged bytes may spell a signalling NaN.
        return values.astype(float) * 1.0


def stamps_of(values: Array, unit: str | None = None) -> Stamps:
    """Numbers, dates or durations of any type as stamps."""
    empty = np.isnat(values) if values.dtype.kind in "Mm" else ~(np.abs(floats(values)) < NO_STAMP)
    if values.dtype.kind in "Mm":
        values, unit = values.astype(f"{values.dtype.kind}8[ns]").view(np.int64), "ns"
    values = floats(values) if values.dtype.kind == "f" else values.astype(np.int64)
    known = np.sort(values[~empty])
    middle = int(known[len(known) // 2]) if len(known) else 0
    origin = middle if abs(middle) > LARGE_STAMP else 0
    return Stamps(np.where(empty, np.nan, values - values.dtype.type(origin)), origin, unit)


class LimitError(InputError):
    """A file is past a limit, and not merely damaged in one place."""


def require_size(size: float, what: str = "it", megabytes: int = MAX_MEGABYTES) -> None:
    """Refuse so many bytes if they are too many."""
    if size > megabytes * 10**6:
        raise LimitError(f"{what} is over the size limit of {megabytes} MB, once unpacked.")


def require_depth(depth: int) -> None:
    """Refuse so many levels of nesting if they are too many."""
    if depth > MAX_DEPTH:
        raise LimitError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.")


def require_width(width: int) -> None:
    """Refuse so many columns if they are too many."""
    if width > MAX_COLUMNS:
        raise LimitError(f"it is over the limit of {MAX_COLUMNS:,} columns.")


@contextmanager
def read_as(kind: str) -> Iterator[None]:
    """A block in which a library reads a file. A damaged one fails in every way there is."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"cannot read it as {kind}: {reason}.") from None
