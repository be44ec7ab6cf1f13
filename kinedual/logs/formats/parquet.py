"""The columns of Parquet files. Only those that are asked for are read, some rows at a time."""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arguments import Array
from ...errors import InputError, located, missing_extra
from ...files import first_bytes
from ...text import squeezed
from ..headings import order_of
from ..vocabulary import INDEX_CLOCK, JOINT_LISTS, episode_column, is_time
from .arrays import WIDEST, lists_names, split_names
from .cells import NumberParser, StampParser, episode_label
from .columns import Columns, LazyTable, RowBlock, Stamps, floats, stamps_of
from .guards import BLOCK, read_as, require_depth, require_size, require_width
from .messages import JointValues

MAX_ROWS = 1_000_000_000  # Of all its episodes together.

_KIND = "Parquet"
_ROWS_AT_ONCE = 2**15
_NAME_COLUMN = re.compile(r"(?:joint)?names?(\d*)")
_INDEX = "__index_level_0__"  # As pandas saves an index with no name.
_WIDTH_SAMPLE = 1000  # The rows that show how long a column's vectors are.


class _FieldColumn(NamedTuple):
    """A column of numbers, or one element of a column of vectors."""

    name: str
    field: str  # Its path in the file, with dots between.
    offset: int | None = None
    width: int = 1


def tables(path: Path) -> Iterator[LazyTable]:
    """The file's one table."""
    yield LazyTable(partial(columns, [path], {}), divisible=True)


def columns(paths: Sequence[Path], labels: Mapping[str, Sequence[str]]) -> Columns:
    """The columns of files that follow each other. `labels` names the elements of some vectors."""
    with _reading(paths[0], paths) as file:
        name_lists = list(_name_lists(file.schema_arrow))
        types = dict(_leaves(file.schema_arrow, "", 1))
        found: list[_FieldColumn] = []
        for field, data_type in types.items():
            found += _columns_of(file, field, data_type, labels)
            if _is_text(data_type):
                _require_no_list(file, field)
        require_width(len(found))
    joint_lists = [field for field in types if _lists_joints(field, types[field])]
    if not joint_lists:
        return _table(paths, found)._replace(name_lists=name_lists)
    # Messages, each with its own list of joints. The vectors beside that must not go by number.
    scalars = _table(paths, [column for column in found if column.offset is None])
    return _joint_values(paths, joint_lists[0], found).beside(scalars)


def _table(paths: Sequence[Path], columns: Sequence[_FieldColumn]) -> Columns:
    return Columns([column.name for column in columns], partial(_read, paths, columns), "row")


def _name_lists(schema: Any) -> Iterator[Sequence[str]]:
    """The lists of names in the metadata of the table and its fields, and in pandas' attrs."""
    for metadata in (schema.metadata, *(field.metadata for field in schema)):
        pairs = (metadata or {}).items()
        entries = {key.decode(errors="replace"): x.decode(errors="replace") for key, x in pairs}
        entries |= json.loads(entries.get("PANDAS_ATTRS", "{}"))
        yield from (split_names(str(x)) for key, x in entries.items() if lists_names(key))


@contextmanager
def _reading(path: Path, paths: Sequence[Path]) -> Iterator[Any]:
    """One of the files. If there are several, an error says which."""
    with (
        located(path.name) if len(paths) > 1 else nullcontext(),
        read_as(_KIND),
        _open_file(path) as file,
    ):
        yield file


def _open_file(path: Path) -> Any:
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


def _item_type(data_type: Any) -> Any:
    """The type of a vector's items, or None if this is no vector."""
    return data_type.value_type if hasattr(data_type, "value_field") else None


def _is_number(data_type: Any) -> bool:
    from pyarrow import types

    tests = types.is_integer, types.is_floating, types.is_decimal
    return data_type is not None and any(test(data_type) for test in tests)


def _is_text(data_type: Any) -> bool:
    return "string" in str(data_type) and _item_type(data_type) is None


def _lists_joints(field: str, data_type: Any) -> bool:
    return squeezed(field.rpartition(".")[2]) in JOINT_LISTS and _is_text(_item_type(data_type))


def _require_no_list(file: Any, field: str) -> None:
    """Refuse joints' names that a CSV file left as plain text, since they would be ignored."""
    if match := _NAME_COLUMN.fullmatch(squeezed(field.rpartition(".")[2])):
        first = next(_batches(file, [field], 1), {field: [""]})[field][0]
        if match[1] or str(first).startswith(("[", "(")):
            raise InputError(f"{field!r} names joints as plain text. Save the table as CSV.")


def _columns_of(
    file: Any, field: str, data_type: Any, labels: Mapping[str, Sequence[str]]
) -> list[_FieldColumn]:
    from pyarrow import types

    is_dated = types.is_timestamp(data_type) or types.is_duration(data_type)
    if is_dated and field == _INDEX and not any(map(is_time, file.schema_arrow.names)):
        return [_FieldColumn(INDEX_CLOCK, field)]
    is_useful_text = _is_text(data_type) and (is_time(field) or episode_column([field]) == 0)
    if _is_number(data_type) or is_dated or is_useful_text:
        return [_FieldColumn(field, field)]
    if not _is_number(_item_type(data_type)):
        return []
    width = getattr(data_type, "list_size", None) or len(labels.get(field, ()))
    width = width or _first_width(file, field)
    if not width or width > WIDEST:
        return []
    names = labels.get(field, ())
    if len(names) == width > 1:
        return [_FieldColumn(f"{field}/{name}", field, j, width) for j, name in enumerate(names)]
    return [
        _FieldColumn(f"{field}[{j}]" if width > 1 else field, field, j, width) for j in range(width)
    ]


def _first_width(file: Any, field: str) -> int:
    """The length of the longest among a field's first vectors that are not empty."""
    for batch in _batches(file, [field], _WIDTH_SAMPLE):
        if width := int(_lengths(batch[field]).max(initial=0)):
            return width
    return 0


def _batches(file: Any, fields: Sequence[str], rows: int) -> Iterator[dict[str, Any]]:
    """Some fields, so many rows at a time."""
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
        while any(pa.types.is_struct(data_type) for data_type in table.schema.types):
            table = table.flatten()
        arrays = {field: table[field].combine_chunks() for field in fields}
        yield {field: getattr(values, "storage", values) for field, values in arrays.items()}


def _numbered_batches(
    paths: Sequence[Path], fields: Sequence[str]
) -> Iterator[tuple[Array, dict[str, Any]]]:
    """The batches of all the files, with each row's number in its own file."""
    for path in paths:
        with _reading(path, paths) as file:
            first = 1
            for batch in _batches(file, [*dict.fromkeys(fields)], _ROWS_AT_ONCE):
                count = len(batch[fields[0]])
                yield np.arange(first, first + count), batch
                first += count


def _read(
    paths: Sequence[Path],
    columns: Sequence[_FieldColumn],
    numbers: Sequence[int],
    stamps: Sequence[int],
    optional: Collection[int],
) -> Iterator[RowBlock]:
    wanted = [columns[i] for i in (*numbers, *stamps)] or columns[:1]
    dates = {i: StampParser(columns[i].name, NumberParser()) for i in stamps}
    seen: dict[str, float] = {}
    if episode_column([column.name for column in wanted]) is None:  # All the rows are one log.
        require_size(8 * len(wanted) * sum(map(row_count, paths)))
    for lines, batch in _numbered_batches(paths, [column.field for column in wanted]):
        with read_as(_KIND):
            distinct = {column.field: column for column in wanted}
            arrays = {field: _array(batch[field], c, lines) for field, c in distinct.items()}
            cells = {
                i: _column_values(arrays[columns[i].field], columns[i]) for i in (*numbers, *stamps)
            }
            times = {i: _stamps(cells[i], batch[columns[i].field], dates[i], lines) for i in stamps}
            values = {i: _numbers(cells[i], seen) for i in numbers}
        yield RowBlock(lines, values, times)


def row_count(path: Path) -> int:
    """How many rows a file has. Only its footer is read."""
    with read_as(_KIND), _open_file(path) as file:
        return int(file.metadata.num_rows)


def _numbers(cells: Array, seen: dict[str, float]) -> Array:
    """Cells as floats. Those that are objects are decimals, or the names of episodes."""
    if cells.dtype != object:
        return floats(cells)
    return np.array([episode_label(str(cell), seen) for cell in cells], float)


def _column_values(values: Array, column: _FieldColumn) -> Array:
    return values if column.offset is None else values[:, column.offset]


def _array(values: Any, column: _FieldColumn, lines: Array) -> Array:
    """A field's values. A vector that is absent or empty is a row of NaN."""
    if column.offset is None:
        return values.to_numpy(zero_copy_only=False)
    lengths = _lengths(values)
    flat = values.flatten().to_numpy(zero_copy_only=False)
    if (lengths == column.width).all():
        return flat.reshape(-1, column.width)
    odd = (lengths != column.width) & (lengths > 0)
    if odd.any():
        raise InputError(
            f"row {lines[odd][0]}: {column.field!r} has {lengths[odd][0]} values, and not "
            f"{column.width} as in other rows."
        )
    matrix = np.full((len(values), column.width), np.nan)
    matrix[lengths > 0] = floats(flat).reshape(-1, column.width)
    return matrix


def _lengths(vectors: Any) -> Array:
    from pyarrow import compute

    return compute.list_value_length(vectors).fill_null(0).to_numpy()


def _stamps(cells: Array, field: Any, dates: StampParser, lines: Array) -> Stamps | InputError:
    if cells.dtype == object:  # Text, or decimals.
        return dates.parse([str(cell) for cell in cells], lines.tolist())
    if field.null_count and "int" in str(field.type) and _item_type(field.type) is None:
        # As floats, the stamps beside the empty cells have lost digits.
        known = field.drop_null()
        exact = stamps_of(field.fill_null(known[0] if known else 0).to_numpy())
        return exact._replace(ticks=np.where(np.isnan(cells), np.nan, exact.ticks))
    return stamps_of(cells)


def _joint_values(
    paths: Sequence[Path], names_field: str, columns: Sequence[_FieldColumn]
) -> JointValues:
    """The positions and velocities beside a list of names, as in a JointState."""
    vectors = dict.fromkeys(column.field for column in columns if column.offset is not None)
    fields = {k: [f for f in vectors if order_of(f.rpartition(".")[2]) == k] for k in range(3)}
    if len(fields[0]) != 1:
        raise InputError(
            f"{names_field!r} lists joints, but no one column beside it has their positions."
        )
    orders = {found[0]: k for k, found in fields.items() if len(found) == 1}
    joint_values = JointValues()
    row = 0
    for _, batch in _numbered_batches(paths, [names_field, *orders]):
        for joints, *lists in zip(
            *(batch[f].to_pylist() for f in (names_field, *orders)), strict=True
        ):
            for order, values in zip(orders.values(), lists, strict=True):
                joint_values.add((row,), tuple(joints or ()), order, np.array(values or (), float))
            row += 1
    return joint_values
