"""The exponential and the logarithm of poses, with no singular point at zero rotation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array
from ..dual import Dual, dual_or_plain
from ..dual.series import Parts
from ..dual.stumpff import stumpff
from ..dual.ufuncs import apply_rule
from ..errors import InputError
from .transforms import HasMatrix, checked_poses, cross_term, translation_term

if TYPE_CHECKING:
    from spatialmath import SE3

# An angle is halved this often, and eight terms then give its arctangent to rounding. That holds
# up to a whole turn, complex ones too, and so for every derivative.
_HALVINGS = 5
_ARCTAN = [(-1) ** j / (2 * j + 1) for j in reversed(range(8))]  # arctan(u) / u, in powers of u².


@overload
def trexp(twist: Dual | Sequence[Dual]) -> Dual: ...
@overload
def trexp(twist: ArrayLike) -> Array: ...
@overload
def trexp(twist: Sequence[Dual | float]) -> Dual: ...
def trexp(twist: Any) -> Dual | Array:
    """The pose that a twist reaches from the identity in one second.

    Its derivatives are exact at and near zero rotation too.

    Args:
        twist: (v, ω) in m and rad, (..., 6), plain or a Dual. With v = 0, ω is a rotation vector.

    Returns:
        The homogeneous transform, (..., 4, 4), in m. It is a Dual if the twist is or holds one.

    Raises:
        InputError: The twist is not numbers of that shape.
    """
    twist = dual_or_plain(twist, "twist")
    if twist.shape[-1:] != (6,):
        raise InputError(
            f"twist must have shape (..., 6), linear first, not {twist.shape}. For a rotation "
            "vector w, give [0, 0, 0, *w]."
        )
    v, w = twist[..., :3], twist[..., 3:]
    angle_squared = _squared_norm(w)
    wv = np.cross(w, v)
    shift = v + stumpff(2, angle_squared) * wv + stumpff(3, angle_squared) * np.cross(w, wv)
    return _rotation_by(w) + translation_term(shift)


@overload
def trlog(T: Dual) -> Dual: ...
@overload
def trlog(T: ArrayLike | SE3 | HasMatrix) -> Array: ...
def trlog(T: Any) -> Dual | Array:
    """The twist whose `trexp` is a pose.

    Its derivatives are exact at and near zero rotation, and near half a turn. There the twist
    itself jumps to the other way round.

    Args:
        T: A rigid transform in m: an SE3, or (..., 4, 4), plain or a Dual.

    Returns:
        (v, ω) in m and rad, (..., 6), with |ω| ≤ π. It is a Dual if T is or holds one.

    Raises:
        InputError: T is not rigid, or not numbers of that shape.
    """
    T = checked_poses(T, "T")
    p = T[..., :3, 3]
    w = rotation_vector(T)
    s = _squared_norm(w) / 4  # (θ/2)²
    factor = (stumpff(2, s) - stumpff(3, s)) / (4 * stumpff(1, s))  # (1 − θ/2 cot θ/2) / θ²
    wp = np.cross(w, p)
    v = p - wp / 2 + factor * np.cross(w, wp)
    return np.concatenate([v, w], axis=-1)


@overload
def trinterp(start: Any, end: Any, s: Dual) -> Dual: ...
@overload
def trinterp(start: Dual, end: Any, s: Any) -> Dual: ...
@overload
def trinterp(start: Any, end: Dual, s: Any) -> Dual: ...
@overload
def trinterp(
    start: ArrayLike | SE3 | HasMatrix | None, end: ArrayLike | SE3 | HasMatrix, s: ArrayLike
) -> Array: ...
def trinterp(start: Any, end: Any, s: Any) -> Dual | Array:
    """A pose between two: its origin on their line, its axes turned about one axis the short way.

    Args:
        start: The pose at s = 0, in m: an SE3, or (..., 4, 4). None is the identity.
        end: The pose at s = 1, likewise.
        s: The share of the way, (...). Outside 0 to 1 the move goes on. Batch axes broadcast.

    Returns:
        The pose, (..., 4, 4), in m. It is a Dual if any argument is or holds one.

    Raises:
        InputError: A pose is not rigid, or the shapes do not fit.
    """
    start = checked_poses(np.eye(4) if start is None else start, "start")
    end = checked_poses(end, "end")
    s = dual_or_plain(s, "s")
    try:
        np.broadcast_shapes(start.shape[:-2], end.shape[:-2], s.shape)
    except ValueError:
        raise InputError(
            f"the batch shapes do not broadcast together: start {start.shape}, end {end.shape}, "
            f"s {s.shape}."
        ) from None
    w = rotation_vector(start[..., :3, :3].swapaxes(-1, -2) @ end[..., :3, :3])
    shift = s[..., None] * (end - start)[..., :3, 3]
    return start @ _rotation_by(s[..., None] * w) + translation_term(shift)


def _squared_norm(w: Any) -> Any:
    return (w * w).sum(axis=-1, keepdims=True)


def _rotation_by(w: Any) -> Any:
    """The transform that turns by a rotation vector, by Rodrigues' formula."""
    W = cross_term(w)
    angle_squared = _squared_norm(w)[..., None]
    return np.eye(4) + stumpff(1, angle_squared) * W + stumpff(2, angle_squared) * (W @ W)


def rotation_vector(R: Any) -> Any:
    """2 arctan(|v| / c) along v, from R's quaternion (c, v), with no division by |v|."""
    quaternion = _quaternion(R[..., :3, :3])
    c, v = quaternion[..., :1], quaternion[..., 1:]
    square = _squared_norm(v)
    for _ in range(_HALVINGS):
        c = c + np.sqrt(c * c + square)  # This halves the angle.
    return v * (2 ** (_HALVINGS + 1) / c * np.polyval(_ARCTAN, square / (c * c)))


def _quaternion(R: Any) -> Any:
    """A multiple of R's quaternion q, with c ≥ 0: the row of 4 q qᵀ that is furthest from zero."""
    trace = np.trace(R, axis1=-2, axis2=-1)[..., None]
    axial = (R - R.swapaxes(-1, -2))[..., [2, 0, 1], [1, 2, 0]]
    symmetric = R + R.swapaxes(-1, -2) + (1 - trace[..., None]) * np.eye(3)
    best_diagonal = 1 + trace
    best_row = np.concatenate([best_diagonal, axial], axis=-1)
    for i in range(3):
        row = np.concatenate([axial[..., i, None], symmetric[..., i, :]], axis=-1)
        diagonal = row[..., i + 1, None]
        margin = best_diagonal - diagonal
        best_row = apply_rule(_select_by_sign, margin, best_row, row)
        best_diagonal = apply_rule(_select_by_sign, margin, best_diagonal, diagonal)
    return apply_rule(_select_by_sign, best_row[..., :1], best_row, -best_row)


def _select_by_sign(sign: Parts, a: Parts, b: Parts) -> Parts:
    """b where sign is negative, and else a. Unlike a comparison, this never splits a batch."""
    return [np.where(sign[0].real < 0, y, x) for x, y in zip(a, b, strict=True)]
