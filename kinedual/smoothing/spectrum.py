"""The size and the colour of one joint's noise, from the spectrum of its residuals."""

from collections.abc import Sequence

import numpy as np

from ..arguments import Array
from .equations import Setting
from .rows import FINEST

# From one octave to the next lower, noise grows by 2 at most, as a random walk does, and by a bit
# more in a sample of it. Even motion whose velocity jumps grows by 4.
_GENTLE = 2.7
_FILTERED = 3e-4  # Behind a filter noise grows faster, but then it has no more than this RMS.
_BAND_BINS = 10  # The fewest that tell an octave's level.
_NOISE_BINS = 100  # The least for the median power to be known within a sixth.


def noise_in(order: int, density: float | Array, cutoff: float | Array) -> Array:
    """The RMS in a derivative of white noise that is cut off at a frequency."""
    return density * np.sqrt(cutoff / (2 * order + 1)) * (2 * np.pi * cutoff) ** order


def noise_at_cutoffs(residuals: Array, step: float, settings: Sequence[Setting]) -> Array:
    """For each column, the white noise that would disturb its fit as much as the true noise."""
    from scipy.fft import next_fast_len, rfft, rfftfreq

    length = next_fast_len(len(residuals), real=True)
    frequencies = rfftfreq(length, step)[1:]
    spectra = rfft(residuals.T, length)[:, 1:] / len(residuals) ** 0.5
    pairs = zip(spectra, settings, strict=True)
    return np.array([_level_at_cutoff(frequencies, *pair) for pair in pairs])


def _level_at_cutoff(frequencies: Array, spectrum: Array, setting: Setting) -> float:
    """The residuals' level just above the cutoff.

    If that rises towards the cutoff, it is taken to rise on, into the band that the fit passes.
    """
    first, last = (frequencies / setting.cutoff).searchsorted([1.5, 4]).tolist()
    first = min(first, 3 * len(spectrum) // 4)
    far = slice(first, max(last, first + _NOISE_BINS))
    first = int(frequencies.searchsorted(1.2 * setting.cutoff))
    near = slice(first, first + max(first, _BAND_BINS))
    used = slice(max(far.stop, near.stop))
    spectrum = spectrum[used] / setting.stopped(frequencies[used])

    level = _median_level(spectrum[far])
    bins = len(spectrum[near])
    if bins < _BAND_BINS:
        return level
    by_chance = level * (1 + 1 / bins**0.5)
    near_level = _median_level(spectrum[near])
    if near_level <= by_chance:
        return level
    near_level = min(near_level, _quiet_level(spectrum[near]))
    middle, far_middle = frequencies[near].mean(), frequencies[far].mean()
    if near_level <= by_chance or middle >= far_middle:
        return level
    slope = np.log(near_level / level) / np.log(far_middle / middle) if level else 0
    return float(near_level * (middle / (0.7 * setting.cutoff)) ** min(slope, 1))


def coloured_level(residuals: Array, step: float, setting: Setting) -> float:
    """The level that noise rises to at low frequencies, as white noise's size; zero if it does not.

    The residuals are evenly spaced, and hold all the noise and a little of the motion. Going down
    from the highest octave, noise ends where the spectrum last rises gently twice running.
    """
    frequencies = np.fft.rfftfreq(len(residuals), step)[1:]
    scale = setting.stopped(frequencies) * len(residuals) ** 0.5
    window = np.hanning(len(residuals)) / 0.375**0.5
    plain = np.fft.rfft(residuals)[1:] / scale
    tapered = np.fft.rfft(residuals * window)[1:] / scale

    levels: list[float] = []
    last_noise = 0
    was_noise = True
    top = len(frequencies)
    while top >= 2 * _BAND_BINS and frequencies[top // 2] > setting.cutoff:
        octave = slice(top // 2, top)
        level = _median_level(tapered[octave])
        # Noise is there all the time, where motion comes and goes. Few bins tell that less surely.
        is_steady = level <= (1.3 + 2.5 / (top / 2) ** 0.5) * _quiet_level(plain[octave])
        is_gentle = not levels or level <= _GENTLE * levels[-1]
        if not is_gentle and level * (top / 2 / len(frequencies)) ** 0.5 > _FILTERED:
            break
        is_noise = is_gentle and is_steady
        if is_noise and was_noise:
            last_noise = len(levels)
        was_noise = is_noise
        levels.append(level)
        top //= 2
    # The last octave of noise may hold the first of the motion, so the one before must rise too.
    before = max(last_noise - 1, 1)
    bins = len(frequencies) / 2 ** (before + 1)
    rises = last_noise > 0 and levels[before] > (1.25 + 1.5 / bins**0.5) * levels[0]
    return levels[last_noise] if rises and levels[last_noise] > 10 * FINEST else 0.0


def _median_level(spectrum: Array) -> float:
    """The RMS of Gaussian values with this median size. The median passes over any line."""
    sizes = np.sort(np.abs(spectrum))
    middle = (sizes[len(sizes) // 2] + sizes[(len(sizes) - 1) // 2]) / 2
    return float(middle / np.log(2) ** 0.5)


def _quiet_level(band: Array) -> float:
    """The level that a band of a spectrum has by its quietest third of the time."""
    window = np.sin(np.pi * (np.arange(len(band)) + 0.5) / len(band)) * 2**0.5
    sizes = np.sort(np.abs(np.fft.ifft(band * window, norm="ortho")))
    return float(sizes[len(sizes) // 3] / np.log(1.5) ** 0.5)
