"""Choosing the penalty, and each joint's cutoff, from the samples themselves."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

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
    search = _Search(smoother)
    search.try_octaves()
    for distance in (_FINE // 2, _FINE // 4):
        search.try_beside_best(PENALTIES, distance)
    penalty = _best_penalty({penalty: search.best_scores(penalty) for penalty in PENALTIES})
    search.try_beside_best([penalty], 1)
    settings = [search.setting(trial) for trial in search.best_by_joint(penalty)]
    return settings, search.setting(search.best_for_all(penalty))


class _Trial(NamedTuple):
    """A setting's place in the grid that is searched."""

    down: int  # From the highest cutoff, in parts of an octave.
    penalty: int


class _Search:
    """The likelihoods of the settings that were tried so far."""

    def __init__(self, smoother: Smoother) -> None:
        self.smoother = smoother
        self.highest = HIGHEST / smoother.samples.step
        octaves = int(np.log2(2 * smoother.samples.duration * self.highest))
        self.furthest_down = _FINE * max(octaves, 0)
        self.tried: dict[_Trial, Likelihood] = {}

    def setting(self, trial: _Trial) -> Setting:
        cutoff = self.highest * 2 ** (-trial.down / _FINE)
        return _setting(self.smoother.samples, cutoff, trial.penalty)

    def try_all(self, trials: Iterable[_Trial]) -> None:
        for trial in sorted(set(trials) - self.tried.keys()):
            if 0 <= trial.down <= self.furthest_down:
                self.tried[trial] = self.smoother.fit(self.setting(trial)).likelihood

    def try_octaves(self) -> None:
        """Go down until the residuals alone put every joint hopelessly behind its best."""
        for down in range(0, self.furthest_down + 1, _FINE):
            trials = [_Trial(down, penalty) for penalty in PENALTIES]
            self.try_all(trials)
            here = [self.tried[trial]._replace(volume=0.0).scores() for trial in trials]
            best = np.min([likelihood.scores() for likelihood in self.tried.values()], axis=0)
            if (np.min(here, axis=0) > best + _HOPELESS).all():
                break

    def try_beside_best(self, penalties: Iterable[int], distance: int) -> None:
        beside = []
        for penalty in penalties:
            for down, _ in [*self.best_by_joint(penalty), self.best_for_all(penalty)]:
                beside += [_Trial(down - distance, penalty), _Trial(down + distance, penalty)]
        self.try_all(beside)

    def best_for_all(self, penalty: int) -> _Trial:
        trials = [trial for trial in self.tried if trial.penalty == penalty]
        return min(trials, key=lambda trial: self.tried[trial].pooled())

    def best_by_joint(self, penalty: int) -> list[_Trial]:
        least_down = self.best_for_all(penalty).down - _ABOVE_ALL * _FINE
        trials = [t for t in self.tried if t.penalty == penalty and t.down >= least_down]
        scores = [self.tried[trial].scores() for trial in trials]
        return [trials[i] for i in np.argmin(scores, axis=0)]

    def best_scores(self, penalty: int) -> Array:
        """Each joint's score at its best cutoff."""
        best = self.best_by_joint(penalty)
        return np.array([self.tried[trial].scores()[j] for j, trial in enumerate(best)])
