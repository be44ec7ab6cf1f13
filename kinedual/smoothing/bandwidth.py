"""Choosing the penalty, and each joint's cutoff, from the samples themselves."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .pspline import Fit, Likelihood, Samples, Setting, Smoother
from .rows import NOISIEST, slopes
from .spectrum import coloured_level, noise_in
from .vibration import is_its_own, vibration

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
_STANDS_OUT = 3  # How many times the noise's jerk a vibration must have to be worth following.


class FittedJoint(NamedTuple):
    """One joint's fit, with its values."""

    fit: Fit
    curve: Array  # At the samples' times.


def fit_joint(smoother: Smoother, setting: Setting, joint: int) -> FittedJoint:
    """One joint's at one setting."""
    fit = smoother.fit(setting, [joint])
    return FittedJoint(fit, fit.at(smoother.samples.t)[:, 0])


def chosen_fits(smoother: Smoother) -> tuple[list[FittedJoint], Array]:
    """The fit that each joint's data asks for, and whether its noise is coloured.

    Likelihood takes noise to be white, which misleads it in two common ways: it follows coloured
    noise, and it passes over a small vibration.
    """
    search = _Search(smoother)
    fits = [fit_joint(smoother, setting, j) for j, setting in enumerate(search.likeliest())]
    levels = np.array([_colour(search, j, fit) for j, fit in enumerate(fits)])
    if levels.any():
        # The noise may go on rising for an octave under the motion.
        search.assume_noise(2 * levels)
        fits = [fit_joint(smoother, setting, j) for j, setting in enumerate(search.likeliest())]
    return [_with_vibration(smoother, fits, j) for j in range(len(fits))], levels > 0


def fits_at(smoother: Smoother, cutoff: float) -> list[FittedJoint]:
    """Each joint's fit at one cutoff, with the penalty that is likeliest for all."""
    options = [smoother.fit(_setting(smoother.samples, cutoff, penalty)) for penalty in PENALTIES]
    fits = dict(zip(PENALTIES, options, strict=True))
    best = fits[_best_penalty({penalty: fit.likelihood.scores() for penalty, fit in fits.items()})]
    curves = best.at(smoother.samples.t)
    return [FittedJoint(best.of_joint(j), curve) for j, curve in enumerate(curves.T)]


def _setting(samples: Samples, cutoff: float, penalty: int) -> Setting:
    """A joint that is calm over the whole span is a low polynomial, whatever suits the others."""
    return Setting(cutoff, penalty if cutoff * samples.duration >= _PERIODS else PENALTIES[0])


def _best_penalty(scores: Mapping[int, Array]) -> int:
    """The penalty for all joints: where a busy one has a corner, so has a calm one."""
    return min(scores, key=lambda penalty: scores[penalty].sum() - _SMOOTH_UNLESS * penalty)


def _colour(search: "_Search", joint: int, white: FittedJoint) -> float:
    """The level of the coloured noise that a joint's fit for white noise follows, or zero."""
    t, _, step, values = search.smoother.samples
    q = values[0][:, joint]
    cutoff = white.fit.setting.cutoff
    residuals = q - white.curve
    # Under a low cutoff, the residuals are nearly all of the noise, and may show it to be white.
    if cutoff * step < 1 / 16 and residuals[1:] @ residuals[:-1] <= 0.1 * residuals @ residuals:
        return 0.0
    stiff = search.stiffest_within(NOISIEST, joint)
    if stiff is None or 2 * stiff.cutoff > cutoff:
        return 0.0
    residuals = q - fit_joint(search.smoother, stiff, joint).curve
    even = np.interp(np.arange(t[0], t[-1], step), t, residuals)
    return coloured_level(even, step, stiff)


def _with_vibration(smoother: Smoother, fits: list[FittedJoint], joint: int) -> FittedJoint:
    """A joint's fit, with its cutoff raised to take in a vibration that is surely motion."""
    t, _, step, values = smoother.samples

    def left_out(j: int) -> Array:
        """A joint's residuals over its speeds."""
        return np.array([values[0][:, j] - fits[j].curve, slopes(t, fits[j].curve)])

    residuals, speeds = motion = left_out(joint)
    line = vibration(residuals, values[0][:, joint], speeds, step, fits[joint].fit.setting.cutoff)
    if line is None:
        return fits[joint]
    cutoff = HEADROOM * line.frequency
    jerk = line.amplitude * (2 * np.pi * line.frequency) ** 3
    if cutoff * step > HIGHEST or jerk <= _STANDS_OUT * noise_in(3, line.density, cutoff):
        return fits[joint]
    others = (
        left_out(j)
        for j, other in enumerate(fits)
        if j != joint and HEADROOM * other.fit.setting.cutoff < line.frequency
    )
    if line.certain or is_its_own(line, motion, others):
        return fit_joint(smoother, Setting(cutoff, penalty=6), joint)
    return fits[joint]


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
        self.assumed: Array | float = 0.0  # The variance of white noise beyond the samples' own.

    def likeliest(self) -> list[Setting]:
        """Each joint's best setting. Cutoffs are tried by octaves, then closer around each best."""
        self.try_octaves()
        for distance in (_FINE // 2, _FINE // 4):
            self.try_beside_best(PENALTIES, distance)
        penalty = _best_penalty({penalty: self.best_scores(penalty) for penalty in PENALTIES})
        self.try_beside_best([penalty], 1)
        return [self.setting(trial) for trial in self.best_by_joint(penalty)]

    def assume_noise(self, sizes: Array) -> None:
        """From now on, score as if each joint had white noise of this size too."""
        self.assumed = sizes**2
        self.tried = {trial: self.with_noise(found) for trial, found in self.tried.items()}

    def with_noise(self, likelihood: Likelihood) -> Likelihood:
        return likelihood._replace(squares=likelihood.squares + likelihood.freedom * self.assumed)

    def stiffest_within(self, distance: float, joint: int) -> Setting | None:
        """The lowest octave's setting whose curve is this near a joint's samples, as an RMS."""
        stiffest = None
        for down in range(0, self.furthest_down + 1, _FINE):
            trial = _Trial(down, PENALTIES[-1])
            self.try_all([trial])
            if self.tried[trial].squares[joint] > self.tried[trial].freedom * distance**2:
                break
            stiffest = self.setting(trial)
        return stiffest

    def setting(self, trial: _Trial) -> Setting:
        cutoff = self.highest * 2 ** (-trial.down / _FINE)
        return _setting(self.smoother.samples, cutoff, trial.penalty)

    def try_all(self, trials: Iterable[_Trial]) -> None:
        for trial in sorted(set(trials) - self.tried.keys()):
            if 0 <= trial.down <= self.furthest_down:
                fit = self.smoother.fit(self.setting(trial))
                self.tried[trial] = self.with_noise(fit.likelihood)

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
