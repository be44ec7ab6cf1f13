"""Columns from named arrays, as NumPy, MATLAB and HDF5 keep them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError, listing
from ...text import squeezed
from ..vocabulary import EPISODE_GROUP, JOINT_LISTS, is_time, natural
from .columns import Cells, Columns, Part, Stamps, floats, require_size, require_width, stamps_of

MAX_ARRAYS = 1_000_000
NAME_BYTES = 64  # What a short name takes in memory.
WIDEST = 256  # More numbers in a row than this are a picture or a scan, and no arm's joints.

_COLUMN_LISTS = {"columns", "columnnames", "colnames", "header", "headers", "labels"}
_NAMELESS = {"data", "arr0", "ans", "log"}
_LONG = 32  # With no clock to tell, a second axis that is longer than this and the first is time.


class Stored(NamedTuple):
    """An array of numbers that has not been read. It can be pickled."""

    shape: tuple[int, ...]
    load: Callable[[], Array]


Item = Stored | tuple[str, ...]  # Or a list of names.


class _Column(NamedTuple):
    name: str
    array: str
    axis: int  # That of time.
    slot: int


def require_few(count: int) -> None:
    """Refuse so many arrays and groups if they are too many."""
    if count > MAX_ARRAYS:
        raise InputError(f"it is over the limit of {MAX_ARRAYS:,} arrays.")


def lists_names(name: str) -> bool:
    """Whether an array or an attribute of this name lists joints or columns."""
    return squeezed(name.rpartition("/")[2]) in JOINT_LISTS | _COLUMN_LISTS


def texts(values: Array) -> tuple[str, ...]:
    """An array of text as names. A matrix has them again for each row."""
    if (values := np.squeeze(values)).ndim > 1 and values.size:
        if (values != values[:1]).any():
            raise InputError("its lists of names differ from row to row.")
        values = values[0]
    own = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in values.flat)
    return tuple(name.strip() for name in own)


def split_names(text: str) -> tuple[str, ...]:
    """The names in one text: with commas or spaces between, or as JSON or Python writes a list."""
    names = re.split("[,;]" if re.search("[,;]", text) else r"\s+", text.strip("[]() \n"))
    return tuple(filter(None, (name.strip("\"' \n") for name in names)))


def held(name: str, values: Array) -> Iterator[tuple[str, Item]]:
    """The items of an array that is in memory."""
    if values.dtype.kind in "US" and lists_names(name):
        yield name, texts(values)
    else:
        yield from described(name, values.shape, values.dtype, partial(np.asarray, values))


def described(
    name: str, shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], Array]
) -> Iterator[tuple[str, Item]]:
    """An array if it holds real numbers or dates, or else those of its fields that do."""
    if dtype.kind in "iufMm":
        yield name, Stored(shape, partial(_checked, name, math.prod(shape) * 8, load))
    for field in dtype.names or ():
        own = partial(_field, name, math.prod(shape) * dtype.itemsize, load, field)
        if not dtype[field].base.names:
            yield from described(
                f"{name}/{field}", shape + dtype[field].shape, dtype[field].base, own
            )


def _checked(name: str, size: int, load: Callable[[], Array]) -> Array:
    require_size(size, f"array {name!r}")
    return load()


def _field(name: str, size: int, load: Callable[[], Array], field: str) -> Array:
    return _checked(name, size, load)[field]


def parts(items: Mapping[str, Item], hint: str = "") -> Iterator[Part]:
    """The arrays as one table, or a table for each group such as demo_0, with what all share."""
    groups: dict[str, dict[str, Item]] = defaultdict(dict)
    for name, item in items.items():
        group = match[0] if (match := EPISODE_GROUP.match(name)) else ""
        groups[group][name.removeprefix(group)] = item
    shared = groups.pop("", {})
    if len(groups) < 2:
        own = shared | next(iter(groups.values()), {})
        yield Part(partial(columns, own, (), hint), divisible=True)
        return
    shared = {n: x for n, x in shared.items() if not isinstance(x, Stored) or is_time(n)}
    for number, group in enumerate(sorted(groups, key=natural)):
        notes = [f"The arrays are those of {group[:-1]}."]
        yield Part(partial(columns, shared | groups[group], notes, hint), number, len(groups))


def columns(items: Mapping[str, Item], notes: Sequence[str], hint: str) -> Columns:
    """A column for each vector, and numbered or named ones for each matrix."""
    shapes = {name: _shape(x.shape) for name, x in items.items() if isinstance(x, Stored)}
    shapes = {name: shape for name, shape in shapes.items() if 0 < len(shape) <= 2}
    vectors = [name for name, shape in shapes.items() if len(shape) == 1]
    clocks = [name for name in vectors if is_time(name.rpartition("/")[2])]
    lengths, own = {shapes[name][0] for name in clocks}, list[_Column]()
    for name, shape in shapes.items():
        own += _columns_of(name, shape, lengths, items)
        require_width(len(own))
    if not own:
        raise InputError(f"it has no arrays of numbers.{hint}")
    headed = [squeezed(name) for name in shapes] not in ([name] for name in _NAMELESS)
    headed = headed or own[0].name != f"{own[0].array}[0]"
    names = [column.name if headed else str(column.slot + 1) for column in own]
    square = [name for name, shape in shapes.items() if shape in {(n, n) for n in lengths}]
    if square:
        notes = [*notes, f"Each row of {listing(square, 4)} was taken for an instant, not a joint."]
    # A clock within a group is second to one at the top.
    nested = [] if any(map(is_time, names)) else [names.index(name) for name in clocks]
    lists = (x for x in items.values() if not isinstance(x, Stored))
    listed = [split_names(x[0]) if len(x) == 1 else x for x in lists]
    read = partial(_cells, items, own)
    return Columns(names, read, "row", headed, nested, notes=notes, listed=listed)


def _shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A shape without the axes of length 1 that MATLAB and Simulink add."""
    return tuple(length for length in shape if length != 1) if all(shape) else ()


def _columns_of(
    name: str, shape: tuple[int, ...], lengths: set[int], items: Mapping[str, Item]
) -> list[_Column]:
    if len(shape) == 1:
        return [_Column(name, name, 0, 0)]
    timed = [axis for axis in (0, 1) if shape[axis] in lengths]
    axis = timed[0] if timed else int(shape[1] > max(shape[0], _LONG))
    if (width := shape[1 - axis]) > WIDEST:
        return []
    return [_Column(own, name, axis, j) for j, own in enumerate(_names(name, width, items))]


def _names(array: str, width: int, items: Mapping[str, Item]) -> list[str]:
    """What a matrix's columns are called: by the nearest list of as many names, or by number."""
    lists = {n: x for n, x in items.items() if not isinstance(x, Stored) and len(x) == width}
    above = [n for n in lists if f"{array}/".startswith(n[: n.rfind("/") + 1])]
    nearest = [n for n in above if n.count("/") == max(a.count("/") for a in above)] or [*lists]
    if len({lists[n] for n in nearest}) > 1:
        raise InputError(f"each of {listing(nearest)} could name the columns of {array!r}.")
    if not nearest:
        return [f"{array}[{j}]" for j in range(width)]
    names = lists[nearest[0]]
    plain = squeezed(nearest[0].rpartition("/")[2]) in _COLUMN_LISTS and any(map(is_time, names))
    return [name if plain or is_time(name) else f"{array}/{name}" for name in names]


def _cells(
    items: Mapping[str, Item], own: Sequence[_Column], numbers: Sequence[int], stamps: Sequence[int]
) -> Iterator[Cells]:
    arrays = {own[i].array: items[own[i].array] for i in (*numbers, *stamps)}
    stored = {name: x for name, x in arrays.items() if isinstance(x, Stored)}
    require_size(8 * sum(math.prod(x.shape) for x in stored.values()))
    loaded = {name: x.load().reshape(_shape(x.shape)) for name, x in stored.items()}

    def column(i: int) -> Array:
        values = loaded[own[i].array]
        return values if values.ndim == 1 else values.swapaxes(0, own[i].axis)[:, own[i].slot]

    def uneven(i: int) -> InputError | None:
        if (length := loaded[own[i].array].shape[own[i].axis]) == count:
            return None
        return InputError(
            f"{own[i].array!r} has {length} rows, but {own[numbers[0]].array!r} has {count}."
        )

    count = len(column(numbers[0]))
    if error := next(filter(None, map(uneven, numbers)), None):
        raise error
    times: dict[int, Stamps | InputError] = {i: uneven(i) or stamps_of(column(i)) for i in stamps}
    yield Cells(1 + np.arange(count), {i: floats(column(i)) for i in numbers}, times)
