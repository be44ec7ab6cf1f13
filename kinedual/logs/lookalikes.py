"""Tables that may hold something other than joints, such as a tool's path, where no name tells."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from ..errors import InputError, listing
from ..findings import Finding, finding
from ..messages import Message, Option
from ..robot.manipulator import Manipulator, ranges_of, tree_of
from .headers import as_option
from .keywords import FOLLOW

_ROUNDING = 1e-3  # Of the length of a unit vector that is written with three decimals.
_POSE_WIDTH = 6  # The fewest columns with a point and a direction.
_LEAST_COUNT = 3  # Fewer rows may count from 0 by chance.
_TRIED_POSES = 256  # They find an arm's reach to within a few percent,
_REACH_MARGIN = 1.25  # and this also allows for a longer tool.


def refuse_lookalike(cells: Array, names: Sequence[str]) -> None:
    """Refuse columns, (n, dof), whose numbers show them to be something else.

    `names` are what the `joints` option would call them.
    """
    cells = cells[np.isfinite(cells).all(axis=1)]
    if len(cells) >= _LEAST_COUNT and cells.shape[1] > 1 and _counts_rows(cells[:, 0]):
        raise _refusal("its first column counts the rows, as pandas' index does", names)
    if len(cells) and cells.shape[1] >= _POSE_WIDTH:
        for count, what in ((3, "three columns are a unit vector"), (4, "four are a quaternion")):
            lengths = np.hypot.reduce(cells[:, -count:], axis=1)
            if (np.abs(lengths - 1) <= _ROUNDING).all():
                reason = f"it looks like a tool path, since its last {what}. That is for "
                raise _refusal(Message(reason, FOLLOW), names)


def require_no_point(cells: Array, names: Sequence[str], arm: Manipulator) -> Finding:
    """Refuse a vector that may start with the tool's position, or else say why it cannot."""
    point = cells[np.isfinite(cells).all(axis=1), :3]
    in_metres = np.hypot.reduce(point, axis=1).max(initial=0) <= _REACH_MARGIN * _reach(arm)
    in_millimetres = np.abs(point).max(initial=0) > 2 * np.pi
    shown = listing(names, 3)
    if in_metres or in_millimetres:
        reason = f"nothing says that {shown} are joints, and they may as well be a tool's pose"
        raise _refusal(reason, names)
    return finding(
        "assumed_joints",
        f"Nothing says that {shown} are joints. They were taken so, since as a tool's position "
        "they would be out of the arm's reach.",
    )


def _counts_rows(column: Array) -> bool:
    return bool((column == np.arange(len(column))).all())


def _reach(arm: Manipulator) -> float:
    """About how far from the base a tip can get."""
    ranges = ranges_of(arm)
    lower, upper = np.where(np.isfinite(ranges), ranges, [-np.pi, np.pi]).T
    shares = np.random.default_rng(0).random((_TRIED_POSES, arm.dof))
    positions = np.asarray(arm.position(lower + shares * (upper - lower), link=tree_of(arm).tips))
    return float(np.linalg.norm(positions, axis=-1).max())


def _refusal(reason: str, names: Sequence[str]) -> InputError:
    option = Option("joints", as_option(names))
    return InputError(Message(reason, ". If they are the arm's joints, say so with ", option, "."))
