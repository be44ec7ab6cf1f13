"""Writing a trajectory as a plan, in the forms that a controller takes and `read_log` reads."""

import csv
import json
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..files import PathLike, as_path, replacing
from ..robot.serial import SerialChain, checked_arm
from ..text import inert
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.checking import check
from ..verdict.wording import verdict
from .times import AT_REST, NANOSECONDS, period_of, row_times

_FIELDS = ("positions", "velocities", "accelerations")
_ON_A_ROW = 1e-9  # A trajectory that ends so few seconds after a row ends on it.


def write_plan(
    file: PathLike, arm: SerialChain, trajectory: Trajectory, *, period: float | None = None
) -> None:
    """Write positions, velocities and accelerations against `time_from_start`, with every digit.

    The file is written whole or not at all. A trajectory that ends at rest between two rows stays
    there until the next; any other gets a shorter last step.

    Args:
        file: Its name ends in .csv, or in .yaml or .json for a ROS JointTrajectory.
        arm: The chain, which names the joints.
        trajectory: The motion. Its start becomes the time zero.
        period: The time between rows, in s. None is the arm's period, or else 10 ms.

    Returns:
        Nothing.

    Raises:
        InputError: The name has another ending or cannot be written, the trajectory does not fit
            the arm, or the period is not above zero or makes over two million rows.

    Warns:
        UserWarning: The trajectory keeps the arm's limits, but the quintics with which a
            controller joins these rows do not. `kinedual retime` writes rows that do.
    """
    path, arm, curve = checked_name(as_path(file)), checked_arm(arm), curve_of(trajectory)
    period, (start, end) = period_of(arm, period), trajectory.span
    t = row_times(max(int(np.ceil((end - start - _ON_A_ROW) / period)), 1) + 1, period)
    if np.abs(trajectory(end, 1)[1]).max() > AT_REST:
        t[-1] = round((end - start) * NANOSECONDS) / NANOSECONDS
    parts = curve.evaluate(np.minimum(start + t, end), 2)
    parts[1:, t > end - start + _ON_A_ROW] = 0
    rows = check(arm, Trajectory.from_waypoints(t, *parts))
    with replacing(path) as draft:
        write_rows(draft, arm.joint_names, t, parts)
    if not rows.ok and check(arm, trajectory).ok:
        warnings.warn(
            f"the trajectory keeps its limits, but a controller's curve through the rows of {path} "
            f"does not: {verdict(rows)} `kinedual retime` on that file writes rows that keep them.",
            UserWarning,
            stacklevel=2,
        )


def checked_name(path: Path) -> Path:
    """The name of a plan to write."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"cannot write {path}: a plan's name must end in {listing(_WRITERS)}.")
    return path


def write_rows(path: Path, names: Sequence[str], t: Array, parts: Array) -> None:
    """The rows, (3, n, dof), in the form that the name's ending says."""
    with path.open("w", encoding="utf-8", newline="") as file:
        _WRITERS[path.suffix.lower()](file, names, t, parts + 0.0)


def _csv(file: TextIO, names: Sequence[str], t: Array, parts: Array) -> None:
    writer = csv.writer(file, lineterminator="\n")
    columns = [inert(f"{name}_{rate}") for rate in ("pos", "vel", "acc") for name in names]
    writer.writerow(["time_from_start", *columns])
    writer.writerows(row.tolist() for row in np.column_stack([t, *parts]))


def _yaml(file: TextIO, names: Sequence[str], t: Array, parts: Array) -> None:
    file.write(f"joint_names: {json.dumps(names, ensure_ascii=False)}\npoints:\n")
    for point in _points(t, parts):
        lines = "\n  ".join(f"{key}: {json.dumps(value)}" for key, value in point.items())
        # To YAML 1.1, which ROS reads, 1e-05 is text and 1.0e-05 is a number.
        file.write("- " + re.sub(r"(?<![\d.])(\d)e", r"\1.0e", lines).replace('"', "") + "\n")


def _json(file: TextIO, names: Sequence[str], t: Array, parts: Array) -> None:
    file.write(f'{{"joint_names": {json.dumps(names)}, "points": [')
    for i, point in enumerate(_points(t, parts)):
        file.write(f"{',' * (i > 0)}\n{json.dumps(point)}")
    file.write("\n]}\n")


def _points(t: Array, parts: Array) -> Iterator[dict[str, object]]:
    for time, row in zip(t, parts.swapaxes(0, 1), strict=True):
        sec, nanosec = divmod(round(float(time) * NANOSECONDS), NANOSECONDS)
        stamp = {"time_from_start": {"sec": sec, "nanosec": nanosec}}
        yield dict(zip(_FIELDS, row.tolist(), strict=True)) | stamp


_WRITERS: dict[str, Callable[[TextIO, Sequence[str], Array, Array], None]] = {
    ".csv": _csv,
    ".yaml": _yaml,
    ".yml": _yaml,
    ".json": _json,
}
