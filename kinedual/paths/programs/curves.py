"""The tool's way along a curve: a spline for its point, and one for its orientation.

An orientation is a unit vector here: a quaternion, or with the spin free the tool's z.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arguments import Array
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
    both = [values._replace(rows=values.rows[distinct]) for values in (points, orientations)]
    sites = _sites_without_noise(both)
    position, orientation = (_fit_near_chords(sites, values) for values in both)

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


def _sites_without_noise(both: Sequence[_Values]) -> Array:
    """The distance to each pose. Noise would lengthen the chords, so they are those of a first fit.

    That is by the rows' numbers, which suits poses that were sampled evenly in time or along the
    way; or by the raw chords, if that takes fewer knots.
    """
    raw = _distances([rows for rows, _ in both])
    fewest = np.inf
    for first_sites in (np.linspace(0, raw[-1], len(raw)), raw):
        fits = [fit_within(first_sites, *values, _NO_KNOTS, fewest) for values in both]
        splines = [fit for fit in fits if fit is not None]
        count = sum(len(inner_knots(spline)) for spline in splines)
        if len(splines) == len(both) and count < fewest:
            fewest = count
            smooth = _distances([spline(first_sites) for spline in splines])
            sites = smooth + _NEVER_STILL * smooth[-1] / raw[-1] * first_sites
    return sites


def _fitted(sites: Array, values: _Values, knots: Array) -> "BSpline":
    spline = fit_within(sites, values.rows, values.tolerance, knots)
    assert spline is not None
    return spline


def _fit_near_chords(sites: Array, values: _Values) -> "BSpline":
    """A spline swings wide where a long chord follows short ones. More points then guide it."""
    from scipy.interpolate import make_interp_spline

    chords = np.diff(sites)
    shortest = np.minimum(np.minimum(np.r_[chords[1:], np.inf], np.r_[np.inf, chords[:-1]]), chords)
    allowed = np.maximum(_BULGE * shortest, _LEAST_BULGE * chords) + 2 * values.tolerance
    polyline = make_interp_spline(sites, values.rows, 1)
    spline = _fitted(sites, values, _NO_KNOTS)
    for _ in range(_GUIDINGS):
        probes = np.linspace(sites[:-1], sites[1:], 5, axis=1)[:, 1:-1]
        offsets = spline(probes) - polyline(probes)
        strays = np.linalg.norm(offsets, axis=2).max(axis=1) / allowed
        (wide,) = np.nonzero(strays > 1)
        if not len(wide):
            break
        middles = probes[wide, 1]
        guides = polyline(middles) + offsets[wide, 1] / (2 * strays[wide, None])
        sites = np.insert(sites, wide + 1, middles)
        values = values._replace(rows=np.insert(values.rows, wide + 1, guides, axis=0))
        allowed = np.insert(allowed, wide, allowed[wide])
        spline = _fitted(sites, values, inner_knots(spline))
    return spline
