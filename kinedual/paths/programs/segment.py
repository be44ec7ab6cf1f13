"""Segment: the joints' way through one step that moves, and how messages name a place on it."""

from typing import NamedTuple, TypeVar

import numpy as np

from ...arguments import Array
from ...errors import KinedualError
from ..program import Instruction
from .joint_curve import JointCurve
from .tool_paths import ToolPath

Error = TypeVar("Error", bound=KinedualError)


class Segment(NamedTuple):
    """A step that moves, before its ends are blended."""

    step: Instruction
    curve: JointCurve
    end: Array  # The joint values there, exactly.
    path: ToolPath | None  # A move in the joints has none.
    continues: bool  # Whether it joins the one before with no corner.


class Place(NamedTuple):
    """A point of a step."""

    step: Instruction
    share: float
    pose: int | None  # On a curve, the next of its poses.

    def __str__(self) -> str:
        if self.pose is not None:
            return f"at pose {self.pose}, counted from 0, of {self.step.name}"
        if self.share in (0, 1):
            return f"at the {'end' if self.share else 'start'} of {self.step.name}"
        return f"at {np.floor(1000 * self.share) / 10:g}% of the way along {self.step.name}"

    def attach_to(self, error: Error) -> Error:
        """The error, with the pose's index as `pose`. The command makes a file's line of that."""
        vars(error)["pose"] = self.pose
        return error


def place_on(step: Instruction, path: ToolPath | None, s: float, length: float) -> Place:
    """The place at a distance into a step."""
    pose = None
    if path is not None and len(path.sites):
        pose = min(int(np.searchsorted(path.sites, s)), len(path.sites) - 1)
    return Place(step, float(np.clip(round(s / length, 6), 0, 1)), pose)
