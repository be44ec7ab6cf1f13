"""From the tool's motion to the joints' rates."""

import numpy as np

from ..arguments import Array, finite
from ..dual import Dual
from ..errors import InputError, SolveError
from ..geometry.geometry import Geometry
from ..poses.motion import Motion
from ..rates import rate_name, unit
from .between import check_steps
from .reaching import Place, Tangent, Task, shifted

_STATES_AT_ONCE = 4096
_MADE = 1e-8  # The largest relative error of a motion that counts as made.
_SOUND = 1e-4  # The most that rounding in the pose may change a rate, relative to its size.
_AT_REST = 1e-4  # The size of a rate that is zero, so that its rounding is no error.
_POSE_ROUNDING = 4e-16  # Two roundings of a pose's entry.
_HARMLESS = 1e-7  # Rounding that grows by less than the inverse of this stays far below _SOUND.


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
    if is_path and len(poses) > 1:
        check_steps(task, parts, poses, twists, place)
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
        J, V = task.jacobian(Dual(parts)), Dual(twists[:k, ..., None])
        A = rows @ J
        qd = A.swapaxes(1, 2) @ np.linalg.solve(A @ A.swapaxes(1, 2), rows @ V)
        parts = np.concatenate([parts, qd.parts[-1:, ..., 0]])
        if k == len(twists):
            shortfall = (V - J @ qd).parts[..., 0]
    return parts, shortfall


def pace_of(rates: Array) -> Array:
    """How fast things change, in 1/s, as the rates (order, n, width) up to each order show it."""
    orders = np.arange(1, len(rates) + 1)[:, None]
    return np.maximum.accumulate(np.abs(rates).max(axis=2) ** (1 / orders))


def _sizes(parts: Array) -> Array:
    """The size that each order of rates has, or would have at the pace of the lower ones."""
    return pace_of(parts[1:]) ** np.arange(1, len(parts))[:, None] + _AT_REST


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
    near = np.flatnonzero(here.regularity ** (len(twists) + 1) < _HARMLESS)
    if not len(near) or not len(twists):
        return
    # Where the joints would be if the pose were off by one rounding error.
    q = parts[0, near] + here.vt[near, -1] * (_POSE_ROUNDING / here.regularity[near, None])
    other, _ = _rates(task, q, task.tangent(q), twists[:, near])
    change = np.abs(other - parts[:, near])[1:].max(axis=2) / _sizes(parts[:, near])
    if (change > _SOUND).any():
        i, k = np.argwhere(change.T > _SOUND)[0]
        raise SolveError(
            f"the arm is too near a singularity {place(near[i])}: its Jacobian's smallest singular "
            f"value is {here.regularity[near[i]]:.1e} of its largest, and rounding alone changes "
            f"the joints' {rate_name(k + 1)} by {change[k, i]:.1e} of its size."
        )
