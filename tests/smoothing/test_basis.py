"""The splines' own polynomials, beside de Boor's recurrence."""

import numpy as np
import pytest

from kinedual.smoothing import basis


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("cells", [1, 40])
def test_values_by_cell_are_the_splines(cells, order):
    rng, spacing = np.random.default_rng(order), 0.125
    coefficients = rng.normal(size=(cells + basis.DEGREE, 3))
    t = spacing * np.r_[np.arange(cells + 1), rng.uniform(0, cells, 50)]
    expected = basis.spline(coefficients, spacing)(t, nu=order)
    found = basis.values_at(coefficients, spacing, t, order)
    assert np.abs(found - expected).max() < 1e-13 * np.abs(expected).max()
