"""Derivatives of a function that is defined by an equation."""

from collections.abc import Callable, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, numbers
from ..dual import Dual, dual_or_plain
from ..dual.array import is_recorded, unwrap, wrap_like
from ..errors import InputError, SolveError
from .calling import called
from .multilinear import directional

Residual = Callable[[Any, Any], Any]

_NEWTON_STEPS = 60
_CONVERGED = 1e-10  # The largest last step, relative to the size of x.
# A root is singular if the Jacobian changes by its own size within this relative distance.
_SINGULAR = 1e-6
_STEADY = 0.1  # A change below this share of the Jacobian's size is well short of that.
_POLISH = 1e-3  # If polishing moves x by more of its size, the search had not found this root.
_ZERO = 1e-12  # An x or a residual below this is rounding, on quantities of order one.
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
    if is_recorded(p):
        raise InputError("kd.implicit cannot be compiled. Compile the residual instead.")
    values = np.moveaxis(unwrap(p)[0], -1, 0)  # One problem for each lane.
    if not np.isfinite(guess).all() or not np.isfinite(values).all():
        raise InputError("x0 and p must be finite numbers, with no NaN or infinity.")
    roots = np.array([_rough_root(residual, guess, value) for value in values])
    roots, inverse = _Equations(residual, guess, values).polish_roots(roots)

    # Each pass of x ← x − F_x⁻¹ F(x, p) makes one more part exact.
    x = np.zeros((p.order + 1, guess.size, len(values)), np.result_type(roots, unwrap(p)))
    x[0] = roots.T
    for k in range(1, p.order + 1):
        trial = wrap_like(x.copy(), p).reshape(guess.shape)
        F = called(lambda x: residual(x, p.copy()), trial).reshape(-1)
        x[k] -= np.einsum("lij,jl->il", inverse, unwrap(F)[k])
    return wrap_like(x, p).reshape(guess.shape)


def _rough_root(residual: Residual, guess: Array, p: Array) -> Array:
    """A root as a flat array, by SciPy's search. That sees a complex x as pairs of reals."""
    from scipy.optimize import root

    def flat_residual(x: Array) -> Array:
        F = dual_or_plain(residual(x.reshape(guess.shape).copy()[()], p.copy()[()]), "the residual")
        if isinstance(F, Dual):
            raise InputError(
                "the residual uses a Dual from outside, which is nesting. Pass it in through p."
            )
        if F.size != guess.size:
            raise InputError(
                f"the residual has {F.size} components, but x0 has {guess.size}; they must match. "
                "For many values of p, call kd.implicit inside kd.derivatives."
            )
        return F.ravel()

    with np.errstate(all="ignore"):  # The search may stray outside the residual's domain.
        dtype = np.result_type(guess, p, flat_residual(guess))
        start = guess.astype(dtype).ravel().view(float)

        def real_residual(x: Array) -> Array:
            return flat_residual(x.view(dtype)).astype(dtype).view(float)

        return root(real_residual, start).x.view(dtype)


class _Equations:
    """The residual at several values of p, with one row of x for each."""

    def __init__(self, residual: Residual, guess: Array, p: Array) -> None:
        self.residual = residual
        self.guess = guess
        self.p = p

    def polish_roots(self, x: Array) -> tuple[Array, Array]:
        """The roots polished to rounding, and the inverse Jacobian at each. Or a SolveError."""
        with np.errstate(all="ignore"):
            residual_size = np.abs(self.residual_along(x)).max(axis=1)
            size = np.maximum(np.abs(x), np.abs(self.guess.ravel()))
            size = np.where(size > _ZERO, size, 1.0)
            start = x
            for _ in range(_NEWTON_STEPS):
                J = self.jacobian(x)
                step = np.einsum("lij,lj->li", _inverse(J), self.residual_along(x))
                x = x - step
                if not (np.abs(step) > _CONVERGED * size).any():
                    break
            J = self.jacobian(x)
            inverse = _inverse(J)
            # Steps of unequal length, so that no symmetry of the equations hides a change.
            nearby = x + _SINGULAR * size / np.sqrt(1 + np.arange(x.shape[1]))
            change = np.abs(inverse @ (self.jacobian(nearby) - J)) * size[:, None] / size[..., None]

        converged = (np.abs(step) <= _CONVERGED * size) & (np.abs(x - start) <= _POLISH * size)
        regular = converged.all(axis=1) & (change.max(axis=(1, 2)) < _STEADY)
        if not regular.all():
            lane = regular.argmin()
            where = f"at p = {self.p[lane]}"
            state = f"x = {start[lane]}, where the residual is {residual_size[lane]:.2g}"
            if converged[lane].all() or residual_size[lane] < _ZERO:
                raise SolveError(
                    f"the equations are singular {where}: their Jacobian cannot be inverted near "
                    f"{state}, so x has no derivatives there."
                )
            raise SolveError(
                f"the guess x0 does not converge {where}: the search ended at {state}. "
                "Either there is no solution, or it needs a closer guess."
            )
        return x, inverse

    def residual_along(self, x: Array, *vectors: Array) -> Array:
        """The residual, or its derivative along vectors in the space of x and p together."""
        n = self.guess.size

        def of_x_and_p(z: Dual) -> Dual:
            p = z[n:].reshape(self.p.shape[1:])
            return called(lambda x: self.residual(x, p), z[:n].reshape(self.guess.shape)).ravel()

        z = np.concatenate([x, self.p.reshape(len(x), -1)], axis=1)
        return directional(of_x_and_p, z, *vectors)

    def jacobian(self, x: Array) -> Array:
        n = self.guess.size
        return np.moveaxis(self.residual_along(x, np.eye(n, n + self.p[0].size)[:, None]), 0, -1)


def _inverse(J: Array) -> Array:
    """The inverse of each matrix, or NaN where there is none to rounding."""
    rows = np.abs(J).max(axis=2, keepdims=True)
    columns = np.abs(J / rows).max(axis=1, keepdims=True)
    usable = np.linalg.cond(np.nan_to_num(J / rows / columns)) < _CONDITION
    inverse = np.full_like(J, np.nan)
    inverse[usable] = np.linalg.inv(J[usable])
    return inverse
