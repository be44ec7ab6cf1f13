"""When the rows were measured, which is not always when they were stamped."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .differences import difference_weights, divided_differences
from .equations import Samples, Setting
from .pspline import GAP_STEPS, Smoother
from .rows import LEAST_SAMPLES

_SURE = 0.3  # A time within this share of a period from a tick belongs to that tick.
_EMPTY = 1.4  # A wait of so many steps has room for another row.
_NEIGHBOURS = 21  # The rows around one that show how uneven the stamps are there.


class Ticks(NamedTuple):
    """The even times at which a source measures."""

    first: float
    period: float

    def place(self, t: Array) -> Array:
        """Times as numbers of periods since the first tick."""
        return (t - self.first) / self.period


def measured_times(t: Array, q: Array, fresh: Array) -> tuple[Array, Array]:
    """The fresh rows that can be placed in time, and when each was measured.

    An arm measures at even ticks. A logger stamps each row a little late, or holds it until its
    own next cycle. The ticks replace the stamps if the positions are smoother on them.
    """
    best = fresh, t[fresh]
    waits = np.diff(t[fresh])
    if np.ptp(waits) <= 1e-3 * waits.min():
        return best
    least = as_stamped = _roughness(t[fresh], q[fresh]).mean()
    for ticks, guesses in _likely_ticks(t, fresh):
        kept, times = _on_ticks(ticks, guesses, q[fresh])
        if len(kept) < max(0.9 * len(fresh), LEAST_SAMPLES):
            continue
        times += np.mean(t[fresh[kept]] - times)  # A steady delay cannot be known.
        inside = (times >= t[0]) & (times <= t[-1])
        rows = fresh[kept[inside]]
        roughness = _roughness(times[inside], q[rows])
        # Roughness that still goes with the speed is of errors in time that the ticks leave.
        ways = _ways(q[rows])
        is_settled = ways @ roughness <= 1.2 * ways.sum() * roughness.mean()
        enough = 0.98 if is_settled else 0.5
        if roughness.mean() < min(enough * as_stamped, least) and len(rows) >= LEAST_SAMPLES:
            best = rows, times[inside]
            least = roughness.mean()
    return best


def a_step_off(t: Array, q: Array) -> Array:
    """For each row, whether it belongs to the empty place beside it.

    The repeat of a row that was lost has no twin to give it away. But it is far rougher than
    others in motion, and smooth about a step earlier. So is a row that was put on the wrong tick.
    """
    off = np.zeros(len(t), bool)
    if len(t) < 2 * LEAST_SAMPLES:
        return off
    step = np.median(np.diff(t))
    waits = np.r_[np.inf, np.diff(t), np.inf]
    suspects = np.flatnonzero(np.maximum(waits[:-1], waits[1:]) > _EMPTY * step)
    rows = (suspects - 3).clip(0, len(t) - 7) + np.arange(7)[:, None]
    # Each suspect is among seven rows, which hold three fourth differences.
    fives = np.array([rows[i : i + 3] for i in range(5)])
    weights = difference_weights(t[fives])
    weights /= np.linalg.norm(weights, axis=0)
    rough = np.einsum("rdm,rdmj->mdj", weights, q[fives])

    sides = (suspects[:, None] + [-1, 1]).clip(0, len(t) - 1)
    velocities = np.diff(q[sides], axis=1) / np.diff(t[sides])[..., None]
    per_second = np.sum(weights * (fives == suspects), axis=0).T[..., None] * velocities
    shifts = np.sum(rough * per_second, (1, 2)) / (np.sum(per_second**2, (1, 2)) + 1e-300)
    shifts = shifts.clip(-2 * step, 2 * step)
    before = np.linalg.norm(rough, axis=(1, 2))
    after = np.linalg.norm(rough - shifts[:, None, None] * per_second, axis=(1, 2))
    usual = 3**0.5 * np.quantile(_roughness(t, q), 0.5, weights=_ways(q), method="inverted_cdf")
    off[suspects] = (before > 3 * np.maximum(after, usual)) & (np.abs(shifts) > step / 4)
    return off


def possible_ages(t: Array, places: Array) -> Array:
    """How much older than its time a row may be, in a log that repeats rows.

    Near an empty place it may be a step, since the log may have repeated what is missing there.
    So it may where the rows' places among the fresh ones show that one found no tick of its own.
    """
    from scipy.ndimage import maximum_filter1d

    step = np.median(np.diff(t))
    uneven = np.abs(np.diff(t, prepend=-np.inf) / step - 1) > _EMPTY - 1
    uneven[1:] |= np.diff(places) > 1
    return np.asarray(step * maximum_filter1d(uneven, 4, origin=-1))


def excess_waits(t: Array) -> tuple[Array, Array]:
    """By how much each wait is too long: if long ones are of lost rows, and if of late rows.

    A lost row is no error of the clock, so the first counts from the nearest multiple of the step.
    """
    waits = np.diff(t)
    step = np.median(waits)
    if_lost = waits - step * np.maximum(np.round(waits / step), 1)
    return if_lost, np.where(waits <= GAP_STEPS * step, waits - step, 0)


def stamp_errors(excess: Array) -> Array:
    """How far each stamp may be off: as much as any wait around it is too long or too short."""
    from scipy.ndimage import maximum_filter1d

    return np.asarray(maximum_filter1d(np.r_[0, np.abs(excess)], _NEIGHBOURS))


def _likely_ticks(t: Array, fresh: Array) -> Iterator[tuple[Ticks, Array]]:
    """The logger's own ticks, then a slower source's; each with rough times of the fresh rows."""
    waits = np.diff(t)
    step = float(np.median(waits))
    for logger in _beats(t, np.ones(len(t)), 1 / step)[:1]:
        step = logger.period
        yield logger, t[fresh]

    # Where no row is lost, the source ticked just before each fresh row and before no other.
    whole = np.flatnonzero(waits < 1.5 * step) + 1
    is_fresh = np.isin(whole, fresh)
    if is_fresh.all() or not is_fresh.any():
        return
    for source in _beats(t[whole] - step / 2, is_fresh - is_fresh.mean(), is_fresh.mean() / step):
        since = np.minimum(np.r_[np.inf, waits][fresh], source.period)
        yield source, t[fresh] - since / 2


def _beats(t: Array, weights: Array, about: float) -> list[Ticks]:
    """The ticks around which weighted times gather, within a tenth of a frequency, the best first.

    There may be a few, as a logger cannot tell a source's frequency from its aliases.
    """
    from scipy.fft import next_fast_len, rfft, rfftfreq

    width = 1 / (4 * about)
    train = np.bincount(((t - t[0]) / width + 0.5).astype(int), weights)
    length = next_fast_len(4 * len(train), real=True)
    frequencies = rfftfreq(length, width)
    near = np.flatnonzero(np.abs(frequencies / about - 1) < 0.1)
    heights = np.abs(rfft(train, length)[near])
    # Random times reach about three times the norm of their weights. If there are too few to pass
    # that, they have to gather closely.
    by_chance = min(4 * float(np.linalg.norm(weights)), np.abs(weights).sum() / 3)
    least = max(0.7 * heights.max(initial=0), by_chance)
    middle = heights[1:-1]
    peaks = 1 + np.flatnonzero((middle > least) & (middle >= heights[:-2]) & (middle > heights[2:]))
    found = []
    for peak in peaks[np.argsort(-heights[peaks])][:3]:
        left, top, right = heights[peak - 1 : peak + 2]
        shift = (right - left) / (2 * (2 * top - left - right))  # To the top of a parabola.
        found.append(_ticks_at(t, weights, frequencies[near[peak]] + shift * frequencies[1]))
    return found


def _ticks_at(t: Array, weights: Array, frequency: float) -> Ticks:
    phase = np.angle(weights @ np.exp(2j * np.pi * frequency * t))
    return Ticks(float(phase / (2 * np.pi * frequency)), 1 / frequency)


def _on_ticks(ticks: Ticks, guesses: Array, q: Array) -> tuple[Array, Array]:
    """The rows that get a tick of their own, and its time.

    A row between two ticks takes the one at which the curve of the surer rows is nearer to it.
    """
    places = ticks.place(guesses)
    numbers = np.round(places)
    unsure = np.abs(places - numbers) > _SURE
    sure = np.flatnonzero(~unsure)
    if len(sure) < max(len(q) / 3, LEAST_SAMPLES):
        return sure[:0], guesses[:0]
    if unsure.any():
        origin = np.floor(places.min())
        duration = np.ceil(places.max()) - origin + 1
        samples = Samples(numbers[sure] - origin, duration, 1.0, {0: q[sure] - q[0]})
        curve = Smoother(samples).fit(Setting(cutoff=1 / 8, penalty=4))
        before = np.floor(places[unsure])
        early, late = (
            np.linalg.norm(curve.at(before + side - origin) + q[0] - q[unsure], axis=1)
            for side in (0, 1)
        )
        numbers[unsure] = before + (late < early)
    kept = np.flatnonzero(numbers > np.r_[-np.inf, np.maximum.accumulate(numbers)[:-1]])
    return kept, ticks.first + ticks.period * numbers[kept]


def _roughness(t: Array, q: Array) -> Array:
    """How far each five rows in a row are from a cubic."""
    differences, gains = divided_differences(t, q, order=4)
    return np.asarray(np.linalg.norm(differences, axis=1) / gains)


def _ways(q: Array) -> Array:
    """How far the arm goes over each five rows in a row, as a weight that is never zero."""
    return np.asarray(np.linalg.norm(q[4:] - q[:-4], axis=1) + np.finfo(float).eps)
