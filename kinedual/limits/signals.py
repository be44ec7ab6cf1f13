"""Signals: the vectors that change as an arm moves, such as a joint's value or the tool's point.

A source computes several signals together. It takes the joints' parts q, (order + 1, ..., dof), and
gives each signal's part k from those up to k. So a jerk is a part 3, and a velocity or ω a part 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual import Dual
from ..geometry.geometry import Geometry
from ..geometry.motion import repeatable_motion
from ..poses.motion import vectors_of

_ROUNDING = 1e-9  # In an arm's geometry, by which a joint seems to move a frame that it does not.


class Source(ABC):
    """Computes signals of one width."""

    # Whether each part k is the k-th time derivative of something that depends on q alone. Then it
    # scales with the k-th power of the pace, and a controller's differences stand for it.
    kinematic = True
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


class Frame(Source):
    """Two signals: a frame's origin, and its turn. That has rates from ω on, but no part 0."""

    width = 3

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.levers = (geometry.reach, 1.0)

    def parts(self, q: Array) -> Array:
        linear, angular = vectors_of(repeatable_motion(self.geometry, q))
        parts = np.empty((len(q), 2, *linear.shape[1:]))
        parts[:, 0] = linear
        parts[0, 1] = 0
        parts[1:, 1] = angular
        return parts

    def positions(self, q: Array) -> Array:
        """The origin, and the sum of the turns from each step to the next."""
        from scipy.spatial.transform import Rotation

        motion = repeatable_motion(self.geometry, q[None])
        steps = motion.rotation[1:] @ motion.rotation[:-1].mT
        turns = np.zeros(motion.position.shape)
        turns[1:] = (
            Rotation.from_matrix(steps.reshape(-1, 3, 3)).as_rotvec().reshape(turns[1:].shape)
        )
        return np.array([motion.position, np.cumsum(turns, axis=0)])

    def jumps(self, q: Array, change: Array) -> Array:
        steps = self.parts(q + change) - self.parts(q)
        moved = np.flatnonzero(change[0].any(axis=1))
        if len(moved):
            ends = self.positions(np.array([q[0, moved], (q + change)[0, moved]]))
            steps[0][:, moved] = ends[:, 1] - ends[:, 0]
        sizes = np.linalg.norm(steps, axis=-1)
        largest = np.maximum.accumulate(
            np.abs(change).max(axis=2)
        )  # In any joint, up to each order.
        rounding = _ROUNDING * largest[:, None] * np.array(self.levers)[:, None]
        return np.where(sizes > rounding, sizes, 0)


class Formula(Source):
    """One signal, function(q, q̇, …) with `order` rates. Its value is its part of that order.

    The function is NumPy code from a batch of states, each (..., dof), to (..., width). It gets
    Duals wherever its time derivatives are wanted.
    """

    kinematic = False

    def __init__(self, function: Callable[..., Array | Dual], order: int, width: int = 1) -> None:
        self.function = function
        self.order = order
        self.width = width

    def parts(self, q: Array) -> Array:
        missing = max(self.order + 1 - len(q), 0)
        padded = np.concatenate([q, np.zeros((missing, *q.shape[1:]))])
        count = len(padded) - self.order  # Of the parts that it has.
        if count == 1:
            upper = np.asarray(self.function(*padded))[None]
        else:
            result = self.function(*(Dual(padded[k : k + count]) for k in range(self.order + 1)))
            assert isinstance(result, Dual), "a formula depends on the state"
            upper = result.parts
        lower = np.zeros((self.order, *upper.shape[1:]))
        return np.concatenate([lower, upper])[: len(q), None]

    def jumps(self, q: Array, change: Array) -> Array:
        steps = self.parts(q + change) - self.parts(q)
        # A lower rate's jump is an impulse in each rate above it. Does the function feel those?
        state = np.zeros((self.order + 1, *q.shape[1:]))
        state[: len(q)] = q[: self.order + 1]
        for k in range(min(self.order, len(q))):
            struck = state.copy()
            struck[k + 1 :] += change[k]
            steps[k, 0] = self.function(*struck) - self.function(*state)
        return np.linalg.norm(steps, axis=-1)
