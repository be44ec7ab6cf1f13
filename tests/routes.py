"""Routes made by hand, for the tests of their timing."""

import numpy as np
from scipy.interpolate import make_interp_spline

import kinedual as kd
from kinedual.paths.route import Route, Zone
from kinedual.paths.track import Track

TABLE = kd.SerialChain([kd.Prismatic(axis, name=axis) for axis in "xy"]).with_limits(
    kd.Limits(joint={"velocity": 1, "acceleration": 5, "jerk": 100})
)


def route_through(legs, waits=None, zones=None):
    """Each leg is points that a quintic joins, from stop to stop. Each point but a first is a mark.

    `waits` has a list of waits for some points, counted from the start's 0; each adds a mark.
    `zones` has the limits, or those and a speed, on the way to some points.
    """
    starts, lengths, stops = [], [], []
    for points in map(np.asarray, legs):
        s = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
        ends = [(k, np.zeros(points.shape[1])) for k in (2, 3)]
        spline = make_interp_spline(s, points, 5, bc_type=(ends, ends))
        starts.append([points[:-1], *(spline(s[:-1], k) for k in range(1, 6))])
        lengths += np.diff(s).tolist()
        stops += (s[:-1] == 0).tolist()
    track = Track(np.concatenate(starts, axis=1), np.array(lengths), np.array(stops), points[-1])

    marks = []
    for edge in range(len(lengths) + 1):
        if edge:
            marks.append((edge, 0.0))
        marks += [(edge, wait) for wait in (waits or {}).get(edge, ())]
    made = []
    for edge, zone in sorted((zones or {}).items()):
        limits, speed = zone if isinstance(zone, tuple) else (zone, None)
        made.append(Zone(edge - 1, edge, limits, f"step {edge}", speed))
    edges, waits = zip(*marks, strict=True)
    return Route(track, np.array(edges), np.array(waits, float), tuple(made))


def places_of(route):
    """The joint values at each mark."""
    return np.vstack([route.track.starts[0], route.track.end])[route.marks]


def peak_between(t, x, start, end, order):
    """The largest plain difference of the samples between two times, in each column."""
    inside = x[(t >= start - 1e-12) & (t <= end + 1e-12)]
    return np.abs(np.diff(inside, order, axis=0)).max(axis=0, initial=0) / (t[1] - t[0]) ** order


def sampled(move, step=1e-3):
    """Times a step apart, and the joint values there."""
    t = np.arange(0, move.span[1], step)
    return t, move(t, 0)[0]
