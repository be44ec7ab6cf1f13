"""From the tool's motion to the joints' rates."""

import numpy as np

from ..arguments import Array, finite
from ..dual import Dual
from ..errors import InputError, SolveError
from ..quantities import rate_name, unit
from .geometry import Geometry
from .motion import Motion
from .reaching import Place, Tangent, Task, shifted

_STATES_AT_ONCE = 4096
_MADE = 1e-8  # The largest relative error of a motion that counts as made.
_SOUND = 1e-4  # The most that rounding in the pose may change a rate, relative to its size.


def inverse(geometry: Geometry, m: Motion, q0: Array, position_only: bool) -> Array:
    """The joint values and rates of a motion, of shape (order + 1, ..., dof)."""
    if not isinstance(m, Motion):
        raise InputError(f"m must be a kd.Motion, not {type(m).__name__}; see Motion.from_pose.")
    batch = m.position.shape[:-1]
    if q0.shape[:-1] != batch and (q0.ndim > 1 or len(batch) > 1):
        raise InputError(
            f"q0 has shape {q0.shape}, but the motion's batch has shape {batch}. Give one guess "
            "for a path along one axis, or a guess for each state."
        )

    def place(i: int) -> str:
        index = [int(k) for k in np.unravel_index(i, batch)]
        return f"at sample {index[0] if len(index) == 1 else tuple(index)}" if batch else "here"

    task = Task(geometry, position_only)
    poses, twists = targets(m, task)
    is_path = q0.shape[:-1] != batch and len(poses) > 0
    guesses = task.along_path(poses, q0, place) if is_path else q0.reshape(-1, geometry.dof)
    parts = solved(task, poses, twists, guesses, place)
    if is_path and m.order:
        _check_no_bounce(task, parts, twists[0], place)
    return parts.reshape(m.order + 1, *batch, geometry.dof)


def targets(m: Motion, task: Task) -> tuple[Array, Array]:
    """The motion as poses (n, 4, 4), and weighted twists with their rates (order, n, rows)."""
    poses = finite(m.pose, "the motion's pose").reshape(-1, 4, 4)
    twists = np.concatenate([m._linear[1:], m._angular], axis=-1)[..., : task.rows]
    twists = finite(twists, "the motion's rates") * task.weights
    return poses, twists.reshape(m.order, len(poses), task.rows)


def solved(task: Task, poses: Array, twists: Array, guesses: Array, place: Place) -> Array:
    """Joint values and rates, (order + 1, n, dof), for each target from its own guess."""
    result = np.empty((len(twists) + 1, len(poses), task.geometry.dof))
    for first in range(0, len(poses), _STATES_AT_ONCE):
        some, named = slice(first, first + _STATES_AT_ONCE), shifted(place, first)
        q, here, *_ = task.from_guesses(poses[some], guesses[some], named)
        parts, shortfall = _rates(task, q, here, twists[:, some])
        _check_sound(task, parts, here, twists[:, some], named)
        _check_made(task, parts, here, shortfall, named)
        result[:, some] = parts
    return result


def _rates(task: Task, q: Array, here: Tangent, twists: Array) -> tuple[Array, Array]:
    """q with the rates of q̇ = J⁺V, and the parts of V − J q̇. Each pass gives one more order."""
    # With these rows in place of J's own, A has full rank for any arm and A Aᵀ starts as 1.
    rows = here.u.mT / here.s[..., None]
    parts, shortfall = q[None], twists
    for k in range(1, len(twists) + 1):
        J, V = task.weighted(Dual(parts))[1], Dual(twists[:k, ..., None])
        A = rows @ J
        qd = A.swapaxes(1, 2) @ np.linalg.solve(A @ A.swapaxes(1, 2), rows @ V)
        parts = np.concatenate([parts, qd.parts[-1:, ..., 0]])
        if k == len(twists):
            shortfall = (V - J @ qd).parts[..., 0]
    return parts, shortfall


def _sizes(parts: Array) -> Array:
    """The size that each order of rates has, or would have at the pace of the lower ones."""
    orders = np.arange(1, len(parts))[:, None]
    pace = np.maximum.accumulate(np.abs(parts[1:]).max(axis=2) ** (1 / orders))
    return pace**orders + 1e-4


def _check_made(task: Task, parts: Array, here: Tangent, shortfall: Array, place: Place) -> None:
    if task.rank == task.rows:
        return
    short = np.abs(shortfall).max(axis=2) > _MADE * _sizes(parts) * here.s[:, 0]
    if short.any():
        i, k = np.argwhere(short.T)[0]
        linear, angular = np.split(shortfall[k, i] / task.weights, [3])
        raise SolveError(
            f"the arm cannot make this motion {place(i)}: its tool has {task.rank} degrees of "
            f"freedom, and the nearest {rate_name(k + 1)} is {np.linalg.norm(linear):.3g} "
            f"{unit(k + 1, False)} and {np.linalg.norm(angular):.3g} {unit(k + 1, True)} off."
        )


def _check_sound(task: Task, parts: Array, here: Tangent, twists: Array, place: Place) -> None:
    """Near a singularity each order multiplies rounding again, so measure what is left."""
    near = np.flatnonzero(here.regularity ** (len(twists) + 1) < 1e-7)
    if not len(near) or not len(twists):
        return
    # Where the joints would be if the pose were off by one rounding error.
    q = parts[0, near] + here.vt[near, -1] * (4e-16 / here.regularity[near, None])
    other, _ = _rates(task, q, task.tangent(q), twists[:, near])
    change = np.abs(other - parts[:, near])[1:].max(axis=2) / _sizes(parts[:, near])
    if (change > _SOUND).any():
        i, k = np.argwhere(change.T > _SOUND)[0]
        raise SolveError(
            f"the arm is too near a singularity {place(near[i])}: its Jacobian's smallest singular "
            f"value is {here.regularity[near[i]]:.1e} of its largest, and rounding alone changes "
            f"the joints' {rate_name(k + 1)} by {change[k, i]:.1e} of its size."
        )


def _check_no_bounce(task: Task, parts: Array, twists: Array, place: Place) -> None:
    """Refuse a path that runs into a singularity between two samples, and out again.

    Its samples keep to one branch, but the joints would have to reverse in no time.
    """
    for first in range(0, len(twists) - 1, _STATES_AT_ONCE):
        some = slice(first, first + _STATES_AT_ONCE + 1)
        here, V = task.tangent(parts[0, some]), (twists[some][:-1] + twists[some][1:]) / 2
        Jd = task.weighted(Dual(parts[:2, some]))[1].parts[1]
        least, slope = here.s[:, -1], np.einsum("ni,nij,nj->n", here.u[..., -1], Jd, here.vt[:, -1])
        q, qd = parts[:2, some]
        for i in np.flatnonzero((slope[:-1] < 0) & (slope[1:] > 0) & V.any(axis=1)).tolist():
            # The motion has no clock, but the tool's step and its twist tell the time between.
            step = task.error(here.pose[i : i + 1], here.pose[i + 1 : i + 2])[0]
            time = step @ V[i] / (V[i] @ V[i])
            to_zero_and_back = least[i + 1] / slope[i + 1] - least[i] / slope[i]
            # A wrist that swings round a singularity goes much further than its rates suggest.
            swings = np.abs(q[i + 1] - q[i]).max() > 1.5 * time * np.abs(qd[i : i + 2]).max()
            if to_zero_and_back < 1.15 * time and not swings:
                raise SolveError(
                    f"the path meets a singularity {place(first + i + 1)} or just before: the "
                    f"Jacobian's smallest singular value is {least[i + 1]:.1e} there, and heads "
                    "for zero from both sides. Move the path away, or sample it more finely."
                )
