"""The joints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite, read_only_copy
from ..dual import Dual
from ..errors import InputError
from ..geometry.inertia import Inertia, checked_inertia
from ..poses.motion import read_only
from ..poses.transforms import unit_axis
from .dimensions import frame_dimension
from .plain import refuse_duals

if TYPE_CHECKING:
    from .dimensions import Pose


_PARALLEL = 1e-9  # The sine of an angle between two axes that is only rounding.


class Freedom(NamedTuple):
    """One coordinate of a joint: the ending of its name, and how far a unit of it moves."""

    suffix: str
    axis: Array  # In the frame that the joint's earlier coordinates leave.
    turn: float  # rad
    slide: float  # m


class Joint:
    """What lets one link move on another, with one coordinate for each of its freedoms."""

    def __init__(
        self,
        freedoms: Sequence[Freedom],
        origin: Pose | None,
        name: str | None,
        inertia: Inertia | None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"a joint's name must be text, not {name!r}.")
        self._freedoms = tuple(freedoms)
        self._origin = frame_dimension(origin, "origin")
        self._name = name
        self._inertia = checked_inertia(inertia, "inertia")

    @property
    def origin(self) -> Array:
        """The joint's frame in the one before, (4, 4), in m. It is a Dual if it was given so."""
        return read_only(self._origin.copy())

    @property
    def name(self) -> str | None:
        """The name that the joint was given, if any."""
        return self._name

    @property
    def inertia(self) -> Inertia | None:
        """That of the body after the joint, in the joint's frame as it moves, if it is given."""
        return self._inertia

    def _positional_arguments(self) -> list[object]:
        return []

    def __repr__(self) -> str:
        shown = [repr(argument) for argument in self._positional_arguments()]
        if isinstance(self._origin, Dual):
            shown.append("origin=<a Dual>")
        elif not np.array_equal(self.origin, np.eye(4)):
            shown.append(f"origin={self.origin.tolist()}")
        if self.name is not None:
            shown.append(f"name={self.name!r}")
        if self.inertia is not None:
            shown.append(f"inertia={self.inertia!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


class AxialJoint(Joint):
    """A motion along one axis, which is given in the joint's own frame."""

    _motions: tuple[tuple[str, float, float], ...]  # Each freedom's suffix, turn and slide.

    def __init__(
        self,
        axis: str | ArrayLike,
        *,
        origin: Pose | None = None,
        name: str | None = None,
        inertia: Inertia | None = None,
    ) -> None:
        unit = _checked_axis(axis, "axis")
        freedoms = [Freedom(suffix, unit, turn, slide) for suffix, turn, slide in self._motions]
        super().__init__(freedoms, origin, name, inertia)

    @property
    def axis(self) -> Array:
        """The unit vector of the axis in the joint's own frame, (3,)."""
        return read_only_copy(self._freedoms[0].axis)

    def _positional_arguments(self) -> list[object]:
        return [self.axis.tolist()]


def _checked_axis(axis: str | ArrayLike, name: str) -> Array:
    refuse_duals(axis, name, "To tilt an axis by a Dual, turn the joint's origin with kd.htm.")
    return finite(unit_axis(axis), name, (3,))


class Revolute(AxialJoint):
    """A joint that turns about its axis. Its coordinate is in rad.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m, plain or a Dual.
            None is the identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, or the origin is not rigid.
    """

    _motions = (("", 1.0, 0.0),)


class Prismatic(AxialJoint):
    """A joint that slides along its axis. Its coordinate is in m.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m, plain or a Dual.
            None is the identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, or the origin is not rigid.
    """

    _motions = (("", 0.0, 1.0),)


class Cylindrical(AxialJoint):
    """A joint that turns about its axis and slides along it.

    Its two coordinates are `<name>_angle` in rad, then `<name>_slide` in m.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m, plain or a Dual.
            None is the identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The axis is unknown or zero, or the origin is not rigid.
    """

    _motions = (("_angle", 1.0, 0.0), ("_slide", 0.0, 1.0))


class Helical(AxialJoint):
    """A joint that advances along its axis as it turns. Its coordinate is in rad.

    Args:
        axis: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        pitch: The advance, in m/rad.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m, plain or a Dual.
            None is the identity.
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
        origin: Pose | None = None,
        name: str | None = None,
        inertia: Inertia | None = None,
    ) -> None:
        refuse_duals(pitch, "pitch", "Use a kd.Cylindrical, and slide it by pitch times its angle.")
        self._motions = (("", 1.0, float(finite(pitch, "pitch", ()))),)
        super().__init__(axis, origin=origin, name=name, inertia=inertia)

    @property
    def pitch(self) -> float:
        """The advance along the axis, in m/rad."""
        return self._freedoms[0].slide

    def _positional_arguments(self) -> list[object]:
        return [self.axis.tolist(), self.pitch]


class Universal(Joint):
    """A joint that turns about one axis, and then about a second that has turned with it.

    Its two coordinates are `<name>_1` and `<name>_2`, in rad.

    Args:
        first: "x", "-z", …, or a vector (3,) that is not zero, in the joint's own frame.
        second: The other axis, as it lies before the first has turned.
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m, plain or a Dual.
            None is the identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: An axis is unknown or zero, the two are parallel, or the origin is not rigid.
    """

    def __init__(
        self,
        first: str | ArrayLike,
        second: str | ArrayLike,
        *,
        origin: Pose | None = None,
        name: str | None = None,
        inertia: Inertia | None = None,
    ) -> None:
        axes = _checked_axis(first, "first"), _checked_axis(second, "second")
        if np.linalg.norm(np.cross(*axes)) < _PARALLEL:
            raise InputError("a universal joint's two axes must differ, but these are parallel.")
        super().__init__(_turns_about(axes), origin, name, inertia)

    @property
    def first(self) -> Array:
        """The unit vector of the first axis in the joint's own frame, (3,)."""
        return read_only_copy(self._freedoms[0].axis)

    @property
    def second(self) -> Array:
        """That of the second, before the first has turned, (3,)."""
        return read_only_copy(self._freedoms[1].axis)

    def _positional_arguments(self) -> list[object]:
        return [self.first.tolist(), self.second.tolist()]


class Spherical(Joint):
    """A ball joint. It turns about x, then about the new y, then about the new z.

    Its three coordinates are `<name>_1`, `<name>_2` and `<name>_3`, in rad.

    Args:
        origin: The joint's frame in the one before: an SE3 or a 4×4 array, in m, plain or a Dual.
            None is the identity.
        name: What limits and logs call it. With None, the chain calls it joint_1, joint_2, ….
        inertia: That of the link after it, in the joint's frame as it moves. Torque needs it.

    Raises:
        InputError: The origin is not rigid.
    """

    def __init__(
        self,
        *,
        origin: Pose | None = None,
        name: str | None = None,
        inertia: Inertia | None = None,
    ) -> None:
        super().__init__(_turns_about(list(np.eye(3))), origin, name, inertia)


def _turns_about(axes: Sequence[Array]) -> list[Freedom]:
    return [Freedom(f"_{number}", axis, 1.0, 0.0) for number, axis in enumerate(axes, 1)]
