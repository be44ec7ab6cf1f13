"""Divided differences, beside polynomials whose derivatives are known."""

from math import factorial

import numpy as np
import pytest

from kinedual.smoothing.differences import divided_differences, mean_difference_weights

T = np.cumsum(np.random.default_rng(0).uniform(0.1, 1, 40))


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("stride", [1, 4])
def test_each_is_a_mean_of_the_derivative(order, stride):
    rows, weights = mean_difference_weights(T, np.arange(9), order, stride)
    polynomial = np.polyval(np.arange(1, order + 2), T)
    assert np.sum(weights * polynomial[rows], axis=1) == pytest.approx(factorial(order), rel=1e-6)
    means = np.sum(weights * np.exp(T[rows]), axis=1)
    assert (np.exp(T[rows[:, 0]]) <= means).all() and (means <= np.exp(T[rows[:, -1]])).all()


@pytest.mark.parametrize("order", range(5))
def test_the_gain_is_what_white_noise_becomes(order):
    noise = np.random.default_rng(1).normal(size=(len(T), 20_000))
    differences, gains = divided_differences(T, noise, order, lag=2)
    assert differences.std(axis=1) == pytest.approx(gains, rel=0.03)
