"""Where the tool falls below the speed that a zone asks it to hold, and why.

It may be slower on a ramp: as it leaves or nears a stop, or a slower neighbour. Anywhere else it is
held down, and then its speed dips, levels out, or runs along what another limit allows.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..arguments import Array
from ..dual.series import quotient, square, square_root
from ..findings import Finding, finding
from ..limits.quantities import TOOL_SPEED
from ..paths.route import Route, Zone
from ..trajectory.curves import Curve
from .constraints import Constraints
from .zones import Clock, zoning_in_time

_HELD = 0.99  # Of the speed that was asked.
_LEVEL, _LEVEL_FOR = 0.995, 0.2  # The speed is level if it is so near its top for so much of a run.
_BINDS = 0.95  # A limit binds at this share of the speed that it allows.
_STILL = 1e-4  # Below this share of the speed that was asked, the tool has no direction.
_AT_ONCE = 2**13


def speeds_not_held(
    curve: Curve, route: Route, constraints: Constraints, clock: Clock
) -> Iterator[Finding]:
    """A finding for each such zone of a motion along the route."""
    zones = [zone for zone in route.zones if zone.speed]
    zoning = zoning_in_time(constraints.zoning, clock)
    if not zones or zoning is None:
        return
    edges = route.track.edges
    spans = clock(edges[[(zone.first, zone.end) for zone in zones]].ravel()).reshape(-1, 2)
    stops = clock(edges[:-1][route.track.stops])
    samples = np.union1d(curve.knots, (curve.knots[:-1] + curve.knots[1:]) / 2)

    for zone, (start, end) in zip(zones, spans, strict=True):
        t = samples[np.searchsorted(samples, start, "right") : np.searchsorted(samples, end)]
        if not len(t):
            continue
        runs = np.array_split(t, len(t) // _AT_ONCE + 1)
        speeds = np.concatenate([_tool_speed(constraints, curve.evaluate(r, 1))[0] for r in runs])
        asked = zone.speed or 0.0
        slow = np.flatnonzero((speeds < _HELD * asked) & (speeds > _STILL * asked))
        if not len(slow):
            continue
        used = np.zeros(len(t))  # Of the steady speed that the limits allow there.
        for some in np.array_split(slow, len(slow) // _AT_ONCE + 1):
            weights = constraints.weights_of(zoning.sets_at(t[some]))
            q = _at_steady_speed(constraints, curve.evaluate(t[some], constraints.top))
            used[some] = constraints.slowdowns(q, weights).max(axis=1)
        is_capped = (used > _BINDS) & (speeds < _HELD * asked * used)

        inner_stops = stops[slice(*np.searchsorted(stops, t[[0, -1]]))]
        cuts = np.unique(np.r_[0, np.searchsorted(t, inner_stops), len(t)])
        off_ramps = [_off_the_ramps(t[a:b], speeds[a:b], asked) for a, b in pairwise(cuts)]
        held_down = np.flatnonzero(is_capped | np.concatenate(off_ramps))
        if len(held_down):
            lows = speeds / np.where(is_capped, used.clip(max=1), 1)  # Not a ramp's last bit.
            i = held_down[lows[held_down].argmin()]
            way = np.cumsum(speeds * np.diff(t, prepend=start))
            q = curve.evaluate(t[i : i + 1], constraints.top)
            weights = constraints.weights_of(zoning.sets_at(t[i : i + 1]))
            reason = _reason(constraints, q, weights, speeds[i] / asked)
            yield _not_held(zone, lows[i], way[i] / way[-1], reason)


def _tool_speed(constraints: Constraints, q: Array) -> Array:
    """From the joints' parts in time, the tool's speed and its derivatives, (order, n)."""
    signal = constraints.table.find(*TOOL_SPEED).signal
    squared = np.sum(square(list(signal.source.parts(q)[1:, signal.place])), axis=2)
    return np.array(square_root(np.sqrt(squared[0]) + 1e-30, list(squared)))


def _at_steady_speed(constraints: Constraints, q: Array) -> Array:
    """The joints' parts if the tool passed the same places at the same speed, but kept it."""
    speed = _tool_speed(constraints, q)[..., None]
    parts, by_time = [q[0]], list(q)
    for _ in range(len(q) - 1):
        by_time = list(quotient(by_time[1:], list(speed / speed[0])))
        parts.append(by_time[0])
    return np.array(parts)


def _off_the_ramps(t: Array, speeds: Array, asked: float) -> Array:
    """On a run with no stop in it: where the speed dips, or levels out, below what was asked."""
    top = speeds.max()
    if top <= _STILL * asked:  # The tool only turns.
        return np.zeros(len(t), bool)
    before, after = np.maximum.accumulate(speeds), np.maximum.accumulate(speeds[::-1])[::-1]
    dips = speeds < _HELD * np.minimum(before, after)
    is_level = np.diff(t)[speeds[1:] > _LEVEL * top].sum() > _LEVEL_FOR * (t[-1] - t[0])
    return (dips | (is_level & (speeds == top))) & (speeds < _HELD * asked)


def _reason(constraints: Constraints, q: Array, weights: Array, share_of_asked: float) -> str:
    """The limit that a steady speed would meet there, or else the one that a change of it does."""
    for state in (_at_steady_speed(constraints, q), q):
        (used,) = constraints.slowdowns(state, weights)
        (speed,) = constraints.table.indices[TOOL_SPEED]
        if _HELD * used[speed] < share_of_asked:  # That limit is the speed to hold, and no reason.
            used[speed] = 0
        if used.max() > _BINDS:
            return f"The limit on {constraints.table[used.argmax()].label} binds there."
    nearest = constraints.table[used.argmax()].label
    return f"It is slowed for a duration or for a plan's rows; the nearest limit is on {nearest}."


def _not_held(zone: Zone, speed: float, share: float, reason: str) -> Finding:
    return finding(
        "speed_not_held",
        f"In {zone.name}, the tool does not hold {zone.speed:g} m/s: it falls to {speed:.3g} m/s, "
        f"{share:.0%} of the way along. {reason}",
        subject=zone.name,
    )
