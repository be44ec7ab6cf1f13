"""Checking a robot's dimensions: lengths, angles and frames that are plain numbers or Duals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import finite
from ..dual.array import Dual, dual_or_plain, holds_dual, values_of
from ..poses.transforms import htm, rigid_dual_pose, rigid_pose

Dimensions: TypeAlias = ArrayLike | Dual | Sequence[Dual | float]

if TYPE_CHECKING:
    from spatialmath import SE3

    from ..poses.transforms import HasMatrix

    Pose: TypeAlias = SE3 | HasMatrix | Dimensions


def dimension(value: object, name: str, shape: tuple[int, ...]) -> Any:
    """Finite, real numbers of this shape, as an array or as a Dual."""
    numbers = dual_or_plain(value, name)
    if not isinstance(numbers, Dual):
        return finite(numbers, name, shape)
    with np.errstate(invalid="ignore"):  # A sum over the lanes is finite only if each lane is.
        finite(values_of(numbers).sum(axis=0), name, shape)
    return numbers


def frame_dimension(pose: object, name: str) -> Any:
    """The same as `rigid_pose`, but a Dual stays one."""
    if not holds_dual(pose):
        return rigid_pose(pose, name)
    return rigid_dual_pose(dimension(pose, name, (4, 4)), name)


def dual_frame(offset: object, name: str) -> Dual:
    """An argument that holds Duals, and is x, y, z or a 4×4 array, as a rigid frame."""
    numbers = dual_or_plain(offset, name)
    if numbers.shape == (3,):
        return htm(0, "z", dimension(numbers, name, (3,)))
    return frame_dimension(numbers, name)
