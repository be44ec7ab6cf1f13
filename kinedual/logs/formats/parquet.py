"""The columns of Parquet files. Only those that are asked for are read, some rows at a time."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError, located, missing_extra
from ...files import first_bytes
from ...text import squeezed
from ..headers import order_of
from ..vocabulary import INDEX_CLOCK, JOINT_LISTS, episode_column, is_time
from .arrays import WIDEST, lists_names, split_names
from .cells import Numbers, StampColumn, label
from .columns import (
    BLOCK,
    Cells,
    Columns,
    Part,
    Stamps,
    floats,
    read_as,
    require_depth,
    require_size,
    require_width,
    stamps_of,
)
from .messages import States

MAX_ROWS = 1_000_000_000  # Of all its episodes together.

_KIND = "Parquet"
_ROWS_AT_ONCE = 2**15
_NAME_COLUMN = re.compile(r"(?:joint)?names?(\d*)")
_INDEX = "__index_level_0__"  # As pandas saves an index with no name.
_TASTE = 1000  # The rows that show how long a column's vectors are.


class Column(NamedTuple):
    """A column of numbers, or one place in a column of vectors."""

    name: str
    field: str  # Its path in the file, with dots between.
    slot: int | None = None
    width: int = 1


def parts(path: Path) -> Iterator[Part]:
    """The file's one table."""
    yield Part(partial(columns, [path], {}), divisible=True)


def columns(paths: Sequence[Path], labels: Mapping[str, Sequence[str]]) -> Columns:
    """The columns of files that follow each other. `labels` names the places in some vectors."""
    with _reading(paths[0], paths) as file:
        listed = list(_listed(file.schema_arrow))
        types = dict(_leaves(file.schema_arrow, "", 1))
        own = [c for field, kind in types.items() for c in _columns_of(file, field, kind, labels)]
        require_width(len(own))
        names = next((f for f, kind in types.items() if _lists_joints(f, kind)), None)
        for field in (f for f, kind in types.items() if _is_text(kind)):
            _require_no_list(file, field)
    if names is None:
        return _table(paths, own)._replace(listed=listed)
    # Messages, each with its own list of joints. The vectors beside that must not go by number.
    return _states(paths, names, own).beside(_table(paths, [c for c in own if c.slot is None]))


def _table(paths: Sequence[Path], own: Sequence[Column]) -> Columns:
    return Columns([column.name for column in own], partial(_cells, paths, own), "row")


def _listed(schema: Any) -> Iterator[Sequence[str]]:
    """The lists of names in the metadata of the table and its fields, and in pandas' attrs."""
    for metadata in (schema.metadata, *(field.metadata for field in schema)):
        pairs = (metadata or {}).items()
        own = {key.decode(errors="replace"): x.decode(errors="replace") for key, x in pairs}
        own |= json.loads(own.get("PANDAS_ATTRS", "{}"))
        yield from (split_names(str(x)) for key, x in own.items() if lists_names(key))


@contextmanager
def _reading(path: Path, paths: Sequence[Path]) -> Iterator[Any]:
    """One of the files. If there are several, an error says which."""
    with (
        located(path.name) if len(paths) > 1 else nullcontext(),
        read_as(_KIND),
        _opened(path) as file,
    ):
        yield file


def _opened(path: Path) -> Any:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise missing_extra("reading Parquet", "data") from None
    first_bytes(path)
    file = ParquetFile(path, pre_buffer=False, buffer_size=BLOCK, page_checksum_verification=True)
    if file.metadata.num_rows > MAX_ROWS:
        raise InputError(f"it is over the limit of {MAX_ROWS:,} rows.")
    return file


def _leaves(fields: Any, prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    from pyarrow import types

    require_depth(depth)
    for field in fields:
        if types.is_struct(field.type):
            yield from _leaves(field.type, f"{prefix}{field.name}.", depth + 1)
        else:
            yield prefix + field.name, getattr(field.type, "storage_type", field.type)


def _item_type(kind: Any) -> Any:
    """The type of a vector's items, or None if this is no vector."""
    return kind.value_type if hasattr(kind, "value_field") else None


def _is_number(kind: Any) -> bool:
    from pyarrow import types

    tests = types.is_integer, types.is_floating, types.is_decimal
    return kind is not None and any(test(kind) for test in tests)


def _is_text(kind: Any) -> bool:
    return "string" in str(kind) and _item_type(kind) is None


def _lists_joints(field: str, kind: Any) -> bool:
    return squeezed(field.rpartition(".")[2]) in JOINT_LISTS and _is_text(_item_type(kind))


def _require_no_list(file: Any, field: str) -> None:
    """Refuse joints' names that a CSV file left as plain text, since they would be ignored."""
    if match := _NAME_COLUMN.fullmatch(squeezed(field.rpartition(".")[2])):
        first = next(_batches(file, [field], 1), {field: [""]})[field][0]
        if match[1] or str(first).startswith(("[", "(")):
            raise InputError(f"{field!r} names joints as plain text. Save the table as CSV.")


def _columns_of(
    file: Any, field: str, kind: Any, labels: Mapping[str, Sequence[str]]
) -> list[Column]:
    from pyarrow import compute, types

    dated = types.is_timestamp(kind) or types.is_duration(kind)
    if dated and field == _INDEX and not any(map(is_time, file.schema_arrow.names)):
        return [Column(INDEX_CLOCK, field)]
    if (
        _is_number(kind)
        or dated
        or (_is_text(kind) and (is_time(field) or episode_column([field]) == 0))
    ):
        return [Column(field, field)]
    if not _is_number(_item_type(kind)):
        return []
    width = getattr(kind, "list_size", None) or len(labels.get(field, ()))
    for batch in () if width else _batches(file, [field], _TASTE):
        if width := compute.max(compute.list_value_length(batch[field])).as_py():
            break
    if not width or width > WIDEST:
        return []
    if len(own := labels.get(field, ())) == width > 1:
        return [Column(f"{field}/{name}", field, j, width) for j, name in enumerate(own)]
    return [Column(f"{field}[{j}]" if width > 1 else field, field, j, width) for j in range(width)]


def _batches(file: Any, fields: Sequence[str], rows: int) -> Iterator[dict[str, Any]]:
    """Runs of rows of some fields."""
    import pyarrow as pa

    starts = tuple(f"{field}." for field in fields)
    paths = (file.schema.column(i).path for i in range(len(file.schema)))
    leaves = [i for i, path in enumerate(paths) if f"{path}.".startswith(starts)]
    for group in map(file.metadata.row_group, range(file.num_row_groups)):
        # Runs of one value take no room, so the count of values tells more than their bytes do.
        chunks = [group.column(i) for i in leaves]
        require_size(sum(max(c.total_uncompressed_size, 8 * c.num_values) for c in chunks))
    for batch in file.iter_batches(rows, columns=fields, use_threads=False):
        table = pa.Table.from_batches([batch])
        while any(pa.types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        own = {field: table[field].combine_chunks() for field in fields}
        yield {field: getattr(values, "storage", values) for field, values in own.items()}


def _runs(paths: Sequence[Path], fields: Sequence[str]) -> Iterator[tuple[Array, dict[str, Any]]]:
    """Runs of rows of all the files, with their numbers in their own."""
    for path in paths:
        with _reading(path, paths) as file:
            first = 1
            for batch in _batches(file, [*dict.fromkeys(fields)], _ROWS_AT_ONCE):
                yield np.arange(first, first := first + len(batch[fields[0]])), batch


def _cells(
    paths: Sequence[Path], own: Sequence[Column], numbers: Sequence[int], stamps: Sequence[int]
) -> Iterator[Cells]:
    wanted = [own[i] for i in (*numbers, *stamps)] or own[:1]
    dates = {i: StampColumn(own[i].name, Numbers()) for i in stamps}
    seen: dict[str, float] = {}
    if episode_column([column.name for column in wanted]) is None:  # All the rows are one log.
        require_size(8 * len(wanted) * sum(map(row_count, paths)))
    for places, batch in _runs(paths, [column.field for column in wanted]):
        with read_as(_KIND):
            distinct = {column.field: column for column in wanted}
            arrays = {field: _array(batch[field], c, places) for field, c in distinct.items()}
            cells = {i: _own(arrays[own[i].field], own[i]) for i in (*numbers, *stamps)}
            times = {i: _stamps(cells[i], batch[own[i].field], dates[i], places) for i in stamps}
            values = {i: _numbers(cells[i], seen) for i in numbers}
        yield Cells(places, values, times)


def row_count(path: Path) -> int:
    """How many rows a file has. Only its footer is read."""
    with read_as(_KIND), _opened(path) as file:
        return int(file.metadata.num_rows)


def _numbers(cells: Array, seen: dict[str, float]) -> Array:
    """Cells as floats. Those that are objects are decimals, or the names of episodes."""
    if cells.dtype != object:
        return floats(cells)
    return np.array([label(str(cell), seen) for cell in cells], float)


def _own(values: Array, column: Column) -> Array:
    return values if column.slot is None else values[:, column.slot]


def _array(values: Any, column: Column, places: Array) -> Array:
    """A field's values. A vector that is absent or empty is a row of NaN."""
    if column.slot is None:
        return values.to_numpy(zero_copy_only=False)
    lengths = _lengths(values)
    flat = values.flatten().to_numpy(zero_copy_only=False)
    if (lengths == column.width).all():
        return flat.reshape(-1, column.width)
    if (odd := (lengths != column.width) & (lengths > 0)).any():
        raise InputError(
            f"row {places[odd][0]}: {column.field!r} has {lengths[odd][0]} values, and not "
            f"{column.width} as in other rows."
        )
    matrix = np.full((len(values), column.width), np.nan)
    matrix[lengths > 0] = floats(flat).reshape(-1, column.width)
    return matrix


def _lengths(vectors: Any) -> Array:
    from pyarrow import compute

    return compute.list_value_length(vectors).fill_null(0).to_numpy()


def _stamps(cells: Array, field: Any, dates: StampColumn, places: Array) -> Stamps | InputError:
    if cells.dtype == object:  # Text, or decimals.
        return dates([str(cell) for cell in cells], places.tolist())
    if field.null_count and "int" in str(field.type) and _item_type(field.type) is None:
        # As floats, the stamps beside the empty cells have lost digits.
        exact = stamps_of(
            field.fill_null(field.drop_null()[0] if field.drop_null() else 0).to_numpy()
        )
        return exact._replace(ticks=np.where(np.isnan(cells), np.nan, exact.ticks))
    return stamps_of(cells)


def _states(paths: Sequence[Path], names: str, own: Sequence[Column]) -> States:
    """The positions and velocities beside a list of names, as in a JointState."""
    vectors = dict.fromkeys(column.field for column in own if column.slot is not None)
    fields = {k: [f for f in vectors if order_of(f.rpartition(".")[2]) == k] for k in range(3)}
    if len(fields[0]) != 1:
        raise InputError(
            f"{names!r} lists joints, but no one column beside it has their positions."
        )
    orders = {found[0]: k for k, found in fields.items() if len(found) == 1}
    states, row = States(), 0
    for _, batch in _runs(paths, [names, *orders]):
        for joints, *lists in zip(*(batch[f].to_pylist() for f in (names, *orders)), strict=True):
            for order, values in zip(orders.values(), lists, strict=True):
                states.add((row,), tuple(joints or ()), order, np.array(values or (), float))
            row += 1
    return states
