"""The search for the likeliest penalty and cutoffs, in few trials."""

from collections.abc import Iterable, Mapping
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from .equations import Samples, Setting
from .pspline import Likelihood, Smoother

HIGHEST = 0.4  # The highest cutoff that the data may choose, relative to the sampling rate.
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
# High cutoffs take the most work and are seldom the best. So the search starts this many octaves
# down, or further if it would have more knots than that.
_START, _FEW_KNOTS = 3, 2**14
_LEAST_FOR_SPECTRUM = 150  # Fewer samples do not show whether their residuals are white.
# On white noise, a sample adds over 14 to the score for each cycle a sample that the cutoff rises.
# A cutoff is tried if it could earn back half of that.
_PRICE = 7


def setting_for(samples: Samples, cutoff: float, penalty: int) -> Setting:
    """A joint that is calm over the whole span is a low polynomial, whatever suits the others."""
    return Setting(cutoff, penalty if cutoff * samples.duration >= _PERIODS else PENALTIES[0])


def best_penalty(scores: Mapping[int, Array]) -> int:
    """The penalty for all joints: where a busy one has a corner, so has a calm one."""
    return min(scores, key=lambda penalty: scores[penalty].sum() - _SMOOTH_UNLESS * penalty)


def _first_octave(samples: int) -> int:
    """How many octaves below the highest cutoff the search starts."""
    if samples < _LEAST_FOR_SPECTRUM:
        return 0
    return max(_START, ceil(log2(samples / _FEW_KNOTS)))


class _Trial(NamedTuple):
    """A setting's likelihood, with its scores."""

    likelihood: Likelihood
    scores: Array
    pooled: float


class Search:
    """The settings that were tried so far. Each cutoff is so many steps below the highest."""

    def __init__(self, smoother: Smoother) -> None:
        self.smoother = smoother
        self.highest = HIGHEST / smoother.samples.step
        octaves = max(int(log2(2 * smoother.samples.duration * self.highest)), 0)
        self.furthest_down = _FINE * octaves
        self.start = _FINE * min(_first_octave(len(smoother.samples.t)), octaves)
        self.tried: dict[int, dict[int, _Trial]] = {penalty: {} for penalty in PENALTIES}
        self.assumed: Array | None = None  # The variance of white noise beyond the samples' own.
        self.try_higher_octaves()

    def likeliest(self) -> list[Setting]:
        """Each joint's best setting. Cutoffs are tried by octaves, then closer around each best."""
        self.try_lower_octaves()
        for distance in (_FINE // 2, _FINE // 4):
            self.try_beside_best(PENALTIES, distance)
        penalty = best_penalty({penalty: self.best(penalty)[1] for penalty in PENALTIES})
        self.try_beside_best([penalty], 1)
        return [self.setting(down, penalty) for down in self.best(penalty)[0]]

    def assume_noise(self, sizes: Array) -> None:
        """From now on, score as if each joint had white noise of this size too."""
        self.assumed = sizes**2
        for trials in self.tried.values():
            trials.update({down: self.scored(trial.likelihood) for down, trial in trials.items()})

    def stiffest_within(self, distance: float, joint: int) -> Setting | None:
        """The lowest octave's setting whose curve is this near a joint's samples, as an RMS."""

        def is_near(down: int) -> bool:
            squares, freedom, _ = self.trial(down, PENALTIES[-1]).likelihood
            return bool(squares[joint] <= freedom * distance**2)

        down = self.start
        while down >= 0 and not is_near(down):
            down -= _FINE
        while 0 <= down < self.furthest_down and is_near(down + _FINE):
            down += _FINE
        return self.setting(down, PENALTIES[-1]) if down >= 0 else None

    def setting(self, down: int, penalty: int) -> Setting:
        """That at a place in the grid."""
        return setting_for(self.smoother.samples, self.highest * 2 ** (-down / _FINE), penalty)

    def trial(self, down: int, penalty: int) -> _Trial:
        """The trial of a setting, which is made once."""
        trials = self.tried[penalty]
        if down not in trials:
            setting = self.setting(down, penalty)
            if setting.penalty == penalty:
                trials[down] = self.scored(self.smoother.likelihood(setting))
            else:
                trials[down] = self.trial(down, setting.penalty)
        return trials[down]

    def scored(self, likelihood: Likelihood) -> _Trial:
        """With the noise that is assumed."""
        if self.assumed is not None:
            squares = likelihood.squares + likelihood.freedom * self.assumed
            likelihood = likelihood._replace(squares=squares)
        return _Trial(likelihood, likelihood.scores(), likelihood.pooled())

    def try_higher_octaves(self) -> None:
        """Go up until the residuals are too nearly white for any higher cutoff to do better."""
        climbing = list(PENALTIES)
        for down in range(self.start, 0, -_FINE):
            higher = HIGHEST * 2.0 ** -np.arange(down // _FINE)  # In cycles a sample.
            if PENALTIES[-1] in climbing:  # What its residuals have shown so far was not all noise.
                noise = self.squares_of_noise(self.setting(down, PENALTIES[-1]), higher)
            # Past a factor of e the spectrum is not trusted, since the ends leak into it.
            price = np.minimum(_PRICE * (higher - higher[-1] / 2), 1)
            enough = (noise[: len(higher)] * np.exp(price)[:, None]).min(axis=0)
            climbing = [p for p in climbing if any(self.trial(down, p).likelihood.squares > enough)]
        for penalty in climbing:
            self.trial(0, penalty)

    def squares_of_noise(self, setting: Setting, cutoffs: Array) -> Array:
        """Each joint's squares, if all its residuals were as quiet as those above each cutoff."""
        from scipy.fft import dct, next_fast_len

        t, _, _, values = self.smoother.samples
        residuals = values[0] - self.smoother.fit(setting).at(t)
        length = next_fast_len(len(t), real=True)
        power = dct(residuals.T, n=length, norm="ortho") ** 2
        above = [power[:, int(2 * cutoff * length) :].mean(axis=1) for cutoff in cutoffs]
        return np.asarray(length * np.array(above) + self.smoother.least_squares)

    def try_lower_octaves(self) -> None:
        """Go down until the residuals alone put every joint hopelessly behind its best."""
        for down in range(self.start, self.furthest_down + 1, _FINE):
            here = [self.trial(down, penalty) for penalty in PENALTIES]
            by_residuals = np.array([trial.scores - trial.likelihood.volume for trial in here])
            scores = np.array([t.scores for trials in self.tried.values() for t in trials.values()])
            if (by_residuals > scores.min(axis=0) + _HOPELESS).all():
                break

    def try_beside_best(self, penalties: Iterable[int], distance: int) -> None:
        """To either side of each joint's best cutoff, and of the best for all."""
        beside = set()
        for penalty in penalties:
            for down in {*self.best(penalty)[0], self.best_for_all(penalty)}:
                beside |= {(down - distance, penalty), (down + distance, penalty)}
        for down, penalty in sorted(beside):
            if 0 <= down <= self.furthest_down:
                self.trial(down, penalty)

    def best_for_all(self, penalty: int) -> int:
        """The place of the best cutoff for all joints together."""
        trials = self.tried[penalty]
        return min(trials, key=lambda down: trials[down].pooled)

    def best(self, penalty: int) -> tuple[list[int], Array]:
        """The place of each joint's best cutoff, and its score there."""
        least_down = self.best_for_all(penalty) - _ABOVE_ALL * _FINE
        downs = [down for down in self.tried[penalty] if down >= least_down]
        scores = np.array([self.tried[penalty][down].scores for down in downs])
        return [downs[i] for i in scores.argmin(axis=0).tolist()], scores.min(axis=0)
