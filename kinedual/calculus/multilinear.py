"""Directional derivatives of any rank, and the partial derivatives that stand on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..arguments import Array
from ..dual.lanes import MixedCall
from ..errors import InputError
from .compiled import Compiled
from .evaluate import Function, evaluate
from .polarisation import count_repeats, lines, polarisation_of, scaled_back, unit_stack

MAX_RANK = 12
_NAMES = ["q", *(f"vectors[{i}]" for i in range(MAX_RANK))]


def directional(f: Function, q: ArrayLike, *vectors: ArrayLike) -> Array:
    """d_r(x, y, …): the derivative of f at q along each of r vectors in turn.

    It takes at most 2^(r − 1) evaluations of f, however many variables there are.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).
        *vectors: Up to 12 directions in the units of q, (..., m). Batch axes broadcast.

    Returns:
        The derivative, (..., *out). With no vector, f(q).

    Raises:
        InputError: The shapes do not fit, an argument is a Dual, or there are over 12 vectors.
    """
    point, *directions = point_and_vectors(q, vectors)
    rank = len(directions)
    if not rank:
        return evaluate(f, [point], 1)[0]

    distinct, repeats = count_repeats(directions)
    polarisation = polarisation_of(repeats)
    stack, sizes = unit_stack(point, distinct)
    in_kernels = f.along_vectors(stack, polarisation) if isinstance(f, Compiled) else None
    if in_kernels:
        result, is_valid = in_kernels
        if is_valid.all():
            return scaled_back(result, sizes, repeats)
        stack = stack[:, ~is_valid]

    total: Any = 0.0
    for weights, line in lines(stack, polarisation):
        along_w = evaluate(f, line, 1, MixedCall)[rank]
        for weight, derivative in zip(weights, along_w, strict=True):
            total = total + weight * derivative
    if in_kernels:
        result[~is_valid] = total
        total = result
    return scaled_back(total, sizes, repeats)


def partial(f: Function, q: ArrayLike, indices: Sequence[int]) -> Array:
    """A partial derivative of f at q.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).
        indices: Up to 12 variables, counted from 0: (4, 3, 1) gives ∂³f/∂q₄∂q₃∂q₁.

    Returns:
        The derivative, (..., *out).

    Raises:
        InputError: q is not plain numbers of that shape, an index is out of range, or there are
            over 12.
    """
    return directional(f, q, *basis_vectors(q, indices))


def jacobian(f: Function, q: ArrayLike) -> Array:
    """The first partial derivatives of f at q.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).

    Returns:
        ∂f/∂qᵢ, with i on the last axis, (..., *out, m).

    Raises:
        InputError: q is not plain numbers of that shape.
    """
    (point,) = point_and_vectors(q, [])
    return _along_each_row(f, point, np.eye(point.shape[-1]))


def gradient(f: Function, q: ArrayLike) -> Array:
    """The gradient of a scalar function at q.

    Args:
        f: A pure NumPy function of one point (m,), with a scalar result.
        q: The point, or a batch of them, (..., m).

    Returns:
        ∂f/∂qᵢ, (..., m).

    Raises:
        InputError: q is not plain numbers of that shape, or f's result is no scalar.
    """
    result = jacobian(f, q)
    _check_scalar_function(result, np.shape(q), "gradient")
    return result


def hessian(f: Function, q: ArrayLike) -> Array:
    """The second partial derivatives of f at q.

    Args:
        f: A pure NumPy function of one point (m,), with a result of any shape `out`.
        q: The point, or a batch of them, (..., m).

    Returns:
        ∂²f/∂qᵢ∂qⱼ, (..., *out, m, m).

    Raises:
        InputError: q is not plain numbers of that shape.
    """
    (point,) = point_and_vectors(q, [])
    m = point.shape[-1]
    basis = np.eye(m)
    rows = [_along_each_row(f, point, basis[i:], basis[i]) for i in range(m)]
    result = np.empty((*rows[0].shape, m), np.result_type(*rows))
    for i, row in enumerate(rows):
        result[..., i, i:] = result[..., i:, i] = row
    return result


def hvp(f: Function, q: ArrayLike, v: ArrayLike) -> Array:
    """The Hessian of a scalar function at q times v, without forming the Hessian.

    Args:
        f: A pure NumPy function of one point (m,), with a scalar result.
        q: The point, or a batch of them, (..., m).
        v: The vector, in the units of q, (..., m). Batch axes broadcast.

    Returns:
        The product, (..., m).

    Raises:
        InputError: The shapes do not fit, an argument is a Dual, or f's result is no scalar.
    """
    point, vector = arguments.vectors([q, v], ["q", "v"])
    result = _along_each_row(f, point, np.eye(point.shape[-1]), vector)
    _check_scalar_function(result, point.shape, "hvp")
    return result


def point_and_vectors(q: ArrayLike, vectors: Sequence[ArrayLike]) -> list[Array]:
    """q and the vectors, checked and broadcast together."""
    _check_rank(len(vectors), "vectors")
    return arguments.vectors([q, *vectors], _NAMES[: len(vectors) + 1])


def basis_vectors(q: ArrayLike, indices: Sequence[int]) -> list[Array]:
    """The unit vector of each index."""
    m = point_and_vectors(q, [])[0].shape[-1]
    indices = list(indices) if np.iterable(indices) else [indices]
    _check_rank(len(indices), "indices")
    return [
        np.eye(1, m, arguments.whole(index, f"indices[{i}]", 0, m - 1))[0]
        for i, index in enumerate(indices)
    ]


def _check_rank(rank: int, name: str) -> None:
    if rank > MAX_RANK:
        raise InputError(
            f"{rank} {name} were given, but the rank is limited to {MAX_RANK}. "
            "Along one direction, kd.kinematics reaches higher orders."
        )


def _along_each_row(f: Function, q: Array, basis: Array, *others: Array) -> Array:
    """The directional derivative along each row of the basis, with that axis last."""
    result = directional(f, q[..., None, :], basis, *(v[..., None, :] for v in others))
    return np.moveaxis(result, q.ndim - 1, -1)


def _check_scalar_function(result: Array, shape: tuple[int, ...], name: str) -> None:
    """Refuse a gradient that has another shape than q, since f was then no scalar."""
    if result.shape != shape:
        raise InputError(
            f"{name} needs a function f that returns a scalar, not shape "
            f"{result.shape[len(shape) - 1 : -1]}; use kd.jacobian or kd.hessian."
        )
