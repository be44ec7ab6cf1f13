"""Scores of how smoothly the tool moves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arguments import Array
from ..geometry.motion import repeatable_motion
from ..robot.manipulator import geometry_of, tree_of
from ..robot.serial import SerialChain, checked_chain
from ..robot.table import table_of
from ..trajectory.curves import Curve
from ..trajectory.trajectory import Trajectory, curve_of
from ..verdict.jumps import find_jumps
from ..verdict.sampling import FEW_SAMPLES, Grid, fine_grid, parts_on_grid
from .movement import AT_ONCE, movement_span, noise_in_tool, tool_speeds

# SPARC's own settings: its band, threshold, sampling rate and padding.
_HIGHEST, _THRESHOLD, _RATE, _PADDING = 10, 0.05, 100, 16
_SPECTRUM = 200, 2**19  # The least and the most samples of the speed.
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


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
    arm, curve = checked_chain(arm), curve_of(trajectory)
    return scores_of(arm, curve, noise_in_tool(arm, curve)[1])


def scores_of(arm: SerialChain, curve: Curve, noise: float) -> Smoothness:
    """Those of a curve, given the noise in the tool's speed."""
    grid = fine_grid(curve, tree_of(arm).angular, FEW_SAMPLES)
    start, end = movement_span(arm, curve, grid, noise)
    t = grid.t.clip(start, end)
    counted = grid.joined & (np.diff(t) > 0)  # The intervals that are in the movement, and no gap.
    starts, lengths = t[:-1][counted], np.diff(t)[counted]
    duration = lengths.sum()

    # ∫ jerk² dt, by Gauss's rule on each interval.
    times = (starts[:, None] + lengths[:, None] * (1 + _GAUSS_POINTS) / 2).ravel()
    weights = np.outer(lengths, _GAUSS_WEIGHTS / 2).ravel()
    speeds, squared_jerks = _speeds_and_squared_jerks(arm, curve, times)
    integrals = weights @ squared_jerks + _integrals_at_jumps(arm, curve, grid, start, end)
    *joint_rms_jerks, rms_jerk = np.sqrt(integrals / duration).tolist()

    # The speed at even times, with the gaps cut out.
    count = int(np.clip(round(_RATE * duration), *_SPECTRUM))
    even = duration * np.arange(count) / count
    elapsed = np.cumsum(lengths) - lengths
    interval = np.searchsorted(elapsed, even, "right") - 1
    profile = tool_speeds(arm, curve, starts[interval] + even - elapsed[interval])

    dimensionless = duration**3 * integrals[-1] / max(speeds.max(), profile.max()) ** 2
    return Smoothness(
        duration=float(duration),
        length=float(weights @ speeds),
        rms_jerk=rms_jerk,
        ldlj=-math.log(dimensionless) if dimensionless else math.inf,
        sparc=_spectral_arc_length(profile, count / duration),
        joint_rms_jerk=dict(zip(arm.joint_names, joint_rms_jerks, strict=True)),
    )


def _speeds_and_squared_jerks(arm: SerialChain, curve: Curve, t: Array) -> tuple[Array, Array]:
    """The tool's speed; and the squares of each joint's jerk, then of the tool's."""
    speeds, squares = [], []
    for run in np.array_split(t, len(t) // AT_ONCE + 1):
        q = curve.evaluate(run, 3)
        motion = repeatable_motion(geometry_of(arm), q)
        speeds.append(np.linalg.norm(motion.velocity, axis=1))
        squares.append(np.column_stack([q[3] ** 2, np.vecdot(motion.jerk, motion.jerk)]))
    return np.concatenate(speeds), np.vstack(squares)


def _integrals_at_jumps(
    arm: SerialChain, curve: Curve, grid: Grid, start: float, end: float
) -> Array:
    """What the jumps within the movement add to ∫ jerk² dt, for each joint and then the tool."""
    totals = np.zeros(arm.dof + 1)
    near = 1e-5 * (end - start)
    inside = (curve.edges > start + near) & (curve.edges < end - near)
    if not inside.any():
        return totals
    table, period = table_of(arm), arm.limits.period
    joint_peaks = np.max(
        [np.abs(parts_on_grid(curve, run)).max(axis=1) for run in grid.chunks()], axis=0
    )
    jumps = find_jumps(curve, table, joint_peaks[:5]).only(inside)
    for i, subject in enumerate([*arm.joint_names, "tool"]):
        signal = table.find(subject, "jerk").signal
        for order in range(3):
            if (sizes := jumps.sizes.get((signal, order))) is not None:
                # The jerk is the n-th difference of an impulse, whose squares sum to C(2n, n).
                n = 2 - order
                spread = math.comb(2 * n, n) / period ** (2 * n + 1) if period else math.inf
                totals[i] += sizes @ sizes * spread
    return totals


def _spectral_arc_length(speeds: Array, rate: float) -> float:
    size = _PADDING * 2 ** math.ceil(math.log2(len(speeds)))
    spectrum = np.abs(np.fft.rfft(speeds, size))[: int(_HIGHEST * size / rate) + 1]
    spectrum /= spectrum.max()
    band = spectrum[: max(np.flatnonzero(spectrum >= _THRESHOLD)[-1], 1) + 1]
    return -float(np.hypot(1 / max(len(band) - 1, 1), np.diff(band)).sum())
