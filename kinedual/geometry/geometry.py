"""The one form that every chain takes inside: screw motions between fixed frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple
from zlib import crc32

import numpy as np

from ..arguments import Array
from ..poses.transforms import rotation_terms, translation_term

_ROUNDING = 4 * np.finfo(float).eps


class Step(NamedTuple):
    """From the frame `origin`, a turn of `turn` · x about the axis and a slide of `slide` · x.

    x is the coordinate that the step follows. Several steps may follow one, as mimic joints do.
    """

    origin: Array
    axis: Array
    turn: float
    slide: float
    coordinate: int


class Geometry:
    """Steps from the base to the tool. Equal geometries share their kernels."""

    def __init__(self, steps: Sequence[Step], tool: Array, angular: Sequence[bool]) -> None:
        self.steps = tuple(steps)
        self.tool = tool
        self.angular = tuple(angular)  # For each coordinate: an angle, or else a length.
        self.dof = len(self.angular)
        numbers = [np.ravel(field) for step in steps for field in step]
        self._key = np.concatenate([*numbers, tool.ravel()]).tobytes()
        self._hash = crc32(self._key)  # Unlike hash(), it still holds in another process.
        # These are made on first use. Python 3.11's cached_property would take a lock for that,
        # and a fork meanwhile would leave it locked in the child.
        self._reach: float | None = None
        self._along_z: Geometry | None = None
        self._transform_terms: list[Array] | None = None

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Geometry) and self._key == other._key

    @property
    def reach(self) -> float:
        """A length that is typical of the arm, by which to compare lengths with angles."""
        if self._reach is None:
            frames = [step.origin for step in self.steps[1:]] + [self.tool]
            self._reach = float(sum(np.linalg.norm(frame[:3, 3]) for frame in frames)) or 1.0
        return self._reach

    def periodic(self, coordinate: int) -> bool:
        """Whether a whole turn of this coordinate leaves the arm as it was."""
        steps = [step for step in self.steps if step.coordinate == coordinate]
        return all(step.slide == 0 and step.turn % 1 == 0 for step in steps)

    @property
    def along_z(self) -> Geometry:
        """The same chain, with its frames turned so that every step moves along z.

        It has as many exact zeros and ones as it can, and those cost a kernel no arithmetic.
        """
        if self._along_z is None:
            self._along_z = _turn_frames_to_z(self)
        return self._along_z

    @property
    def transform_terms(self) -> list[Array]:
        """For each step, the matrices by which its transform has a cosine, a sine, 1 and x."""
        if self._transform_terms is None:
            self._transform_terms = [
                step.origin @ [*rotation_terms(step.axis), translation_term(step.slide * step.axis)]
                for step in self.steps
            ]
        return self._transform_terms


def _turn_frames_to_z(geometry: Geometry) -> Geometry:
    steps = []
    turn_back = np.eye(4)
    for step in geometry.steps:
        frame = _frame_with_z(step.axis)
        origin = _without_residues(turn_back @ step.origin @ frame)
        steps.append(step._replace(origin=origin, axis=np.eye(3)[2]))
        turn_back = frame.T
    return Geometry(steps, _without_residues(turn_back @ geometry.tool), geometry.angular)


def _frame_with_z(z: Array) -> Array:
    """A frame with this z axis. Its entries are exactly 0 and ±1 if those of z are."""
    least_parallel = np.eye(3)[np.argmin(np.abs(z))]
    x = least_parallel - z * (z @ least_parallel)
    x /= np.linalg.norm(x)
    frame = np.eye(4)
    frame[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return frame


def _without_residues(frame: Array) -> Array:
    """The frame with entries such as cos(π/2) set to zero."""
    scale = np.array([1, 1, 1, np.abs(frame[:3, 3]).max()])
    return np.where(np.abs(frame) < _ROUNDING * scale, 0.0, frame)
