"""Derivatives of a function that is defined by an equation."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, numbers
from ..dual import Dual, dual_or_plain
from ..dual.array import belongs_to_a_call, epsilon_of, is_traced, unwrap, wrap, wrap_like
from ..dual.lanes import Call
from ..errors import InputError, SolveError
from .calling import call_on_dual
from .multilinear import directional

Residual = Callable[[Any, Any], Any]

_NEWTON_STEPS = 60
_CONVERGED = 1e-10  # The largest last step, relative to the size of its unknown.
_ROUNDING = 1e-12  # A residual or a step below this share of its terms may be all rounding.
# A root is singular if the Jacobian changes by its own size within this relative distance.
_SINGULAR = 1e-6
_STEADY = 0.1  # A change below this share of the Jacobian's size is well short of that.
_POLISH = 1e-3  # If polishing moves x by more of its scale, the search had not found this root.
_CONDITION = 1e12  # Past this condition number, fewer than four digits of an inverse hold.


@overload
def implicit(residual: Residual, x0: ArrayLike, p: Dual | Sequence[Dual]) -> Dual: ...
@overload
def implicit(residual: Residual, x0: ArrayLike, p: ArrayLike) -> Array: ...
@overload
def implicit(residual: Residual, x0: ArrayLike, p: Sequence[Dual | float]) -> Dual: ...
def implicit(residual: Residual, x0: ArrayLike, p: Any) -> Dual | Array:
    """Solve residual(x, p) = 0 for x, with the derivatives that p gives it.

    Args:
        residual: A pure NumPy function with as many components as x. Everything that varies must
            reach it through p.
        x0: A guess near the wanted root, of any shape.
        p: The parameters, of any shape: a Dual or plain numbers.

    Returns:
        The root, in the shape of x0. It is a Dual if p is.

    Raises:
        InputError: x0 or p is not finite, the residual has another size than x0, or it uses a
            Dual from outside.
        SolveError: The guess does not converge, or the root is singular.
    """
    guess = numbers(x0, "x0")
    p = dual_or_plain(p, "p")
    if not isinstance(p, Dual):
        return implicit(residual, guess, Dual([p])).parts[0]
    if is_traced(p):
        raise InputError("kd.implicit cannot be compiled. Compile the residual instead.")
    values = np.moveaxis(unwrap(p)[0], -1, 0)  # One problem for each lane.
    if not np.isfinite(guess).all() or not np.isfinite(values).all():
        raise InputError("x0 and p must be finite numbers, with no NaN or infinity.")
    roots = _Equations(residual, guess, values).solve()

    # The residual gets the ε of a call even if p is a user's own Dual, which would stand for time.
    call = epsilon_of(p) if belongs_to_a_call(p) else Call()
    # Each pass of x ← x − F_x⁻¹ F(x, p) makes one more part exact.
    x = np.zeros((p.order + 1, guess.size, len(values)), np.result_type(roots.x, unwrap(p)))
    x[0] = roots.x.T
    for k in range(1, p.order + 1):
        trial = wrap(x.copy(), call).reshape(guess.shape)
        F = call_on_dual(lambda x: residual(x, wrap(unwrap(p).copy(), call)), trial).reshape(-1)
        x[k] -= np.einsum("lij,jl->il", roots.inverse_jacobian, unwrap(F)[k])
    return wrap_like(x, p).reshape(guess.shape)


class _Roots(NamedTuple):
    """What Newton's method made of a rough root, for each value of p."""

    x: Array
    inverse_jacobian: Array
    converged: Array
    regular: Array  # Whether it converged, and the Jacobian can be inverted all around x.


class _Equations:
    """The residual at several values of p, with one row of x for each."""

    def __init__(self, residual: Residual, guess: Array, p: Array) -> None:
        self.residual = residual
        self.guess = guess
        self.p = p

    def solve(self) -> _Roots:
        """A regular root for each p, or a SolveError."""
        # The search may stray outside the residual's domain, and a singular Jacobian gives NaN.
        with np.errstate(all="ignore"):
            rough = np.array([self._search(p, origin=0.0) for p in self.p])
            roots = self._polish(rough)
            if roots.regular.all():
                return roots
            # SciPy takes each unknown's scale from its guess, which fails if that is nearly zero,
            # as the last root of a sweep may be. So search again where every guess is 1.
            again = rough.copy()
            for i in np.flatnonzero(~roots.regular):
                again[i] = self._search(self.p[i], origin=self.guess.ravel() - 1)
            roots_again = self._polish(again)
            if roots_again.regular.all():
                return roots_again
            residual_sizes = np.abs(self._derivative(rough)).max(axis=1)

        i = roots_again.regular.argmin()
        state = f"x = {rough[i]}, where the residual is {residual_sizes[i]:.2g}"
        if roots.converged[i] or roots_again.converged[i] or residual_sizes[i] < _ROUNDING:
            raise SolveError(
                f"the equations are singular at p = {self.p[i]}: their Jacobian cannot be inverted "
                f"near {state}, so x has no derivatives there."
            )
        raise SolveError(
            f"the guess x0 does not converge at p = {self.p[i]}: the search ended at {state}. "
            "Either there is no solution, or it needs a closer guess."
        )

    def _search(self, p: Array, origin: Array | float) -> Array:
        """A rough root as a flat array. SciPy sees x − origin, as pairs of reals if complex."""
        from scipy.optimize import root

        guess = self.guess.ravel()
        dtype = np.result_type(guess, p, self._plain_residual(guess, p))

        def real_residual(y: Array) -> Array:
            return self._plain_residual(origin + y.view(dtype), p).astype(dtype).view(float)

        start = (guess - origin).astype(dtype).view(float)
        return origin + root(real_residual, start).x.view(dtype)

    def _polish(self, rough: Array) -> _Roots:
        """Newton's method down to rounding, and a test of the Jacobian around where it ends."""
        size = np.maximum(np.abs(rough), np.abs(self.guess.ravel()))
        x = rough
        J = self._jacobian(x)
        inverse = _inverse(J)
        # An unknown near zero has no size to go by. Its rounding is that of the terms which cancel
        # in it: Skeel's |J⁻¹| |J| |x|, and the residual's constants, which count as of order one.
        term_size = _times(np.abs(inverse) @ np.abs(J), np.abs(x))
        scale = np.maximum(term_size, 1)
        tolerance = _CONVERGED * size + _ROUNDING * scale
        for _ in range(_NEWTON_STEPS):
            step = _times(inverse, self._derivative(x))
            x = x - step
            J = self._jacobian(x)
            inverse = _inverse(J)
            if not (np.abs(step) > tolerance).any():
                break
        stayed = np.abs(x - rough) <= _POLISH * np.maximum(size, scale)
        converged = ((np.abs(step) <= tolerance) & stayed).all(axis=1)

        # The Jacobian must hold steady well beyond all that is uncertain about x.
        distance = _SINGULAR * (size + np.abs(step) / _CONVERGED) + _ROUNDING * term_size
        steady, resolved = self._probe(x, J, inverse, distance)
        if not resolved.all():
            # The residual's constants round that distance away, as in cos(x) − 1 at x = 1e-9.
            steady_further, _ = self._probe(x, J, inverse, np.maximum(distance, _SINGULAR))
            steady &= resolved | steady_further
        return _Roots(x, inverse, converged, regular=converged & steady)

    def _probe(self, x: Array, J: Array, inverse: Array, distance: Array) -> tuple[Array, Array]:
        """Whether J is much the same this far from x, and whether the residual shows the move."""
        move = distance * _uneven(x.shape[1])
        jacobian_change = self._jacobian(x + move) - J
        steady = _spectral_radius(np.abs(inverse @ jacobian_change)) < _STEADY

        residual_change = self._derivative(x + move) - self._derivative(x)
        unexplained = residual_change - _times(J + jacobian_change / 2, move)
        resolved = np.abs(_times(inverse, unexplained)) < _STEADY * move
        return steady, resolved.all(axis=1)

    def _plain_residual(self, x: Array, p: Array) -> Array:
        """The residual at one flat x, as a flat array. It gets copies, which it may change."""
        F = self.residual(x.reshape(self.guess.shape).copy()[()], p.copy()[()])
        F = dual_or_plain(F, "the residual")
        if isinstance(F, Dual):
            raise InputError(
                "the residual uses a Dual from outside, which is nesting. Pass it in through p."
            )
        if F.size != self.guess.size:
            raise InputError(
                f"the residual has {F.size} components, but x0 has {self.guess.size}; they must "
                "match. For many values of p, call kd.implicit inside kd.derivatives."
            )
        return F.ravel()

    def _derivative(self, x: Array, *vectors: Array) -> Array:
        """The residual's derivative along vectors of x and p end to end. With none, its value."""
        n = self.guess.size

        def of_x_and_p(z: Dual) -> Dual:
            p = z[n:].reshape(self.p.shape[1:])
            return call_on_dual(
                lambda x: self.residual(x, p), z[:n].reshape(self.guess.shape)
            ).ravel()

        z = np.concatenate([x, self.p.reshape(len(x), -1)], axis=1)
        return directional(of_x_and_p, z, *vectors)

    def _jacobian(self, x: Array) -> Array:
        n = self.guess.size
        along_each_unknown = np.eye(n, n + self.p[0].size)[:, None]
        return np.moveaxis(self._derivative(x, along_each_unknown), 0, -1)


def _uneven(count: int) -> Array:
    """Unequal weights of up to 1, so that no symmetry of the equations hides a change."""
    return 1 / np.sqrt(1 + np.arange(count))


def _spectral_radius(matrices: Array) -> Array:
    """Each matrix's size, whatever the units of the unknowns. It is infinite if an entry is NaN."""
    radius = np.full(len(matrices), np.inf)
    is_finite = np.isfinite(matrices).all(axis=(1, 2))
    radius[is_finite] = np.abs(np.linalg.eigvals(matrices[is_finite])).max(axis=1)
    return radius


def _inverse(J: Array) -> Array:
    """The inverse of each matrix, or NaN where there is none to rounding."""
    rows = np.abs(J).max(axis=2, keepdims=True)
    columns = np.abs(J / rows).max(axis=1, keepdims=True)
    usable = np.linalg.cond(np.nan_to_num(J / rows / columns)) < _CONDITION
    inverse = np.full_like(J, np.nan)
    inverse[usable] = np.linalg.inv(J[usable])
    return inverse


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("lij,lj->li", matrices, vectors)
