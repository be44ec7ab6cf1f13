"""What a fit left out of its samples: plain noise, a brief event, or a vibration."""

from typing import NamedTuple

import numpy as np

from ..arguments import Array

_BURST = 3  # How many times their usual size the residuals are during an event.
_LINE = 10  # How many times the power of the frequencies around it a vibration has.


class Burst(NamedTuple):
    """The sample at which a brief event is largest."""

    row: int
    joint: int


class Vibration(NamedTuple):
    """A line in the spectrum of one joint's residuals."""

    joint: int
    frequency: float
    amplitude: float
    # Whether it is surely motion. Faults of the stamps make lines too, but those fade at rest.
    certain: bool
    noise: float  # The density of the other residuals, as their RMS in a band of 1 Hz.


def burst(residuals: Array, explained: Array, length: int) -> Burst | None:
    """Where so many residuals in a row are far larger than usual, beyond what is explained."""
    squares = np.maximum(np.abs(residuals) - explained, 0) ** 2
    sums = np.cumsum(squares, axis=0)
    local = (sums[length:] - sums[:-length]) / length / (np.mean(residuals**2, axis=0) + 1e-14)
    if local.max(initial=0) < _BURST**2:
        return None
    i, j = map(int, np.unravel_index(local.argmax(), local.shape))
    return Burst(i + 1 + int(squares[i + 1 : i + 1 + length, j].argmax()), j)


def vibration(residuals: Array, q: Array, speeds: Array, step: float) -> Vibration | None:
    """The line that holds the most jerk, if the residuals have any."""
    from scipy.ndimage import median_filter

    length = min(512, len(residuals) // 4)
    if length < 32:
        return None
    window, found = np.hanning(length), []
    for j, r in enumerate(residuals.T):
        segments = np.lib.stride_tricks.sliding_window_view(r, length)[:: length // 2]
        power = np.mean(np.abs(np.fft.rfft(segments * window)) ** 2, axis=0)
        power *= 2 / (length * window @ window)  # So that the bins add up to the variance.
        around = median_filter(power, 15, mode="nearest")
        bins = np.flatnonzero(power > _LINE * around)
        if not len(bins):
            continue
        peak = bins[np.argmax(power[bins] * bins**6.0)]
        near = np.arange(max(peak - 4, 1), min(peak + 5, len(power)))
        frequency = np.average(near, weights=power[near]) / (length * step)
        amplitude = np.sqrt(2 * power[near].sum())
        # An encoder's counts at a steady speed make a line too, of less than one count.
        steps = np.abs(np.diff(q[:, j], 2))
        if amplitude > max(1e-7, steps[steps > 1e-12].min(initial=np.inf)):
            certain = _persists_at_rest(r, np.abs(speeds[:, j]), near[[0, -1]] / length)
            noise = np.sqrt(around[peak] * length * step)
            found.append(Vibration(j, float(frequency), float(amplitude), certain, float(noise)))
    return max(found, key=lambda line: line.amplitude * line.frequency**3, default=None)


def is_even_noise(residuals: Array) -> bool:
    """Whether every joint's residuals are as small and as even as a sensor's noise."""
    variance = np.mean(residuals**2, axis=0) + 1e-20
    return bool((variance < 3e-4**2).all() and (np.mean(residuals**4, 0) < 4 * variance**2).all())


def _persists_at_rest(r: Array, speed: Array, band: Array) -> bool:
    """Whether this band, in cycles a sample, is about as strong where the joint is slowest."""
    frequencies = np.fft.rfftfreq(len(r))
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    power = np.fft.irfft(np.fft.rfft(r) * inside, len(r)) ** 2
    slow = speed <= np.quantile(speed, 0.2)
    return bool(
        speed[slow].mean() <= 0.3 * speed.mean() and power[slow].mean() > 0.4 * power.mean()
    )
