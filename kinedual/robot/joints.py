"""The four joints."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite, read_only_copy
from ..errors import InputError
from ..geometry.inertia import Inertia, checked_inertia
from ..poses.transforms import rigid_pose, unit_axis
from .plain import refuse_dual_dimensions

if TYPE_CHECKING:
    from spatialmath import SE3


class Freedom(NamedTuple):
    """One coordinate of a joint: the ending of its name, and how far a unit of it moves."""

    suffix: str
    turn: float  # rad
    slide: float  # m


class Joint:
    """A motion along one axis, which is given in the joint's own frame."""

    _freedoms: tuple[Freedom, ...]

    def __init__(
        self,
        axis: str | ArrayLike,
        *,
        origin: SE3 | ArrayLike | None = None,
        name: str | None = None,
        inertia: Inertia | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"a joint's name must be text, not {name!r}.")
        refuse_dual_dimensions(axis=axis, origin=origin)
        self._axis = finite(unit_axis(axis), "axis", (3,))
        self._origin = rigid_pose(origin, "origin")
        self._name = name
        self._inertia = checked_inertia(inertia, "inertia")

    @property
    def axis(self) -> Array:
        """The unit vector of the axis in the joint's own frame, (3,)."""
        return read_only_copy(self._axis)

    @property
    def origin(self) -> Array:
        """The joint's frame in the one before, (4, 4), in m."""
        return read_only_copy(self._origin)

    @property
    def name(self) -> str | None:
        """The name that the joint was given, if any."""
        return self._name

    @property
    def inertia(self) -> Inertia | None:
        """That of the body after the joint, in the joint's frame as it moves, if it is given."""
        return self._inertia

    def __repr__(self) -> str:
        shown = [str(self.axis.tolist())]
        if isinstance(self, Helical):
            shown.append(repr(self.pitch))
        if not np.array_equal(self.origin, np.eye(4)):
            shown.append(f"origin={self.origin.tolist()}")
        if self.name is not None:
            shown.append(f"name={self.name!r}")
        if self.inertia is not None:
            shown.append(f"inertia={self.inertia!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


class Revolute(Joint):
    """A joint that turns about its axis. Its coordinate is in rad.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m. None is the
            identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, or the origin is not rigid.
    """

    _freedoms = (Freedom("", turn=1.0, slide=0.0),)


class Prismatic(Joint):
    """A joint that slides along its axis. Its coordinate is in m.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m. None is the
            identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, or the origin is not rigid.
    """

    _freedoms = (Freedom("", turn=0.0, slide=1.0),)


class Cylindrical(Joint):
    """A joint that turns about its axis and slides along it.

    Its two coordinates are `<name>_angle` in rad, then `<name>_slide` in m.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m. None is the
            identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, or the origin is not rigid.
    """

    _freedoms = (Freedom("_angle", turn=1.0, slide=0.0), Freedom("_slide", turn=0.0, slide=1.0))


class Helical(Joint):
    """A joint that advances along its axis as it turns. Its coordinate is in rad.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        pitch: The advance, in m/rad.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m. None is the
            identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, the pitch is not finite, or the origin is
            not rigid.
    """

    def __init__(
        self,
        axis: str | ArrayLike,
        pitch: float,
        *,
        origin: SE3 | ArrayLike | None = None,
        name: str | None = None,
        inertia: Inertia | None = None,
    ) -> None:
        super().__init__(axis, origin=origin, name=name, inertia=inertia)
        refuse_dual_dimensions(pitch=pitch)
        self._freedoms = (Freedom("", turn=1.0, slide=float(finite(pitch, "pitch", ()))),)

    @property
    def pitch(self) -> float:
        """The advance along the axis, in m/rad."""
        return self._freedoms[0].slide
