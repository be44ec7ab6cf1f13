"""The forms of one limit: a number, a range, or a speed that falls towards a range's ends."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arguments import reals
from ..errors import InputError, unknown

NO_RANGE = (-math.inf, math.inf)
CREEP = 1e-3  # The speed that we leave a joint where its approach speed has fallen to nothing.


class ApproachSpeed(NamedTuple):
    """Towards `lower` or `upper`, a joint may move at √(2 · deceleration · distance) − offset."""

    deceleration: float
    offset: float
    lower: float
    upper: float


def creeping_distance(approach: ApproachSpeed) -> float:
    """How far from each end the speed has fallen to CREEP."""
    return max(approach.offset + CREEP, 0) ** 2 / (2 * approach.deceleration)


def checked_table(table: Any, subject: str, quantities: Sequence[str]) -> Mapping[str, Any]:
    """A subject's {quantity: limit}, with no other quantities than these."""
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise InputError(f"{subject} limits must map quantities to limits, as in {{'jerk': 5000}}.")
    for quantity in table:
        if quantity not in quantities:
            raise unknown(f"{subject} quantity", quantity, quantities)
    return table


def checked_joint_limit(quantity: str, limit: Any) -> Any:
    """One float for all the joints, a tuple with an item for each, or a dict by name."""
    item = {"position": _checked_range, "approach_speed": _checked_approach}.get(
        quantity, checked_limit
    )
    what = f"the joint {quantity} limit"
    if isinstance(limit, Mapping):
        return {name: item(value, f"{what} of {name!r}") for name, value in limit.items()}
    if np.iterable(limit) and not isinstance(limit, str):
        return tuple(item(value, f"item {i} of {what}s") for i, value in enumerate(limit))
    for_all = item(limit, what)
    return math.inf if for_all == NO_RANGE else for_all


def scaled_limit(limit: Any, factor: float) -> Any:
    """A limit on a rate, in any of those forms, times a factor."""
    if isinstance(limit, ApproachSpeed):
        return limit._replace(
            deceleration=factor**2 * limit.deceleration, offset=factor * limit.offset
        )
    if isinstance(limit, dict):
        return {name: scaled_limit(item, factor) for name, item in limit.items()}
    if isinstance(limit, tuple):
        return tuple(scaled_limit(item, factor) for item in limit)
    return factor * limit


def checked_limit(value: Any, what: str) -> float:
    bound = reals(value, what)
    if isinstance(value, bool) or bound.shape or not bound > 0:
        raise InputError(f"{what} must be a number greater than zero (or inf), not {value}.")
    return float(bound)


def _checked_range(value: Any, what: str) -> tuple[float, float]:
    pair = reals(value, what)
    if not pair.shape and pair == math.inf:
        return NO_RANGE
    if pair.shape != (2,) or not pair[0] < pair[1]:
        raise InputError(
            f"{what} must be a pair [lower, upper] with lower < upper, not {value}. "
            "Give a pair for each coordinate, or {name: [lower, upper]}."
        )
    return float(pair[0]), float(pair[1])


def _checked_approach(value: Any, what: str) -> ApproachSpeed | float:
    fields = ApproachSpeed._fields
    if isinstance(value, Mapping) and value.keys() == set(fields):
        value = [value[field] for field in fields]
    if not isinstance(value, Mapping):
        numbers = reals(value, what)
        if not numbers.shape and numbers == math.inf:
            return math.inf
        if numbers.shape == (len(fields),) and np.isfinite(numbers).all():
            approach = ApproachSpeed(*numbers.tolist())
            if approach.deceleration > 0 and approach.lower < approach.upper:
                return approach
    raise InputError(
        f"{what} must be inf, or for each joint a deceleration above zero, an offset, and lower < "
        f"upper, as in {{name: dict(deceleration=6, offset=0.3, lower=-2, upper=2)}}; not {value}."
    )
