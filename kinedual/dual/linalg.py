"""Linear algebra on Duals."""

from typing import Any

import numpy as np

from .array import Dual, as_dual_like, dual_from_parts, dual_or_plain, first_dual, no_rule
from .functions import handles
from .series import Part, constant, quotient
from .ufuncs import matrix_times

_EPS = np.finfo(float).eps


@handles(np.dot)
def _dot(a: Any, b: Any) -> Any:
    a, b = dual_or_plain(a), dual_or_plain(b)
    if not a.ndim or not b.ndim:
        return a * b
    if b.ndim <= 2:
        return a @ b
    columns = np.moveaxis(b, -2, 0)
    return (a @ columns.reshape(len(columns), -1)).reshape(*a.shape[:-1], *columns.shape[1:])


@handles(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return dual_or_plain(a).reshape(-1, 1) * dual_or_plain(b).reshape(-1)


@handles(np.cross, np.linalg.cross)
def _cross(a: Any, b: Any, *, axis: int = -1) -> Any:
    a = np.moveaxis(dual_or_plain(a), axis, -1)
    b = np.moveaxis(dual_or_plain(b), axis, -1)
    if a.shape[-1] != 3 or b.shape[-1] != 3:
        raise ValueError(f"cross needs vectors of length 3, not {a.shape[-1]} and {b.shape[-1]}")
    i, j = [1, 2, 0], [2, 0, 1]
    return np.moveaxis(a[..., i] * b[..., j] - a[..., j] * b[..., i], -1, axis)


@handles(np.trace)
def _trace(a: Dual, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Dual:
    return a.diagonal(offset, axis1, axis2).sum(-1)


@handles(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    axis_count = x.ndim if axis is None else np.size(axis)
    of_vectors = axis_count == 1
    if ord in (None, "fro") or (of_vectors and ord == 2):
        return np.sqrt((x * x.conj()).real.sum(axis, keepdims=keepdims))
    if not of_vectors or ord in (0, "nuc"):
        raise no_rule(f"np.linalg.norm with ord={ord!r} on this shape")
    if np.isinf(ord):
        extreme = np.max if ord > 0 else np.min
        return extreme(abs(x), axis, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


def _lanes_first(part: Part) -> Part:
    """A view of matrices with their lanes as one more batch axis, as np.linalg wants them."""
    return np.moveaxis(part, -1, -3)


def _constant_in_lanes(part: Part, like: Dual, lane_axis: int = -3) -> Any:
    """The Dual with a value for each of the other's lanes, and no derivatives."""
    return dual_from_parts(constant(np.moveaxis(part, lane_axis, -1), like.order), like)


def _adjoint(a: Any) -> Any:
    return a.swapaxes(-1, -2).conj()


def _left_divide(b: Part, a: Part) -> Part:
    """a⁻¹ b, in each lane."""
    return np.moveaxis(np.linalg.solve(_lanes_first(a), _lanes_first(b)), -3, -1)


def _square_size(a: Any) -> int:
    """The n of n×n matrices. Any other shape is refused."""
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError(f"expected square matrices, not shape {a.shape}")
    return a.shape[-1]


@handles(np.linalg.solve)
def _solve(a: Any, b: Any) -> Dual:
    a, b = dual_or_plain(a), dual_or_plain(b)
    _square_size(a)
    if b.ndim == 1:
        return _solve(a, b[:, None])[..., 0]
    like = first_dual([a, b])
    a_parts = list(as_dual_like(a, like)._data)
    b_parts = list(as_dual_like(b, like)._data)
    return dual_from_parts(quotient(b_parts, a_parts, matrix_times, _left_divide), like)


@handles(np.linalg.inv)
def _inv(a: Dual) -> Dual:
    return _solve(a, np.eye(_square_size(a)))


@handles(np.linalg.det)
def _det(a: Any) -> Any:
    """By Bird's algorithm, which never divides and so holds at singular matrices too."""
    n = _square_size(a)
    value = _lanes_first(a._data[0])

    # In the axes of its singular vectors the value is diagonal, and the sums cannot cancel.
    u, _, vh = np.linalg.svd(np.nan_to_num(value))
    b = _constant_in_lanes(u.mT.conj(), a) @ a @ _constant_in_lanes(vh.mT.conj(), a)
    x = b
    above = np.triu(np.ones((n, n)), 1)
    for _ in range(n - 1):
        later_diagonal_sum = x.diagonal(0, -2, -1) @ above.T
        x = (later_diagonal_sum[..., None] * np.eye(n) - x * above) @ b
    result = x[..., 0, 0] * _constant_in_lanes(np.linalg.det(u @ vh), a, -1)
    result._data[0] = np.linalg.det(value)
    return result


@handles(np.linalg.cholesky)
def _cholesky(a: Any, *, upper: bool = False) -> Any:
    """A column at a time. As in NumPy, only one triangle is read."""
    if upper:
        return _adjoint(_cholesky(_adjoint(a)))
    n = _square_size(a)
    factor = np.zeros_like(a)
    np.linalg.cholesky(_lanes_first(a._data[0]))  # It refuses what is not positive definite.
    for j in range(n):
        rest = a[..., j:, j] - (factor[..., j:, :j] * factor[..., j, None, :j].conj()).sum(-1)
        factor[..., j, j] = np.sqrt(rest[..., 0].real)
        factor[..., j + 1 :, j] = rest[..., 1:] / factor[..., j, j, None]
    return factor


@handles(np.linalg.pinv)
def _pinv(a: Any, rcond: Any = None, hermitian: bool = False, *, rtol: Any = None) -> Any:
    if a.ndim < 2:
        raise np.linalg.LinAlgError(f"expected matrices, not shape {a.shape}")
    if a.shape[-2] < a.shape[-1]:
        return _adjoint(_pinv(_adjoint(a), rcond, rtol=rtol))
    _, s, vh = np.linalg.svd(_lanes_first(a._data[0]), full_matrices=False)
    cutoff = max(rcond or rtol or 0, max(a.shape[-2:]) * _EPS)
    if (s[..., -1] <= cutoff * s[..., 0]).any():
        raise np.linalg.LinAlgError(
            "the matrix is not of full rank, and there pinv and lstsq have no derivatives. "
            "Add damping, as in solve(A.T @ A + damping * eye, A.T)."
        )
    # The value of b has orthonormal columns, so its normal equations lose no digits.
    scaling = _constant_in_lanes(vh.mT.conj() / s[..., None, :], a)
    b = a @ scaling
    return scaling @ _solve(_adjoint(b) @ b, _adjoint(b))


@handles(np.linalg.lstsq)
def _lstsq(a: Any, b: Any, rcond: Any = None) -> tuple[Any, Any, int, Any]:
    """The singular values come with NaN for their derivatives, which need not exist."""
    a, b = dual_or_plain(a), dual_or_plain(b)
    if a.ndim != 2 or b.ndim not in (1, 2) or len(a) != len(b):
        raise np.linalg.LinAlgError(f"lstsq: shapes {a.shape} and {b.shape} do not fit together")
    a = as_dual_like(a, first_dual([a, b]))
    x = _pinv(a, rcond) @ b
    residual = (a @ x - b).reshape(len(b), -1)
    squares = (residual * residual.conj()).real.sum(0)
    s = np.linalg.svd(_lanes_first(a._data[0]), compute_uv=False)
    singular_values = dual_from_parts([s.T, *[np.nan] * a.order], a)
    if len(a) <= len(x):  # NumPy gives the residuals only of an overdetermined system.
        squares = squares[:0]
    return x, squares, min(a.shape), singular_values
