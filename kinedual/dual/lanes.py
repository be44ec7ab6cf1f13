"""How a function written for one point runs on many points at once.

A Dual has a last axis that its user never sees: one lane for each point of a batch. When the
function needs a plain value, say for an `if`, the lanes have to agree on it. If they do not,
`Diverged` tells the caller how to group the points, and it runs the function again on each group.
"""

import numpy as np

from ..arguments import Array


class EveryWay:
    """The ε of a call that combines several directions, and so needs f smooth on all sides."""


class Diverged(BaseException):
    """The lanes of one ε disagree. No `except Exception` in a user's function can swallow this."""

    def __init__(self, epsilon: object, groups: list[Array]) -> None:
        self.epsilon = epsilon
        self.groups = groups


def agreed(values: Array, epsilon: object) -> Array:
    """What every lane of the values holds."""
    lanes = values.shape[-1]
    if lanes == 1 or (values == values[..., :1]).all():
        return values[..., 0]
    rows = np.ascontiguousarray(values.reshape(-1, lanes).T)
    _, labels = np.unique(rows.view(f"V{rows.shape[1] * rows.itemsize}")[:, 0], return_inverse=True)
    if not labels.any():  # The same NaN in every lane.
        return values[..., 0]
    ends = np.cumsum(np.bincount(labels))
    raise Diverged(epsilon, np.split(np.argsort(labels, kind="stable"), ends[:-1]))
