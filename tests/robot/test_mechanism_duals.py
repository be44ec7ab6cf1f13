"""Derivatives through a mechanism, by its state and by its dimensions."""

from functools import partial

import mechanisms as synthetic
import mpmath as mp
import numpy as np
import pytest
from mechanisms import DRAG_LINK, exact
from support import assert_close

import kinedual as kd

CRANKS = np.array([0.5, -2.0])


@pytest.fixture(scope="module")
def drag_link():
    return synthetic.four_bar()


def test_derivatives_by_the_crank_are_the_higher_rates(drag_link):
    def velocity(crank):
        return drag_link.motion([crank], [1.0]).velocity

    m = drag_link.motion(CRANKS[:, None], [1.0], order=3)
    assert_close(kd.derivatives(velocity, CRANKS, 2), [m.velocity, m.acceleration, m.jerk])


def test_a_batch_inside_a_batch(drag_link):
    slopes = kd.derivatives(lambda x: drag_link.solve(x + CRANKS[:, None])[0], [0, 1, 2], 1)
    assert_close(slopes, drag_link.solve((np.arange(3)[:, None] + CRANKS)[..., None], [1.0]))


def test_a_deltas_jacobian_by_its_rates_and_that_of_its_inverse():
    delta, x = synthetic.delta(), np.array([0.1, 0.5, 0.7])
    J = delta.motion(x, np.eye(3)).velocity.T
    assert_close(kd.jacobian(lambda x: delta.motion(x).position, x), J)
    assert_close(kd.jacobian(lambda xd: delta.motion(x, xd).velocity, x), J)

    def motors(point):
        return delta.inverse(kd.Motion.from_pose(kd.htm(0, "z", point)))[0]

    assert_close(kd.jacobian(motors, delta.motion(x).position), np.linalg.inv(J))


def test_the_inverse_of_a_motion_of_duals_with_rates(drag_link):
    def there_and_back(x):
        return drag_link.inverse(drag_link.motion(x[:1], x[1:]))[:, 0]

    assert_close(kd.jacobian(there_and_back, [0.5, 2.0]), np.eye(2))


def test_derivatives_by_the_dimensions_match_mpmath():
    t = 0.7
    x, _ = exact(synthetic.four_bar_form, [t], 2)

    def acceleration(lengths):
        return synthetic.four_bar(lengths).motion(*x[:, 0]).acceleration

    def slope(design, i, t):
        def pose(change):
            lengths = [length + change * (j == i) for j, length in enumerate(design)]
            return synthetic.four_bar_form(t, lengths)[1]

        h = mp.mpf(10) ** -25
        return [0], (pose(h) - pose(-h)) / (2 * h)

    designs = [DRAG_LINK, (0.12, 0.3, 0.33, 0.32)]
    expected = [
        [exact(partial(slope, design, i), [t], 2)[1][2, 0, :3, 3] for i in range(4)]
        for design in designs
    ]
    assert_close(kd.jacobian(acceleration, designs), np.swapaxes(expected, 1, 2), 1e-12)


def test_an_overconstrained_loop_has_no_derivative_by_a_dimension_that_jams_it():
    with pytest.raises(kd.SolveError, match="do not stay closed"):
        kd.derivatives(lambda error: synthetic.bennett(error).motion([1.5]).position, 0.0, 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda mechanism, x: kd.screw.motion(mechanism, [x]),
        lambda mechanism, x: kd.screw.motion(synthetic.four_bar(np.add(DRAG_LINK, x)), [1]),
        lambda mechanism, x: synthetic.four_bar(q0=([x, 2], [1.4, 0.6])),
    ],
)
def test_the_dual_is_refused(drag_link, call):
    with pytest.raises(kd.InputError, match="Dual"):
        kd.derivatives(partial(call, drag_link), 0.0, 1)


def test_it_cannot_be_compiled(drag_link):
    with pytest.raises(kd.InputError, match="compiled"):
        kd.compile(lambda x: drag_link.motion(x).position)(np.ones(1))
