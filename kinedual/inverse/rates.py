"""From the tool's motion to the joints' rates."""

import numpy as np

from ..arguments import Array, finite
from ..dual import Dual
from ..errors import InputError, SolveError
from ..geometry.geometry import Geometry
from ..poses.motion import Motion, vectors_of
from ..rates import rate_name, unit
from .branch import follow_branch
from .continuity import check_continuity
from .newton import solve_poses
from .task_space import Linearisation, SampleLabel, TaskSpace, label_from

_STATES_AT_ONCE = 4096
_TWIST_TOLERANCE = 1e-8  # The largest relative error of a motion that counts as made.
_RATE_TOLERANCE = 1e-4  # The most that rounding in the pose may change a rate, for its size.
_LEAST_RATE_SIZE = 1e-4  # The size of a rate that is zero, so that its rounding is no error.
_POSE_ROUNDING = 4e-16  # Two roundings of a pose's entry.
_HARMLESS_GROWTH = 1e7  # Rounding that grows by less stays far below _RATE_TOLERANCE.


def inverse(geometry: Geometry, m: Motion, q0: Array, position_only: bool) -> Array:
    """The joint values and rates of a motion, of shape (order + 1, ..., dof)."""
    if not isinstance(m, Motion):
        raise InputError(f"m must be a kd.Motion, not {type(m).__name__}; see Motion.from_pose.")
    batch = m.position.shape[:-1]
    has_guess_for_each = q0.shape[:-1] == batch
    if not has_guess_for_each and (q0.ndim > 1 or len(batch) > 1):
        raise InputError(
            f"q0 has shape {q0.shape}, but the motion's batch has shape {batch}. Give one guess "
            "for a path along one axis, or a guess for each state."
        )

    def label(i: int) -> str:
        if not batch:
            return "here"
        index = tuple(int(k) for k in np.unravel_index(i, batch))
        return f"at sample {index[0] if len(index) == 1 else index}"

    space = TaskSpace(geometry, position_only)
    poses, twists = poses_and_twists(m, space)
    is_path = not has_guess_for_each and len(poses) > 0
    guesses = follow_branch(space, poses, q0, label) if is_path else q0.reshape(-1, geometry.dof)
    parts = solve_states(space, poses, twists, guesses, label)
    if is_path and len(poses) > 1:
        check_continuity(space, parts, poses, twists, label)
    return parts.reshape(m.order + 1, *batch, geometry.dof)


def poses_and_twists(m: Motion, space: TaskSpace) -> tuple[Array, Array]:
    """The motion as poses (n, 4, 4), and weighted twists with their rates (order, n, dimension)."""
    poses = finite(m.pose, "the motion's pose").reshape(-1, 4, 4)
    linear, angular = vectors_of(m)
    twists = np.concatenate([linear[1:], angular], axis=-1)[..., : space.dimension]
    twists = finite(twists, "the motion's rates") * space.weights
    return poses, twists.reshape(m.order, len(poses), space.dimension)


def solve_states(
    space: TaskSpace, poses: Array, twists: Array, guesses: Array, label: SampleLabel
) -> Array:
    """Joint values and rates, (order + 1, n, dof), for each pose from its own guess."""
    result = np.empty((len(twists) + 1, len(poses), space.geometry.dof))
    for first in range(0, len(poses), _STATES_AT_ONCE):
        batch = slice(first, first + _STATES_AT_ONCE)
        batch_label = label_from(label, first)
        found = solve_poses(space, poses[batch], guesses[batch], batch_label)
        parts, twist_error = _joint_rates(space, found.q, found.linearisation, twists[:, batch])
        _check_rounding(space, parts, found.linearisation, twists[:, batch], batch_label)
        _check_twist_error(space, parts, found.linearisation, twist_error, batch_label)
        result[:, batch] = parts
    return result


def characteristic_frequency(rates: Array) -> Array:
    """How fast things change, in 1/s: the largest |k-th rate| ** (1 / k), for k up to each order.

    The rates are (order, n, width), from the first on, and the result is (order, n).
    """
    orders = np.arange(1, len(rates) + 1)[:, None]
    return np.maximum.accumulate(np.abs(rates).max(axis=2) ** (1 / orders))


def _joint_rates(
    space: TaskSpace, q: Array, linearisation: Linearisation, twists: Array
) -> tuple[Array, Array]:
    """q with the rates of q̇ = J⁺V, and the parts of V − J q̇. Each pass gives one more order."""
    # With A = Σ⁻¹ Uᵀ J in place of J, the rank is full for any arm, and A Aᵀ starts as 1.
    projection = linearisation.u.mT / linearisation.s[..., None]
    parts = q[None]
    twist_error = twists
    for k in range(1, len(twists) + 1):
        J = space.jacobian(Dual(parts))
        V = Dual(twists[:k, ..., None])
        A = projection @ J
        qd = A.swapaxes(1, 2) @ np.linalg.solve(A @ A.swapaxes(1, 2), projection @ V)
        parts = np.concatenate([parts, qd.parts[-1:, ..., 0]])
        if k == len(twists):
            twist_error = (V - J @ qd).parts[..., 0]
    return parts, twist_error


def _rate_sizes(parts: Array) -> Array:
    """The size that each order of rates has, or would have at the frequency of the lower ones."""
    orders = np.arange(1, len(parts))[:, None]
    return characteristic_frequency(parts[1:]) ** orders + _LEAST_RATE_SIZE


def _check_twist_error(
    space: TaskSpace, parts: Array, linearisation: Linearisation, error: Array, label: SampleLabel
) -> None:
    """Refuse a motion for which the arm has too few degrees of freedom."""
    if space.rank == space.dimension:
        return
    allowed = _TWIST_TOLERANCE * _rate_sizes(parts) * linearisation.s[:, 0]
    missed = np.abs(error).max(axis=2) > allowed
    if missed.any():
        i, k = np.argwhere(missed.T)[0]
        linear, angular = np.split(error[k, i] / space.weights, [3])
        raise SolveError(
            f"the arm cannot make this motion {label(i)}: its tool has {space.rank} degrees of "
            f"freedom, and the nearest {rate_name(k + 1)} is {np.linalg.norm(linear):.3g} "
            f"{unit(k + 1, False)} and {np.linalg.norm(angular):.3g} {unit(k + 1, True)} off."
        )


def _check_rounding(
    space: TaskSpace, parts: Array, linearisation: Linearisation, twists: Array, label: SampleLabel
) -> None:
    """Refuse rates that are mostly rounding. Near a singularity, each order magnifies it again."""
    regularity = linearisation.regularity
    near = np.flatnonzero(regularity ** (len(twists) + 1) < 1 / _HARMLESS_GROWTH)
    if not len(near) or not len(twists):
        return
    # Where the joints would be if the pose were off by one rounding error.
    weakest_direction = linearisation.vt[near, -1]
    q = parts[0, near] + weakest_direction * (_POSE_ROUNDING / regularity[near, None])
    other, _ = _joint_rates(space, q, space.linearise(q), twists[:, near])
    change = np.abs(other - parts[:, near])[1:].max(axis=2) / _rate_sizes(parts[:, near])
    if (change > _RATE_TOLERANCE).any():
        i, k = np.argwhere(change.T > _RATE_TOLERANCE)[0]
        raise SolveError(
            f"the arm is too near a singularity {label(near[i])}: its Jacobian's smallest singular "
            f"value is {regularity[near[i]]:.1e} of its largest, and rounding alone changes "
            f"the joints' {rate_name(k + 1)} by {change[k, i]:.1e} of its size."
        )
