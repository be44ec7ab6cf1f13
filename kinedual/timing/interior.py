"""A primal-dual interior-point method for a timing. Each step is one banded Cholesky solve.

Every iterate keeps every limit, so one that stalls is still a timing that passes. An end at speed
is therefore too slow at first. It is raised to its pins, as fast as the limits make room for it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from ..paths.banded import TO_THE_EDGE, banded_solver, bands_of, longest_step
from .problem import Problem

STEPS = 100

_GAP = 2e-4  # It stops within about this share of the least duration.
_STALLED = 5e-3  # If it has to stop further off than this, it has stalled.
_START = 0.8  # The first b is this share of what would touch a limit.
_FALL = 0.03, 0.8  # The least and the most that is left of the barrier after a step.
_HOLD = 0.1  # The barrier stays above this share of what could be gained, or the steps would jam.
_SLOWEST = 0.2  # No step takes b below this share of itself.
_SHORTER, _TRIES = 0.7, 30  # Where a limit bends into the way of a step.
_PINNED = 1e-14  # An unknown is at its pin if it misses by no more than this share.
_TO_PINS = 0.7  # A step towards the pins uses up at most this share of the room under any limit.
_STIFF = 1e14  # How many times more firmly a step holds such an unknown than the rest do.


class UnreachableError(SolveError):
    """The pins cannot be met within the limits. The `share` of them can."""

    def __init__(self, share: float) -> None:
        super().__init__("no timing was found that keeps the speed at an end.")
        self.share = share


class _Point(NamedTuple):
    x: Array
    b: Array
    y: Array  # The bounded vectors' components.
    slack: Array  # 1 − ‖y‖² for each vector.


def minimise_duration(problem: Problem, x: Array) -> tuple[Array, bool]:
    """The fastest unknowns, from any whose b is positive; and whether they converged."""
    point = _first_point(problem, x)
    z = problem.duration(point.b)[0] / (4 * len(x)) / point.slack  # The multipliers.
    if len(problem.pins):
        point, z = _at_pins(problem, point, z)
    gap = np.inf
    for _ in range(STEPS):
        (duration, gradient, hessian), slack = problem.duration(point.b), point.slack
        gradient += problem.drag
        if (newton := _newton(problem, point, z, gradient, hessian)) is None:
            break
        # Mehrotra's predictor tells how far to lower the barrier, and what a step would miss.
        dx, rise, bend, dz = newton(np.zeros_like(z))
        mean, gain = np.mean(z * slack), -np.sum(gradient * dx[problem.places])
        gap = max(mean * len(x), gain / 4) / duration
        if gap < _GAP:
            break
        step, dual = longest_step(slack, rise, bend), longest_step(z, -dz)
        left = np.mean((z + dual * dz) * (slack - step * rise - step**2 * bend))
        target = max(mean * np.clip((left / mean) ** 2, *_FALL), _HOLD * gain / len(x))
        dx, rise, bend, dz = newton(target + step * dual * rise * dz + step**2 * z * bend)

        if (
            moved := _moved(problem, point, dx, longest_step(TO_THE_EDGE * slack, rise, bend))
        ) is None:
            break
        point, z = moved, z + longest_step(TO_THE_EDGE * z, -dz) * dz
    return point.x, bool(gap < _STALLED)


def _at_pins(problem: Problem, point: _Point, z: Array) -> tuple[_Point, Array]:
    """The point and its multipliers once the pins are met. The barrier stays as it is meanwhile."""
    target = z * point.slack
    for _ in range(STEPS):
        to_pins = problem.pins - point.x[problem.pinned]
        if (to_pins[::2] <= _PINNED * problem.pins[::2]).all():
            return point, z
        _, gradient, hessian = problem.duration(point.b)
        if (newton := _newton(problem, point, z, gradient, hessian)) is None:
            break
        _, rise, bend, _ = newton(None, to_pins)
        dx, rise, bend, dz = newton(
            target, to_pins * longest_step(_TO_PINS * point.slack, rise, bend)
        )
        moved = _moved(problem, point, dx, longest_step(_TO_PINS**0.5 * point.slack, rise, bend))
        if moved is None:
            break
        point, z = moved, z + longest_step(TO_THE_EDGE * z, -dz) * dz
    raise UnreachableError(point.x[problem.pinned[0]] / problem.pins[0])


def _first_point(problem: Problem, x: Array) -> _Point:
    """These unknowns, scaled to lie inside every limit."""
    x = x.copy()
    x[problem.pinned] = problem.pins
    used = 1 - _point(problem, x).slack.min(axis=(0, 1))
    # A rate of order k has a square that goes with the k-th power of b.
    excess = (used ** (1 / problem.constraints.table.orders)).max()
    x = x * _START / (max(excess, _START) if len(problem.pins) else excess)
    for _ in range(STEPS):  # A formula follows no such rule, but is inside its limit at rest.
        point = _point(problem, x)
        if point.slack.min() > 0:
            return point
        x = x / 2
    row = problem.constraints.table[point.slack.min(axis=(0, 1)).argmin()]
    raise SolveError(f"even at rest, the arm is too near its limit on {row.label} to be timed.")


def _point(problem: Problem, x: Array) -> _Point:
    y = problem.vectors(b := problem.b(x))
    return _Point(x, b, y, 1 - problem.constraints.by_row(y**2))


def _newton(
    problem: Problem, point: _Point, z: Array, gradient: Array, hessian: Array
) -> Callable[..., tuple[Array, Array, Array, Array]] | None:
    """The step towards any products z · slack: of x, of each ‖y‖² to two orders, and of z.

    It may move the pinned unknowns too. With no products, it is only what follows from that.
    """
    constraints, places, (_, b, y, slack) = problem.constraints, problem.places, point
    A = problem.jacobian(b)

    # Of the limits' own curvature, only the Gauss–Newton part is kept. The barrier adds the square
    # of each normal, which for a row of one component is a multiple of that same part.
    barrier, vectors = z / slack, constraints.is_vector
    weights = constraints.by_component(2 * z) + 4 * y**2 * constraints.by_component(
        barrier * ~vectors
    )
    curvature = _weighted_squares(A, weights)
    if vectors.any():
        normals = constraints.by_row(A * (2 * y)[:, None])[..., vectors]
        curvature += _weighted_squares(normals, barrier[..., vectors])
    bands, pinned = bands_of(hessian + curvature, places), problem.pinned
    bands[0, pinned] *= _STIFF
    if (solve := banded_solver(bands)) is None:
        return None
    A = A.reshape(*places.shape, -1)

    def step(
        target: Array | None, to_pins: Array | float = 0.0
    ) -> tuple[Array, Array, Array, Array]:
        if target is None:
            target, forces = z * slack, np.zeros_like(point.x)
        else:
            push = 2 * y * constraints.by_component(target / slack)
            pull = gradient + (A @ push.reshape(len(A), -1, 1))[..., 0]
            forces = -np.bincount(places.ravel(), pull.ravel())
        forces[pinned] = bands[0, pinned] * to_pins
        dx = solve(forces)
        dx[pinned] = to_pins
        dy = (dx[places][:, None] @ A).reshape(y.shape)
        rise = constraints.by_row(2 * y * dy)
        return dx, rise, constraints.by_row(dy**2), (target + z * rise) / slack - z

    return step


def _weighted_squares(gradients: Array, weights: Array) -> Array:
    """For each cell, Σ weight · g gᵀ, from gradients (cells, unknowns, ...)."""
    flat = gradients.reshape(*gradients.shape[:2], -1)
    return (flat * weights.reshape(len(flat), 1, -1)) @ flat.mT


def _moved(problem: Problem, point: _Point, dx: Array, step: float) -> _Point | None:
    """The point as far along the step as keeps it well inside."""
    step = min(step, longest_step((1 - _SLOWEST) * point.b[0], -problem.b(dx)[0]))
    for shortening in _SHORTER ** np.arange(_TRIES):
        moved = _point(problem, point.x + shortening * step * dx)
        if (moved.slack > (1 - TO_THE_EDGE) / 2 * point.slack).all():
            return moved
    return None
