"""What the spectrum of one joint's residuals shows: the size of its noise, and any vibration."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..arguments import Array

_SEGMENT = (20, 512)  # The least and the most samples in a segment. At least four are averaged.
_AROUND = 15  # The bins against which one is measured.
_LINE = 10  # How many times their power a vibration has.
_LOBE = 4  # The bins to either side over which the window spreads a line.
_LEAST = 1e-7  # No arm's encoder shows less motion than this.
_ROUNDING = 1e-12  # A change that is no count of an encoder.
_NOISE_BAND = (1.5, 4)  # In cutoffs: above what the fit took, and near enough to be like it.
_NOISE_BINS = 100  # The least for the median power to be known within a sixth.
# A line that is surely motion keeps 40% of its power in the slowest fifth of the samples, and
# these have at most 30% of the mean speed.
_SLOWEST, _SLOW, _KEPT = 0.2, 0.3, 0.4
_SOUND = 0.05  # Or another joint moves meanwhile, with under this share of the line for its speed.


class Vibration(NamedTuple):
    """A line in the spectrum."""

    frequency: float
    amplitude: float
    # Whether it is surely motion. Faults of the stamps make lines too, but those fade at rest.
    certain: bool
    band: Array  # Its two edges, in cycles a sample.
    density: float  # Of the other residuals, as their RMS in a band of 1 Hz.


def noise_in(order: int, density: float | Array, cutoff: float | Array) -> Array:
    """The RMS in a derivative of white noise that is cut off at a frequency."""
    return density * np.sqrt(cutoff / (2 * order + 1)) * (2 * np.pi * cutoff) ** order


def white_noise(residuals: Array, step: float, cutoff: float, penalty: int) -> float:
    """The size of the white noise that has the residuals' power just above the cutoff."""
    from scipy.fft import next_fast_len, rfft, rfftfreq

    length = next_fast_len(len(residuals), real=True)
    above = rfftfreq(length, step) / cutoff
    first, last = np.searchsorted(above, _NOISE_BAND)
    first = min(first, 3 * len(above) // 4)
    band = slice(first, max(last, first + _NOISE_BINS))
    stopped = 1 - 1 / (1 + (2**0.5 - 1) * above[band] ** (2 * penalty))
    power = np.abs(rfft(residuals, length)[band] / stopped) ** 2 / len(residuals)
    return float(np.sqrt(np.median(power) / np.log(2)))  # The median passes over any line.


def encoder_count(q: Array) -> float:
    """The least change in the steps of a column, which is one count if it has counts."""
    changes = np.abs(np.diff(q, 2))
    return float(changes[changes > _ROUNDING].min(initial=np.ptp(q)))


def vibration(
    residuals: Array, q: Array, speed: Array, step: float, cutoff: float
) -> Vibration | None:
    """The line above the cutoff that holds the most jerk, if the residuals have any."""
    from scipy.ndimage import median_filter

    length = min(_SEGMENT[1], len(residuals) // 4)
    if length < _SEGMENT[0]:
        return None
    window = np.hanning(length)
    segments = np.lib.stride_tricks.sliding_window_view(residuals, length)[:: length // 2]
    power = np.mean(np.abs(np.fft.rfft(segments * window)) ** 2, axis=0)
    power *= 2 / (length * window @ window)  # So that the bins add up to the variance.
    around = median_filter(power, _AROUND, mode="nearest")
    bins = np.flatnonzero(power > _LINE * around)
    if not len(bins):
        return None
    peak = bins[np.argmax(power[bins] * bins**6.0)]
    near = np.arange(max(peak - _LOBE, 1), min(peak + _LOBE + 1, len(power)))
    frequency = float(np.average(near, weights=power[near]) / (length * step))
    amplitude = float(np.sqrt(2 * power[near].sum()))
    # An encoder's counts at a steady speed make a line too, of less than one count.
    if frequency <= cutoff or amplitude <= max(_LEAST, encoder_count(q)):
        return None
    band, density = near[[0, -1]] / length, float(np.sqrt(around[peak] * length * step))
    certain = _persists_at_rest(residuals, np.abs(speed), band)
    return Vibration(frequency, amplitude, certain, band, density)


def is_its_own(line: Vibration, own: Array, others: Iterable[Array]) -> bool:
    """Whether another joint shows that the stamps were sound while this one shook.

    Each joint is its residuals over its speeds. A late stamp puts every joint off by its speed.
    """
    when = _power_in(line.band, own[0])

    def lateness(joint: Array) -> float:
        return float(when @ _power_in(line.band, joint[0]) / (when @ joint[1] ** 2 + 1e-200))

    bar = _SOUND * lateness(own)
    return any(
        when @ other[1] ** 2 > _SOUND * when @ own[1] ** 2 and lateness(other) < bar
        for other in others
    )


def _power_in(band: Array, r: Array) -> Array:
    frequencies = np.fft.rfftfreq(len(r))
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    return np.fft.irfft(np.fft.rfft(r) * inside, len(r)) ** 2


def _persists_at_rest(r: Array, speed: Array, band: Array) -> bool:
    """Whether this band, in cycles a sample, is about as strong where the joint is slowest."""
    power, slow = _power_in(band, r), speed <= np.quantile(speed, _SLOWEST)
    return bool(
        speed[slow].mean() <= _SLOW * speed.mean() and power[slow].mean() > _KEPT * power.mean()
    )
