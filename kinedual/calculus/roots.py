"""The roots of a user's equations at plain parameters, from a guess."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..arguments import Array
from ..dual import Dual, dual_or_plain
from ..errors import InputError, SolveError
from .calling import call_on_dual
from .continuation import times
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


class Solution(NamedTuple):
    """What Newton's method made of a rough root, for each value of p."""

    x: Array
    jacobian: Array
    inverse_jacobian: Array
    converged: Array
    regular: Array  # Whether it converged, and the Jacobian can be inverted all around x.


class UserEquations:
    """The residual at several values of p, with one row of x for each."""

    def __init__(self, residual: Residual, guess: Array, p: Array) -> None:
        self.residual = residual
        self.guess = guess
        self.p = p

    def solve(self, rough: Array | None = None) -> Solution:
        """A regular root for each p, or a SolveError. Given rough ones, it does not search."""
        # The search may stray outside the residual's domain, and a singular Jacobian gives NaN.
        with np.errstate(all="ignore"):
            first = np.array([self._search(p, 0.0) for p in self.p]) if rough is None else rough
            roots = roots_again = self.polish(first)
            if rough is None and not roots.regular.all():
                # SciPy takes each unknown's scale from its guess, which fails if that is nearly
                # zero, as the last root of a sweep may be. So search again where every guess is 1.
                again = first.copy()
                for i in np.flatnonzero(~roots.regular):
                    again[i] = self._search(self.p[i], origin=self.guess.ravel() - 1)
                roots_again = self.polish(again)
            if roots_again.regular.all():
                return roots_again
            residuals = self.values(first)

        i = roots_again.regular.argmin()
        residual_size = np.abs(residuals[i]).max()
        state = f"x = {first[i]}, where the residual is {residual_size:.2g}"
        if roots.converged[i] or roots_again.converged[i] or residual_size < _ROUNDING:
            raise SolveError(
                f"the equations are singular at p = {self.p[i]}: their Jacobian cannot be inverted "
                f"near {state}, so x has no derivatives there."
            )
        if residuals.shape[1] > self.guess.size:
            raise SolveError(
                f"the residual has {residuals.shape[1]} components for {self.guess.size} unknowns, "
                f"and they do not all vanish at p = {self.p[i]}: the search ended at {state}. "
                "Either they contradict each other, or it needs a closer guess."
            )
        raise SolveError(
            f"the guess x0 does not converge at p = {self.p[i]}: the search ended at {state}. "
            "Either there is no solution, or it needs a closer guess."
        )

    def _search(self, p: Array, origin: Array | float) -> Array:
        """A rough root as a flat array. SciPy sees x − origin, as pairs of reals if complex."""
        from scipy.optimize import root

        guess = self.guess.ravel()
        F = self._plain_residual(guess, p)
        dtype = np.result_type(guess, p, F)

        def real_residual(y: Array) -> Array:
            return self._plain_residual(origin + y.view(dtype), p).astype(dtype).view(float)

        start = (guess - origin).astype(dtype).view(float)
        method = "hybr" if F.size == guess.size else "lm"
        return origin + root(real_residual, start, method=method).x.view(dtype)

    def polish(self, rough: Array) -> Solution:
        """Newton's method down to rounding, and a test of the Jacobian around where it ends."""
        size = np.maximum(np.abs(rough), np.abs(self.guess.ravel()))
        x = rough
        J = self.jacobians(x)
        inverse = invert(J)
        # An unknown near zero has no size to go by. Its rounding is that of the terms which cancel
        # in it: Skeel's |J⁻¹| |J| |x|, and the residual's constants, which count as of order one.
        term_size = times(np.abs(inverse) @ np.abs(J), np.abs(x))
        scale = np.maximum(term_size, 1)
        tolerance = _CONVERGED * size + _ROUNDING * scale
        for _ in range(_NEWTON_STEPS):
            step = times(inverse, self.values(x))
            x = x - step
            J = self.jacobians(x)
            inverse = invert(J)
            if not (np.abs(step) > tolerance).any():
                break
        stayed = np.abs(x - rough) <= _POLISH * np.maximum(size, scale)
        converged = ((np.abs(step) <= tolerance) & stayed).all(axis=1)
        if J.shape[1] > J.shape[2]:  # The steps vanish at a least square too, which is no root.
            allowed = times(np.abs(J), tolerance).max(axis=1)
            converged &= np.abs(self.values(x)).max(axis=1) <= allowed

        # The Jacobian must hold steady well beyond all that is uncertain about x.
        distance = _SINGULAR * (size + np.abs(step) / _CONVERGED) + _ROUNDING * term_size
        steady, resolved = self._probe(x, J, inverse, distance)
        if not resolved.all():
            # The residual's constants round that distance away, as in cos(x) − 1 at x = 1e-9.
            steady_further, _ = self._probe(x, J, inverse, np.maximum(distance, _SINGULAR))
            steady &= resolved | steady_further
        return Solution(x, J, inverse, converged, regular=converged & steady)

    def _probe(self, x: Array, J: Array, inverse: Array, distance: Array) -> tuple[Array, Array]:
        """Whether J is much the same this far from x, and whether the residual shows the move."""
        move = distance * uneven(x.shape[1])
        jacobian_change = self.jacobians(x + move) - J
        steady = _spectral_radius(np.abs(inverse @ jacobian_change)) < _STEADY

        residual_change = self.values(x + move) - self.values(x)
        unexplained = residual_change - times(J + jacobian_change / 2, move)
        resolved = np.abs(times(inverse, unexplained)) < _STEADY * move
        return steady, resolved.all(axis=1)

    def _plain_residual(self, x: Array, p: Array) -> Array:
        """The residual at one flat x, as a flat array. It gets copies, which it may change."""
        F = self.residual(x.reshape(self.guess.shape).copy()[()], p.copy()[()])
        F = dual_or_plain(F, "the residual")
        if isinstance(F, Dual):
            raise InputError(
                "the residual uses a Dual from outside, which is nesting. Pass it in through p."
            )
        if F.size < self.guess.size:
            raise InputError(
                f"the residual has {F.size} components, but x0 has {self.guess.size}; it needs at "
                "least as many. For many values of p, call kd.implicit inside kd.derivatives."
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

    def values(self, x: Array) -> Array:
        """The residual, (rows, equations)."""
        return self._derivative(x)

    def jacobians(self, x: Array) -> Array:
        """Its derivative by x, (rows, equations, unknowns)."""
        n = self.guess.size
        along_each_unknown = np.eye(n, n + self.p[0].size)[:, None]
        return np.moveaxis(self._derivative(x, along_each_unknown), 0, -1)


def uneven(count: int) -> Array:
    """Unequal weights of up to 1, so that no symmetry of the equations hides a change."""
    return 1 / np.sqrt(1 + np.arange(count))


def _spectral_radius(matrices: Array) -> Array:
    """Each matrix's size, whatever the units of the unknowns. It is infinite if an entry is NaN."""
    radius = np.full(len(matrices), np.inf)
    is_finite = np.isfinite(matrices).all(axis=(1, 2))
    radius[is_finite] = np.abs(np.linalg.eigvals(matrices[is_finite])).max(axis=1)
    return radius


def invert(J: Array) -> Array:
    """The inverse of each matrix, a left one if it is tall, or NaN where there is none."""
    is_square = J.shape[1] == J.shape[2]
    # A redundant equation may be all rounding, and scaling would give that a say.
    rows = np.abs(J).max(axis=2, keepdims=True) if is_square else 1.0
    columns = np.abs(J / rows).max(axis=1, keepdims=True)
    scaled = np.nan_to_num(J / rows / columns)
    usable = np.linalg.cond(scaled) < _CONDITION
    inverse = np.full(J.mT.shape, np.nan, J.dtype)
    if is_square:
        inverse[usable] = np.linalg.inv(J[usable])
    else:
        inverse[usable] = np.linalg.pinv(scaled[usable]) / columns[usable].mT
    return inverse
