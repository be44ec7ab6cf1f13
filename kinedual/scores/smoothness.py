"""Scores of how smoothly the tool moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arguments import Array
from ..errors import InputError
from ..robot.serial import SerialChain, checked_arm, geometry_of
from ..trajectory.curves import Curve
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.jumps import find_jumps
from ..verdict.sampling import FEW_SAMPLES, Grid, fine_grid, sampled
from ..verdict.signals import Signals

_ROUNDING = 1e-12  # An exact curve stands still below this share of its top speed.
_STILL_TOOL = 1e-9  # A tool that only turns has this share of its joints' speed, by rounding.
_CREEP, _ERRORS = 0.01, 5  # A recording does below this share, or so many errors of its speed.
_HIDDEN = 0.4  # At each end, noise hides at most this share of what is seen of a movement.
_ZOOMS, _ZOOM = 6, 32  # The start of a movement is narrowed so many times, each by this factor.
# SPARC's own settings: its band, threshold, sampling rate and padding.
_HIGHEST, _THRESHOLD, _RATE, _PADDING = 10, 0.05, 100, 16
_SPECTRUM = 200, 2**19  # The least and the most samples of the speed.
_AT_ONCE = 2**15


class StandstillError(InputError):
    """There is no movement to score."""


@dataclass(frozen=True)
class Smoothness:
    """How smoothly the tool point moves, without any standstill at the ends or gaps in a log.

    Attributes:
        duration: Of the movement, in s.
        length: Of the tool's path, in m.
        rms_jerk: The root mean square of the tool's jerk, in m/s³.
        ldlj: The log dimensionless jerk. It is negative, and nearer zero is smoother.
        sparc: The spectral arc length of the tool's speed, likewise.
        joint_rms_jerk: That of each joint by name, in rad/s³ or m/s³.
    """

    duration: float
    length: float
    rms_jerk: float
    ldlj: float
    sparc: float
    joint_rms_jerk: Mapping[str, float]


def smoothness(arm: SerialChain, trajectory: Trajectory) -> Smoothness:
    """Scores of how smoothly the tool moves. Recordings compare only at one cutoff.

    Where acceleration jumps on the way, the jerk is infinite, or counts as spread over the arm's
    period if it has one.

    Args:
        arm: The chain.
        trajectory: The joints' motion.

    Returns:
        The scores.

    Raises:
        InputError: The trajectory does not fit the arm, or the tool point does not move.
    """
    arm, curve = checked_arm(arm), curve_of(trajectory)
    grid = fine_grid(curve, geometry_of(arm).angular, FEW_SAMPLES)
    start, end = _movement(arm, curve, grid)
    t = grid.t.clip(start, end)
    keep = grid.joined & (np.diff(t) > 0)
    starts, lengths = t[:-1][keep], np.diff(t)[keep]

    points, weights = np.polynomial.legendre.leggauss(3)
    times = (starts[:, None] + lengths[:, None] * (1 + points) / 2).ravel()
    weights, (speeds, squares) = np.outer(lengths, weights / 2).ravel(), _rates(arm, curve, times)
    integrals, duration = weights @ squares + _jolts(arm, curve, grid, start, end), lengths.sum()

    # The speed at even times, with the gaps cut out.
    count = int(np.clip(round(_RATE * duration), *_SPECTRUM))
    even, passed = duration * np.arange(count) / count, np.cumsum(lengths) - lengths
    own = np.searchsorted(passed, even, "right") - 1
    profile = _speeds(arm, curve, starts[own] + even - passed[own])
    *joints, tool = np.sqrt(integrals / duration).tolist()
    scaled = duration**3 * integrals[-1] / max(speeds.max(), profile.max()) ** 2
    return Smoothness(
        float(duration),
        float(weights @ speeds),
        tool,
        -math.log(scaled) if scaled else math.inf,
        _spectral_arc(profile, count / duration),
        dict(zip(arm.joint_names, joints, strict=True)),
    )


def noise_in_tool(arm: SerialChain, curve: Curve, order: int) -> float:
    """The RMS that a recording's noise usually puts on a rate of the tool point; else zero."""
    if curve.noise is None:
        return 0.0
    t = np.linspace(curve.edges[0], curve.edges[-1], 9)[1:-1]
    levers = np.square(arm.jacobian(curve.evaluate(t, 0)[0])[:, :3]).sum(axis=1).mean(axis=0)
    # The middle of the longest stretch of rows is far from the ends and the gaps.
    stretches = np.r_[curve.edges[0], curve.gaps.ravel(), curve.edges[-1]].reshape(-1, 2)
    middle = stretches[[np.diff(stretches).argmax()]].mean(axis=1)
    return float(np.sqrt(levers @ curve.noise.errors(middle, range(arm.dof))[0, order] ** 2))


def _speeds(arm: SerialChain, curve: Curve, t: Array) -> Array:
    chunks = np.array_split(t, len(t) // _AT_ONCE + 1)
    velocities = (arm.motion(*curve.evaluate(own, 1)).velocity for own in chunks)
    return np.concatenate([np.linalg.norm(velocity, axis=1) for velocity in velocities])


def _rates(arm: SerialChain, curve: Curve, t: Array) -> tuple[Array, Array]:
    """The tool's speed; and the squares of each joint's jerk, then of the tool's."""
    speeds, squares = [], []
    for own in np.array_split(t, len(t) // _AT_ONCE + 1):
        motion = arm.motion(*(q := curve.evaluate(own, 3)))
        speeds.append(np.linalg.norm(motion.velocity, axis=1))
        squares.append(np.column_stack([q[3] ** 2, np.vecdot(motion.jerk, motion.jerk)]))
    return np.concatenate(speeds), np.vstack(squares)


def _movement(arm: SerialChain, curve: Curve, grid: Grid) -> tuple[float, float]:
    """When the tool point first and last moves."""
    t = grid.t + grid.side * curve.time_tolerance
    speeds, span = _speeds(arm, curve, t), curve.edges[[0, -1]]
    still = _ROUNDING * speeds.max()
    if curve.noise is not None:
        still = max(_CREEP * speeds.max(), _ERRORS * noise_in_tool(arm, curve, 1))
    joints = np.abs(curve.evaluate(t[[speeds.argmax()]], 1)[1]).max()
    rounding = _STILL_TOOL * geometry_of(arm).reach * (joints + 1 / np.ptp(span))
    if speeds.max() <= max(still, rounding) or (curve.noise and not curve.noise.moving.any()):
        raise StandstillError("the tool does not move, so there is nothing to score.")

    ends = []
    for end, i, outward in zip(span, np.flatnonzero(speeds > still)[[0, -1]], (-1, 1), strict=True):
        if not 0 <= i + outward < len(t):
            ends.append(end)
            continue
        outside, inside = t[i + outward], t[i]
        for _ in range(_ZOOMS if curve.noise is None else 1):
            tried = np.linspace(outside, inside, _ZOOM + 1)
            first = max(int(np.r_[_speeds(arm, curve, tried[:-1]) > still, True].argmax()), 1)
            outside, inside = tried[first - 1 : first + 1]
        ends.append(np.clip(inside, *span))
    if curve.noise is None:
        return float(ends[0]), float(ends[1])
    # Noise hides the slow start, but not how far it went. From rest under a steady jerk, that
    # takes three times as long as it would at the speed reached.
    most = _HIDDEN * (ends[1] - ends[0])
    beyond = np.clip([ends[0] - most, ends[1] + most], *span)
    inner, outer = arm.position(curve.evaluate(np.r_[ends, beyond], 0)[0]).reshape(2, 2, 3)
    hidden = 3 * np.linalg.norm(inner - outer, axis=1) / still
    return max(ends[0] - hidden[0], beyond[0]), min(ends[1] + hidden[1], beyond[1])


def _jolts(arm: SerialChain, curve: Curve, grid: Grid, start: float, end: float) -> Array:
    """What the jumps within the movement add to ∫ jerk² dt, for each joint and then the tool."""
    total, near = np.zeros(arm.dof + 2), 1e-5 * (end - start)
    inside = (curve.edges > start + near) & (curve.edges < end - near)
    if inside.any():
        signals, period = Signals(arm), arm.limits.period
        peaks = np.max([signals.at(sampled(curve, own))[0].max(axis=1) for own in grid.chunks()], 0)
        for (mover, order), sizes in find_jumps(curve, signals, peaks).only(inside).sizes.items():
            if order < 3:  # Its differences are those of a step, whose squares sum to C(2n, n).
                n = 2 - order
                spread = math.comb(2 * n, n) / period ** (2 * n + 1) if period else math.inf
                total[mover] += sizes @ sizes * spread
    return total[:-1]


def _spectral_arc(speeds: Array, rate: float) -> float:
    size = _PADDING * 2 ** math.ceil(math.log2(len(speeds)))
    spectrum = np.abs(np.fft.rfft(speeds, size))[: int(_HIGHEST * size / rate) + 1]
    spectrum /= spectrum.max()
    band = spectrum[: max(np.flatnonzero(spectrum >= _THRESHOLD)[-1], 1) + 1]
    return -float(np.hypot(1 / max(len(band) - 1, 1), np.diff(band)).sum())
