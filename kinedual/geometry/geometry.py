"""The one form that every chain takes inside: screw motions between fixed frames."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..poses.transforms import rotation_terms, translation_term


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
    """Steps from the base to the tool. Equal geometries share a compiled kernel."""

    def __init__(self, steps: Sequence[Step], tool: Array, angular: Sequence[bool]) -> None:
        self.steps, self.tool = tuple(steps), tool
        self.angular = tuple(angular)  # For each coordinate: an angle, or else a length.
        self.dof = len(self.angular)
        self._key = np.hstack([np.ravel(x) for step in steps for x in step] + [*tool]).tobytes()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Geometry) and self._key == other._key

    @cached_property
    def reach(self) -> float:
        """A length that is typical of the arm, by which to compare lengths with angles."""
        frames = [step.origin for step in self.steps[1:]] + [self.tool]
        return float(sum(np.linalg.norm(frame[:3, 3]) for frame in frames)) or 1.0

    def periodic(self, coordinate: int) -> bool:
        """Whether a whole turn of this coordinate leaves the arm as it was."""
        steps = [step for step in self.steps if step.coordinate == coordinate]
        return all(step.slide == 0 and step.turn % 1 == 0 for step in steps)

    def pose(self, q: Any) -> Any:
        """The tool's frame in the base."""
        for frame in self._frames(q):  # noqa: B007
            pass
        return frame @ self.tool

    def pose_and_jacobian(self, q: Any) -> tuple[Any, Any]:
        """The tool's frame, and its velocity and ω for a unit rate of each coordinate."""
        axes, points = [], []
        for step, frame in zip(self.steps, self._frames(q), strict=True):
            axes.append(frame[..., :3, :3] @ step.axis)
            points.append(frame[..., :3, 3])
        pose = frame @ self.tool
        axis, point = np.stack(axes, axis=-1), np.stack(points, axis=-1)
        swing = np.cross(axis, pose[..., :3, 3:] - point, axis=-2)

        _, _, turns, slides, followed = map(np.array, zip(*self.steps, strict=True))
        twists = np.concatenate([swing * turns + axis * slides, axis * turns], axis=-2)
        J = np.zeros_like(twists, shape=(*twists.shape[:-1], self.dof))
        for i, coordinate in enumerate(followed):
            J[..., coordinate] += twists[..., i]
        return pose, J

    def _frames(self, q: Any) -> Iterator[Any]:
        """The frame after each step: the product of the homogeneous transforms up to there."""
        frame = None
        for step, (across, turn, along, shift) in zip(self.steps, self._terms, strict=True):
            x = q[..., step.coordinate, None, None]
            angle = step.turn * x
            T = np.cos(angle) * across + np.sin(angle) * turn + along
            T = T + x * shift if step.slide else T
            frame = T if frame is None else frame @ T
            yield frame

    @cached_property
    def _terms(self) -> list[Array]:
        """For each step, the constant matrices of its transform, with its origin multiplied in."""
        return [
            step.origin @ [*rotation_terms(step.axis), translation_term(step.slide * step.axis)]
            for step in self.steps
        ]
