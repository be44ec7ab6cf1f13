"""Directional and partial derivatives, by dual numbers and by finite differences."""

import math
import sys
import warnings
from itertools import permutations

import numpy as np
import pytest
from support import PAPER, assert_close

import kinedual as kd

PARTIALS = PAPER["partials"]


def five_variables(q):
    x, y, z, w, u = q
    wave = 3 * np.sin(x * u) * np.sin(y / u)
    return np.cos(x * y / u) * z / w + wave * np.log(x * y * z / (u * w))


def cosine_wave(q):
    r = q[:-1] ** 2 + q[1:] ** 2 + 0.5 * q[:-1] * q[1:]
    return -np.sum(np.exp(-r / 8) * np.cos(4 * np.sqrt(r)))


def wave_case(m):
    x = np.arange(1.0, int(m) + 1)
    return np.log(x), x, np.sin(x), np.cos(x), np.sqrt(x)


def evaluations(*arguments):
    """How many points the function is run on, in however many calls."""
    lanes = []
    kd.directional(lambda q: lanes.append(q._data.shape[-1]) or cosine_wave(q), *arguments)
    return sum(lanes)


@pytest.mark.parametrize("case", PARTIALS["cases"])
def test_the_papers_partials(case):
    assert_close(kd.partial(five_variables, PARTIALS["q"], case["indices"]), case["value"], 1e-10)


@pytest.mark.parametrize(("m", "value"), PAPER["cosine_wave"]["d4"].items())
def test_the_papers_cosine_wave(m, value):
    assert_close(kd.directional(cosine_wave, *wave_case(m)), value, 1e-10)


@pytest.mark.parametrize("rank", [0, 1, 2, 5, 8, 12])
@pytest.mark.parametrize("a", [np.array([0.7, -0.4, 0.9]), np.array([0.7j, -0.4, 0.9 + 0.2j])])
def test_any_rank_against_a_closed_form(rank, a):
    rng = np.random.default_rng(rank)
    q, vectors = rng.normal(size=3), a.conj() + 0.3 * rng.normal(size=(rank, 3))
    result = kd.directional(lambda q: np.exp(a @ q) * np.eye(2), q, *vectors)
    assert_close(result, np.exp(a @ q) * np.prod(vectors @ a) * np.eye(2), 1e-10)


def test_symmetric_and_linear_at_any_scale():
    q, *vectors = wave_case(5)[:4]
    value = kd.directional(cosine_wave, q, *vectors)
    for x, y, z in permutations(vectors):
        assert_close(kd.directional(cosine_wave, q, 1e12 * x, y, 1e-12 * z), value)
    assert kd.directional(cosine_wave, q, vectors[0], np.zeros(5)) == 0


def test_repeats_cost_less_and_variables_cost_nothing():
    q, x, y, z, w = wave_case(5)
    counts = [evaluations(q, *v) for v in [(x, y, z, w), (x, x, y, z), (x, x, y, y), (x,) * 4]]
    assert counts == [8, 6, 4, 1]
    assert evaluations(*wave_case(500)) == 8


@pytest.mark.parametrize("f", [lambda q: np.maximum(q, 0) ** 2, abs, lambda q: np.clip(q, -1, 0)])
def test_a_kink_is_not_passed_in_silence(f):
    with pytest.warns(RuntimeWarning, match="kink"):
        kd.hessian(f, [0.0, 1.0])
    assert kd.hessian(f, [0.5, 1.0])[0, 0, 1] == 0


def test_gradient_jacobian_hessian_and_hvp_on_a_batch():
    def f(q):
        x, y = q
        return x**2 * y**3

    q = np.random.default_rng(0).uniform(1, 2, (3, 2))
    x, y = q.T
    gradient = np.stack([2 * x * y**3, 3 * x**2 * y**2], axis=-1)
    hessian = np.moveaxis([[2 * y**3, 6 * x * y**2], [6 * x * y**2, 6 * x**2 * y]], -1, 0)
    assert_close(kd.gradient(f, q), gradient)
    assert_close(kd.jacobian(lambda q: [f(q), 0, 2 * f(q)], q), gradient[:, None] * [[1], [0], [2]])
    assert_close(kd.hessian(f, q), hessian)
    assert_close(kd.hessian(lambda q: [f(q)] * 3, q[0]), [hessian[0]] * 3)
    assert_close(kd.hvp(f, q, [3.0, -1.0]), hessian @ [3, -1])


@pytest.mark.parametrize("m", ["5", "7"])
def test_the_papers_finite_differences(m):
    options = {"step": 1e-5, "accuracy": (2, 2, 2, 1), "precision": "quad"}
    value = kd.fd.directional(cosine_wave, *wave_case(m), **options)
    assert round(value, 3) == PAPER["cosine_wave"]["printed_finite_differences"][m]


@pytest.mark.parametrize(("accuracy", "order"), [(1, 1), (2, 2), (4, 4), (6, 6), ((2, 3, 3), 2)])
def test_order_of_convergence(accuracy, order):
    def f(q):
        return np.exp(4 * q[0] + 8 * q[1])

    coarse, fine = (
        kd.fd.partial(f, [0, 0], (0, 1, 0), step=h, accuracy=accuracy, precision="quad") - 128
        for h in (2.0**-8, 2.0**-9)
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize(
    ("precision", "tolerances"),
    [("single", [1e-4, 1e-2]), ("double", [1e-10, 1e-7, 1e-5, 1e-3]), ("quad", [1e-13] * 4)],
)
def test_default_step(precision, tolerances):
    for case, tolerance in zip(PARTIALS["cases"], tolerances, strict=False):
        value = kd.fd.partial(five_variables, PARTIALS["q"], case["indices"], precision=precision)
        assert_close(value, case["value"], tolerance)


@pytest.mark.parametrize(
    ("f", "q", "indices", "exact"),
    [
        *((five_variables, PARTIALS["q"], *case.values()) for case in PARTIALS["cases"]),
        (lambda q: np.exp(q[0]), [1], [0] * 4, np.e),
        (lambda q: np.sin(1000 * q[0]), [0.3], [0, 0], -1e6 * np.sin(300)),
        (lambda q: np.log(q[0]), [1e8], [0] * 4, -6e-32),
        (lambda q: 1e8 + np.sin(q[0]), [1], [0], np.cos(1)),
    ],
)
def test_single_precision_is_sound_or_says_so(f, q, indices, exact):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = kd.fd.partial(f, q, indices, precision="single")
    assert caught or value == pytest.approx(exact, rel=0.03, abs=0)


def test_default_step_follows_the_scale_of_the_function():
    assert_close(kd.fd.partial(lambda q: np.sin(1e3 * q[0]), [0.0], [0]), 1e3, 1e-9)
    assert_close(kd.fd.partial(lambda q: np.log(q[0]), [1e6], [0, 0]), -1e-12, 1e-5)
    assert_close(kd.fd.partial(lambda q: math.sqrt(1 - q[0]), [0.99], [0, 0]), -250, 1e-5)
    assert abs(kd.fd.partial(lambda q: q[0] * q[1], [1, 2], [0, 0])) < 1e-9


def test_finite_differences_of_vectors_on_a_batch():
    q = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert_close(kd.fd.directional(lambda q: q**3, q, [1, 2], [1, 1]), 6 * q * [1, 2], 1e-7)


def test_a_step_that_rounding_swamps_is_used_with_a_warning():
    with pytest.warns(RuntimeWarning, match="rounding"):
        value = kd.fd.partial(five_variables, PARTIALS["q"], (4, 2, 3, 0), step=1e-5)
    assert abs(value) > 1


def test_quad_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy_quaddtype", None)
    with pytest.raises(kd.InputError, match=r"pip install '.\[quad\]'"):
        kd.fd.partial(np.sum, [1.0], [0], precision="quad")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kd.directional(np.sum, [1, 2], [1, 0], [1]), r"vectors\[1\].*length 2"),
        (lambda: kd.directional(np.sum, [1], *[[1]] * 13), "13 vectors.*rank"),
        (lambda: kd.partial(np.sum, [1, 2], [0, 2]), r"indices\[1\].*0 to 1"),
        (lambda: kd.partial(np.sum, [1, 2], [-1]), "indices"),
        (lambda: kd.gradient(np.sin, [1, 2]), "scalar"),
        (lambda: kd.hvp(np.sum, [1, 2], [1]), "v has shape"),
        (lambda: kd.fd.partial(np.sum, [1], [0], step=0), "step"),
        (lambda: kd.fd.partial(np.sum, [1], [0], step=-1), "step"),
        (lambda: kd.fd.partial(np.sum, [1], [0], accuracy=(1, 2)), "accuracy"),
        (lambda: kd.fd.partial(np.sum, [1], [0], precision="half"), "precision"),
        (lambda: kd.fd.partial(lambda q: float(q[0]), [1], [0], precision="quad"), "digits"),
        (lambda: kd.fd.directional(cosine_wave, *wave_case(100)), "kd.directional"),
    ],
)
def test_bad_argument(call, words):
    with pytest.raises(kd.InputError, match=words):
        call()
