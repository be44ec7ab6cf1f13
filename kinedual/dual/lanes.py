"""How a function written for one point runs on many points at once.

A Dual has a last axis that its user never sees: one lane for each point of a batch. When the
function needs a plain value, say for an `if`, the lanes have to agree on it. If they do not,
`LanesDisagree` says how to group the points, and the caller runs the function again on each group.
"""

import numpy as np

from ..arguments import Array


class Call:
    """One run of a user's function. It is the ε of that run's Duals, and tells them from others.

    It also gathers the places where a derivative may have been lost, for the caller to check.
    """

    def __init__(self) -> None:
        # For each line of code that looks like a guard, the lanes that came near its special value.
        self.suspects: dict[str, Array] = {}
        self.place = ""  # The user's line that is running, while kd.compile replays its code.
        self.kinks: set[str] = set()  # Functions such as np.abs that were evaluated at their kinks.


class MixedCall(Call):
    """A run whose result is combined with other directions', so f must be smooth on all sides."""


class NanAtKinks(MixedCall):
    """A second run, in which kinks give NaN, to see whether they reach the result."""


class LanesDisagree(BaseException):
    """The points of a batch need different plain values. `groups` lists the lanes that agree.

    It is no Exception, so that an `except Exception` in a user's function cannot swallow it.
    """

    def __init__(self, epsilon: object, groups: list[Array]) -> None:
        self.epsilon = epsilon
        self.groups = groups


def common_value(values: Array, epsilon: object) -> Array:
    """The value that all lanes of an array (..., lanes) hold, or else `LanesDisagree`."""
    lanes = values.shape[-1]
    if lanes == 1 or (values == values[..., :1]).all():
        return values[..., 0]
    # Lanes are compared as strings of bytes, which is quick, and makes a NaN equal to itself.
    rows = np.ascontiguousarray(values.reshape(-1, lanes).T)
    as_bytes = rows.view(f"V{rows.shape[1] * rows.itemsize}")[:, 0]
    _, group_of_lane = np.unique(as_bytes, return_inverse=True)
    if not group_of_lane.any():
        return values[..., 0]
    lanes_by_group = np.argsort(group_of_lane, kind="stable")
    group_ends = np.cumsum(np.bincount(group_of_lane))
    raise LanesDisagree(epsilon, np.split(lanes_by_group, group_ends[:-1]))
