"""What there is to tell of a new timing: the limits that bind, its stops, and how far it strays."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..arguments import Array
from ..errors import KinedualError
from ..findings import Finding, finding
from ..messages import AS_RECORDING, Message, Option
from ..paths.kept import Kept
from ..robot.manipulator import Manipulator
from ..text import counted
from ..timing.checked import Timing
from ..timing.constraints import NO_WEIGHTS, Constraints
from ..timing.fastest import find_timing
from ..timing.zones import zoning_in_time
from ..trajectory.curves import Curve
from ..trajectory.rest import is_nearly_at_rest
from ..trajectory.trajectory import Trajectory
from ..verdict.wording import smoothing_of
from .original import Original

_BINDS = 0.9  # A limit binds where it is the nearest, and at least this share of it is used.
_SAMPLES = 20_000
_SUGGESTED = 0.01  # The tolerance that is tried, to tell what one would do,
_QUICK_CELLS, _QUICK_STOPS = 25_000, 700  # if the timing has fewer of both than this.


def binding_shares(arm: Manipulator, timing: Timing) -> dict[tuple[str, str], float]:
    """Each subject and quantity that binds, with the share of the time; the longest first."""
    curve, zoning = timing.curve, zoning_in_time(timing.constraints.zoning, timing.times_at)
    constraints = Constraints(arm, zoning)
    t = curve.edges[0] + curve.duration * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    weights = constraints.weights_of(zoning.sets_at(t)) if zoning else NO_WEIGHTS
    shares = constraints.shares(curve.evaluate(t, constraints.top), weights)
    rows = shares.argmax(axis=1)[shares.max(axis=1) > _BINDS]
    keys = [row.key for row in constraints.table]
    counts = Counter(keys[i] for i in rows.tolist())
    return {key: count / _SAMPLES for key, count in counts.most_common()}


def corners(arm: Manipulator, original: Original, kept: Kept, curve: Curve) -> Iterator[Finding]:
    """How often a timing that keeps to the path stops, and what a tolerance would do."""
    speeds = np.abs(curve.evaluate(curve.knots, 1)[1]).max(axis=1)
    moving = ~is_nearly_at_rest(speeds, speeds.max())
    stops = np.count_nonzero(np.diff(moving, prepend=False) & moving) - 1
    if original.motion:
        stops -= np.count_nonzero(~np.isin(kept.pauses, original.motion.span).any(axis=1))
    if stops <= 0:
        return
    parts: list[str | Option] = [
        f"The arm stays on the path, so it stops at {counted(stops, 'corner')}. ",
        Option("tolerance", _SUGGESTED),
        f" would round {'them' if stops > 1 else 'it'}",
    ]
    if len(curve.edges) < _QUICK_CELLS and stops < _QUICK_STOPS:
        with suppress(KinedualError):  # There is a plan, and the figure is only advice.
            duration = find_timing(arm, original.path, _SUGGESTED, kept).curve.duration
            parts.append(f", and take about {duration:.3g} s")
    parts.append(".")
    if original.kind == "recording" and not isinstance(original.path, Trajectory):
        noise = " In a recording most corners are noise, which "
        parts += [noise, AS_RECORDING, " or a tolerance takes out."]
    yield finding("corners", Message(*parts))


def smoothed_path(original: Original, curve: Curve) -> Iterator[Finding]:
    """How far a timing is from the rows of the recording that it follows."""
    if original.log and isinstance(original.path, Trajectory) and original.path.cutoff:
        yield finding(
            "smoothed_path",
            f"The path is the recording smoothed with {smoothing_of(original.path)}. The rows "
            f"themselves lie up to {_distance(original.log.q, curve):.2g} from the new plan.",
        )


def _distance(points: Array, curve: Curve) -> float:
    """How far the furthest of some points is from samples of the curve, in any coordinate."""
    from scipy.spatial import KDTree

    t = np.linspace(curve.edges[0], curve.edges[-1], max(10 * _SAMPLES, 4 * len(points)))
    samples = [curve.evaluate(run, 0)[0] for run in np.array_split(t, len(t) // _SAMPLES)]
    return float(KDTree(np.vstack(samples)).query(points, p=np.inf)[0].max())
