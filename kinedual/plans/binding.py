"""What there is to tell of a timing: the limits that bind, its stops, and how far it strays."""

from collections import Counter

import numpy as np

from ..arguments import Array
from ..robot.serial import SerialChain
from ..timing.bounds import bounds_of
from ..trajectory.curves import Curve, is_rest

_BINDS = 0.9  # A limit binds where it is the nearest, and at least this share of it is used.
_SAMPLES = 20_000


def binding_shares(arm: SerialChain, curve: Curve) -> list[tuple[tuple[str, str], float]]:
    """Each subject and quantity that binds, with the share of the time; the longest first."""
    bounds, (start, end) = bounds_of(arm), curve.edges[[0, -1]]
    t = start + (end - start) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    used, keys = bounds.shares(curve.evaluate(t, bounds.top)), bounds.keys()
    counts = Counter(used.argmax(axis=1)[used.max(axis=1) > _BINDS].tolist())
    return [(keys[i], count / _SAMPLES) for i, count in counts.most_common()]


def stops_of(curve: Curve) -> int:
    """How often the arm comes to rest on the way."""
    speeds = np.abs(curve.evaluate(curve.knots, 1)[1]).max(axis=1)
    moving = ~is_rest(speeds, speeds.max())
    return max(int(np.count_nonzero(moving[1:] & ~moving[:-1])) - 1, 0)


def distance_of(points: Array, curve: Curve) -> float:
    """How far the furthest of some points is from samples of the curve, in any coordinate."""
    from scipy.spatial import KDTree

    t = np.linspace(curve.edges[0], curve.edges[-1], max(10 * _SAMPLES, 4 * len(points)))
    line = [curve.evaluate(own, 0)[0] for own in np.array_split(t, len(t) // _SAMPLES)]
    return float(KDTree(np.vstack(line)).query(points, p=np.inf)[0].max())
