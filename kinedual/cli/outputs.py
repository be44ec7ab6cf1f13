"""The files that the commands write: where they go, and what is in them."""

import csv
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..files import PathLike, replacing
from ..poses.motion import vectors_of
from ..rates import JOINT_QUANTITIES, TOOL_QUANTITIES
from ..text import inert
from ..verdict.report import Report
from ..verdict.wording import unit_of
from .console import note

PLOT_FORMATS = (".png", ".svg", ".pdf")

_ROWS_AT_ONCE = 2**14


class Targets:
    """Refuses, before any work, an output that cannot be written or would replace another file."""

    def __init__(self, inputs: Iterable[PathLike]) -> None:
        self._inputs = {_identity(Path(path)) for path in inputs}
        self._outputs = set[object]()

    def claim(self, *outputs: Path | None, figures: Sequence[Path | None] = ()) -> None:
        """Take these names, of which any may be None."""
        for figure in filter(None, figures):
            if figure.suffix.lower() not in PLOT_FORMATS:
                raise InputError(f"--plot {figure}: the name must end in {listing(PLOT_FORMATS)}.")
        for output in filter(None, (*figures, *outputs)):
            if not output.name or output.is_dir():
                raise InputError(f"cannot write {output}: it is a folder.")
            if not output.parent.is_dir():
                raise InputError(f"cannot write {output}: there is no folder {output.parent}.")
            # A bag or a data set is a folder, and any file that is already in it is an input.
            above = output.resolve().parents if output.exists() else ()
            places = {_identity(path) for path in (output, *above)}
            if places & self._inputs or _identity(output) in self._outputs:
                raise InputError(f"{output} is an input or another output; choose another name.")
            self._outputs.add(_identity(output))


def targets(output: Path | None, logs: Sequence[str]) -> list[Path | None]:
    """A file for each log. With several, each log's name is added to the output's."""
    if output is None or len(logs) == 1 or not output.name or output.is_dir():
        return [output] * len(logs)
    stems = [Path(log).stem for log in logs]
    if max(Counter(map(str.casefold, stems)).values()) > 1:
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    return [output.with_stem(f"{output.stem}-{stem}") for stem in stems]


def of_episode(output: Path, number: int | None) -> Path:
    """The file for one of a log's several episodes."""
    return output.with_stem(f"{output.stem}-{number}")


def _identity(path: Path) -> object:
    try:
        return path.stat().st_dev, path.stat().st_ino
    except OSError:
        return path.absolute().parent.resolve() / path.name


def write_figure(draw: Callable[[], Any], path: Path) -> None:
    """A figure, in the format that the suffix names."""
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # It is drawn as a box.
        draw().savefig(draft)
    note(f"Wrote {path}.")


def write_series(report: Report, times: Array, path: Path) -> None:
    """The tool's and the joints' quantities at the times, with units in the header."""
    arm, trajectory = report.arm, report.trajectory
    header = ["time (s)", *(f"tool_{x} (m)" for x in "xyz")]
    for quantity in TOOL_QUANTITIES:
        units = _ascii(unit_of(report, "tool", quantity))
        header += [f"tool_{quantity}{x} ({units})" for x in ("_x", "_y", "_z", "")]
    for quantity in JOINT_QUANTITIES:
        header += [
            f"{n}_{quantity} ({_ascii(unit_of(report, n, quantity))})" for n in arm.joint_names
        ]

    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(inert, header))
        for first in range(0, len(times), _ROWS_AT_ONCE):
            t = times[first : first + _ROWS_AT_ONCE]
            q = trajectory(t)
            (position, *linear), angular = vectors_of(arm.motion(*q))
            columns = [t, position]
            for vector in (*linear, *angular):
                columns += [vector, np.linalg.norm(vector, axis=1)]
            np.savetxt(file, np.column_stack([*columns, *q]), fmt="%.12g", delimiter=",")
    note(f"Wrote {path}.")


def _ascii(units: str) -> str:
    """A unit that every spreadsheet shows rightly, whatever encoding it assumes."""
    return units.translate(str.maketrans({"²": "^2", "³": "^3", "⁴": "^4"}))
