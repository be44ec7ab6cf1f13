"""The joint values for poses: from a guess, and then from more and more other starts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..geometry.geometry import Geometry
from .descent import MOST_STEPS, SOLVED, Box, box_near, descend
from .task_space import TaskSpace

# For each round of restarts: how many, and the steps that each may take.
_ROUNDS = [(3, 30), (16, 40), (96, 60)]
_STEPS = 40
_NEAR = 0.5  # Radians. A solution that is further from a user's guess competes with others.
_RIVALS = 32
_SETTLINGS = 8
_SEARCHES_AT_ONCE = 2**17


class Found(NamedTuple):
    """The best end of a search for each of n poses."""

    q: Array
    error: Array  # Weighted.

    @property
    def solved(self) -> Array:
        return self.error <= SOLVED


class PoseSearch:
    """The search for an arm's joint values within some ranges, (dof, 2)."""

    def __init__(self, space: TaskSpace, ranges: Array) -> None:
        self.space = space
        self.ranges = ranges
        # Starts are drawn from a turn of each angle, or twice the reach of a slide with no ends.
        lower, upper = ranges.T
        half_width = np.where(space.geometry.angular, np.pi, space.geometry.reach)
        is_short = upper - lower < np.where(space.periodic, 2 * half_width, np.inf)
        half_width = np.where(is_short, (upper - lower) / 2, half_width)
        self.middle = np.clip(0.0, lower + half_width, upper - half_width)
        shape = sum(count for count, _ in _ROUNDS), len(ranges)
        shares = np.random.default_rng(0).uniform(-1, 1, shape)
        # The hardest poses need several joints on their bounds, so the late starts lie there often.
        shares[_RIVALS:] = np.where(is_short, (2 * shares[_RIVALS:]).clip(-1, 1), shares[_RIVALS:])
        self.starts = self.middle + shares * half_width
        self._box_at_middle = box_near(self.middle, ranges)

    def solve(self, targets: Array, guesses: Array | None) -> Found:
        """For poses (n, 4, 4), and a guess for each or none."""
        if guesses is None:
            guesses = self.middle[None].repeat(len(targets), axis=0)
            found = Found(*descend(self.space, targets, guesses, self._box_at_middle, _STEPS))
            self._restart_unsolved(targets, guesses, found)
            return found

        found = Found(*descend(self.space, targets, guesses, self._box(guesses), _STEPS))
        self._restart_unsolved(targets, guesses, found)
        far = np.flatnonzero(found.solved & (self.distances(found.q, guesses) > _NEAR))
        if len(far):
            self._restart(targets, guesses, found, far, self.starts[:_RIVALS], _STEPS)
            if self.space.has_spare_joints:
                found.q[far] = self.settled(targets[far], guesses[far], found.q[far])
        return found

    def from_starts(
        self, targets: Array, guesses: Array, starts: Array, steps: int = _STEPS
    ) -> Found:
        """Each of n poses from each of m starts. The fields have the batch (n, m)."""
        guesses = guesses[:, None]
        starts = np.where(self.space.moves_tool, starts, guesses)
        return Found(*descend(self.space, targets[:, None], starts, self._box(guesses), steps))

    def distances(self, q: Array, guesses: Array) -> Array:
        """In radians, with a slide in units of the arm's reach."""
        change = (q - guesses) / self.space.joint_scales
        return np.sqrt(np.vecdot(change, change))

    def _box(self, guesses: Array) -> Box:
        return box_near(guesses, self.ranges)

    def _restart_unsolved(self, targets: Array, guesses: Array, found: Found) -> None:
        first = 0
        for count, steps in _ROUNDS:
            (unsolved,) = (~found.solved).nonzero()
            if not len(unsolved):
                return
            starts = self.starts[first : first + count]
            self._restart(targets, guesses, found, unsolved, starts, steps)
            first += count
        # Beside a singularity a search crawls, so the best so far gets more steps.
        i = ~found.solved
        box = self._box(guesses[i])
        found.q[i], found.error[i] = descend(self.space, targets[i], found.q[i], box, MOST_STEPS)

    def _restart(
        self, targets: Array, guesses: Array, found: Found, chosen: Array, starts: Array, steps: int
    ) -> None:
        """Search again for some poses. Keep the solution nearest the guess, or the least error."""
        at_once = _SEARCHES_AT_ONCE // len(starts)
        for first in range(0, len(chosen), at_once):
            i = chosen[first : first + at_once]
            q, error = self.from_starts(targets[i], guesses[i], starts, steps)
            q = np.concatenate([found.q[i, None], q], axis=1)
            error = np.concatenate([found.error[i, None], error], axis=1)
            # Solutions rank below zero, and the nearest lowest.
            nearness = 1 / (1 + self.distances(q, guesses[i, None]))
            best = np.arange(len(i)), np.where(error <= SOLVED, -nearness, error).argmin(axis=1)
            found.q[i], found.error[i] = q[best], error[best]

    def settled(self, targets: Array, guesses: Array, q: Array) -> Array:
        """Solutions of an arm with spare joints, moved along its self-motion towards the guess."""
        box = self._box(guesses)
        share = np.ones((len(q), 1))
        for _ in range(_SETTLINGS):
            trial, error = descend(self.space, targets, q + share * (guesses - q), box, _STEPS)
            nearer = self.distances(trial, guesses) < self.distances(q, guesses)
            better = (nearer & (error <= SOLVED))[:, None]
            q = np.where(better, trial, q)
            share = np.where(better, share, share / 3)
        return q


def pose_search(
    geometry: Geometry, ranges: Array | None, position_only: bool = False, free_spin: bool = False
) -> PoseSearch:
    """The search for this arm and task. None is no ranges."""
    if ranges is None:
        ranges = np.tile([-np.inf, np.inf], (geometry.dof, 1))
    return _kept_search(geometry, ranges.tobytes(), position_only, free_spin)


@lru_cache(maxsize=64)
def _kept_search(
    geometry: Geometry, ranges: bytes, position_only: bool, free_spin: bool
) -> PoseSearch:
    space = TaskSpace(geometry, position_only, free_spin)
    return PoseSearch(space, np.frombuffer(ranges).reshape(-1, 2))
