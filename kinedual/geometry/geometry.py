"""The one form in which a robot is computed: a tree of screw motions, with frames and masses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.array import Dual
from ..poses.transforms import rotation_terms, translation_term
from .entries import entries_of

BASE = -1  # Stands for the base where the number of a step is expected.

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
    parent: int  # The earlier step in whose frame `origin` is given.

    @property
    def periodic(self) -> bool:
        """Whether a whole turn of its coordinate leaves it as it was."""
        return self.slide == 0 and self.turn % 1 == 0


class Placement(NamedTuple):
    """A frame that is fixed to the body after a step."""

    step: int
    offset: Array


class Masses(NamedTuple):
    """What torque depends on, beside the steps."""

    bodies: Array  # The pseudo-inertia of the body after each step, in its frame: (steps, 4, 4).
    rotors: Array  # For each coordinate, the inertia of its rotor as the joint feels it.
    gravity: Array


class Geometry:
    """Steps, and the frames or the masses that are asked about. `key` holds all its numbers.

    Results have `frame_shape` after their batch axes. Where that is (), there is one frame, the
    tool, and the steps are a chain that leads to it.

    Where a robot's dimensions are Duals, so may the origins, offsets and bodies be. `dual` is then
    a Dual of the same call. Such a geometry has no kernel, which would take them for constants.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        frames: Placement | Sequence[Placement],
        angular: Sequence[bool],
        masses: Masses | None = None,
        dual: Dual | None = None,
    ) -> None:
        self.steps = tuple(steps)
        self.frames = (frames,) if isinstance(frames, Placement) else tuple(frames)
        self.frame_shape = () if isinstance(frames, Placement) else (len(frames),)
        self.masses = masses
        self.angular = tuple(angular)  # For each coordinate: an angle, or else a length.
        self.dof = len(self.angular)
        self.dual = dual
        self.key = self._all_numbers() if dual is None else b""
        self.entries = entries_of(self.key)
        # These are made on first use. Python 3.11's cached_property would take a lock for that,
        # and a fork meanwhile would leave it locked in the child.
        self._reach: float | None = None
        self._along_z: Geometry | None = None
        self._transform_terms: list[Array] | None = None

    def _all_numbers(self) -> bytes:
        counts = [self.dof, len(self.steps), len(self.frames), len(self.frame_shape)]
        records = [counts, *self.steps, *self.frames, self.masses or ()]
        return np.concatenate([np.ravel(x) for fields in records for x in fields]).tobytes()

    @property
    def tool(self) -> Array:
        """A chain's one frame, in that of its last step."""
        return self.frames[0].offset

    @property
    def reach(self) -> float:
        """A length that is typical of the arm, by which to compare lengths with angles."""
        if self._reach is None:
            lengths = {BASE: 0.0}  # From the first joint on the way to each step.
            for i, step in enumerate(self.steps):
                link = 0.0 if step.parent == BASE else np.linalg.norm(step.origin[:3, 3])
                lengths[i] = lengths[step.parent] + float(link)
            ends = [lengths[step] + np.linalg.norm(offset[:3, 3]) for step, offset in self.frames]
            self._reach = float(max([*lengths.values(), *ends])) or 1.0
        return self._reach

    @property
    def along_z(self) -> Geometry:
        """The same robot, with its frames turned so that every step moves along z.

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


def steps_to(steps: Sequence[Step], last: int) -> list[int]:
    """The steps from the base to this one."""
    path = []
    while last != BASE:
        path.append(last)
        last = steps[last].parent
    return path[::-1]


def _turn_frames_to_z(geometry: Geometry) -> Geometry:
    turns = {BASE: np.eye(4)}
    steps = []
    for i, step in enumerate(geometry.steps):
        turns[i] = _frame_with_z(step.axis)
        origin = _without_residues(turns[step.parent].T @ step.origin @ turns[i])
        steps.append(step._replace(origin=origin, axis=np.eye(3)[2]))
    frames = [
        Placement(step, _without_residues(turns[step].T @ offset))
        for step, offset in geometry.frames
    ]
    masses = geometry.masses
    if masses is not None:
        bodies = [turns[i].T @ body @ turns[i] for i, body in enumerate(masses.bodies)]
        masses = masses._replace(bodies=np.stack(bodies))
    asked = frames if geometry.frame_shape else frames[0]
    return Geometry(steps, asked, geometry.angular, masses, geometry.dual)


def _frame_with_z(z: Array) -> Array:
    """A frame with this z axis. Its entries are exactly 0 and ±1 if those of z are."""
    least_parallel = np.eye(3)[np.argmin(np.abs(z))]
    x = least_parallel - z * (z @ least_parallel)
    x /= np.linalg.norm(x)
    frame = np.eye(4)
    frame[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return frame


def _without_residues(frame: Array) -> Array:
    """The frame with entries such as cos(π/2) set to zero. A Dual's may have a slope, and stay."""
    if isinstance(frame, Dual):
        return frame
    scale = np.array([1, 1, 1, np.abs(frame[:3, 3]).max()])
    return np.where(np.abs(frame) < _ROUNDING * scale, 0.0, frame)
