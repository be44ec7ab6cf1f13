"""The limits on rates, as bounds on vectors whose derivatives along a track we can take."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..poses.motion import vectors_of
from ..rates import RATES, order_of
from ..robot.serial import SerialChain


class Bounds(NamedTuple):
    """Each limit bounds the length of a vector: a joint's rate, or three of the tool's."""

    arm: SerialChain
    orders: Array  # Of each component of every vector.
    columns: Array  # Of each, among the joints, the tool point's x, y and z, and those of ω.
    limits: Array
    members: Array  # (components, vectors): 1 where the component belongs to the vector.

    @property
    def top(self) -> int:
        """The highest order that has a limit."""
        return int(self.orders.max(initial=0))

    def slopes(self, q: Array) -> Array:
        """From the joints' parts, each component's from the first on, in units of its limit."""
        rates = q[1:]
        if self.columns.max() >= self.arm.dof:
            linear, angular = vectors_of(self.arm.motion(*q))
            rates = np.concatenate([rates, linear[1:], angular], axis=-1)
        return rates[..., self.columns] / self.limits

    def lengths(self, components: Array) -> Array:
        """Each vector's length."""
        return np.sqrt(components**2 @ self.members)

    @property
    def vector_orders(self) -> Array:
        """The order of each vector."""
        return self.orders[self.members.argmax(axis=0)]

    def shares(self, q: Array) -> Array:
        """From the joints' parts in time, the share of each limit that is used, (n, vectors)."""
        return self.lengths(self.slopes(q)[self.orders - 1, :, np.arange(len(self.orders))].T)

    def keys(self) -> list[tuple[str, str]]:
        """The subject and the quantity of each vector."""
        return [key for key, _, _ in _limited(self.arm)]


def bounds_of(arm: SerialChain) -> Bounds:
    """The arm's limits on rates."""
    vectors = _limited(arm)
    rows = [
        (order_of(key[1]), column, limit, i)
        for i, (key, columns, limit) in enumerate(vectors)
        for column in columns
    ]
    orders, columns, limits, owners = np.reshape(rows, (-1, 4)).T
    members = np.eye(len(vectors))[owners.astype(int)]
    return Bounds(arm, orders.astype(int), columns.astype(int), limits, members)


def _limited(arm: SerialChain) -> list[tuple[tuple[str, str], range, float]]:
    found = []
    for rate in RATES:
        for name, limit in arm.limits.joint.get(rate, {}).items():
            j = arm.joint_names.index(name)
            found.append(((name, rate), range(j, j + 1), limit))
    for quantity, limit in arm.limits.tool.items():
        first = arm.dof + 3 * quantity.startswith("angular")
        found.append((("tool", quantity), range(first, first + 3), limit))
    return found
