"""Homogeneous transforms, of plain numbers or of Duals."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, finite
from ..dual import Dual, dual_or_plain
from ..dual.array import is_traced, values_of
from ..dual.series import Parts, constant
from ..dual.ufuncs import apply_rule
from ..errors import InputError

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_RIGID_TOLERANCE = 1e-6  # How far a given rotation matrix may be from orthonormal.
_ROUNDING = 1e-15  # One that is this near has nothing to correct, and keeps its exact entries.

# The transform of a unit translation along each axis, less the identity.
_SHIFTS = np.eye(4)[:3, :, None] * np.eye(4)[3]
# The matrix of the cross product with each axis.
_CROSS = np.pad(np.cross(np.eye(3), np.eye(3)[:, None]), ((0, 0), (0, 1), (0, 1)))


class HasMatrix(Protocol):
    """A pose such as SciPy's RigidTransform."""

    def as_matrix(self) -> Array:
        """The homogeneous transform, (..., 4, 4)."""


@overload
def htm(angle: Dual, axis: Any, translation: Any = ...) -> Dual: ...
@overload
def htm(angle: ArrayLike, axis: Dual | Sequence[Dual], translation: Any = ...) -> Dual: ...
@overload
def htm(angle: ArrayLike, axis: ArrayLike, translation: Dual | Sequence[Dual]) -> Dual: ...
@overload
def htm(angle: ArrayLike, axis: ArrayLike, translation: ArrayLike = ...) -> Array: ...
@overload
def htm(angle: ArrayLike, axis: ArrayLike, translation: Sequence[Dual | float]) -> Dual: ...
def htm(angle: Any, axis: Any, translation: Any = (0, 0, 0)) -> Dual | Array:
    """The homogeneous transform [[R, translation], [0, 1]], where R turns about an axis.

    For a rotation vector w, use `kd.trexp`. Splitting w into its norm and its axis gives
    derivatives that lose their digits near zero.

    Args:
        angle: How far R turns, in rad, (...).
        axis: "x", "-z", …, or a vector that is not zero, (..., 3).
        translation: In m, (..., 3). Batch axes broadcast.

    Returns:
        The transform, (..., 4, 4). It is a Dual if any argument is or holds one.

    Raises:
        InputError: The axis is unknown or zero, or a vector does not have 3 components.
    """
    angle = dual_or_plain(angle, "angle")[..., None, None]
    shift = dual_or_plain(translation, "translation")
    if shift.shape[-1:] != (3,):
        raise InputError(f"translation must have 3 components, but has shape {shift.shape}.")
    across, turn, along = rotation_terms(unit_axis(axis))
    return np.cos(angle) * across + np.sin(angle) * turn + (along + translation_term(shift))


def rotation_terms(axis: Any) -> tuple[Any, Any, Any]:
    """The 4×4 matrices of Rodrigues' formula: the factors of the cosine, the sine and 1."""
    u = axis @ np.eye(3, 4)
    along = u[..., :, None] * u[..., None, :] + np.diag([0.0, 0, 0, 1])
    return np.eye(4) - along, cross_term(axis), along


def cross_term(vector: Any) -> Any:
    """The 4×4 matrix of the cross product with the vector."""
    return _combine(vector, _CROSS)


def translation_term(shift: Any) -> Any:
    """The 4×4 matrix that is zero but for the shift in its last column."""
    return _combine(shift, _SHIFTS)


def _combine(vector: Any, basis: Array) -> Any:
    """Σ vectorᵢ basisᵢ, for a basis of 4×4 matrices."""
    return (vector @ basis.reshape(3, 16)).reshape(*vector.shape[:-1], 4, 4)


def unit_axis(axis: Any) -> Any:
    """The unit vector that "x", "-z" or any non-zero 3-vector names."""
    if isinstance(axis, str):
        letter = axis.lower().removeprefix("-").removeprefix("+")
        if letter not in _AXES:
            raise InputError(f"axis {axis!r} is unknown; give 'x', '-z', … or a 3-vector.")
        sign = -1 if axis.startswith("-") else 1
        return (sign * np.array(_AXES[letter])).astype(float)  # Integers have no −0.
    vector = dual_or_plain(axis, "axis")
    if vector.shape[-1:] != (3,):
        raise InputError(f"axis must have 3 components, but has shape {vector.shape}.")
    largest = abs(vector).max(axis=-1, keepdims=True)
    if not np.all(np.isfinite(values_of(largest)) & (values_of(largest) != 0)):
        raise InputError(f"axis must be a finite vector that is not zero, but is {axis}.")
    vector = vector / largest  # So that the squares neither overflow nor vanish.
    return vector / np.sqrt((vector * vector).sum(axis=-1, keepdims=True))


def matrix_of(pose: Any) -> Any:
    """The numbers of spatialmath's SE3 or SciPy's RigidTransform, also in a list of them.

    Anything else comes back as it is.
    """
    if isinstance(pose, list | tuple):
        return [matrix_of(item) for item in pose] if any(map(_is_pose_object, pose)) else pose
    return pose.as_matrix() if hasattr(pose, "as_matrix") else getattr(pose, "A", pose)


def _is_pose_object(item: object) -> bool:
    return hasattr(item, "as_matrix") or hasattr(item, "A")


def rigid_pose(pose: object, name: str) -> Array:
    """A pose argument, which is None, a pose object or a 4×4 array, as a rigid 4×4 array."""
    if pose is None:
        return np.eye(4)
    T = finite(matrix_of(pose), name, (4, 4)).copy()
    check_rigid(T, name)
    R = T[:3, :3]
    if np.abs(R.T @ R - np.eye(3)).max() > _ROUNDING:
        T[:3, :3] = _nearest_rotation(R)
    T[3] = 0, 0, 0, 1
    return T


def rigid_dual_pose(pose: Dual, name: str) -> Dual:
    """The same for a Dual of shape (4, 4), whose derivatives must keep it rigid too."""
    T = checked_poses(pose, name).copy()
    R = T[:3, :3]
    sizes = apply_rule(lambda parts: [abs(part) for part in parts], R)
    size_of_terms = (sizes * sizes).sum()
    zeros = apply_rule(partial(_zero_if_it_stays_rigid, name), _rigidity_errors(T), size_of_terms)
    T[:3, :3] = _nearest_rotation(R)
    T[:3] += zeros.sum()
    T[3] = 0, 0, 0, 1
    return T


def _nearest_rotation(R: Any) -> Any:
    """One Newton step, which is enough from within the tolerance."""
    return R @ (3 * np.eye(3) - R.T @ R) / 2


def check_rigid(T: Array, name: str) -> None:
    """Refuse poses that scale, shear or mirror. NaN passes."""
    with np.errstate(invalid="ignore"):
        _zero_if_rigid(name, [_rigidity_errors(T)])


def pose_array(T: object, name: str) -> Any:
    """A pose object, an array or a Dual, as an array or a Dual of shape (..., 4, 4)."""
    poses = dual_or_plain(matrix_of(T), name)
    if poses.shape[-2:] != (4, 4):
        raise InputError(f"{name} must have shape (..., 4, 4), not {poses.shape}.")
    return poses


def checked_poses(poses: object, name: str) -> Any:
    """The same as `pose_array`, once they are rigid. A compiled function checks at each run."""
    T = pose_array(poses, name)
    if not is_traced(T):
        check_rigid(values_of(T), name)
        return T
    # Adding the check's zeros to the poses keeps it from being dropped as unused code.
    zeros = apply_rule(partial(_zero_if_rigid, name), _rigidity_errors(T))
    return T + zeros.sum(axis=-1)[..., None, None]


def _rigidity_errors(T: Any) -> Any:
    """Numbers that are all zero for a rigid transform, along the last axis."""
    R = T[..., :3, :3]
    skews = (R.swapaxes(-1, -2) @ R - np.eye(3)).reshape(*T.shape[:-2], 9)
    volume = (np.cross(R[..., 0], R[..., 1]) * R[..., 2]).sum(axis=-1, keepdims=True)
    # A share of the volume's error shows a mirror, and is small wherever the skews are.
    mirror = (volume - 1) / 4
    last_row = T[..., 3, :] - np.eye(4)[3]
    return np.concatenate([skews, last_row, mirror], axis=-1)


def _zero_if_rigid(name: str, errors: Parts) -> Parts:
    """Zeros if the errors are small, and else an InputError.

    Machine code cannot raise one. It gives NaN instead, and so that point runs again on arrays.
    """
    too_large = abs(errors[0]) > _RIGID_TOLERANCE
    if isinstance(too_large, np.ndarray) and too_large.any():
        raise InputError(
            f"{name} is not a rigid transform: it needs a rotation matrix, exact to "
            f"{_RIGID_TOLERANCE:g}, at its top left and 0, 0, 0, 1 as its last row."
        )
    return constant(np.where(too_large, np.nan, 0.0), len(errors) - 1)


def _zero_if_it_stays_rigid(name: str, errors: Parts, sizes: Parts) -> Parts:
    """The same for the errors' derivatives, each beside the size of the terms that make it up."""
    zero = 0.0 * errors[0]
    for error, size in zip(errors[1:], sizes[1:], strict=True):
        too_large = abs(error) > _RIGID_TOLERANCE * (1 + size)
        if isinstance(too_large, np.ndarray) and too_large.any():
            raise InputError(
                f"{name} is a Dual that does not stay a rigid transform as its variable changes. "
                "Build it with kd.htm or kd.trexp, and not entry by entry."
            )
        zero = zero + np.where(too_large, np.nan, 0.0)
    return constant(zero, len(errors) - 1)


def inverse_pose(T: Array) -> Array:
    """The inverse of a rigid transform."""
    result = np.eye(4)
    result[:3, :3] = T[:3, :3].T
    result[:3, 3] = -T[:3, :3].T @ T[:3, 3]
    return result


def from_xyz_rpy(xyz: Any, rpy: Any) -> Array:
    """A frame as a URDF gives it: roll, pitch and yaw about the fixed x, y and z axes."""
    roll, pitch, yaw = rpy
    return htm(yaw, "z", xyz) @ htm(pitch, "y") @ htm(roll, "x")
