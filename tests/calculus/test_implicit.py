import mpmath as mp
import numpy as np
import pytest
from support import assert_close

import kinedual as kd

CRANK, ROD = 0.3, 1.1


def slider_crank(x, theta):
    phi, slide = x
    return [
        CRANK * np.cos(theta) + ROD * np.cos(phi) - slide,
        CRANK * np.sin(theta) + ROD * np.sin(phi),
    ]


def closed_form(theta):
    def slide(t):
        return CRANK * mp.cos(t) + mp.sqrt(mp.mpf(ROD) ** 2 - (CRANK * mp.sin(t)) ** 2)

    with mp.workdps(40):
        return [float(x) for x in mp.diffs(slide, theta, 6)]


def test_slider_crank_matches_its_closed_form():
    x = kd.implicit(slider_crank, [0.0, 1.0], kd.Dual.variable(0.7, 6))
    np.testing.assert_allclose(x[1].parts, closed_form(0.7), rtol=1e-10)


def test_inside_a_derivative_on_a_batch():
    angles = np.linspace(0, 6, 7)
    result = kd.derivatives(lambda t: kd.implicit(slider_crank, [0, 1], t)[1], angles, 6)
    assert_close(result.T, [closed_form(angle) for angle in angles], 1e-10)


def test_scalars_vectors_complex_and_plain_numbers():
    p = kd.Dual.variable(2.0 + 1j)
    assert_close(kd.implicit(lambda x, p: x * x - p, 1.0, p).parts, np.sqrt(p).parts)
    slopes = kd.gradient(lambda p: kd.implicit(lambda x, p: p[0] * x - p[1], 0, p), [2.0, 6.0])
    assert_close(slopes, [-1.5, 0.5])
    assert kd.implicit(lambda x, p: x * x - p, 1.0, 9.0) == pytest.approx(3, abs=1e-15)
    assert_close(kd.implicit(lambda x, p: np.sin(x) - p, 0.3, kd.Dual([0, 1])).parts, [0, 1])


@pytest.mark.parametrize(
    ("residual", "x0", "p", "words"),
    [
        (lambda x, p: x * x - p, 1.0, 0.0, "singular"),
        (lambda x, p: np.cos(x) - p, 0.3, 1.0, "singular"),
        (lambda x, p: [x[0] + x[1] - p, 2 * x[0] + 2 * x[1] - 2 * p], [0, 0], 1.0, "singular"),
        (lambda x, p: x * x + p, 1.0, 1.0, "does not converge.*residual is 1"),
        (lambda x, p: np.exp(x) - p, 1.0, 0.0, "singular|does not converge"),
    ],
)
def test_no_derivatives(residual, x0, p, words):
    with pytest.raises(kd.SolveError, match=words):
        kd.implicit(residual, x0, kd.Dual.variable(p))


def test_faulty_residual():
    p = kd.Dual.variable(1.0)
    with pytest.raises(kd.InputError, match="through p"):
        kd.implicit(lambda x, _: x - p, 0.0, p)
    with pytest.raises(kd.InputError, match="1 components"):
        kd.implicit(lambda x, p: x[0] - p, [0.0, 0.0], p)
