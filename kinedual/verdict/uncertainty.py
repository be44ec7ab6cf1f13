"""How far the true signals may be from a curve's: by noise, by a finding, or for want of detail."""

import numpy as np

from ..arguments import Array
from ..findings import Effect
from ..smoothing.spectrum import noise_in
from ..trajectory.curves import ORDERS, Noise
from .demands import Demands
from .sampling import ORDER
from .signals import TOOL, Signals

# Where the samples hold no corners, they rule one out up to the cutoff at which noise would be
# this share of the limit.
_CLEAR = 1 / 30


def peak_errors(demands: Demands) -> Array:
    """The standard deviation that noise puts on each signal's peak."""
    signals, noise, errors = demands.signals, demands.curve.noise, np.zeros(len(demands.signals))
    if noise is not None:
        errors[:TOOL] = values_and_errors(demands, demands.found.times[:TOOL])[1].diagonal()
        for joint in range(signals.arm.dof):
            rows = np.flatnonzero(signals.movers == joint)
            sizes = noise.errors(demands.found.times[rows], [joint])
            errors[rows] = sizes[np.arange(len(rows)), signals.orders[rows], joint]
    return errors


def values_and_errors(demands: Demands, times: Array) -> tuple[Array, Array]:
    """Every signal of a recording at n times, and its standard deviation; each (n, signals)."""
    signals, noise = demands.signals, demands.curve.noise
    assert noise is not None
    q, errors = demands.curve.evaluate(times, ORDER), np.empty((len(times), len(signals)))
    for i, sizes in enumerate(noise.errors(times, range(signals.arm.dof))):
        own, *moved = np.linalg.norm(_tool_when_moved(signals, q[:, [i]], sizes), axis=2)
        errors[i] = signals.spread(sizes)
        errors[i, :TOOL] = np.linalg.norm(np.reshape(moved, (-1, TOOL)) - own, axis=0)
    return signals.at(q)[0].T, errors


def if_true(demands: Demands, effect: Effect) -> Array:
    """Each signal's peak, if the motion differs from the curve in this way."""
    signals, peaks = demands.signals, demands.found.values
    if effect.unbounded:
        return np.full(len(peaks), np.inf)
    if effect.states is not None:
        return np.maximum(peaks, signals.at(effect.states)[0].max(axis=1))
    shift = np.broadcast_to(effect.shift, (len(ORDERS), signals.arm.dof))
    changes = signals.spread(shift)
    for row in range(TOOL) if shift.any() else ():
        if signals.limits[row] < np.inf:
            q = _state(demands, demands.found.times[row] if effect.time is None else effect.time)
            own, *moved = _tool_when_moved(signals, q, shift)[:, row]
            changes[row] = np.sign(changes[row]) * np.linalg.norm(moved - own, axis=1).sum()
    if effect.time is not None:
        return np.maximum(peaks, signals.at(_state(demands, effect.time))[0, :, 0] + changes)
    scale = np.broadcast_to(effect.scale, signals.arm.dof)
    # The tool's path would be another, so this only says how its rates would scale.
    return (
        peaks * np.r_[scale, [scale[np.abs(np.log(scale)).argmax()]] * 2][signals.movers] + changes
    )


def unresolved_rows(demands: Demands) -> Array:
    """Which signals keep their limits only because the recording is too coarse to tell.

    Smoothing at a cutoff f makes of a step Δ in one rate about 2 f Δ in the next, however sharp
    the step was. If the whole swing of the lower rate could not show the limit, nothing could.
    """
    signals, noise = demands.signals, demands.curve.noise
    unresolved = np.zeros(len(signals), bool)
    passing = (signals.limits < np.inf) & (signals.orders > 1) & ~demands.over
    for row in np.flatnonzero(passing) if noise and noise.moving.any() else ():
        assert noise is not None
        order, limit, joint = signals.orders[row], signals.limits[row], signals.movers[row]
        if row < TOOL:  # It goes by the joint that does the most.
            joint, swing = noise.swings[order - 1].argmax(), 2 * demands.found.values[row - 1]
        else:
            swing = noise.swings[order - 1, joint]
        shown = 2 * _sharpest(noise, joint, order, limit) * swing
        unresolved[row] = (row < TOOL or noise.moving[joint]) and shown < limit
    return unresolved


def _sharpest(noise: Noise, joint: int, order: int, limit: float) -> float:
    """The highest cutoff at which a joint's samples speak of this limit."""
    at_one_hertz = noise_in(order, noise.densities[joint], 1.0) + np.finfo(float).tiny ** 0.5
    clear = (_CLEAR * limit / at_one_hertz) ** (1 / (order + 0.5))
    return float(np.clip(clear, noise.cutoffs[joint], noise.highest[joint]))


def _state(demands: Demands, time: float) -> Array:
    return demands.curve.evaluate(np.array([time]), ORDER)


def _tool_when_moved(signals: Signals, q: Array, sizes: Array) -> Array:
    """The tool's vectors, (1 + m, 8, 3): as they are, then with each of m rates moved in turn."""
    orders, joints = np.nonzero(sizes)
    states = np.repeat(q, 1 + len(orders), axis=1)
    states[orders, 1 + np.arange(len(orders)), joints] += sizes[orders, joints]
    return np.moveaxis(signals.tool(states)[:, :4], 2, 0).reshape(-1, TOOL, 3)
