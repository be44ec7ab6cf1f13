"""Several limits on one joint as one: a soft range in a hard one, a mimic joint's on its driver."""

import math
from collections.abc import Mapping
from typing import Any

from ..limits.limits import Mimic
from ..limits.values import NO_RANGE
from ..rates import RATES
from .warning import Warn

Range = tuple[float, float]
JointLimits = dict[str, Any]  # By quantity: a Range for "position", and a number for each rate.


def overlap(first: Range, second: Range) -> Range | None:
    """The part that two ranges share, if there is one."""
    lower = max(first[0], second[0])
    upper = min(first[1], second[1])
    return (lower, upper) if lower < upper else None


def tighten_by_mimics(
    driver_limits: Mapping[str, Any], mimics: Mapping[str, Mimic], warn: Warn
) -> JointLimits:
    """A driver's limits, tightened so that the joints that mimic it keep theirs too."""
    limits = dict(driver_limits)
    for name, mimic in mimics.items():
        if mimic.multiplier == 0:
            continue
        for quantity, limit in mimic.limits.items():
            if quantity in RATES:
                allowed = limit / abs(mimic.multiplier)
                limits[quantity] = min(limits.get(quantity, math.inf), allowed)
            if quantity != "position":  # Its torque is no motor's, and counts in its driver's.
                continue
            lower, upper = sorted((end - mimic.offset) / mimic.multiplier for end in limit)
            if shared := overlap(limits.get("position", NO_RANGE), (lower, upper)):
                limits["position"] = shared
            else:
                warn(  # Adding 0 turns −0.0 into 0.0.
                    f"the range of joint {name!r} is ignored: it needs {mimic.driver!r}, which it "
                    f"mimics, to be from {lower + 0:.6g} to {upper + 0:.6g}, out of its own range."
                )
    return limits


def by_quantity(joints: Mapping[str, JointLimits]) -> dict[str, dict[str, Any]]:
    """{joint: {quantity: limit}} as {quantity: {joint: limit}}, which is what `Limits` takes."""
    table: dict[str, dict[str, Any]] = {}
    for name, limits in joints.items():
        for quantity, limit in limits.items():
            table.setdefault(quantity, {})[name] = limit
    return table
