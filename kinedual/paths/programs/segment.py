"""Segment: the joints' way through one step that moves."""

from typing import NamedTuple

from ...arguments import Array
from ..program import Instruction
from .joint_curve import JointCurve
from .tool_paths import ToolPath


class Segment(NamedTuple):
    """A step that moves, before its ends are blended."""

    step: Instruction
    curve: JointCurve
    end: Array  # The joint values there, exactly.
    path: ToolPath | None  # A move in the joints has none.
    continues: bool  # Whether it joins the one before with no corner.
