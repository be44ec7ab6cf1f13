"""kd.implicit where an unknown is zero, or nearly so, and has no size to judge its error by."""

import numpy as np
import pytest
from support import assert_close

import kinedual as kd

NOISY_ZEROS = [0, 1e-17, 1e-11, 1e-8]


def parallelogram(x, crank, metre=1.0):
    """A four-bar whose coupler stays level, and whose rocker turns with its crank."""
    coupler, rocker = x
    short, long = 0.1 * metre, 0.4 * metre
    return [
        short * np.cos(crank) + long * np.cos(coupler) - short * np.cos(rocker) - long,
        short * np.sin(crank) + long * np.sin(coupler) - short * np.sin(rocker),
    ]


@pytest.mark.parametrize("metre", [1e-6, 1, 1e6])
@pytest.mark.parametrize("zero", NOISY_ZEROS)
def test_a_parallelogram_keeps_its_coupler_level(zero, metre):
    def angles(crank):
        return kd.implicit(lambda x, p: parallelogram(x, p, metre), [zero, 1.5], crank)

    crank = np.linspace(0.5, 2.5, 21)
    expected = np.zeros((4, 21, 2))
    expected[0, :, 1] = crank
    expected[1, :, 1] = 1
    assert_close(kd.derivatives(angles, crank, 3), expected)


def ring(radius, degrees):
    angles = np.radians(degrees)
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])


BASE = ring(0.5, [-15, 15, 105, 135, 225, 255])
PLATFORM = ring(0.3, [-45, 45, 75, 165, 195, 285])


@pytest.mark.parametrize(("zero", "metre"), [(0, 1), (0, 1e3), (0, 1e-6), (1e-17, 1), (1e-10, 1)])
def test_a_stewart_platform_rolls_from_its_home(zero, metre):
    def legs(pose):
        turn = kd.htm(pose[5], "z") @ kd.htm(pose[4], "y") @ kd.htm(pose[3], "x")
        return np.linalg.norm(pose[:3] + metre * (PLATFORM @ turn[:3, :3].T - BASE), axis=1)

    units = np.repeat([metre, 1], 3)
    home = np.array([0, 0, 0.6, 0, 0, 0])
    about_x = np.eye(6)[3]

    def pose_from_legs(roll):
        lengths = legs((home + roll * about_x) * units)
        return kd.implicit(lambda x, p: legs(x) - p, (home + zero) * units, lengths) / units

    rolls = np.linspace(-0.3, 0.3, 21)
    expected = kd.derivatives(lambda roll: home + roll * about_x, rolls, 2)
    assert_close(kd.derivatives(pose_from_legs, rolls, 2), expected)


@pytest.mark.parametrize("guess", NOISY_ZEROS)
def test_a_root_far_smaller_than_the_residuals_constants(guess):
    p = np.array([0, 0.3, *10.0 ** -np.arange(3, 18)])
    x = kd.derivatives(lambda p: kd.implicit(lambda x, p: np.exp(x) - 1 - p, guess, p), p, 1)
    assert_close(x, [np.log1p(p), 1 / (1 + p)], 1e-15)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_an_unknown_in_any_unit(unit):
    x = kd.implicit(lambda x, p: np.sin(x / unit) - p, 0.4 * unit, kd.Dual([0.6, 1]))
    assert_close(x.parts, [unit * np.arcsin(0.6), unit / 0.8])


@pytest.mark.parametrize("guess", [*NOISY_ZEROS, 1e-4])
@pytest.mark.parametrize(
    "residual",
    [
        lambda x, p: x * x - p,
        lambda x, p: np.cos(x) - 1 - p,
        lambda x, p: np.sin(x + np.pi / 2) - 1 - p,
    ],
)
def test_a_double_root_at_zero_is_singular(residual, guess):
    with pytest.raises(kd.SolveError, match="singular"):
        kd.implicit(residual, guess, kd.Dual([0, 1]))


@pytest.mark.parametrize("guess", [[0, 1.5], [0, 0], [1e-17, 1e-17], [0.1, 0]])
def test_a_parallelogram_that_lies_flat_is_singular(guess):
    with pytest.raises(kd.SolveError, match="singular"):
        kd.implicit(parallelogram, guess, kd.Dual([0, 1]))
