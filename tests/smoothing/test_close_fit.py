"""A close fit from a finer one is that from the rows."""

import numpy as np
import pytest

from kinedual.smoothing.close_fit import coarser_fit, fit_to_rows
from kinedual.smoothing.equations import Samples, Setting


@pytest.mark.parametrize("count", [30, 1001, 1012])
@pytest.mark.parametrize("gap", [0, 0.3])
def test_coarser_knots_need_no_pass_over_the_rows(count, gap):
    rng = np.random.default_rng(count)
    t = (np.arange(count) + rng.uniform(0, 0.5, count)) / 1000
    t[count // 2 :] += gap
    q = np.sin(np.outer(t, [3, 40])) + rng.normal(0, 1e-5, (count, 2))
    samples = Samples(t, t[-1], 0.001, {0: q})
    found = coarser_fit(samples, coarser_fit(samples, fit_to_rows(samples, 0.002)))
    expected = fit_to_rows(samples, 0.008)
    assert np.array_equal(found.knots.empty, expected.knots.empty)
    assert found.knots.grams[0] == pytest.approx(expected.knots.grams[0], abs=1e-12)

    def least_cost(fit):
        setting = Setting(cutoff=15, penalty=4)
        equations = fit.knots.equations(setting)
        pull, squares = fit.cost(setting, equations, slice(None))
        change = equations.solve(pull)
        return fit.coefficients + change, squares - np.sum(change * pull, axis=0)

    (curve, cost), (true_curve, true_cost) = least_cost(found), least_cost(expected)
    assert curve == pytest.approx(true_curve, abs=1e-7)
    assert cost == pytest.approx(true_cost, rel=1e-6)
