"""What the rows that are formulas make of a speed b, at samples of a track.

q is the joints' parts by u at those samples, (order + 1, n, dof), and b has its derivatives by u
along its first axis. Results are in units of the limits.
"""

import numpy as np

from ..arguments import Array
from ..limits.table import Table
from .speed import all_factors, in_time

_PLAIN_STEP = 1e-7  # Of b. A user's function may not take a complex step.
# Values of b, b′ and b″ at which the chain rule's six factors up to jerk are independent.
_PROBES = np.array([[1, 0, 0], [4, 0, 0], [9, 0, 0], [1, 2, 0], [4, 2, 0], [1, 0, 2.0]]).T
_ORDERS = np.array([1, 2, 2, 3, 3, 3])  # Of those factors.


def formula_values(table: Table, q: Array, b: Array) -> Array:
    """For m speeds at each sample, (order, m, n), the components: (m, n, components)."""
    states = in_time(q[:, None], b[..., None])
    return table.shares(states.reshape(len(states), -1, q.shape[2])).reshape(*b.shape[1:], -1)


def formula_slopes(table: Table, q: Array, b: Array) -> Array:
    """By b, (order, n), and by each of its derivatives: (order, n, components)."""
    step = _PLAIN_STEP * b[0]
    felt = int(table.orders.max())  # A rate of order k depends on so many.
    values = formula_values(table, q, b[:, None] + np.eye(len(b), felt + 1, 1)[..., None] * step)
    slopes = np.zeros((len(b), *values.shape[1:]))
    slopes[:felt] = (values[1:] - values[0]) / step[:, None]
    return slopes


def probe_values(table: Table, q: Array, typical_b: Array) -> Array:
    """The components at six speeds that are about this one: (6, n, components)."""
    return formula_values(table, q, _PROBES[..., None] * typical_b)


def linear_terms(added: Array, typical_b: Array) -> Array:
    """For formulas such as torque, what multiplies each factor up to jerk: (6, n, components).

    They are linear in those factors, so what the six probes add to their values at rest settles
    them for every speed.
    """
    terms = np.tensordot(np.linalg.inv(all_factors(_PROBES)), added, 1)
    return terms / (typical_b ** (_ORDERS[:, None] / 2))[..., None]
