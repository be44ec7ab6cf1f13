"""LeRobot's data sets, v2 and v3: Parquet files, and a meta/info.json that describes them."""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ...arguments import positive
from ...errors import InputError, listing, located
from ...files import read_text
from ...findings import Finding, finding
from ..vocabulary import natural_order
from . import parquet
from .columns import Columns, LazyTable, RowBlock, Stamps
from .guards import read_as
from .messages import names_in

INFO = Path("meta", "info.json")
MAX_INFO_MEGABYTES = 10

_VERSIONS = ("v2.", "v3.")
_EPISODE_FILE = re.compile(r"episode_(\d{1,12})")  # Version 2 has one for each.
_COUNTER = "frame_index"


class _DataSetInfo(NamedTuple):
    """What a data set says of itself. A total that it does not give is 0."""

    rate: float
    labels: Mapping[str, Sequence[str]]  # The names in each vector that has some.
    episodes: int
    frames: int


def root_of(file: Path) -> Path | None:
    """The data set that a file such as data/chunk-000/file-000.parquet is a part of, if any."""
    roots = (p.parent for p in file.absolute().parents[:2] if p.name == "data")
    return next((root for root in roots if (root / INFO).is_file()), None)


def tables(root: Path, only: Path | None = None) -> Iterator[LazyTable]:
    """The episodes of a data set, or of one of its files. No video is ever opened."""
    with located(INFO.as_posix()):
        info = _info(root / INFO)
    found = [only] if only else [*root.glob("data/*.parquet"), *root.glob("data/*/*.parquet")]
    files = sorted((p for p in found if p.name[0] != "."), key=lambda p: natural_order(str(p)))
    if not files:
        raise InputError("it has a meta/info.json, but no Parquet files under data/.")
    matches = [match for file in files if (match := _EPISODE_FILE.fullmatch(file.stem))]
    if len(files) > 1 and len(matches) == len(files):
        findings = _shortfall(len(files), info.episodes, "episodes")
        for file, match in zip(files, matches, strict=True):
            yield LazyTable(partial(_columns, [file], info, findings), int(match[1]), len(files))
    elif only:
        yield LazyTable(partial(_columns, files, info, ()), divisible=True)
    else:
        yield from _shared_files(root, files, info)


def _shared_files(root: Path, files: Sequence[Path], info: _DataSetInfo) -> Iterator[LazyTable]:
    """The files that open as one table, and only then the error of those that do not."""
    rows: dict[Path, int] = {}
    faults: dict[str, InputError] = {}
    for file in files:
        try:
            rows[file] = parquet.row_count(file)
        except InputError as error:
            faults[file.relative_to(root).as_posix()] = error
    if rows:
        findings = _shortfall(sum(rows.values()), info.frames, "frames")
        yield LazyTable(partial(_columns, [*rows], info, findings), divisible=True)
    if faults:
        with located(listing(faults, 3)):
            raise next(iter(faults.values()))


def _shortfall(found: int, total: int, things: str) -> list[Finding]:
    text = f"The data set should have {total:,} {things}, but only {found:,} were found."
    return [finding("episodes", text)] if found < total else []


def _info(path: Path) -> _DataSetInfo:
    with read_as("LeRobot's description"):
        info = json.loads(read_text(path, MAX_INFO_MEGABYTES))
        version = str(info.get("codebase_version", _VERSIONS[0]))
        if not version.startswith(_VERSIONS):
            raise InputError(f"it is of LeRobot {version[:20]}, and only v2 and v3 are read.")
        if missing := [key for key in ("fps", "features") if key not in info]:
            raise InputError(f"it has no {missing[0]!r}.")
        labels = {
            field: _names(feature.get("names")) for field, feature in info["features"].items()
        }
        labels = {field: names for field, names in labels.items() if len(names) > 1}
        episodes = int(info.get("total_episodes") or 0)
        frames = int(info.get("total_frames") or 0)
        return _DataSetInfo(positive(info["fps"], "fps"), labels, episodes, frames)


def _names(names: Any) -> Sequence[str]:
    """Names are a list, or lists under keys such as "motors", or a mapping to their places."""
    if isinstance(names, dict) and all(isinstance(place, int) for place in names.values()):
        return sorted(names, key=names.__getitem__)
    groups = list(names.values()) if isinstance(names, dict) else names or []
    return names_in(groups) or [name for group in groups for name in names_in(group) or ()]


def _columns(files: Sequence[Path], info: _DataSetInfo, findings: Sequence[Finding]) -> Columns:
    """The clock is the frame's number over the rate, which `timestamp` rounds to 32 bits."""
    columns = parquet.columns(files, info.labels)._replace(findings=findings)
    if _COUNTER not in columns.names:
        return columns
    counter = columns.names.index(_COUNTER)

    def read(
        numbers: Sequence[int], stamps: Sequence[int], optional: Collection[int]
    ) -> Iterator[RowBlock]:
        for block in columns.read(numbers, stamps, optional):
            frames = block.stamps.get(counter)
            if isinstance(frames, Stamps):
                seconds = Stamps((frames.ticks + frames.origin) / info.rate, 0.0, "s")
                block = block._replace(stamps={**block.stamps, counter: seconds})
            yield block

    names = [f"{_COUNTER}/fps" if name == _COUNTER else name for name in columns.names]
    clocks = [counter, *(i for i, name in enumerate(names) if name == "timestamp")]
    return columns._replace(names=names, read=read, clocks=clocks)
