"""The motion of a frame, such as a tool: its pose and the derivatives of that."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, whole
from ..dual import Dual
from ..dual.array import as_dual_like, belongs_to_a_call, unwrap
from ..dual.series import product
from ..errors import InputError, unknown
from ..rates import rate_name
from .composing import FrameParts, compose, invert
from .transforms import HasMatrix, checked_poses, pose_array

if TYPE_CHECKING:  # A plain `Motion` holds arrays. Python's own TypeVar has no default before 3.13.
    import typing_extensions
    from spatialmath import SE3

    Values = typing_extensions.TypeVar("Values", default=Array)
else:
    Values = TypeVar("Values")

Frame = Literal["base", "tool"]
_FRAMES = get_args(Frame)

# Ṙ Rᵀ must be skew to this share of its terms: ten times what is allowed R itself.
_SKEW = 1e-5
_SKEW_ROUNDING = 1e-9  # And to this much outright, since the rates of a still R are all rounding.


class Motion(Generic[Values]):
    """How a tool moves, at one state or a batch. `arm.motion` and `Motion.from_pose` give one.

    Linear quantities are the classical time derivatives of the tool point, in base axes. Asking
    for one above the motion's order is an InputError. The motion of a state of Duals holds Duals.

    Motions compose as poses do, to the lower of their orders: `base @ arm.motion(…)`. A plain pose
    in such a product is at rest. An index picks among the batch axes, as in `m[:, 0]`.
    """

    __slots__ = ("_angular", "_linear", "_rotation")
    _linear: Any  # (order + 1, ..., 3), from the position on
    _angular: Any  # (order, ..., 3), from ω on
    _rotation: Any

    __array_ufunc__ = None  # So that NumPy leaves `pose @ motion` to us.
    __iter__ = None

    def __init__(self) -> None:
        raise TypeError("a Motion comes from arm.motion or Motion.from_pose")

    @classmethod
    def from_pose(cls, T: Dual | ArrayLike | SE3 | HasMatrix | Sequence[object]) -> Motion:
        """The motion that a pose describes, with its time derivatives if it is a Dual.

        A calculus function's Dual stands for that function's variable, and not for time. So
        inside one, the motion has order 0, as that of a plain pose has, and it holds Duals.

        Args:
            T: The tool's frame in the base, in m and s: an SE3, or (..., 4, 4), plain or a Dual.

        Returns:
            A motion of T's batch shape. Its order is that of a Dual that you built, and else 0.

        Raises:
            InputError: T is not numbers of that shape, or is not rigid as it moves.
        """
        poses = pose_array(T, "T")
        try:
            poses = checked_poses(poses, "T")
        except InputError as error:
            if isinstance(poses, Dual) or poses.ndim == 2:
                raise
            raise InputError(
                f"{error} If T lists a pose and its time derivatives, pass kd.Dual(T)."
            ) from None

        if isinstance(poses, Dual) and not belongs_to_a_call(poses):
            R = poses.parts[..., :3, :3]
            return copied_motion(poses.parts[..., :3, 3], _angular_velocity(R), R[0])
        position = poses[None, ..., :3, 3]
        no_rates = position[:0]
        return copied_motion(position, no_rates, poses[..., :3, :3])

    @property
    def order(self) -> int:
        """The highest derivative that the motion holds."""
        return len(self._angular)

    def linear(self, k: int, *, frame: Frame = "base") -> Values:
        """A time derivative of the tool point.

        Args:
            k: Which one, from 0 for the position to the motion's order.
            frame: "base", or "tool" for the same vector in the tool's axes.

        Returns:
            The vector, (..., 3), in m/sᵏ.

        Raises:
            InputError: k is out of range, or the frame is unknown.
        """
        return self._in_frame(frame, self._linear[self._checked_k(k, 0)])

    def angular(self, k: int, *, frame: Frame = "base") -> Values:
        """The angular velocity ω, or one of its time derivatives.

        Args:
            k: 1 for ω, 2 for its derivative, and so on to the motion's order.
            frame: "base", or "tool" for the same vector in the tool's axes.

        Returns:
            The vector, (..., 3), in rad/sᵏ.

        Raises:
            InputError: k is out of range, or the frame is unknown.
        """
        return self._in_frame(frame, self._angular[self._checked_k(k, 1) - 1])

    @property
    def rotation(self) -> Values:
        """The tool's axes in the base, (..., 3, 3)."""
        return self._rotation

    @property
    def pose(self) -> Values:
        """The tool's frame in the base, (..., 4, 4), in m."""
        pose = np.zeros_like(self._rotation, shape=(*self._rotation.shape[:-2], 4, 4))
        pose[..., :3, :3] = self._rotation
        pose[..., :3, 3] = self._linear[0]
        pose[..., 3, 3] = 1
        return read_only(pose)

    @property
    def htm(self) -> Dual:
        """The pose as a Dual in time, (..., 4, 4), which `from_pose` turns into this motion."""
        if isinstance(self._rotation, Dual):
            raise InputError(
                "this motion holds Duals already, and nesting them in a Dual in time is not "
                "supported. Use its pose, linear and angular, or compose it with @."
            )
        T = np.zeros((*self._linear.shape[:-1], 4, 4), self._linear.dtype)
        T[..., :3, :3] = self._parts(self.order).rotation_parts()
        T[..., :3, 3] = self._linear
        T[0, ..., 3, 3] = 1
        return Dual(T)

    def inv(self) -> Motion[Values]:
        """The motion of the base, as the tool sees it.

        Returns:
            The motion whose pose is at every instant the inverse of this one's.
        """
        return _motion_of(invert(self._parts(self.order)))

    def __matmul__(self, other: Motion[Any] | ArrayLike | SE3 | HasMatrix) -> Motion[Any]:
        return _product(self, other)

    def __rmatmul__(self, other: ArrayLike) -> Motion[Any]:
        return _product(other, self)

    def __getitem__(self, key: Any) -> Motion[Values]:
        batch = self._rotation.shape[:-2]
        picked = np.asarray(np.arange(prod(batch)).reshape(batch)[key])
        linear = self._linear.reshape(self.order + 1, prod(batch), 3)[:, picked]
        angular = self._angular.reshape(self.order, prod(batch), 3)[:, picked]
        return copied_motion(linear, angular, self._rotation.reshape(prod(batch), 3, 3)[picked])

    @property
    def position(self) -> Values:
        """The tool point in the base, (..., 3), in m."""
        return self._linear[0]

    @property
    def velocity(self) -> Values:
        """The tool point's velocity in base axes, (..., 3), in m/s."""
        return self._linear[1] if len(self._linear) > 1 else self.linear(1)

    @property
    def acceleration(self) -> Values:
        """The tool point's acceleration in base axes, (..., 3), in m/s²."""
        return self._linear[2] if len(self._linear) > 2 else self.linear(2)

    @property
    def jerk(self) -> Values:
        """The tool point's jerk in base axes, (..., 3), in m/s³."""
        return self._linear[3] if len(self._linear) > 3 else self.linear(3)

    @property
    def snap(self) -> Values:
        """The tool point's snap in base axes, (..., 3), in m/s⁴."""
        return self._linear[4] if len(self._linear) > 4 else self.linear(4)

    @property
    def angular_velocity(self) -> Values:
        """The tool's angular velocity in base axes, (..., 3), in rad/s."""
        return self._angular[0] if len(self._linear) > 1 else self.angular(1)

    @property
    def angular_acceleration(self) -> Values:
        """The tool's angular acceleration in base axes, (..., 3), in rad/s²."""
        return self._angular[1] if len(self._linear) > 2 else self.angular(2)

    @property
    def angular_jerk(self) -> Values:
        """The tool's angular jerk in base axes, (..., 3), in rad/s³."""
        return self._angular[2] if len(self._linear) > 3 else self.angular(3)

    @property
    def angular_snap(self) -> Values:
        """The tool's angular snap in base axes, (..., 3), in rad/s⁴."""
        return self._angular[3] if len(self._linear) > 4 else self.angular(4)

    def _parts(self, order: int) -> FrameParts:
        return FrameParts(
            list(self._linear[: order + 1]), list(self._angular[:order]), self._rotation
        )

    def _checked_k(self, k: int, least: int) -> int:
        """k, if the motion holds a derivative of that order."""
        if type(k) is not int or k < least:
            k = whole(k, "k", least)
        if k > self.order:
            raise InputError(
                f"this motion has order {self.order}, so it has no {rate_name(k)}. "
                f"Compute it with order={k}, or give {k} rates. From a function pose(t), that is "
                f"Motion.from_pose(kd.Dual(kd.derivatives(pose, t, order={k})))."
            )
        return k

    def _in_frame(self, frame: Frame, vector: Any) -> Values:
        if frame not in _FRAMES:
            raise unknown("frame", frame, _FRAMES)
        if frame == "base":
            return vector
        return (vector[..., None, :] @ self._rotation)[..., 0, :]  # Rᵀ vector

    def __reduce__(self) -> tuple[Any, ...]:
        return copied_motion, (self._linear, self._angular, self._rotation)

    def __repr__(self) -> str:
        batch = self._rotation.shape[:-2]
        if isinstance(self._rotation, Dual):
            return f"<Motion of order {self.order}, batch {batch}, in Duals>"
        where = f"batch {batch}" if batch else f"at {np.array2string(self._linear[0], precision=6)}"
        return f"<Motion of order {self.order}, {where}>"


def _product(first: object, second: object) -> Motion[Any]:
    order = min(factor.order for factor in (first, second) if isinstance(factor, Motion))
    a, b = _factor(first, order), _factor(second, order)
    batches = a.rotation.shape[:-2], b.rotation.shape[:-2]
    try:
        np.broadcast_shapes(*batches)
    except ValueError:
        raise InputError(
            f"the batch shapes {batches[0]} and {batches[1]} do not broadcast together. If one "
            "motion has an axis of links, give the other one too, as in base[..., None]."
        ) from None
    return _motion_of(compose(a, b))


def _factor(factor: Any, order: int) -> FrameParts:
    """A motion, or a pose at rest."""
    if isinstance(factor, Motion):
        return factor._parts(order)
    T = checked_poses(factor, "the pose")
    if isinstance(T, Dual) and not belongs_to_a_call(T):
        raise InputError("a Dual in time is no pose at rest; use kd.Motion.from_pose on it first.")
    zeros = [np.zeros((*T.shape[:-2], 3))] * order
    return FrameParts([T[..., :3, 3], *zeros], zeros, T[..., :3, :3])


def _motion_of(frame: FrameParts) -> Motion[Any]:
    vectors = np.stack([*frame.point, *frame.omega])
    rotation = frame.rotation
    if isinstance(vectors, Dual):
        rotation = as_dual_like(rotation, vectors)
    return copied_motion(vectors[: len(frame.point)], vectors[len(frame.point) :], rotation)


def _angular_velocity(R: Array) -> Array:
    """ω and its rates, from a rotation matrix and its rates: the axial vector of Ṙ Rᵀ."""
    spin = np.reshape(product(list(R[1:]), list(R.mT), np.matmul), R[1:].shape)  # Ṙ Rᵀ
    sizes = np.abs(R).max(axis=(-2, -1), keepdims=True)
    size_of_terms = np.reshape(product(list(sizes[1:]), list(sizes)), sizes[1:].shape)
    if (np.abs(spin + spin.mT) > _SKEW * size_of_terms + _SKEW_ROUNDING).any():
        raise InputError(
            "T does not stay a rigid transform as it moves: the derivatives of its top left "
            "3×3 block are not those of a rotation."
        )
    return (spin - spin.mT)[..., [2, 0, 1], [1, 2, 0]] / 2


def motion_viewing(linear: Any, angular: Any, rotation: Any) -> Motion[Any]:
    """The Motion that holds these very arrays or Duals, which must be read-only."""
    motion: Motion[Any] = object.__new__(Motion)
    motion._linear = linear
    motion._angular = angular
    motion._rotation = rotation
    return motion


def copied_motion(linear: Any, angular: Any, rotation: Any) -> Motion[Any]:
    """The Motion with these derivatives, from the position and from ω on."""
    return motion_viewing(*(read_only(x.copy()) for x in (linear, angular, rotation)))


def read_only(x: Any) -> Any:
    """This very array or Dual, closed to writing."""
    array = unwrap(x) if isinstance(x, Dual) else x
    array.flags.writeable = False
    return x


def vectors_of(motion: Motion) -> tuple[Array, Array]:
    """Every linear derivative from the position on, and every angular one from ω on."""
    return motion._linear, motion._angular
