"""The search leaves out only trials that could not have won."""

import numpy as np
import pytest

from kinedual.smoothing import search
from kinedual.smoothing.equations import Samples
from kinedual.smoothing.pspline import Smoother


def synthetic(rate, count, noise, shake=0.0, jolt=0.0):
    t = np.arange(count) / rate
    q = np.sin(np.outer(t, [0.7, 5])) + np.random.default_rng(count).normal(0, noise, (count, 2))
    q[:, 0] += shake * np.sin(2 * np.pi * 0.3 * rate * t)
    q[:, 1] += jolt * np.exp(-(((t - t[-5]) * rate / 2) ** 2))
    return Samples(t, t[-1], 1 / rate, {0: q})


@pytest.mark.parametrize(
    "samples",
    [
        synthetic(500, 2000, 1e-4),
        synthetic(500, 2000, 1e-4, shake=1e-2),
        synthetic(125, 400, 1e-5, jolt=1e-2),
        synthetic(15, 240, 1e-6),
        synthetic(50, 1300, 0),
        synthetic(30, 17, 1e-3),
    ],
    ids=["calm", "shake far above the motion", "jolt at the end", "coarse", "exact", "few rows"],
)
def test_it_finds_what_a_search_from_the_top_finds(samples, monkeypatch):
    found = search.Search(Smoother(samples)).likeliest()
    monkeypatch.setattr(search, "_first_octave", lambda samples: 0)
    assert found == search.Search(Smoother(samples)).likeliest()


def test_white_residuals_spare_the_highest_cutoffs():
    done = search.Search(Smoother(synthetic(500, 2000, 1e-4)))
    done.likeliest()
    tried = [done.setting(down, p).cutoff for p, trials in done.tried.items() for down in trials]
    assert max(tried) <= 25
