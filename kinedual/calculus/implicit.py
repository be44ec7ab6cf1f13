"""Derivatives of a function that is defined by an equation."""

import warnings
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, numbers
from ..dual import Dual, dual_or_plain
from ..dual.array import belongs_to_a_call, epsilon_of, is_traced, unwrap, wrap, wrap_like
from ..dual.lanes import Call
from ..errors import InputError, SolveError
from .calling import call_on_dual
from .continuation import MOST_STEPS, Blocked, Roots, first_root, follow, largest_entries, times
from .roots import Residual, Solution, UserEquations, invert

_FIRST_STEP = 1e-5  # Of the longest way: nothing tells yet on what scale the equations vary.
_SUSPECT = 10  # A root on the way is tested if J⁻¹ has grown so much since the start.
_CONSISTENT = 1e-7  # The share of its terms that a redundant equation's derivative may be off.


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
    values = np.moveaxis(unwrap(p)[0], -1, 0)  # One problem for each lane.
    if not np.isfinite(guess).all() or not np.isfinite(values).all():
        raise InputError("x0 and p must be finite numbers, with no NaN or infinity.")
    if start is None:
        roots = UserEquations(residual, guess, values).solve()
        _warn_of_two_sides(roots, values)
    else:
        roots = _Way(residual, guess, _checked_start(start, p.shape), values).roots()
    return _with_derivatives(residual, roots, p, guess.shape)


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


def _with_derivatives(residual: Residual, roots: Solution, p: Dual, shape: tuple[int, ...]) -> Dual:
    """Each pass of x ← x − F_x⁻¹ F(x, p) makes one more part exact."""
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
    return wrap_like(x, p).reshape(shape)


def _check_consistent(J: Array, F: Array, x: Array, p: Array) -> None:
    """Refuse redundant equations that the last part of x leaves unmet. F is theirs without it."""
    order, lanes = len(x) - 1, len(J)
    rates = np.abs(np.hstack([x, p.reshape(order + 1, -1, lanes)])).max(axis=1)
    rate_size = np.max([rates[k] ** (order / k) for k in range(1, order + 1)], axis=0)
    terms = np.abs(F).max(axis=1) + np.abs(J).max(axis=(1, 2)) * rate_size
    unmet = np.abs(F + times(J, x[-1].T)).max(axis=1) > _CONSISTENT * terms
    if unmet.any():
        raise SolveError(
            f"the equations hold at p = {p[0, ..., unmet.argmax()]}, but contradict each other as "
            f"p moves, so x has no derivative of order {order} there."
        )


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


class _Way:
    """A user's equations on the way from the start to several values of p, which are flat here."""

    def __init__(self, residual: Residual, guess: Array, start: Array, p: Array) -> None:
        self._function = residual
        self._guess = guess
        self._start = start
        # Most calculus functions come to each point from several directions.
        self._points, self._point_of_lane = np.unique(
            p.reshape(len(p), -1), axis=0, return_inverse=True
        )
        extent = np.abs(self._points - start.ravel()).max(axis=0)
        self.p_unit = np.where(extent > 0, extent, 1.0)
        p0 = start.ravel().astype(np.result_type(start, p))
        self._first = first_root(self, self._at(p0[None]).solve().x[0], p0, _FIRST_STEP)

    def roots(self) -> Solution:
        """The root in each lane, or a SolveError."""
        try:
            rough = follow(self, self._first, self._points)
        except Blocked as blocked:
            raise self._error(blocked) from None
        roots = self._at(self._points).solve(rough.x)
        return Solution(*(field[self._point_of_lane.ravel()] for field in roots))

    def residual(self, x: Array, p: Array) -> Array:
        return self._at(p).values(self._finite(x))

    def jacobian(self, x: Array, p: Array) -> Array:
        return self._at(p).jacobians(self._finite(x))

    def invert(self, J: Array) -> Array:
        with np.errstate(all="ignore"):
            return invert(J)

    def singular(self, roots: Roots) -> Array:
        suspect = largest_entries(roots.inverse) > _SUSPECT * largest_entries(self._first.inverse)
        if suspect.any():
            with np.errstate(all="ignore"):
                suspect[suspect] = ~self._at(roots.p[suspect]).polish(roots.x[suspect]).regular
        return suspect

    def _at(self, p: Array) -> UserEquations:
        return UserEquations(self._function, self._guess, p.reshape(len(p), *self._start.shape))

    def _finite(self, x: Array) -> Array:
        """A step that has failed holds NaN, which the user's function may refuse."""
        return np.where(np.isfinite(x).all(axis=1, keepdims=True), x, self._guess.ravel())

    def _error(self, blocked: Blocked) -> SolveError:
        end, target = (p.reshape(self._start.shape) for p in (blocked.p, blocked.target))
        way = f"the way from start = {self._start} to p = {target}"
        if not blocked.at_singularity:
            return SolveError(f"{way} takes over {MOST_STEPS:,} steps. Give a nearer start.")
        known_decimals = 4 - int(np.floor(np.log10(self.p_unit.max())))
        return SolveError(
            f"the equations are singular near p = {np.round(end, known_decimals) + 0.0}, on {way}. "
            "There the root ends, or meets another, so it cannot be followed further."
        )
