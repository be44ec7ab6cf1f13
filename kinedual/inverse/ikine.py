"""Inverse kinematics for poses of any batch shape, and the error for one that has no solution."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from ..errors import InputError, SolveError
from ..geometry.computations import POSE
from ..jit import native
from ..poses.transforms import check_rigid
from .descent import box_near, nearest_turn
from .newton import out_of_reach_error
from .search import PoseSearch, pose_search
from .task_space import REACHED, TaskSpace, batch_label

_POSES_AT_ONCE = 2**14
_APPROACHES = 3  # Of a spare joint to the ranges, for a message.


def ikine(
    search: PoseSearch,
    names: Sequence[str],
    poses: Array,
    guess: Array | None,
    strict: bool,
    place: str = "",
) -> Array:
    """The joint values, (..., dof). Where there are none: an error if strict, and else NaN.

    That error names the pose by its index, unless `place` has other words for it.
    """
    batch, dof = poses.shape[:-2], len(names)
    if guess is not None:
        if guess.shape[:-1] != batch:
            poses, guess = _broadcast(poses, guess)
            batch = guess.shape[:-1]
        guess = guess.reshape(-1, dof)
    targets = poses.reshape(-1, 4, 4)

    q = np.empty((len(targets), dof), float)
    for first in range(0, len(targets), _POSES_AT_ONCE):
        some = slice(first, first + _POSES_AT_ONCE)
        found = search.solve(targets[some], None if guess is None else guess[some])
        q[some] = found.q
        if not _is_pose_of(search.space, targets, q):
            check_rigid(targets[some], "pose")
        if not found.solved.all():
            if strict:
                i = int(found.solved.argmin())
                place = place or batch_label(batch)(first + i)
                raise unsolved_error(search, names, targets[first + i], found.q[i], place)
            q[some][~found.solved] = np.nan
    return q.reshape(*batch, dof)


def _broadcast(poses: Array, guess: Array) -> tuple[Array, Array]:
    try:
        batch = np.broadcast_shapes(poses.shape[:-2], guess.shape[:-1])
    except ValueError:
        raise InputError(
            f"q0 has shape {guess.shape}, but the poses have the batch shape {poses.shape[:-2]}. "
            "Give one guess for all, or one for each."
        ) from None
    return np.broadcast_to(poses, (*batch, 4, 4)), np.broadcast_to(guess, (*batch, guess.shape[-1]))


def _is_pose_of(space: TaskSpace, targets: Array, q: Array) -> bool:
    """Whether a lone target is the arm's own pose, and so rigid. That is quicker than to check."""
    if len(targets) > 1:
        return False
    entries = space.geometry.entries.pose
    pose = native.call(entries, 0, q[0], ())
    if pose is None:
        pose = POSE(space.geometry, q)
        POSE.open_entry(entries, space.geometry, 1)
    return bool(np.abs(pose - targets).max() < REACHED)


def unsolved_error(
    search: PoseSearch, names: Sequence[str], target: Array, best: Array, place: str
) -> SolveError:
    """Why a pose has no solution in the ranges. `best` is where the search for it came nearest."""
    space = search.space
    q = _least_outside_ranges(search, target, best)
    if q is None:
        point = TaskSpace(space.geometry, position_only=True)
        error = out_of_reach_error(point, target, place) or out_of_reach_error(
            space, target, place, advice=""
        )
        if error is not None:
            return error
    elif len(outside := np.flatnonzero(q != q.clip(*search.ranges.T))):
        needs = " and ".join(
            f"{names[j]} at {q[j]:.6g}, {abs(q[j] - q[j].clip(lower, upper)):.2g} outside its "
            f"range of {lower:.6g} to {upper:.6g}"
            for j, (lower, upper) in zip(outside.tolist(), search.ranges[outside], strict=True)
        )
        return SolveError(f"only the joints' ranges forbid the pose {place}: it takes {needs}.")
    miss = space.describe_error(space.error(POSE(space.geometry, best), target))
    if space.rank < space.dimension:
        return SolveError(
            f"the arm has {space.rank} degrees of freedom, and misses the pose {place} by {miss}. "
            "If that is rounding, give the pose more digits, or leave its spin free."
        )
    return SolveError(
        f"no search reached the pose {place}, though it is barely within reach. The best ended "
        f"{miss} away. A q0 near the solution will find it."
    )


def _least_outside_ranges(search: PoseSearch, target: Array, best: Array) -> Array | None:
    """Of the solutions that there would be with no ranges, the nearest to them. Or None."""
    space, ranges = search.space, search.ranges
    free = pose_search(space.geometry, None, space.position_only, space.free_spin)
    found = free.from_starts(target[None], best[None], np.vstack([best, search.starts]))
    q = found.q[found.solved]
    if not len(q):
        return None
    q = np.where(space.periodic, nearest_turn(q, box_near(best, ranges).centre), q)
    if space.has_spare_joints:
        for _ in range(_APPROACHES):
            q = free.settled(np.array([target] * len(q)), q.clip(*ranges.T), q)
    return q[search.distances(q, q.clip(*ranges.T)).argmin()]
