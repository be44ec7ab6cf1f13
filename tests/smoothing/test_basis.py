"""The splines' own polynomials, beside de Boor's recurrence."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from kinedual.smoothing import basis

SPACING = 0.125


def de_boor(coefficients):
    knots = SPACING * np.arange(-basis.DEGREE, len(coefficients) + 1)
    return BSpline(knots, coefficients, basis.DEGREE)


@pytest.mark.parametrize("order", range(8))
@pytest.mark.parametrize("cells", [1, 40])
def test_values_by_cell_are_the_splines(cells, order):
    rng = np.random.default_rng(order)
    coefficients = rng.normal(size=(cells + basis.DEGREE, 3))
    t = SPACING * np.r_[np.arange(cells + 1), -0.01, cells + 0.01, rng.uniform(0, cells, 5000)]
    expected = de_boor(coefficients)(t, nu=order)
    alone = basis.values_at(coefficients, SPACING, t, order)
    with_the_lower = basis.derivatives_at(coefficients, SPACING, t, order)[order]
    for found in (alone, with_the_lower):
        assert np.abs(found - expected).max() < 1e-13 * np.abs(expected).max()


@pytest.mark.parametrize("order", range(3))
@pytest.mark.parametrize("count", [60, 5000])
def test_the_bands_are_those_of_the_design(count, order):
    rng, size = np.random.default_rng(order), 40
    t = SPACING * np.sort(np.r_[rng.uniform(0, 10, count), rng.uniform(22, 33, 20)])
    expected = de_boor(np.eye(size))(t, nu=order)
    design, bands = basis.design_and_gram(t, SPACING, size, order)
    assert np.abs(design @ np.eye(size) - expected).max() < 1e-13 * np.abs(expected).max()

    gram = expected.T @ expected
    for lag, band in enumerate(bands):
        assert np.abs(band - np.pad(gram.diagonal(lag), (0, lag))).max() < 1e-13 * gram.max()
    assert np.array_equal(bands[0] == 0, gram.diagonal() == 0)
    x = rng.normal(size=(size, 4))
    assert basis.quadratic_form(bands, x) == pytest.approx((x.T @ gram @ x).diagonal(), rel=1e-12)
