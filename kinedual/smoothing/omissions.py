"""Motion that one joint's fit may have left out: brief events, vibrations, and rows far off."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .pspline import GAP_STEPS, ORDERS, Fit, Samples
from .rows import LONGEST_CYCLE, slopes
from .spectrum import encoder_count, vibration

_SIGNIFICANT = 7  # Standard deviations. Gaussian noise gets so far once in 4 × 10¹¹ samples.
# The noise is measured by this quantile, which a few events do not move. For Gaussian noise it
# lies at so many standard deviations.
_QUANTILE, _AT_QUANTILE = 0.8, 1.28
_FEW = 40  # Fewer values do not tell their own noise.
_MOVING = 0.1  # Of its peak speed. A joint that moves is often noisier than one at rest.
_FAR = 0.02  # No sensor of an arm is off by so many radians or metres.
_SLOWEST = 0.2  # This share of the rows shows the sensor's own noise, with no motion mixed in.
_STAMPS = 21  # The rows around one that show how uneven the stamps are there.


class Omission(NamedTuple):
    """Something in the samples that the curve does not have."""

    distance: float  # How far the samples are from the curve.
    sizes: Array  # What it would add to position, velocity and so on, if it is motion.
    time: float | None  # None if it goes on throughout.
    frequency: float | None  # None if no cutoff would take it in.


def omissions(samples: Samples, joint: int, fit: Fit, residuals: Array) -> Iterator[Omission]:
    """The omissions that would raise the joint's peaks the most."""
    t, step, q = samples.t, samples.step, samples.values[0][:, joint]
    speed, orders = np.abs(slopes(t, q - residuals)), np.arange(ORDERS)
    uneven = _unevenness(samples)
    explained = uneven * speed
    if (beyond := np.abs(residuals) - explained).max() > _FAR:
        row = beyond.argmax()
        distance = np.abs(residuals).max()
        yield Omission(distance, beyond[row] / step**orders, t[row], None)
        # Where the curve is so far off, the rows' own speed may be the true one.
        speeds = np.abs(np.diff(q)) / np.maximum(np.diff(t), step)
        row = speeds.argmax()
        sizes = max(speeds[row] - speed[row], 0) * (orders == 1)
        yield Omission(distance, sizes, t[row], None)
    yield from _faster(samples, q, residuals, speed, uneven)
    if line := vibration(residuals, q, speed, step, fit.setting.cutoff):
        sizes = line.amplitude * (2 * np.pi * line.frequency) ** orders
        yield Omission(line.amplitude, sizes, None, line.frequency)
    moving = speed > _MOVING * speed.max()
    yield from _events(np.array([t, residuals, explained + encoder_count(q) / 2, moving]), fit)


def _faster(
    samples: Samples, q: Array, residuals: Array, speed: Array, uneven: Array
) -> Iterator[Omission]:
    """The speed that it takes to get from a row to the next, if the curve never has it.

    In a coarse log, what the fit left out of the motion looks like noise, and hides an event. A
    row may be a controller's cycle older than its stamp says.
    """
    steps, waits = np.abs(np.diff(q)), np.diff(samples.t)
    times = np.where(waits <= GAP_STEPS * samples.step, waits, np.inf)
    times += np.maximum(2 * uneven[1:], LONGEST_CYCLE)
    if (steps / times).max() <= speed.max():
        return
    slow = speed[1:] <= np.quantile(speed[1:], _SLOWEST)
    noise = np.quantile(np.abs(np.diff(residuals))[slow], _QUANTILE) / _AT_QUANTILE
    least = (steps - _SIGNIFICANT * noise - encoder_count(q)) / times
    row = least.argmax()
    if least[row] > speed.max():
        sizes = (least[row] - speed[row]) * (np.arange(ORDERS) == 1)
        distance = np.abs(residuals[row : row + 2]).max()
        yield Omission(distance, sizes, samples.t[row], 1 / (4 * samples.step))


def _events(blocks: Array, fit: Fit) -> Iterator[Omission]:
    """For each order, the highest that the fit and a significant difference reach together.

    Differences are taken of the residuals, then of their means in pairs, in fours and so on, up to
    the scale of the cutoff. So a sharp event and a faint one both show.
    """
    spline, best, length = fit.spline(), dict[int, tuple[float, Omission]](), 1
    while blocks.shape[1] >= _FEW and 2 * length * fit.knots.step * fit.setting.cutoff <= 1:
        (t, residuals, explained, moving), step = blocks, length * fit.knots.step
        for k in range(1, ORDERS):
            change, t = np.abs(np.diff(residuals, k)), (t[1:] + t[:-1]) / 2
            explained = np.maximum(explained[1:], explained[:-1])
            bar = _SIGNIFICANT * _noise(change, moving[k:] > 0) + 2**k * explained / length**0.5
            # Across a gap, neighbouring rows are no neighbours in time.
            joined = blocks[0, k:] - blocks[0, :-k] < (k * length + GAP_STEPS) * fit.knots.step
            rows = np.flatnonzero((change > bar) & joined)
            if not len(rows):
                continue
            reach = np.abs(spline(t[rows], nu=k)[:, 0]) + change[rows] / step**k
            if reach.max() > best.get(k, (0.0,))[0]:
                row = rows[reach.argmax()]
                sizes = change[row] / step**k * (np.arange(ORDERS) == k)
                distance = np.abs(residuals[row : row + k + 1]).max()
                best[k] = reach.max(), Omission(distance, sizes, t[row], 1 / (4 * step))
        even = blocks.shape[1] // 2 * 2
        blocks, length = (blocks[:, :even:2] + blocks[:, 1:even:2]) / 2, 2 * length
    yield from (omission for _, omission in best.values())


def _noise(sizes: Array, moving: Array) -> float:
    groups = (sizes, sizes[moving]) if np.count_nonzero(moving) >= _FEW else (sizes,)
    ranks = (math.ceil(_QUANTILE * (len(group) - 1)) for group in groups)
    return max(np.partition(g, k)[k] for g, k in zip(groups, ranks, strict=True)) / _AT_QUANTILE


def _unevenness(samples: Samples) -> Array:
    """How far each stamp may be off: as much as those around it are uneven."""
    from scipy.ndimage import maximum_filter1d

    waits = np.diff(samples.t, prepend=-samples.step)
    uneven = np.where(waits <= GAP_STEPS * samples.step, np.abs(waits - samples.step), 0)
    return maximum_filter1d(uneven, _STAMPS)
