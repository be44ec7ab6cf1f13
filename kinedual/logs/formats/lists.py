"""Tables of text whose cells hold lists of numbers, rewritten with a column for each element."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

from ..units import is_unit
from .arrays import WIDEST
from .table import LINE_ENDS, MAX_PREAMBLE, SEPARATORS, has_content, split

_MOST_WRAPS = 100  # The lines over which NumPy may have wrapped one row.
_SAMPLE = 50  # The rows that show how long the lists are.
_MARK = "\x01"  # Stands for a list while its line is split.
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # As in np.float64(0.5).
# A whole cell such as [1, 2], "[1 2]", (1, 2), array([1, 2]) or array('d', [1, 2]).
_LIST = re.compile(
    r"""(?<![^,;\t| ])"?(?:(?:array|tensor)\((?:'\w', )?)?"""
    r"[\[(]((?:[-+.\deE,\s]|nan|inf)*+)[\])]"
    r"""(?:(?:,\s*dtype=[\w.]+)?\))?"?(?![^,;\t| ])"""
)


class _ListLayout(NamedTuple):
    separator: str
    widths: dict[int, int]  # Of the lists, by column.
    header_line: int | None  # From 0.


def expand_lists(lines: Iterator[str]) -> Iterator[str]:
    """The lines of a table with tabs, if its rows hold lists; or else the lines as they are."""
    top = list(islice(lines, MAX_PREAMBLE))
    layout = _find_layout(list(_unwrap(iter(top))))
    if layout is None:
        return chain(top, lines)
    return _expand(_unwrap(chain(top, lines)), layout)


def _find_layout(top: Sequence[str]) -> _ListLayout | None:
    content = [i for i, line in enumerate(top) if has_content(line)]
    last = [top[i] for i in content[-_SAMPLE:]]
    with_lists = [line for line in last if _has_list(line)]
    if 2 * len(with_lists) <= len(last):
        return None
    marked, _ = _mark_lists(with_lists[0])
    separator = next((s for s in SEPARATORS if s in marked.strip()), ",")
    lengths: dict[int, Counter[int]] = {}
    for line in with_lists:
        for column, cell in enumerate(_cells(line, separator)):
            if isinstance(cell, list) and cell:
                lengths.setdefault(column, Counter())[len(cell)] += 1
    widths = {column: counts.most_common(1)[0][0] for column, counts in lengths.items()}

    first = next(i for i in content if _has_list(top[i]))
    width = len(_cells(with_lists[0], separator))
    above = {i: _header_cells(top[i], separator) for i in range(first)}
    fitting = [i for i, names in above.items() if len(names) == width and _count_names(names)]
    # A title may be padded to the same width, and a row of units repeats itself.
    header_line = max(fitting, key=lambda i: _count_names(above[i]), default=None)
    return _ListLayout(separator, widths, header_line)


def _count_names(cells: Sequence[str]) -> int:
    return len({cell for cell in cells if cell and not is_unit(cell)})


def _header_cells(line: str, separator: str) -> list[str]:
    (names,) = split([line.strip(LINE_ENDS).lstrip("# ")], separator)
    return [name.strip() for name in names]


def _has_list(line: str) -> bool:
    _, lists = _mark_lists(line)
    return any(len(elements) > 1 for elements in lists)


def _mark_lists(line: str) -> tuple[str, list[list[str]]]:
    """The line with a mark in place of each list, and the lists' elements."""
    line = line.strip(LINE_ENDS).replace(_MARK, "")
    if "[" not in line and "(" not in line:
        return line, []
    pieces = _LIST.split(_NUMPY_SCALAR.sub(r"\1", line))
    return _MARK.join(pieces[::2]), [body.replace(",", " ").split() for body in pieces[1::2]]


def _cells(line: str, separator: str) -> list[str | list[str]]:
    marked, lists = _mark_lists(line)
    (row,) = split([marked], separator)
    cells: list[str | list[str]] = []
    passed = 0
    for cell in row:
        cells.append(lists[passed] if cell.strip() == _MARK else cell)
        passed += cell.count(_MARK)
    return cells


def _expand(lines: Iterable[str], layout: _ListLayout) -> Iterator[str]:
    for number, line in enumerate(lines):
        if number == layout.header_line:
            yield "\t".join(_expand_header(line, layout)) + "\n"
        elif has_content(line):
            yield "\t".join(_expand_row(line, layout)) + ("\n" if line.endswith("\n") else "")
        else:
            yield line


def _expand_header(line: str, layout: _ListLayout) -> Iterator[str]:
    for column, name in enumerate(_header_cells(line, layout.separator)):
        width = layout.widths.get(column, 1)
        if 1 < width <= WIDEST:
            yield from (f"{name}[{i}]" for i in range(width))
        else:
            yield name


def _expand_row(line: str, layout: _ListLayout) -> list[str]:
    row: list[str] = []
    for column, cell in enumerate(_cells(line, layout.separator)):
        width = layout.widths.get(column, 1)
        if width > WIDEST:
            row.append("")
        elif isinstance(cell, list) and len(cell) == width:
            row += cell
        elif isinstance(cell, list):
            row += [""] * width  # Nothing tells which elements a list of another length has.
        else:
            text = cell.replace("\t", " ").replace('"', "")
            row += [f'"{text}"' if " " in text.strip() else text] * width
    return row


def _unwrap(lines: Iterator[str]) -> Iterator[str]:
    """The lines, with those that NumPy wrapped joined. Blanks follow, to keep the numbering."""
    for line in lines:
        wraps = 0
        while _ends_within_list(line) and wraps < _MOST_WRAPS:
            following = next(lines, None)
            if following is None:
                break
            if not following.startswith((" ", "]")):  # NumPy indents; so this is another row.
                yield from [line, *["\n"] * wraps]
                line, wraps = following, 0
                continue
            line = line.rstrip("\n") + following
            wraps += 1
        yield from [line, *["\n"] * wraps]


def _ends_within_list(line: str) -> bool:
    return line.rfind("[") > line.rfind("]")
