"""Several limits on one joint as one: a soft range in a hard one, a mimic joint's on its driver."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ..limits.limits import NO_RANGE, Mimic

# Takes a sentence on something that the user should know about a file that loads all the same.
Warn = Callable[[str], None]


def overlap(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float] | None:
    """The part that two ranges share, if there is one."""
    lower, upper = max(first[0], second[0]), min(first[1], second[1])
    return (lower, upper) if lower < upper else None


def folded(own: Mapping[str, Any], mimics: Mapping[str, Mimic], warn: Warn) -> dict[str, Any]:
    """A driver's limits by quantity, tightened so that these joints keep theirs too."""
    limits = dict(own)
    for name, (driver, multiplier, offset, theirs) in mimics.items():
        for quantity, limit in theirs.items() if multiplier else ():
            if quantity != "position":
                limits[quantity] = min(limits.get(quantity, math.inf), limit / abs(multiplier))
                continue
            lower, upper = sorted((end - offset) / multiplier for end in limit)
            if shared := overlap(limits.get(quantity, NO_RANGE), (lower, upper)):
                limits[quantity] = shared
            else:
                warn(
                    f"the range of joint {name!r} is ignored: it needs {driver!r}, which it "
                    f"mimics, to be from {lower + 0:.6g} to {upper + 0:.6g}, out of its own range."
                )
    return limits


def by_quantity(joints: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """{joint: {quantity: limit}} turned inside out, as `Limits` takes it."""
    table: dict[str, dict[str, Any]] = {}
    for name, limits in joints.items():
        for quantity, limit in limits.items():
            table.setdefault(quantity, {})[name] = limit
    return table
