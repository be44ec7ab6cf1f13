"""Choosing the penalty, and each joint's cutoff, from the samples themselves."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..arguments import Array
from .pspline import Likelihood, Samples, Setting, Smoother
from .rows import slopes
from .spectrum import Vibration, is_its_own, noise_in, vibration

HIGHEST = 0.4  # The highest cutoff that the data may choose, relative to the sampling rate.
HEADROOM = 1.6  # A cutoff this many times a frequency passes 99% of it.
PENALTIES = (4, 6, 8)  # Fourth differences suit corners, and higher ones smooth motion.

_PERIODS = 2  # Higher differences need a span of so many periods of the cutoff to act on.
# What each order of the penalty is granted in the score. Where the evidence is this close, the
# higher one has the truer jerk, since its ends are held better.
_SMOOTH_UNLESS = 12
_HOPELESS = 1000  # A score this far behind the best is not made up by smoothing more.
_FINE = 8  # Cutoffs are tried down to this part of an octave.
# A joint's own likelihood may follow its encoder's counts, so its cutoff stays within this many
# octaves above the one that suits all joints together.
_ABOVE_ALL = 0.5
_SUSPECT = 1 / 8  # A cutoff over this share of the sampling rate may be following filtered noise.
_STRIDES = (4, 16)  # Samples so far apart have white noise again, for common filters.
_FEW = 50  # Fewer samples than this choose no cutoff worth trusting.
_SENSOR_NOISE = 3e-4  # The most that an arm's encoders are off, as an RMS.
_KURTOSIS = 4  # Gaussian noise has 3. Residuals with more hold events.
_STANDS_OUT = 3  # How many times the noise's jerk a vibration must have to be worth following.


def chosen_settings(smoother: Smoother) -> tuple[list[Setting], bool]:
    """The setting that each joint's data asks for, and whether the noise was found to be filtered.

    Likelihood takes noise to be white, which is wrong in two common ways: it follows a sensor's
    filtered noise, and it passes over a small vibration.
    """
    samples = smoother.samples
    (settings, common), filtered = _likeliest(smoother), None
    for stride in _STRIDES if common.cutoff * samples.step > _SUSPECT else ():
        filtered = filtered or _through_filtered_noise(smoother, stride)
    settings = filtered or settings
    first = list(settings)
    for j, setting in enumerate(first):
        own, line = _left_out(smoother, setting, j)
        if not line or (cutoff := HEADROOM * line.frequency) * samples.step > HIGHEST:
            continue
        jerk = line.amplitude * (2 * np.pi * line.frequency) ** 3
        others = (
            _left_out(smoother, other, i)[0]
            for i, other in enumerate(first)
            if i != j and HEADROOM * other.cutoff < line.frequency
        )
        stands_out = jerk > _STANDS_OUT * noise_in(3, line.density, cutoff)
        if stands_out and (line.certain or is_its_own(line, own, others)):
            settings[j] = Setting(cutoff, 6)
    return settings, filtered is not None


def settings_at(smoother: Smoother, cutoff: float) -> list[Setting]:
    """The likeliest penalty at one cutoff, for each joint."""
    options = {penalty: _setting(smoother.samples, cutoff, penalty) for penalty in PENALTIES}
    scores = {p: smoother.fit(option).likelihood.scores() for p, option in options.items()}
    return [options[_best_penalty(scores)]] * smoother.samples.values[0].shape[1]


def _setting(samples: Samples, cutoff: float, penalty: int) -> Setting:
    """A joint that is calm over the whole span is a low polynomial, whatever suits the others."""
    return Setting(cutoff, penalty if cutoff * samples.duration >= _PERIODS else PENALTIES[0])


def _best_penalty(scores: Mapping[int, Array]) -> int:
    """The penalty for all joints: where a busy one has a corner, so has a calm one."""
    return min(scores, key=lambda penalty: scores[penalty].sum() - _SMOOTH_UNLESS * penalty)


def _left_out(smoother: Smoother, setting: Setting, joint: int) -> tuple[Array, Vibration | None]:
    """One joint's residuals over its speeds, and any vibration in them."""
    t, _, step, values = smoother.samples
    curve, q = smoother.fit(setting, [joint]).at(t)[:, 0], values[0][:, joint]
    own = np.array([q - curve, slopes(t, curve)])
    return own, vibration(own[0], q, own[1], step, setting.cutoff)


def _through_filtered_noise(smoother: Smoother, stride: int) -> list[Setting] | None:
    """The settings of samples that are far apart, if all that those drop is a sensor's noise."""
    t, duration, step, values = smoother.samples
    if len(t) < _FEW * stride:
        return None
    sparse = Samples(t[::stride], duration, stride * step, {0: values[0][::stride].copy()})
    settings, common = _likeliest(Smoother(sparse))
    if common.cutoff * sparse.step > 2 * _SUSPECT:
        return None
    for j in range(len(settings)):
        (residuals, _), line = _left_out(smoother, common, j)
        variance = np.mean(residuals**2) + 1e-20
        if line or variance > _SENSOR_NOISE**2 or np.mean(residuals**4) > _KURTOSIS * variance**2:
            return None
    return settings


def _likeliest(smoother: Smoother) -> tuple[list[Setting], Setting]:
    """Each joint's best setting, and the best for all together.

    Cutoffs are tried an octave apart from the highest down, and then closer around each best.
    """
    samples = smoother.samples
    highest = HIGHEST / samples.step
    lowest = _FINE * max(int(np.log2(2 * samples.duration * highest)), 0)
    tried: dict[tuple[int, int], Likelihood] = {}  # By steps below the highest, and penalty.

    def setting(key: tuple[int, int]) -> Setting:
        return _setting(samples, highest * 2 ** (-key[0] / _FINE), key[1])

    def attempt(keys: Iterable[tuple[int, int]]) -> None:
        for key in sorted(set(keys) - tried.keys()):
            if 0 <= key[0] <= lowest:
                tried[key] = smoother.fit(setting(key)).likelihood

    def best(penalty: int) -> list[tuple[int, int]]:
        """The keys of each joint, then that of all."""
        keys = [key for key in tried if key[1] == penalty]
        common = min(keys, key=lambda key: tried[key].pooled())
        keys = [key for key in keys if key[0] >= common[0] - _ABOVE_ALL * _FINE]
        return [*(keys[i] for i in np.argmin([tried[k].scores() for k in keys], axis=0)), common]

    def close_in(penalties: Iterable[int], apart: int) -> None:
        attempt(
            (down + side * apart, p) for p in penalties for down, _ in best(p) for side in (-1, 1)
        )

    for down in range(0, lowest + 1, _FINE):
        attempt((down, penalty) for penalty in PENALTIES)
        here = [own._replace(volume=0.0) for key, own in tried.items() if key[0] == down]
        least = np.min([own.scores() for own in tried.values()], axis=0)
        if (np.min([own.scores() for own in here], axis=0) > least + _HOPELESS).all():
            break
    for apart in (_FINE // 2, _FINE // 4):
        close_in(PENALTIES, apart)
    scores = {p: [tried[key].scores()[j] for j, key in enumerate(best(p)[:-1])] for p in PENALTIES}
    close_in([penalty := _best_penalty({p: np.array(own) for p, own in scores.items()})], 1)
    *settings, common = map(setting, best(penalty))
    return settings, common
