"""How a function written for one point runs on many points at once.

A Dual has a last axis that its user never sees: one lane for each point of a batch. When the
function needs a plain value, say for an `if`, the lanes have to agree on it. If they do not,
`Diverged` tells the caller how to group the points, and it runs the function again on each group.
"""

import numpy as np

from ..arguments import Array


class Call:
    """The ε of one run of a user's function, which gathers what is noticed on the way."""

    def __init__(self) -> None:
        self.suspects: dict[str, Array] = {}  # For a line of code, the lanes that it may guard.
        self.place = ""  # The line that is running, when a recording stands in for the code.
        self.kinks: set[str] = set()  # The functions that were at their kinks, where that matters.


class EveryWay(Call):
    """The ε of a call that combines several directions, and so needs f smooth on all sides."""


class Marking(EveryWay):
    """The ε of a second run, in which kinks give NaN, to see whether they reach the result."""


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
