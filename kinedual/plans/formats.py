"""A plan's rows in the forms that a controller takes and `read_log` reads."""

import csv
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..text import inert
from .times import NANOSECONDS

_SUFFIXES = (".csv", ".yaml", ".yml", ".json")
_FIELDS = ("positions", "velocities", "accelerations")
_STAMP_FIELDS = {1: ("secs", "nsecs"), 2: ("sec", "nanosec")}  # By the version of ROS.
_ROS_2_AT_REST = 1e-7  # Its joint_trajectory_controller allows a float32's epsilon, 1.19e-7.


def checked_name(path: Path) -> Path:
    """The name of a plan to write."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write {path}: a plan's name must end in {listing(_SUFFIXES)}.")
    return path


def checked_ros(version: object) -> int:
    """The version of ROS to write for."""
    if type(version) is not int or version not in _STAMP_FIELDS:
        raise InputError(f"the version of ROS must be 1 or 2, not {version!r}.")
    return version


def write_rows(path: Path, names: Sequence[str], t: Array, parts: Array, ros: int = 2) -> None:
    """The rows, (3, n, dof), in the form that the name's ending says."""
    parts = parts + 0.0  # No zero has a sign.
    points = _points(t, parts, _STAMP_FIELDS[checked_ros(ros)])
    with path.open("w", encoding="utf-8", newline="") as file:
        match path.suffix.lower():
            case ".csv":
                _write_csv(file, names, t, parts)
            case ".json":
                _write_json(file, names, points)
            case _:
                _write_yaml(file, names, points)


def warn_if_rejected(path: Path, last_velocities: Array, ros: int = 2) -> None:
    """Tell the caller's caller of a JointTrajectory that ROS 2's controller would not take."""
    speed = np.abs(last_velocities).max()
    if ros == 2 and path.suffix.lower() != ".csv" and speed > _ROS_2_AT_REST:
        warnings.warn(
            f"{path} ends at a speed of {speed:.3g}. ROS 2's trajectory controller rejects that, "
            "unless its allow_nonzero_velocity_at_trajectory_end is set.",
            UserWarning,
            stacklevel=3,
        )


def _write_csv(file: TextIO, names: Sequence[str], t: Array, parts: Array) -> None:
    writer = csv.writer(file, lineterminator="\n")
    columns = [inert(f"{name}_{rate}") for rate in ("pos", "vel", "acc") for name in names]
    writer.writerow(["time_from_start", *columns])
    writer.writerows(row.tolist() for row in np.column_stack([t, *parts]))


def _write_yaml(file: TextIO, names: Sequence[str], points: Iterator[dict[str, object]]) -> None:
    file.write(f"joint_names: {json.dumps(names, ensure_ascii=False)}\npoints:\n")
    for point in points:
        lines = "\n  ".join(f"{key}: {_numbers(value)}" for key, value in point.items())
        file.write("- " + lines.replace('"', "") + "\n")


def _write_json(file: TextIO, names: Sequence[str], points: Iterator[dict[str, object]]) -> None:
    file.write(f'{{"joint_names": {json.dumps(names, ensure_ascii=False)}, "points": [')
    for i, point in enumerate(points):
        file.write((",\n" if i else "\n") + _numbers(point))
    file.write("\n]}\n")


def _numbers(value: object) -> str:
    """As JSON that is YAML too. ROS's tools read both as YAML 1.1, to which 1e-05 is text."""
    return re.sub(r"(?<![\d.])(\d)e", r"\1.0e", json.dumps(value))


def _points(t: Array, parts: Array, stamp_fields: Sequence[str]) -> Iterator[dict[str, object]]:
    for time, row in zip(t, parts.swapaxes(0, 1), strict=True):
        stamp = divmod(round(float(time) * NANOSECONDS), NANOSECONDS)
        point: dict[str, object] = dict(zip(_FIELDS, row.tolist(), strict=True))
        point["time_from_start"] = dict(zip(stamp_fields, stamp, strict=True))
        yield point
