"""The files that analyze writes: where they go, and what is in them."""

import csv
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arguments import Array
from ..chain.motion import vectors_of
from ..errors import InputError
from ..files import replacing
from ..plot.report import plot_report
from ..quantities import JOINT_QUANTITIES, TOOL_QUANTITIES
from ..text import printable
from ..verdict.report import Report
from ..verdict.wording import unit_of

PLOT_FORMATS = (".png", ".svg", ".pdf")

_ROWS_AT_ONCE = 2**14


def targets(output: Path | None, logs: Sequence[Path]) -> list[Path | None]:
    """A file for each log. With several, each log's name is added to the output's."""
    if output is not None and (not output.name or output.is_dir()):
        raise InputError(f"cannot write {output}: it is a folder.")
    if output is None or len(logs) == 1:
        return [output] * len(logs)
    stems = [log.stem for log in logs]
    if max(Counter(map(str.casefold, stems)).values()) > 1:
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    return [output.with_name(f"{output.stem}-{stem}{output.suffix}") for stem in stems]


def check_targets(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    taken = {_identity(path) for path in inputs}
    for output in outputs:
        if not output.parent.is_dir():
            raise InputError(f"cannot write {output}: there is no folder {output.parent}.")
        in_bag = output.exists() and _identity(output.resolve().parent) in taken
        if _identity(output) in taken or in_bag:
            raise InputError(f"{output} is an input or another output; choose another name.")
        taken.add(_identity(output))


def _identity(path: Path) -> object:
    try:
        return path.stat().st_dev, path.stat().st_ino
    except OSError:
        return path.absolute().parent.resolve() / path.name


def write_plot(report: Report, path: Path) -> None:
    """The report's figure, in the format that the suffix names."""
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # It is drawn as a box.
        plot_report(report).savefig(draft)


def write_csv(report: Report, times: Array, path: Path) -> None:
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
        csv.writer(file, lineterminator="\n").writerow(map(_inert, header))
        for first in range(0, len(times), _ROWS_AT_ONCE):
            t = times[first : first + _ROWS_AT_ONCE]
            q = trajectory(t)
            (position, *linear), angular = vectors_of(arm.motion(*q))
            columns = [t, position]
            for vector in (*linear, *angular):
                columns += [vector, np.linalg.norm(vector, axis=1)]
            np.savetxt(file, np.column_stack([*columns, *q]), fmt="%.12g", delimiter=",")


def _ascii(units: str) -> str:
    """A unit that every spreadsheet shows rightly, whatever encoding it assumes."""
    return units.translate(str.maketrans({"²": "^2", "³": "^3", "⁴": "^4"}))


def _inert(cell: str) -> str:
    """The text in a form that a spreadsheet will not run as a formula."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
