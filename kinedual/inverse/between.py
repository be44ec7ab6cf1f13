"""Whether the joints really lead from each sample of a path to the next.

A pose has many solutions, on other branches and whole turns apart, and the nearest to the last
sample may be the wrong one. So a step counts only if all that is unknown about it is smaller than
its distance from a singularity. A short step shows that at once. A long one is halved until it
does, along the polynomial that has the tool's pose and rates at both of its ends.
"""

from functools import cache
from math import factorial, perm
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual import Dual, asdual
from ..dual.series import product
from ..errors import SolveError
from .reaching import SINGULAR, Place, Tangent, Task

_ORDER = 4  # The rates that shape the polynomial. More would only add rounding.
_CLEAR = 0.2  # The most room that a step gets, in radians: well short of mistaking a turn.
_DIP = (
    2.5  # Beside a crossing, one of three even samples is thrice as far from it as the middle one.
)
_HALVINGS = 20  # Enough to pass a wrist as closely as SINGULAR allows.
_STEPS_AT_ONCE = 256
_MAX_PIECES = 2**15  # Of those steps together.
_NEWTON_STEPS = 12  # They converge in half as many, or not at all.
_DAMPING = 1e-4  # A duration stays as guessed if the misfit follows it by under 1% of the speed.
_LONGER = 3  # A smooth step from rest to rest lasts up to this many times the first guess.
_AXES = 0.5**0.5  # With this weight, a small turn moves the nine entries by its angle.


class _Doubt(NamedTuple):
    """A step that cannot be confirmed, and the least regularity that was found along it."""

    step: int
    regularity: float


class _Points(NamedTuple):
    """Points within steps, and the arm at each."""

    s: Array  # The share of the step that lies behind.
    q: Array
    slope: Array  # dq/ds
    here: Tangent

    def at(self, index: Array) -> "_Points":
        return _Points(self.s[index], self.q[index], self.slope[index], self.here.at(index))

    def then(self, other: "_Points") -> "_Points":
        s, q, slope = map(np.concatenate, zip(self[:3], other[:3], strict=True))
        return _Points(s, q, slope, self.here.then(other.here))


def check_steps(task: Task, parts: Array, poses: Array, twists: Array, place: Place) -> None:
    """Refuse a path unless its joints, (order + 1, n, dof), are sure to follow on."""
    if len(twists):
        doubt = _doubt_by_rates(task, parts, _entries(task, poses, twists[:_ORDER]))
    else:
        doubt = _doubt_by_poses(task, parts[0])
    if doubt:
        raise SolveError(
            f"the samples do not show how the joints arrive {place(doubt.step + 1)}. The path "
            "meets a singularity there or just before, or the step is too long for its rates to "
            f"explain; the Jacobian's smallest singular value falls to {doubt.regularity:.1e} of "
            "its largest. Give closer samples, or move the path away. If the states are no path "
            "in order of time, give a guess for each."
        )


def _doubt_by_poses(task: Task, q: Array) -> _Doubt | None:
    """With no rates, all that shows of a crossing is a sharp dip in the regularity."""
    batches = np.split(q, range(_STEPS_AT_ONCE, len(q), _STEPS_AT_ONCE))
    regularity = np.concatenate([task.tangent(batch).regularity for batch in batches])
    before, here, after = regularity[:-2], regularity[1:-1], regularity[2:]
    dips = (here <= np.minimum(before, after)) & (_DIP * here < np.maximum(before, after))
    return _Doubt(int(dips.argmax()), here[dips.argmax()]) if dips.any() else None


def _doubt_by_rates(task: Task, parts: Array, x: Array) -> _Doubt | None:
    """The first step that the rates do not explain. One with none at either end has no say."""
    h, moves = _durations(x), _size(x[1:]).sum(axis=0) > 0
    steps = np.flatnonzero(moves[:-1] | moves[1:])
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        i = steps[first : first + _STEPS_AT_ONCE]
        samples, where = np.unique([i, i + 1], return_inverse=True)
        (q, qd), here = parts[:2, samples], task.tangent(parts[0, samples])
        start, end = (
            _Points(np.full(len(i), s), q[j], qd[j] * h[i, None], here.at(j))
            for s, j in enumerate(where)
        )
        powers = h[i, None] ** np.arange(len(x))[:, None, None]
        if doubt := _doubt_by_halving(task, start, end, x[:, i] * powers, x[:, i + 1] * powers):
            return doubt._replace(step=int(i[doubt.step]))
    return None


def _doubt_by_halving(
    task: Task, start: _Points, end: _Points, x0: Array, x1: Array
) -> _Doubt | None:
    """The first step that does not fall into short pieces. The rates in x0 and x1 are by s."""
    # How far the polynomial may be off: by what the rates leave unexplained of the change in the
    # pose, and of that in the velocity, which bends a step by an eighth of itself.
    unknown = np.array([_obreshkov(x0, x1).sum(0), _obreshkov(x0[1:], x1[1:]).sum(0) / 8])
    coefficients = np.tensordot(_hermite(len(x0)), np.concatenate([x0, x1]), 1)
    step, doubt = np.arange(len(start.s)), None
    for halvings in range(_HALVINGS + 1):
        long = ~_short(task, start, end) & (step < (doubt.step if doubt else np.inf))
        if not long.any():
            break
        step, start, end = step[long], start.at(long), end.at(long)
        middle, miss = _halfway(task, start, end, coefficients[:, step])
        spent = halvings == _HALVINGS or len(step) > _MAX_PIECES
        unclear = spent | ~_clear(task, middle.here, unknown[:, step], miss)
        if unclear.any():
            first = int(step[unclear].min())
            doubt = _Doubt(first, middle.here.regularity[step == first].min())
        step, start, end = np.tile(step, 2), start.then(middle), middle.then(end)
    return doubt


def _room(here: Tangent) -> Array:
    """How far the joints may move in any direction and meet no singularity.

    With lengths in units of the reach, a singular value changes by less than the joints do.
    """
    return np.minimum(here.s[:, -1], _CLEAR)


def _clear(task: Task, here: Tangent, unknown: Array, miss: Array) -> Array:
    """Whether the joints have room for these errors of the entries, and for this miss."""
    shift = sum(_size(here.least_norm(_twist(task, here.pose, error))) for error in unknown)
    least = here.s[:, -1]
    fits = shift * least + miss < _room(here) * least
    return fits & (_size(unknown).sum(axis=0) < _CLEAR) & (here.regularity >= SINGULAR)


def _short(task: Task, start: _Points, end: _Points) -> Array:
    """Whether the joints keep so close to the chord that no singularity fits in between."""
    scale = np.where(task.geometry.angular, 1, 1 / task.geometry.reach)
    chord, share = end.q - start.q, (end.s - start.s)[:, None]
    bend = np.maximum(*(_size((p.slope * share - chord) * scale) for p in (start, end)))
    sag = _size(chord * scale) ** 2  # Of a singular value, along the chord itself.
    room = np.minimum(_room(start.here), _room(end.here))
    return (bend + sag < room) & ~start.here.flips(end.here)


def _halfway(
    task: Task, start: _Points, end: _Points, coefficients: Array
) -> tuple[_Points, Array]:
    """The arm on the polynomials half-way between the points, and by how much it misses them."""
    s = (start.s + end.s) / 2
    x, slope = _value_and_slope(coefficients, s)
    pose = _pose(task, x)
    found = task.search(pose, (start.q + end.q) / 2, steps=_NEWTON_STEPS, enough=SINGULAR**2)
    slope = found.here.least_norm(_twist(task, pose, slope))
    return _Points(s, found.q, slope, found.here), _size(found.error)


def _entries(task: Task, poses: Array, twists: Array) -> Array:
    """The weighted position, and the rotation's entries if they count: (order + 1, n, 3 or 12)."""
    position = np.concatenate([poses[None, :, :3, 3] * task.weights[:3], twists[..., :3]])
    if task.rows == 3:
        return position
    axes = [poses[:, :3, :3].mT]
    for _ in twists:  # Each axis u moves by ω × u.
        axes.append(product(list(twists[: len(axes), :, None, 3:]), axes, np.cross)[-1])
    return np.concatenate([position, _AXES * np.reshape(axes, (*position.shape[:2], 9))], axis=-1)


def _pose(task: Task, x: Array) -> Array:
    """The pose that is nearest to these entries."""
    pose = np.tile(np.eye(4), (len(x), 1, 1))
    pose[:, :3, 3] = x[:, :3] / task.weights[:3]
    if task.rows == 6:
        u, _, vt = np.linalg.svd(x[:, 3:].reshape(-1, 3, 3).mT)
        sign = np.linalg.det(u @ vt)  # A wild polynomial may mirror the axes.
        pose[:, :3, :3] = u @ vt * sign[:, None, None]
    return pose


def _twist(task: Task, pose: Array, change: Array) -> Array:
    """The weighted twist of a small change in a pose's entries."""
    if task.rows == 3:
        return change
    turns = np.cross(pose[:, :3, :3].mT, change[:, 3:].reshape(-1, 3, 3) / _AXES)
    return np.hstack([change[:, :3], turns.sum(axis=1) / 2])


def _durations(x: Array) -> Array:
    """The time that each step takes. A motion has no clock, but its rates tell."""
    x0, x1 = x[:, :-1], x[:, 1:]
    orders = np.arange(len(x))[:, None]
    sizes = (_size(x0) + _size(x1)) / 2 / [[factorial(k)] for k in range(len(x))]
    # The first guess is when some term of Taylor's series would cover the distance.
    with np.errstate(all="ignore"):
        h: Array = np.fmin.reduce((_size(x1[0] - x0[0]) / sizes[1:]) ** (1 / orders[1:]))
    h = np.nan_to_num(h, posinf=0)
    # A step that goes out and back covers none, so its neighbours have a say.
    back = (x0[1] * x1[1]).sum(axis=1) < 0
    around = np.pad(h, 1, "reflect")
    h = np.where(back, np.maximum(h, np.minimum(around[:-2], around[2:])), h)
    terms, guess = _obreshkov(x0, x1), h
    for _ in range(_NEWTON_STEPS):
        misfit, slope = _value_and_slope(terms, h)
        stiffness = _size(slope) ** 2 + _DAMPING * sizes[1] ** 2 + np.finfo(float).tiny
        h = np.clip(h - (misfit * slope).sum(axis=1) / stiffness, 0, _LONGER * guess)
    # At a corner no duration explains the step, and the guess is as good as any.
    fitted, guessed = (_size(_value_and_slope(terms, time)[0]) for time in (h, guess))
    return np.where(fitted < guessed / 2, h, guess)


def _obreshkov(x0: Array, x1: Array) -> Array:
    """The coefficients of hᵏ in Obreshkov's formula, whose sum is 0 if x0 leads to x1 in time h."""
    n = len(x0) - 1
    weights = [perm(n, k) / perm(2 * n, k) / factorial(k) for k in range(n + 1)]
    return np.array([w * (x0[k] - (-1) ** k * x1[k]) for k, w in enumerate(weights)])


@cache
def _hermite(count: int) -> Array:
    """The matrix from this many derivatives at 0, then at 1, to a polynomial's coefficients."""
    at_one = np.array([[perm(j, k) for j in range(2 * count)] for k in range(count)])
    return np.linalg.inv(np.vstack([at_one * np.eye(count, 2 * count), at_one]))


def _value_and_slope(coefficients: Array, t: Array) -> Array:
    """Each of n polynomials, (degree + 1, n, width) from the constant on, at its own t."""
    return asdual(np.polyval(coefficients[::-1], Dual.variable(t[:, None], 1))).parts


def _size(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)
