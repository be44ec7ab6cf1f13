"""Columns from named arrays, as NumPy, MATLAB and HDF5 keep them."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError, listing
from ...findings import Finding, finding
from ...text import squeezed
from ..vocabulary import EPISODE_GROUP, JOINT_LISTS, is_time, natural_order
from .columns import Columns, LazyTable, RowBlock, floats, stamps_of
from .guards import require_size, require_width

MAX_ARRAYS = 1_000_000
NAME_BYTES = 64  # What a short name takes in memory.
WIDEST = 256  # More numbers in a row than this are a picture or a scan, and no arm's joints.

_COLUMN_LISTS = {"columns", "columnnames", "colnames", "header", "headers", "labels"}
_NAMELESS = {"data", "arr0", "ans", "log"}
_LONG = 32  # With no clock to tell, a second axis that is longer than this and the first is time.


class StoredArray(NamedTuple):
    """An array of numbers that has not been read. It can be pickled."""

    shape: tuple[int, ...]
    load: Callable[[], Array]


Item = StoredArray | tuple[str, ...]  # Or a list of names.


class _ArrayColumn(NamedTuple):
    name: str
    array: str
    axis: int  # That of time.
    offset: int  # Along the other axis.


def require_few(count: int) -> None:
    """Refuse so many arrays and groups if they are too many."""
    if count > MAX_ARRAYS:
        raise InputError(f"it is over the limit of {MAX_ARRAYS:,} arrays.")


def lists_names(name: str) -> bool:
    """Whether an array or an attribute of this name lists joints or columns."""
    return squeezed(name.rpartition("/")[2]) in JOINT_LISTS | _COLUMN_LISTS


def names_in_array(values: Array) -> tuple[str, ...]:
    """An array of text as names. A matrix has them again for each row."""
    values = np.squeeze(values)
    if values.ndim > 1 and values.size:
        if (values != values[:1]).any():
            raise InputError("its lists of names differ from row to row.")
        values = values[0]
    names = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in values.flat)
    return tuple(name.strip() for name in names)


def split_names(text: str) -> tuple[str, ...]:
    """The names in one text: with commas or spaces between, or as JSON or Python writes a list."""
    names = re.split("[,;]" if re.search("[,;]", text) else r"\s+", text.strip("[]() \n"))
    return tuple(filter(None, (name.strip("\"' \n") for name in names)))


def items_in_memory(name: str, values: Array) -> Iterator[tuple[str, Item]]:
    """The items of an array that is in memory."""
    if values.dtype.kind in "US" and lists_names(name):
        yield name, names_in_array(values)
    else:
        yield from items_on_disk(name, values.shape, values.dtype, partial(np.asarray, values))


def items_on_disk(
    name: str, shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], Array]
) -> Iterator[tuple[str, Item]]:
    """An array if it holds real numbers or dates, or else those of its fields that do."""
    if dtype.kind in "iufMm":
        yield (
            name,
            StoredArray(shape, partial(_load_within_limit, name, math.prod(shape) * 8, load)),
        )
    for field in dtype.names or ():
        load_field = partial(_load_field, name, math.prod(shape) * dtype.itemsize, load, field)
        if not dtype[field].base.names:
            yield from items_on_disk(
                f"{name}/{field}", shape + dtype[field].shape, dtype[field].base, load_field
            )


def _load_within_limit(name: str, size: int, load: Callable[[], Array]) -> Array:
    require_size(size, f"array {name!r}")
    return load()


def _load_field(name: str, size: int, load: Callable[[], Array], field: str) -> Array:
    return _load_within_limit(name, size, load)[field]


def tables(items: Mapping[str, Item], hint: str = "") -> Iterator[LazyTable]:
    """The arrays as one table, or a table for each group such as demo_0, with what all share.

    `hint` follows the error for a file with no numbers.
    """
    groups: dict[str, dict[str, Item]] = defaultdict(dict)
    for name, item in items.items():
        match = EPISODE_GROUP.match(name)
        group = match[0] if match else ""
        groups[group][name.removeprefix(group)] = item
    shared = groups.pop("", {})
    if len(groups) < 2:
        merged = shared | next(iter(groups.values()), {})
        yield LazyTable(partial(columns, merged, (), hint), divisible=True)
        return
    shared = {n: x for n, x in shared.items() if not isinstance(x, StoredArray) or is_time(n)}
    for number, group in enumerate(sorted(groups, key=natural_order)):
        findings = [finding("episodes", f"The arrays are those of {group[:-1]}.")]
        yield LazyTable(
            partial(columns, shared | groups[group], findings, hint), number, len(groups)
        )


def columns(items: Mapping[str, Item], findings: Sequence[Finding], hint: str) -> Columns:
    """A column for each vector, and numbered or named ones for each matrix."""
    shapes = {n: _squeezed_shape(x.shape) for n, x in items.items() if isinstance(x, StoredArray)}
    shapes = {name: shape for name, shape in shapes.items() if 0 < len(shape) <= 2}
    vectors = [name for name, shape in shapes.items() if len(shape) == 1]
    clocks = [name for name in vectors if is_time(name.rpartition("/")[2])]
    clock_lengths = {shapes[name][0] for name in clocks}
    found: list[_ArrayColumn] = []
    for name, shape in shapes.items():
        found += _columns_of(name, shape, clock_lengths, items)
        require_width(len(found))
    if not found:
        raise InputError(f"it has no arrays of numbers.{hint}")

    first = found[0]
    is_lone_matrix = len(shapes) == 1 and first.name == f"{first.array}[0]"
    has_header = not (is_lone_matrix and squeezed(first.array) in _NAMELESS)
    names = [column.name if has_header else str(column.offset + 1) for column in found]
    square = [name for name, shape in shapes.items() if shape in {(n, n) for n in clock_lengths}]
    if square:
        text = f"Each row of {listing(square, 4)} was taken for an instant, not a joint."
        findings = [*findings, finding("square_array", text)]
    # A clock within a group is second to one at the top.
    nested_clocks = [] if any(map(is_time, names)) else [names.index(name) for name in clocks]
    lists = [item for item in items.values() if not isinstance(item, StoredArray)]
    return Columns(
        names,
        partial(_read, items, found),
        line_word="row",
        has_header=has_header,
        clocks=nested_clocks,
        findings=findings,
        name_lists=[split_names(texts[0]) if len(texts) == 1 else texts for texts in lists],
    )


def _squeezed_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A shape without the axes of length 1 that MATLAB and Simulink add."""
    return tuple(length for length in shape if length != 1) if all(shape) else ()


def _columns_of(
    name: str, shape: tuple[int, ...], clock_lengths: set[int], items: Mapping[str, Item]
) -> list[_ArrayColumn]:
    if len(shape) == 1:
        return [_ArrayColumn(name, name, 0, 0)]
    if shape[0] in clock_lengths:
        axis = 0
    elif shape[1] in clock_lengths or shape[1] > max(shape[0], _LONG):
        axis = 1
    else:
        axis = 0
    width = shape[1 - axis]
    if width > WIDEST:
        return []
    return [
        _ArrayColumn(column_name, name, axis, j)
        for j, column_name in enumerate(_column_names(name, width, items))
    ]


def _column_names(array: str, width: int, items: Mapping[str, Item]) -> list[str]:
    """What a matrix's columns are called: by the nearest list of as many names, or by number."""
    lists = {n: x for n, x in items.items() if not isinstance(x, StoredArray) and len(x) == width}
    above = [n for n in lists if f"{array}/".startswith(n[: n.rfind("/") + 1])]
    nearest = [n for n in above if n.count("/") == max(a.count("/") for a in above)] or [*lists]
    if len({lists[n] for n in nearest}) > 1:
        raise InputError(f"each of {listing(nearest)} could name the columns of {array!r}.")
    if not nearest:
        return [f"{array}[{j}]" for j in range(width)]
    names = lists[nearest[0]]
    is_header = squeezed(nearest[0].rpartition("/")[2]) in _COLUMN_LISTS and any(
        map(is_time, names)
    )
    return [name if is_header or is_time(name) else f"{array}/{name}" for name in names]


def _read(
    items: Mapping[str, Item],
    columns: Sequence[_ArrayColumn],
    numbers: Sequence[int],
    stamps: Sequence[int],
    optional: Collection[int],
) -> Iterator[RowBlock]:
    wanted = {columns[i].array: items[columns[i].array] for i in (*numbers, *stamps)}
    stored = {name: x for name, x in wanted.items() if isinstance(x, StoredArray)}
    require_size(8 * sum(math.prod(x.shape) for x in stored.values()))
    loaded = {name: x.load().reshape(_squeezed_shape(x.shape)) for name, x in stored.items()}
    values = {i: _column_values(loaded[columns[i].array], columns[i]) for i in (*numbers, *stamps)}
    count = len(values[numbers[0]])

    def length_error(i: int) -> InputError:
        first = columns[numbers[0]].array
        return InputError(
            f"{columns[i].array!r} has {len(values[i])} rows, but {first!r} has {count}."
        )

    for i in numbers:
        if len(values[i]) != count:
            if i not in optional:
                raise length_error(i)
            values[i] = np.full(count, np.nan)
    times = {
        i: stamps_of(values[i]) if len(values[i]) == count else length_error(i) for i in stamps
    }
    yield RowBlock(1 + np.arange(count), {i: floats(values[i]) for i in numbers}, times)


def _column_values(array: Array, column: _ArrayColumn) -> Array:
    return array if array.ndim == 1 else array.swapaxes(0, column.axis)[:, column.offset]
