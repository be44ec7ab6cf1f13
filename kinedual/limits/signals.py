"""Signals: the vectors that change as an arm moves, such as a joint's value or the tool's point.

A source computes several signals together. It takes the joints' parts q, (order + 1, ..., dof), and
gives each signal's part k from those up to k. So a jerk is a part 3, and a velocity or ω a part 1.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..geometry.geometry import Geometry
from ..geometry.motion import repeatable_motion
from ..poses.motion import vectors_of

ROUNDING = 1e-9  # In an arm's geometry, by which a joint seems to move a signal that it does not.


class Source(ABC):
    """Computes signals of one width."""

    # Whether each part k is the k-th time derivative of something that depends on q alone. Then it
    # scales with the k-th power of the pace, and a controller's differences stand for it.
    kinematic = True
    scales_with_pace = True  # This may hold even if it is not.
    # Whether, at each point of a path, it is its value at rest plus a linear combination of the
    # terms of the chain rule: ṡ; s̈ and ṡ²; s⃛, ṡ s̈ and ṡ³, for the distance s along the path.
    linear_on_path = True
    smooth = True  # Whether it has no kink, step or narrow feature of its own as q changes.
    width = 1

    @abstractmethod
    def parts(self, q: Array) -> Array:
        """Each signal's parts, (order + 1, signals, ..., width)."""

    @abstractmethod
    def jumps(self, q: Array, change: Array) -> Array:
        """How far each part jumps as q, (order + 1, n, dof), changes: (order + 1, signals, n)."""

    def positions(self, q: Array) -> Array:
        """From joint values in a sequence, (steps, n, dof), what has the parts 1 as its rates."""
        return self.parts(q[None])[0]

    def units(self, q: Array) -> Array:
        """If its signals are shares of limits that vary, those limits: (signals, ...)."""
        raise NotImplementedError


class Signal(NamedTuple):
    """One of a source's signals."""

    label: str
    source: Source
    place: int = 0  # Among the source's signals.
    coordinate: int | None = None  # If the signal is a joint's value.
    lever: float = 0.0  # For any other: about the most that a unit of any joint adds to it.


class Coordinates(Source):
    """A signal for each coordinate."""

    def parts(self, q: Array) -> Array:
        return np.ascontiguousarray(np.moveaxis(q, -1, 1))[..., None]

    def jumps(self, q: Array, change: Array) -> Array:
        return np.abs(change).mT


class Frames(Source):
    """Two signals for each frame: its origin, and its turn, which has no part 0, but ω and on."""

    width = 3

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.levers = (geometry.reach, 1.0) * len(geometry.frames)

    def parts(self, q: Array) -> Array:
        linear, angular = vectors_of(repeatable_motion(self.geometry, q))
        parts = np.empty((len(q), len(self.levers), *q.shape[1:-1], 3))
        parts[:, 0::2] = self._frames_first(linear)
        parts[0, 1::2] = 0
        parts[1:, 1::2] = self._frames_first(angular)
        return parts

    def positions(self, q: Array) -> Array:
        """Each origin, and the sum of the turns from each step to the next."""
        from scipy.spatial.transform import Rotation

        motion = repeatable_motion(self.geometry, q[None])
        steps = motion.rotation[1:] @ motion.rotation[:-1].mT
        turns = np.zeros(motion.position.shape)
        turns[1:] = (
            Rotation.from_matrix(steps.reshape(-1, 3, 3)).as_rotvec().reshape(turns[1:].shape)
        )
        both = self._frames_first(np.array([motion.position, np.cumsum(turns, axis=0)]))
        return both.swapaxes(0, 1).reshape(-1, *both.shape[2:])

    def jumps(self, q: Array, change: Array) -> Array:
        steps = self.parts(q + change) - self.parts(q)
        moved = np.flatnonzero(change[0].any(axis=1))
        if len(moved):
            ends = self.positions(np.array([q[0, moved], (q + change)[0, moved]]))
            steps[0][:, moved] = ends[:, 1] - ends[:, 0]
        sizes = np.linalg.norm(steps, axis=-1)
        largest = np.maximum.accumulate(np.abs(change).max(axis=2))  # In any joint, to each order.
        rounding = ROUNDING * largest[:, None] * np.array(self.levers)[:, None]
        return np.where(sizes > rounding, sizes, 0)

    def _frames_first(self, vectors: Array) -> Array:
        """From (k, ..., *frame_shape, 3) to (k, frames, ..., 3)."""
        return np.moveaxis(vectors, -2, 1) if self.geometry.frame_shape else vectors[:, None]
