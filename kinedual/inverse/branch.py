"""Joint values along a path of poses, kept to the branch on which the first one lies.

Solving each pose from the one before would take a call for every sample. So a block of poses is
solved at once from the last known joint values, the anchor, and then kept only as far as each
solution follows from its neighbour.
"""

import numpy as np

from ..arguments import Array
from ..errors import SolveError
from .newton import newton_search, out_of_reach_error, solve_poses
from .task_space import REACHED, SINGULAR, SampleLabel, TaskSpace, check_regular, label_from

_LEAST_BLOCK = 4  # Samples that are tried at once.
_FIRST_BLOCK = 16
_LARGEST_BLOCK = 2048
_BLOCK_TURN = 0.5  # The most that a joint may turn within a block, in radians.
_BLOCK_STEPS = 8  # Within a block, Newton's method needs fewer if it converges.
_ROUGH = REACHED / 100  # Enough to follow a path; each state is polished afterwards.
_DRIFT_PASSES = 3  # Each takes most of the remaining self-motion out of a block.
_LINEAR = 0.25  # A step continues a branch if it is within this share of what J predicts.


def follow_branch(space: TaskSpace, targets: Array, guess: Array, label: SampleLabel) -> Array:
    """The joint values, (n, dof), for a row of poses. The guess is for the first."""
    q = np.empty((len(targets), space.geometry.dof))
    q[:1] = solve_poses(space, targets[:1], guess, label).q
    done = 1
    block_size = _FIRST_BLOCK
    while done < len(targets):
        anchor = q[done - 1]
        block = _solve_block(space, targets[done : done + block_size], anchor)
        if len(block) == block_size:
            block_size = min(2 * block_size, _LARGEST_BLOCK)
        else:
            block_size = max(len(block), _LEAST_BLOCK)
        if not len(block):
            block = _solve_long_step(space, targets[done], anchor, label(done))
            check_regular(space.linearise(block), label_from(label, done))
        q[done : done + len(block)] = block
        done += len(block)
    return q


def _solve_block(space: TaskSpace, targets: Array, anchor: Array) -> Array:
    """The solutions for as many of the first targets as surely continue from the anchor."""
    found = newton_search(space, targets, anchor, max_steps=_BLOCK_STEPS, tolerance=_ROUGH)
    count = _count_leading(found.reached & (space.largest_turn(found.q - anchor) < _BLOCK_TURN))
    if not count:
        return found.q[:0]
    targets = targets[:count]
    q = np.vstack([anchor, found.q[:count]])
    if space.rank < space.geometry.dof:
        for _ in range(_DRIFT_PASSES):
            found = newton_search(space, targets, _without_self_motion(space, q), tolerance=_ROUGH)
            q[1:] = found.q

    after = found.linearisation.select(slice(count))
    before = space.linearise(q[:1]).followed_by(after.select(slice(-1)))
    step = np.diff(q, axis=0)
    predicted = before.least_norm(space.error(before.pose, targets))
    allowed = _LINEAR * np.abs(step).max(axis=1) + REACHED
    continues = (
        found.reached[:count]
        & (np.abs(step - predicted).max(axis=1) <= allowed)
        & ~before.crosses_singularity(after)
        & (after.regularity >= SINGULAR)
    )
    return q[1 : 1 + _count_leading(continues)]


def _without_self_motion(space: TaskSpace, q: Array) -> Array:
    """q[1:] of a redundant arm, moved to follow the least-norm velocity from q[0]."""
    step = np.diff(q, axis=0)
    vt = space.linearise((q[1:] + q[:-1]) / 2).vt
    in_null_space = step - np.einsum("nrj,nri,ni->nj", vt, vt, step)
    return q[1:] - np.cumsum(in_null_space, axis=0)


def _solve_long_step(space: TaskSpace, target: Array, anchor: Array, where: str) -> Array:
    """The next solution, (1, dof), when it is too far from the anchor for one Newton step."""
    found = newton_search(space, target[None], anchor)
    ends = space.linearise(np.vstack([anchor, found.q]))
    step = space.error(ends.pose[:1], target[None])[0]
    least_regularity = found.least_regularity[0]
    # The path between the samples is known only to about the square of their distance, so it
    # may touch a singularity that the search came so near, if the ends are far clearer of it.
    may_touch = least_regularity < min(step @ step / 4, ends.regularity.min() / 10)
    if found.reached[0] and not may_touch:
        return found.q
    raise out_of_reach_error(space, target, where) or SolveError(
        f"the path meets a singularity {where} or just before: over the last step of "
        f"{space.describe_error(step)}, the Jacobian's smallest singular value falls to "
        f"{least_regularity:.1e} of its largest. Move the path away, or sample it more finely."
    )


def _count_leading(flags: Array) -> int:
    """How many flags are set before the first that is not."""
    return int(np.logical_and.accumulate(flags).sum())
