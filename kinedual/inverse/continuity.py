"""Whether the joints really lead from each sample of a path to the next.

A pose has many solutions, on other branches and whole turns apart, and the nearest to the last
sample may be the wrong one. So a step counts only if all that is unknown about it is smaller than
its distance from a singularity. A short step shows that at once. A long one is halved until it
does, along the polynomial that has the tool's pose and rates at both of its ends.

That polynomial runs through a pose's entries, x: the weighted position, and the nine numbers of the
rotation matrix if the orientation counts.
"""

from math import factorial, perm
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..dual.series import product
from ..errors import SolveError
from ..polynomials import hermite, taylor_shift
from .newton import newton_search
from .task_space import SINGULAR, Linearisation, SampleLabel, TaskSpace

_ORDER = 4  # The rates that shape the polynomial. More would only add rounding.
_MAX_CLEARANCE = 0.2  # In radians: well short of mistaking a turn.
# Beside a crossing, one of three even samples is thrice as far from it as the middle one.
_DIP_RATIO = 2.5
_HALVINGS = 20  # Enough to pass a wrist as closely as SINGULAR allows.
_STEPS_AT_ONCE = 256
_MAX_PIECES = 2**15  # Of those steps together.
_NEWTON_STEPS = 12  # They converge in half as many, or not at all.
_DAMPING = 1e-4  # A duration stays as guessed if the misfit follows it by under 1% of the speed.
_MAX_STRETCH = 3  # A smooth step from rest to rest lasts up to this many times the first guess.
_ROTATION_WEIGHT = 0.5**0.5  # With it, a small turn moves the nine entries by its angle.


class _UnconfirmedStep(NamedTuple):
    """A step that may change the branch, and the least regularity that was found along it."""

    step: int
    regularity: float


class _StepPoints(NamedTuple):
    """Points within steps, and the arm at each."""

    s: Array  # The share of the step that lies behind.
    q: Array
    slope: Array  # dq/ds
    linearisation: Linearisation

    def select(self, index: Array) -> "_StepPoints":
        return _StepPoints(
            self.s[index], self.q[index], self.slope[index], self.linearisation.select(index)
        )

    def followed_by(self, other: "_StepPoints") -> "_StepPoints":
        return _StepPoints(
            np.concatenate([self.s, other.s]),
            np.concatenate([self.q, other.q]),
            np.concatenate([self.slope, other.slope]),
            self.linearisation.followed_by(other.linearisation),
        )


def check_continuity(
    space: TaskSpace, parts: Array, poses: Array, twists: Array, label: SampleLabel
) -> None:
    """Refuse a path unless its joints, (order + 1, n, dof), are sure to follow on."""
    if len(twists):
        x = _pose_entries(space, poses, twists[:_ORDER])
        unconfirmed = _first_unexplained_step(space, parts[0], parts[1], x)
    else:
        unconfirmed = _first_dip(space, parts[0])
    if unconfirmed is not None:
        raise SolveError(
            f"the samples do not show how the joints arrive {label(unconfirmed.step + 1)}. The "
            "path meets a singularity there or just before, or the step is too long for its rates "
            "to explain; the Jacobian's smallest singular value falls to "
            f"{unconfirmed.regularity:.1e} of its largest. Give closer samples, or move the path "
            "away. If the states are no path in order of time, give a guess for each."
        )


def _first_dip(space: TaskSpace, q: Array) -> _UnconfirmedStep | None:
    """With no rates, all that shows of a crossing is a sharp dip in the regularity."""
    batches = np.split(q, range(_STEPS_AT_ONCE, len(q), _STEPS_AT_ONCE))
    regularity = np.concatenate([space.linearise(batch).regularity for batch in batches])
    before, middle, after = regularity[:-2], regularity[1:-1], regularity[2:]
    is_lowest = middle <= np.minimum(before, after)
    dips = is_lowest & (_DIP_RATIO * middle < np.maximum(before, after))
    if not dips.any():
        return None
    first = int(dips.argmax())
    return _UnconfirmedStep(first, middle[first])


def _first_unexplained_step(
    space: TaskSpace, q: Array, qd: Array, x: Array
) -> _UnconfirmedStep | None:
    """The first step that the rates do not explain. One with none at either end is skipped."""
    durations = _step_durations(x)
    moves = _norm(x[1:]).sum(axis=0) > 0
    steps = np.flatnonzero(moves[:-1] | moves[1:])
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        i = steps[first : first + _STEPS_AT_ONCE]
        h = durations[i, None]
        # Most samples end one step and start the next, and are linearised once for both.
        samples, (of_starts, of_ends) = np.unique([i, i + 1], return_inverse=True)
        linearisation = space.linearise(q[samples])
        start = _StepPoints(np.zeros(len(i)), q[i], qd[i] * h, linearisation.select(of_starts))
        end = _StepPoints(np.ones(len(i)), q[i + 1], qd[i + 1] * h, linearisation.select(of_ends))
        powers = h ** np.arange(len(x))[:, None, None]  # From rates by time to rates by s.
        unconfirmed = _halve_steps(space, start, end, x[:, i] * powers, x[:, i + 1] * powers)
        if unconfirmed is not None:
            return unconfirmed._replace(step=int(i[unconfirmed.step]))
    return None


def _halve_steps(
    space: TaskSpace, start: _StepPoints, end: _StepPoints, x0: Array, x1: Array
) -> _UnconfirmedStep | None:
    """The first step that does not fall into short pieces. The rates in x0 and x1 are by s."""
    whole_step = np.ones(len(start.s))
    polynomials = hermite(x0, x1, whole_step)
    # How far each polynomial may be off: by what the rates leave unexplained of the change in the
    # pose, and of that in the velocity, which bends a step by an eighth of itself.
    (pose_misfit,) = taylor_shift(_misfit_polynomial(x0, x1), whole_step, 0)
    (velocity_misfit,) = taylor_shift(_misfit_polynomial(x0[1:], x1[1:]), whole_step, 0)
    uncertainty = np.array([pose_misfit, velocity_misfit / 8])

    step = np.arange(len(start.s))  # The step that each piece, from start to end, is part of.
    unconfirmed = None
    for halvings in range(_HALVINGS + 1):
        to_halve = ~_is_short(space, start, end)
        if unconfirmed is not None:
            to_halve &= step < unconfirmed.step  # Only the first failure is reported.
        if not to_halve.any():
            break
        step = step[to_halve]
        start = start.select(to_halve)
        end = end.select(to_halve)
        middle, pose_error = _solve_midpoints(space, start, end, polynomials[:, step])
        if halvings == _HALVINGS or len(step) > _MAX_PIECES:
            failed = step
        else:
            clear = _has_clearance(space, middle.linearisation, uncertainty[:, step], pose_error)
            failed = step[~clear]
        if len(failed):
            first = int(failed.min())
            least_regularity = middle.linearisation.regularity[step == first].min()
            unconfirmed = _UnconfirmedStep(first, least_regularity)
        step = np.tile(step, 2)
        start = start.followed_by(middle)
        end = middle.followed_by(end)
    return unconfirmed


def _clearance(linearisation: Linearisation) -> Array:
    """How far the joints may move in any direction and meet no singularity.

    With lengths in units of the reach, a singular value changes by less than the joints do.
    """
    return np.minimum(linearisation.s[:, -1], _MAX_CLEARANCE)


def _has_clearance(
    space: TaskSpace, linearisation: Linearisation, uncertainty: Array, pose_error: Array
) -> Array:
    """Whether the joints stay clear, if the entries are this uncertain and missed by this much."""
    twists = [_twist_of_change(space, linearisation.pose, change) for change in uncertainty]
    joint_shift = sum(_norm(linearisation.least_norm(twist)) for twist in twists)
    smallest = linearisation.s[:, -1]  # An error of the pose moves the joints by error / smallest.
    return (
        (joint_shift * smallest + pose_error < _clearance(linearisation) * smallest)
        & (_norm(uncertainty).sum(axis=0) < _MAX_CLEARANCE)
        & (linearisation.regularity >= SINGULAR)
    )


def _is_short(space: TaskSpace, start: _StepPoints, end: _StepPoints) -> Array:
    """Whether the joints keep so close to the chord that no singularity fits in between."""
    weights = np.where(space.geometry.angular, 1, 1 / space.geometry.reach)
    chord = end.q - start.q
    share = (end.s - start.s)[:, None]
    bend_at_start = _norm((start.slope * share - chord) * weights)
    bend_at_end = _norm((end.slope * share - chord) * weights)
    sag = _norm(chord * weights) ** 2  # Of a singular value, along the chord itself.
    clearance = np.minimum(_clearance(start.linearisation), _clearance(end.linearisation))
    crosses = start.linearisation.crosses_singularity(end.linearisation)
    return (np.maximum(bend_at_start, bend_at_end) + sag < clearance) & ~crosses


def _solve_midpoints(
    space: TaskSpace, start: _StepPoints, end: _StepPoints, polynomials: Array
) -> tuple[_StepPoints, Array]:
    """The arm on the polynomials half-way between the points, and by how much it misses them."""
    s = (start.s + end.s) / 2
    x, x_slope = taylor_shift(polynomials, s, 1)
    pose = _nearest_pose(space, x)
    guess = (start.q + end.q) / 2
    found = newton_search(space, pose, guess, max_steps=_NEWTON_STEPS, tolerance=SINGULAR**2)
    slope = found.linearisation.least_norm(_twist_of_change(space, pose, x_slope))
    return _StepPoints(s, found.q, slope, found.linearisation), _norm(found.error)


def _pose_entries(space: TaskSpace, poses: Array, twists: Array) -> Array:
    """The entries of each pose, with their rates: (order + 1, n, 3 or 12)."""
    position = np.concatenate([poses[None, :, :3, 3] * space.weights[:3], twists[..., :3]])
    if space.position_only:
        return position
    omega = list(twists[:, :, None, 3:])
    axes = [poses[:, :3, :3].mT]
    for _ in omega:  # Each axis u moves by ω × u, and so each pass gives one more of its rates.
        axes.append(product(omega, axes, np.cross)[-1])
    rotation = _ROTATION_WEIGHT * np.reshape(axes, (*position.shape[:2], 9))
    return np.concatenate([position, rotation], axis=-1)


def _nearest_pose(space: TaskSpace, x: Array) -> Array:
    """The pose that is nearest to each row of entries."""
    pose = np.tile(np.eye(4), (len(x), 1, 1))
    pose[:, :3, 3] = x[:, :3] / space.weights[:3]
    if not space.position_only:
        u, _, vt = np.linalg.svd(x[:, 3:].reshape(-1, 3, 3).mT)
        sign = np.linalg.det(u @ vt)  # A wild polynomial may mirror the axes.
        pose[:, :3, :3] = u @ vt * sign[:, None, None]
    return pose


def _twist_of_change(space: TaskSpace, pose: Array, change: Array) -> Array:
    """The weighted twist of a small change in a pose's entries."""
    if space.position_only:
        return change
    turns = np.cross(pose[:, :3, :3].mT, change[:, 3:].reshape(-1, 3, 3) / _ROTATION_WEIGHT)
    return np.hstack([change[:, :3], turns.sum(axis=1) / 2])


def _step_durations(x: Array) -> Array:
    """The time that each step takes. A motion has no clock, but its rates tell."""
    x0, x1 = x[:, :-1], x[:, 1:]
    sizes = (_norm(x0) + _norm(x1)) / 2
    guess = _guess_durations(x0, x1, sizes)
    speed = sizes[1]

    # Gauss–Newton steps towards the duration with the least misfit.
    misfit_by_duration = _misfit_polynomial(x0, x1)
    h = guess
    for _ in range(_NEWTON_STEPS):
        misfit, slope = taylor_shift(misfit_by_duration, h, 1)
        curvature = _norm(slope) ** 2 + _DAMPING * speed**2 + np.finfo(float).tiny
        h = np.clip(h - (misfit * slope).sum(axis=1) / curvature, 0, _MAX_STRETCH * guess)

    # At a corner no duration explains the step, and the guess is as good as any.
    (misfit_of_fit,) = taylor_shift(misfit_by_duration, h, 0)
    (misfit_of_guess,) = taylor_shift(misfit_by_duration, guess, 0)
    return np.where(_norm(misfit_of_fit) < _norm(misfit_of_guess) / 2, h, guess)


def _guess_durations(x0: Array, x1: Array, sizes: Array) -> Array:
    """When the first term of Taylor's series, with rates of these sizes, would cover each step."""
    distance = _norm(x1[0] - x0[0])
    with np.errstate(all="ignore"):
        times = [(factorial(k) * distance / sizes[k]) ** (1 / k) for k in range(1, len(sizes))]
    h = np.nan_to_num(np.fmin.reduce(times), posinf=0)
    # A step that goes out and back covers no distance, so it lasts as long as its neighbours.
    turns_back = (x0[1] * x1[1]).sum(axis=1) < 0
    padded = np.pad(h, 1, "reflect")
    shorter_neighbour = np.minimum(padded[:-2], padded[2:])
    return np.where(turns_back, np.maximum(h, shorter_neighbour), h)


def _misfit_polynomial(x0: Array, x1: Array) -> Array:
    """Obreshkov's formula, as a polynomial in h. It is zero if x0 leads to x1 in the time h."""
    n = len(x0) - 1
    weights = [perm(n, k) / perm(2 * n, k) for k in range(n + 1)]
    return np.array([w * (x0[k] - (-1) ** k * x1[k]) for k, w in enumerate(weights)])


def _norm(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=-1)
