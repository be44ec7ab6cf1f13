"""Derivatives of a function that is defined by an equation."""

import warnings
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, numbers
from ..dual import Dual, dual_or_plain
from ..dual.array import (
    belongs_to_a_call,
    epsilon_of,
    is_traced,
    unwrap,
    values_of,
    wrap,
    wrap_like,
)
from ..dual.lanes import Call
from ..errors import InputError, SolveError
from .calling import call_on_dual
from .continuation import improved_inverse, times
from .pace import sizes_at_pace
from .roots import Residual, Solution, UserEquations, uneven
from .way import Way

_CONSISTENT = 1e-7  # The share of its terms that a redundant equation's derivative may be off.
_SPOILT = 1e-4  # A derivative that rounding changes by more of its size gets a warning.


@overload
def implicit(
    residual: Residual, x0: ArrayLike, p: Dual | Sequence[Dual], *, start: ArrayLike | None = None
) -> Dual: ...
@overload
def implicit(
    residual: Residual, x0: ArrayLike, p: ArrayLike, *, start: ArrayLike | None = None
) -> Array: ...
@overload
def implicit(
    residual: Residual, x0: ArrayLike, p: Sequence[Dual | float], *, start: ArrayLike | None = None
) -> Dual: ...
def implicit(
    residual: Residual, x0: ArrayLike, p: Any, *, start: ArrayLike | None = None
) -> Dual | Array:
    """Solve residual(x, p) = 0 for x, with the derivatives that p gives it.

    Args:
        residual: A pure NumPy function with as many components as x, or more that agree.
            Everything that varies must reach it through p.
        x0: A guess near the wanted root, of any shape.
        p: The parameters, of any shape: a Dual or plain numbers.
        start: The parameters at which x0 is near the root, in the shape of p. That root is then
            followed along the straight way to p, and so keeps its branch. With None, the search
            at every p begins at x0, and a batch on both sides of a singularity gets a warning.

    Returns:
        The root, in the shape of x0. It is a Dual if p is.

    Raises:
        InputError: x0, p or start is not finite, start has another shape than p, the residual has
            fewer components than x0, or it uses a Dual from outside.
        SolveError: The guess does not converge, the equations contradict each other, or they are
            singular at the root or on the way to it.
    """
    guess = numbers(x0, "x0")
    p = dual_or_plain(p, "p")
    if not isinstance(p, Dual):
        return implicit(residual, guess, Dual([p]), start=start).parts[0]
    if is_traced(p):
        raise InputError("kd.implicit cannot be compiled. Compile the residual instead.")
    values = values_of(p)  # One problem for each lane.
    if not np.isfinite(guess).all() or not np.isfinite(values).all():
        raise InputError("x0 and p must be finite numbers, with no NaN or infinity.")
    if start is None:
        roots = UserEquations(residual, guess, values).solve()
        _warn_of_two_sides(roots, values)
    else:
        roots = Way(residual, guess, _checked_start(start, p.shape), values).roots()
    x = _parts(residual, roots, p, guess.shape)
    if p.order > 1:  # The test of each root has vouched for its slope.
        _warn_of_rounding(residual, roots, p, guess, x)
    return wrap_like(x, p).reshape(guess.shape)


def _checked_start(start: ArrayLike, shape: tuple[int, ...]) -> Array:
    p0 = numbers(start, "start")
    if p0.shape != shape:
        raise InputError(
            f"start has shape {p0.shape}, but p has shape {shape}; they must match. For many "
            "values of p, call kd.implicit inside kd.derivatives."
        )
    if not np.isfinite(p0).all():
        raise InputError("start must be finite numbers, with no NaN or infinity.")
    return p0


def _parts(residual: Residual, roots: Solution, p: Dual, shape: tuple[int, ...]) -> Array:
    """Those of x, (order + 1, size, lanes). Each x ← x − F_x⁻¹ F(x, p) makes one more exact."""
    # The residual gets the ε of a call even if p is a user's own Dual, which would stand for time.
    call = epsilon_of(p) if belongs_to_a_call(p) else Call()
    x = np.zeros((p.order + 1, *roots.x.T.shape), np.result_type(roots.x, unwrap(p)))
    x[0] = roots.x.T
    for k in range(1, p.order + 1):
        trial = wrap(x.copy(), call).reshape(shape)
        F = call_on_dual(lambda x: residual(x, wrap(unwrap(p).copy(), call)), trial).reshape(-1)
        x[k] = -times(roots.inverse_jacobian, unwrap(F)[k].T).T
        if F.size > trial.size:
            _check_consistent(roots.jacobian, unwrap(F)[k].T, x[: k + 1], unwrap(p)[: k + 1])
    return x


def _check_consistent(J: Array, F: Array, x: Array, p: Array) -> None:
    """Refuse redundant equations that the last part of x leaves unmet. F is theirs without it."""
    order, lanes = len(x) - 1, len(J)
    rates = np.abs(np.hstack([x, p.reshape(order + 1, -1, lanes)])).max(axis=1)
    terms = np.abs(F).max(axis=1) + np.abs(J).max(axis=(1, 2)) * sizes_at_pace(rates)[-1]
    unmet = np.abs(F + times(J, x[-1].T)).max(axis=1) > _CONSISTENT * terms
    if unmet.any():
        raise SolveError(
            f"the equations hold at p = {p[0, ..., unmet.argmax()]}, but contradict each other as "
            f"p moves, so x has no derivative of order {order} there."
        )


def _warn_of_rounding(residual: Residual, roots: Solution, p: Dual, guess: Array, x: Array) -> None:
    """Where two branches cross, each order magnifies the root's rounding again. So try another."""
    size = np.maximum(np.abs(roots.x), np.abs(guess.ravel()))
    terms = times(np.abs(roots.jacobian), size)
    # The weak equation has hardly a slope to show the size of its terms, so the others lend theirs.
    rounding = np.finfo(float).eps * terms.max(axis=1, keepdims=True) * uneven(terms.shape[1])
    other_x = roots.x + times(roots.inverse_jacobian, rounding)
    with np.errstate(all="ignore"):
        J = UserEquations(residual, guess, values_of(p)).jacobians(other_x)
        inverse = improved_inverse(roots.inverse_jacobian, J)
        other_roots = roots._replace(x=other_x, jacobian=J, inverse_jacobian=inverse)
        other = _parts(residual, other_roots, p, guess.shape)
        change, rates = np.abs(other - x).max(axis=1), np.abs(x).max(axis=1)
        # A derivative of zero has no size of its own, so the sound ones lend it theirs.
        unit = np.minimum(size.max(axis=1), 1)
        sizes = unit * sizes_at_pace(np.where(change < _SPOILT * rates, rates / unit, 0))
        spoilt = (change > _SPOILT * sizes)[1:] & (sizes[1:] > 0)
    if spoilt.any():
        k, lane = np.argwhere(spoilt)[0]
        message = (
            f"the root at p = {values_of(p)[lane]} is so near a singularity that rounding "
            f"spoils its derivatives from order {k + 1} on."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _warn_of_two_sides(roots: Solution, p: Array) -> None:
    """The Jacobian's determinant keeps its sign on a branch. Complex ones have no sides."""
    if len(p) == 1 or not p.size or np.iscomplexobj(roots.jacobian):
        return
    order = np.lexsort(p.reshape(len(p), -1).T)
    flips = np.linalg.det(roots.inverse_jacobian[order[:-1]] @ roots.jacobian[order[1:]]) < 0
    if flips.any():
        i = flips.argmax()
        message = (
            f"the roots at p = {p[order[i]]} and at p = {p[order[i + 1]]} lie on two sides of a "
            "singularity, so they are on different branches. To keep to one, give start=, the p "
            "at which x0 is near the root."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
