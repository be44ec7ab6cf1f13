"""Comparing the scores of many episodes: at which cutoff, in which order, and who stands out."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np

from ..arguments import Array
from ..findings import effect_of
from ..smoothing.bandwidth import HEADROOM
from ..trajectory.curves import Curve
from ..trajectory.fits import notable_evidence
from .smoothness import Smoothness

Score = Literal["sparc", "ldlj", "rms_jerk"]

SCORES: tuple[Score, ...] = get_args(Score)
FAR = 3.5  # Iglewicz and Hoaglin's bound on a score's distance from the median, in deviations.
LEAST_EPISODES = 4  # Fewer show no spread.

_HIGHEST = 10.0  # SPARC looks no higher, and above it a recording's jerk is mostly noise.
_SPARE = 1.25  # A cutoff this much under the wanted one keeps the motion and halves the noise.
_OF_THE_RATE, _COARSEST = 0.4, 0.1  # The cutoff suits the rate of all but this share of episodes.
_NORMAL = 1.4826  # The standard deviation of normal scores, over their median deviation.
# Scores closer than this are alike, however little the others differ. Jerk goes by its logarithm.
_LEAST_SPREAD = {"sparc": 0.01, "ldlj": 0.1, "rms_jerk": 0.05}
_SMOOTHEST, _AS_SMOOTH = 0.1, 1.0  # An LDLJ is good if it is this near that quantile of all.
_NOISE_MARGIN = 3  # Noise may add so many times its usual share to jerk², most of it at the ends.


def wanted_cutoff(curve: Curve) -> float | None:
    """The cutoff that passes all of a recording's motion, with any that its fit left out."""
    if curve.noise is None or not curve.noise.moving.any():
        return None
    effects = filter(None, map(effect_of, curve.findings))
    left_out = [HEADROOM * e.frequency for e in effects if e.frequency and not e.minor]
    missed = HEADROOM * curve.noise.evidence.frequencies[notable_evidence(curve.noise)]
    return float(max([curve.noise.cutoffs.max(), *left_out, *missed]))


def common_cutoff(cutoffs: Sequence[float], rates: Sequence[float]) -> float:
    """One cutoff for all, from each one's own: just high enough for the sharpest motion in any."""
    wanted = max(np.max(cutoffs) / _SPARE, np.median(cutoffs))
    most = min(_HIGHEST, _OF_THE_RATE * np.quantile(rates, _COARSEST, method="lower"))
    return float(f"{min(wanted, most):.3g}")


def order_and_outliers(
    scores: Sequence[Smoothness], noises: Sequence[float], by: str | None
) -> tuple[Array, Array]:
    """The indices from the roughest by one score, and whether each episode is an outlier.

    With no score, the outliers of any come first, and then the rest by SPARC. The noises are those
    in each episode's RMS jerk. None is an outlier for what they explain.
    """
    if by:
        distances = _distances(scores, noises, by)
    else:
        sparc, ldlj, jerk = (_distances(scores, noises, score) for score in SCORES)
        # Where moves differ in length and size, LDLJ spreads so widely that it hides a shake, which
        # the jerk shows. A move that is only quick has a high jerk too, but a good LDLJ.
        shapes = _roughness(scores, "ldlj")
        only_quick = shapes <= np.quantile(shapes, _SMOOTHEST, method="lower") + _AS_SMOOTH
        distances = np.max([sparc, ldlj, np.where(only_quick, 0, jerk)], axis=0)
    outliers = (distances > FAR) & (len(scores) >= LEAST_EPISODES)
    priority = np.zeros(len(scores)) if by else np.where(outliers, distances, 0)
    return np.lexsort((-_roughness(scores, by or "sparc"), -priority)), outliers


def _roughness(scores: Sequence[Smoothness], by: str) -> Array:
    """One score of each, on a scale on which rougher is higher."""
    values = np.array([getattr(each, by) for each in scores])
    return np.log(values + np.finfo(float).tiny) if by == "rms_jerk" else -values


def _distances(scores: Sequence[Smoothness], noises: Sequence[float], by: str) -> Array:
    """How far each is on the rough side of the median, in robust standard deviations."""
    values = np.nan_to_num(_roughness(scores, by), posinf=1e6, neginf=-1e6)
    middle = np.median(values)
    spread = max(_NORMAL * np.median(np.abs(values - middle)), _LEAST_SPREAD[by])
    # Only the noise that an episode has beyond the others' could make it stand out.
    variances = np.square(noises)
    extra_noise = _NOISE_MARGIN * np.maximum(variances - np.median(variances), 0)
    squared_jerks = np.square([each.rms_jerk for each in scores])
    real_share = np.maximum(1 - extra_noise / (squared_jerks + 1e-300), 1e-9)
    power = {"sparc": 0, "ldlj": 1, "rms_jerk": 0.5}[by]  # Of jerk², whose logarithm the score is.
    return (values + power * np.log(real_share) - middle) / spread
