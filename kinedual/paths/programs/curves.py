"""The tool's way along a curve: a spline for its point, and one for its orientation.

An orientation is a unit vector here: a quaternion, or with the spin free the tool's z.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arguments import Array
from ...findings import Finding, finding
from ..polyline import off_chords
from ..program import Instruction
from .fitting import fit_within, inner_knots
from .tool_paths import NO_DISTANCE, PRECISION, ToolPath, poses_of

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

_FOR_THE_JOINTS = 0.03  # The share of a tolerance by which the joints may miss the curve.
_FOR_THE_FIT = 0.94
_NEVER_STILL = 1e-4  # The share of a first fit's sites in the final ones, so that these increase.
# Between two poses, the curve keeps to their chord within these shares of the shortest chord
# thereabouts, or of its own length.
_BULGE, _LEAST_BULGE = 0.3, 0.01
_WORTH_A_WORD = 1e-4  # A bulge, in m.
_SMALL_TURN = 0.01  # A bulge of the orientation, in rad.
_HARDLY = 0.002  # A radian then counts about as a millimetre.
_PROBES = 5  # Of each chord.
_GUIDINGS = 20
_NO_KNOTS = np.empty(0)


class _Values(NamedTuple):
    """The poses' points or orientations, scaled so that their distances are those of s."""

    rows: Array
    tolerance: float


def curve_path(start: Array, step: Instruction, unit: float) -> ToolPath:
    """From a pose past the step's poses."""
    poses = np.concatenate([start[None], *step.targets])
    metres, radians = (max(x, PRECISION) for x in (step.tolerance, step.angle_tolerance))
    points = _Values(poses[:, :3, 3] / unit, _FOR_THE_FIT * metres / unit)
    orientations = _orientations(poses, _FOR_THE_FIT * min(radians, 1), step.free_spin)

    # A repeated pose counts once, but the curve ends exactly on the last.
    way = _distances([points.rows, orientations.rows])
    _, distinct, place_of = np.unique(way // NO_DISTANCE, return_index=True, return_inverse=True)
    if len(distinct) < 2:
        return ToolPath(lambda s: np.array([start] * len(s)), 0.0)
    distinct[-1] = len(poses) - 1
    sites, position, orientation, bulges = _best_fit(
        points._replace(rows=points.rows[distinct]),
        orientations._replace(rows=orientations.rows[distinct]),
        _WORTH_A_WORD / unit,
    )

    def on_curve(s: Array) -> Array:
        return poses_of(_rotations(orientation(s)), unit * position(s))

    misses = np.linalg.norm(position(sites[place_of]) - points.rows, axis=1)
    return ToolPath(
        on_curve,
        float(sites[-1]),
        knots=np.union1d(inner_knots(position), inner_knots(orientation)),
        precision=(
            max(_FOR_THE_JOINTS * metres, PRECISION),
            max(_FOR_THE_JOINTS * min(radians, 0.01), PRECISION),
        ),
        sites=sites[place_of[1:]],
        deviation=float(misses.max() * unit),
        findings=tuple(_bulge_findings(step, bulges * unit, distinct[1:] - 1)),
    )


def _bulge_findings(step: Instruction, bulges: Array, next_poses: Array) -> Iterator[Finding]:
    i = bulges.argmax()
    if bulges[i] > 2 * step.tolerance + _WORTH_A_WORD:
        yield finding(
            "curve_bulge",
            f"Before pose {next_poses[i]}, counted from 0, {step.name} lies up to "
            f"{bulges[i]:.2g} m from the straight line between its poses. If it should run "
            "straight, give more poses there, or use lines.",
        )


def _orientations(poses: Array, angle: float, free_spin: bool) -> _Values:
    from scipy.spatial.transform import Rotation

    if free_spin:
        return _Values(poses[:, :3, 2], np.sin(angle))
    quaternions = Rotation.from_matrix(poses[:, :3, :3]).as_quat()
    flips = np.where(np.vecdot(quaternions[:-1], quaternions[1:]) < 0, -1, 1)
    return _Values(2 * quaternions * np.cumprod([1, *flips])[:, None], 2 * np.sin(angle / 2))


def _rotations(vectors: Array) -> Array:
    """From quaternions of any length. From z axes, the other two axes are left as zeros."""
    from scipy.spatial.transform import Rotation

    if vectors.shape[1] == 4:
        return Rotation.from_quat(vectors).as_matrix()
    z = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return z[:, :, None] * [0, 0, 1]


def _distances(columns: Sequence[Array]) -> Array:
    """Along the chords, from the first row to each."""
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(np.hstack(columns), axis=0), axis=1))]


class _Fit(NamedTuple):
    """A curve's two splines."""

    sites: Array
    position: "BSpline"
    orientation: "BSpline"
    bulges: Array  # Of the position, from each chord.


def _best_fit(points: _Values, orientations: _Values, small_bulge: float) -> _Fit:
    """By a distance in which turning counts in full; or hardly, if the point then bulges less.

    The first suits a tool that mostly turns. The second suits one that moves on evenly while its
    orientation changes by fits and starts, as the normals of a mesh do.
    """
    first_sites, smooth_points, smooth_orientations = _without_noise([points, orientations])
    length = _distances([smooth_points, smooth_orientations])[-1]
    fits = []
    for weight in (1, _HARDLY):
        way = _distances([smooth_points, weight * smooth_orientations])
        sites = length * (way / way[-1] + _NEVER_STILL * first_sites / first_sites[-1])
        position, bulges = _fit_near_chords(sites, points, small_bulge / 2)
        fits.append((sites, position, bulges))
        if bulges.max() <= 2 * points.tolerance + small_bulge / 4:
            break
    sites, position, bulges = fits[-1] if fits[-1][2].max() < fits[0][2].max() / 2 else fits[0]
    return _Fit(sites, position, _fit_near_chords(sites, orientations, _SMALL_TURN)[0], bulges)


def _without_noise(both: Sequence[_Values]) -> list[Array]:
    """The sites of a first fit, and its values there. Noise would lengthen the chords.

    It is by the rows' numbers, which suits poses that were sampled evenly in time or along the
    way; or by the raw chords, if that takes fewer knots.
    """
    raw = _distances([rows for rows, _ in both])
    fewest = np.inf
    for sites in (np.linspace(0, raw[-1], len(raw)), raw):
        fits = [fit_within(sites, *values, _NO_KNOTS, fewest) for values in both]
        splines = [fit for fit in fits if fit is not None]
        count = sum(len(inner_knots(spline)) for spline in splines)
        if len(splines) == len(both) and count < fewest:
            fewest = count
            best = [sites, *(spline(sites) for spline in splines)]
    return best


def _fitted(sites: Array, values: _Values, knots: Array) -> "BSpline":
    spline = fit_within(sites, values.rows, values.tolerance, knots)
    assert spline is not None
    return spline


def _fit_near_chords(sites: Array, values: _Values, small: float) -> tuple["BSpline", Array]:
    """The spline, and how far it bulges from each chord. A small bulge is always allowed.

    It would swing wide where a long chord follows short ones, so more points guide it there.
    """
    starts, chords = values.rows[:-1], np.diff(values.rows, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    shortest = sliding_window_view(np.pad(lengths, 1, "edge"), 3).min(axis=1)
    allowed = np.maximum(_BULGE * shortest, _LEAST_BULGE * lengths) + 2 * values.tolerance + small
    firsts = sites[:-1]
    knots = _NO_KNOTS
    for _ in range(_GUIDINGS):
        spline = _fitted(sites, values, knots)
        own = np.searchsorted(firsts, sites[:-1], "right") - 1  # The chord of each interval.
        probes = np.linspace(sites[:-1], sites[1:], _PROBES + 2, axis=1)[:, 1:-1]
        offsets = off_chords(spline(probes) - starts[own, None], chords[own, None])
        bulges = np.linalg.norm(offsets, axis=2).max(axis=1)
        (wide,) = np.nonzero(bulges > allowed[own])
        if not len(wide):
            break
        # A guide lies midway along the chord, and up to half of what is allowed to its side.
        chord = own[wide]
        guides = (values.rows[wide] + values.rows[wide + 1]) / 2
        guides -= off_chords(guides - starts[chord], chords[chord])
        guides += offsets[wide, _PROBES // 2] * (allowed[chord] / bulges[wide] / 2)[:, None]
        sites = np.insert(sites, wide + 1, probes[wide, _PROBES // 2])
        values = values._replace(rows=np.insert(values.rows, wide + 1, guides, axis=0))
        knots = inner_knots(spline)
    return spline, np.maximum.reduceat(bulges, np.searchsorted(own, np.arange(len(firsts))))
