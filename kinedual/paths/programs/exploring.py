"""A rough way for spare joints along a path, by a search over all of their self-motion.

A way that is only improved cannot pass to the other side of an obstacle in the joints' space. So
where that fails, many are carried forward at once, and of those that meet the cheapest goes on.
"""

import numpy as np

from ...arguments import Array
from ...inverse.task_space import TaskSpace
from .following import onto_poses

_BRANCHES = 4  # Of each way, at each sample.
_SIDESTEP = 1.5  # The deviation of a joint's random move, for each unit of s.
_CELL = 0.15  # Ways meet if all their joints are in the same cells of this size, in radians.
_MOST_WAYS = 600
_MOST_STEPS = 1_000_000  # Over all ways and samples. A long path gets fewer ways.
_CLEARANCE = 0.1  # Nearer to a bound than this, a way costs more.
_AT_A_BOUND = 100.0
_GAP = 1e3


def explore(
    space: TaskSpace, ranges: Array, s: Array, targets: Array, start: Array, end: Array | None
) -> Array | None:
    """Joint values in range at each sample, that end near `end` if they can. None if all fail."""
    rng = np.random.default_rng(0)
    scales = space.joint_scales
    lower, upper = ranges.T
    most_ways = min(_MOST_WAYS, _MOST_STEPS // len(s) + 1)
    layers, parents, costs = [start[None]], [], np.zeros(1)
    for h, target in zip(np.diff(s), targets[1:], strict=True):
        parent = np.arange(len(costs)).repeat(max(_BRANCHES, most_ways // len(costs)))
        before = layers[-1][parent]
        sidesteps = rng.normal(0, _SIDESTEP * h, before.shape) * scales
        q, found = onto_poses(space, target, before + sidesteps)

        room = np.minimum(q - lower, upper - q) / scales
        crowding = (1 - room / _CLEARANCE).clip(0) ** 2
        rates = (q - before) / scales / h
        costs = costs[parent] + h * (rates**2 + _AT_A_BOUND * crowding).sum(axis=1)
        (alive,) = np.nonzero(found & (room >= 0).all(axis=1))
        if not len(alive):
            return None
        kept = _cheapest_in_each_cell(q / scales, alive[costs[alive].argsort()], most_ways)
        layers.append(q[kept])
        parents.append(parent[kept])
        costs = costs[kept]

    if end is not None:
        costs += _GAP * (((layers[-1] - end) / scales) ** 2).sum(axis=1)
    chosen = [int(costs.argmin())]
    for parent in reversed(parents):
        chosen.append(parent[chosen[-1]])
    return np.array([layer[i] for layer, i in zip(layers, reversed(chosen), strict=True)])


def _cheapest_in_each_cell(q: Array, by_cost: Array, most: int) -> Array:
    """Their indices. The cells grow until they are few enough, so that no region is given up."""
    size = _CELL
    while len(first := np.unique(q[by_cost] // size, axis=0, return_index=True)[1]) > most:
        size *= 1.3
        if size > 2 * np.pi:
            return by_cost[np.sort(first)[:most]]
    return by_cost[first]
