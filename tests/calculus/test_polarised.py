"""Directional derivatives of compiled functions, with the polarisation inside the kernels."""

import mpmath
import numpy as np
import pytest
from support import assert_close

import kinedual as kd
from kinedual.calculus.compiled import Compiled
from kinedual.dual.rules import RULES

LONG = 53  # Past the length that is written out in full.
WEIGHTS = np.random.default_rng(0).normal(size=LONG)
MATRIX = np.random.default_rng(1).normal(size=(LONG + 2, LONG)) / 9


@pytest.fixture
def plain_points(monkeypatch):
    """How many lines were run one by one. Those would match whatever the polarised code gave."""
    counts, at_points = [], Compiled.at_points

    def counted(self, parts):
        counts.append(len(parts[0]))
        return at_points(self, parts)

    monkeypatch.setattr(Compiled, "at_points", counted)
    return counts


def wave(q, lib=np):
    r = q[:-1] ** 2 + q[1:] ** 2 + 0.5 * q[:-1] * q[1:]
    return -np.sum(lib.exp(-r / 8) * lib.cos(4 * lib.sqrt(r)))


WAVE = kd.compile(wave)


class Mpmath:
    exp, cos, sqrt = (np.frompyfunc(f, 1, 1) for f in (mpmath.exp, mpmath.cos, mpmath.sqrt))


@pytest.mark.parametrize("length", [3, LONG])
def test_vectors_of_very_different_sizes_beside_mpmath(length, plain_points):
    q, *vectors = np.random.default_rng(length).normal(size=(5, length))
    sizes = [1e-90, 3.0, 1e70, 1e6]

    def along(*steps):
        return wave(q + np.dot(steps, np.array(vectors, object)), Mpmath)

    with mpmath.workdps(20):
        expected = float(mpmath.diff(along, [0] * 4, [1] * 4)) * np.prod(sizes)
    ours = kd.directional(WAVE, q, *(size * v for size, v in zip(sizes, vectors, strict=True)))
    assert type(ours) is np.float64
    assert_close(ours, expected)
    assert not plain_points


IN_KERNELS = {
    "a linear start": lambda q: np.mean(np.log1p(np.exp(MATRIX @ q + 1))) + np.sum(q**4),
    "a linear end": lambda q: np.cumsum(MATRIX @ np.sin(q) / 3 + 2)[::9] - 5,
    "an end that reads the start": lambda q: (
        np.sum(np.diff(q) ** 3) + q.sum() + np.diff(q)[:2] + q[0]
    ),
    "an end that gathers": lambda q: np.concatenate([q[:2], [7], q**3, np.cumsum(q)]).sum(),
    "kernels side by side": lambda q: np.sum(q**4) + np.sum(np.cos(q[1:])) + np.tan(q[0] * q[1]),
    "constant arrays": lambda q: np.tanh(WEIGHTS * q) ** 2 * WEIGHTS + 2 ** (q / WEIGHTS.max()),
    "constants among variables": lambda q: np.exp(np.concatenate([[0.5], q[::-1]])) @ MATRIX[1:],
    "broadcasting": lambda q: np.sin(q[:, None] * q[:2]).sum(axis=0),
    "choices": lambda q: np.where(abs(q) < 1, q**4, np.maximum(q, 0) * np.sin(q)),
    "a short function": lambda q: kd.htm(q[0], "z", q[1:4]) @ kd.htm(q[4] * q[1], "x"),
}
ONE_BY_ONE = {
    "nonlinear after a sum": lambda q: np.log(np.sum(np.exp(q))),
    "a quotient by a sum": lambda q: np.sin(q) / np.sum(q**2),
    "a product of long arrays": lambda q: q @ np.sin(q),
    "a long product": lambda q: np.prod(np.cos(q / 9)),
    "linear throughout": lambda q: 2 * q.sum() + 1,
}
FUNCTIONS = IN_KERNELS | ONE_BY_ONE


@pytest.mark.parametrize("name", FUNCTIONS)
def test_shapes_of_graph(name, plain_points):
    f = FUNCTIONS[name]
    fast, (q, x, y) = kd.compile(f), np.random.default_rng(2).normal(size=(3, 5, LONG))
    for arguments in [(q, x, y[0], x), (q[0], x[0], x[0], y[0])]:
        assert_close(kd.directional(fast, *arguments), kd.directional(f, *arguments))
    assert bool(plain_points) == (name in ONE_BY_ONE)


def test_the_chain_rule_through_every_function(plain_points):
    def f(q):
        x = q[:-1] * q[1:]
        unary = [g(x + 1 if g is np.arccosh else x) for g in RULES if g.nin == 1]
        binary = [g(x, np.cos(x) + 0.4) for g in RULES if g.nin == 2]
        return np.stack(unary + binary)

    q, x, y = np.random.default_rng(3).uniform(0.3, 0.8, (3, LONG))
    ours, plain = (kd.directional(g, q, x, y, y) for g in (kd.compile(f), f))
    for row, expected in zip(ours, plain, strict=True):
        assert_close(row, expected, 1e-11)
    assert not plain_points


@pytest.mark.parametrize("picks", ["xx", "xy", "xxx", "xyy", "xyxy", "xyzx", "x0", "00y"])
def test_repeated_and_zero_vectors(picks, plain_points):
    q, x, y, z = np.random.default_rng(4).normal(size=(4, 3))
    vectors = [{"x": x, "y": y, "z": z, "0": np.zeros(3)}[pick] for pick in picks]
    assert_close(kd.directional(WAVE, q, *vectors), kd.directional(wave, q, *vectors))
    assert not plain_points


@pytest.mark.parametrize("batch", [(0,), (1,), (2, 3), (700,)])
def test_batches(batch):
    q, x, y = np.random.default_rng(5).normal(size=(3, *batch, LONG))
    assert_close(kd.directional(WAVE, q, x, y), kd.directional(wave, q, x, y))


@pytest.mark.parametrize("length", [3, LONG])
def test_only_the_points_that_are_not_finite_are_run_again(length, plain_points):
    q, x, y = np.random.default_rng(6).normal(size=(3, 2, 3, length))
    q[0, 1, :2], q[1, 0, 2], x[1, 1, 0] = 0, np.nan, np.inf
    q[1, 2], y[1, 2] = np.nan, 0
    with np.errstate(all="ignore"):
        ours, plain = (kd.directional(f, q, x, y) for f in (WAVE, wave))
    np.testing.assert_allclose(ours, plain, rtol=1e-12)
    assert np.isnan(ours).tolist() == [[False, True, False], [True, True, False]]
    assert plain_points == [2 * 4]


@pytest.mark.parametrize("length", [2, LONG])
@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda q: np.sum(abs(q) * np.exp(q)), "absolute is at its kink"),
        (lambda q: np.where(q**2 < 1e-12, 0, np.exp(q) - 1), "branch at"),
    ],
)
def test_a_warning_points_at_the_caller(f, words, length):
    q, x, y = np.random.default_rng(7).uniform(1, 2, (3, length))
    q[0] = 0
    with pytest.warns(RuntimeWarning, match=words) as caught:
        kd.directional(kd.compile(f), q, x, y)
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_an_inner_function_of_any_scale(scale):
    """The derivatives of log u with respect to u overflow or underflow, and those by q do not."""

    def f(q):
        return np.sum(np.sin(np.log(scale * q[:-1] * q[1:])))

    arguments = np.random.default_rng(10).uniform(1, 2, (5, LONG))
    assert_close(kd.directional(kd.compile(f), *arguments), kd.directional(f, *arguments))


def test_complex_vectors_are_left_to_duals():
    q, x, y = np.random.default_rng(8).normal(size=(3, 3))
    assert_close(kd.directional(WAVE, q, 1j * x, y), 1j * kd.directional(wave, q, x, y))


@pytest.mark.parametrize(("rank", "length"), [(7, 2), (4, 20)])
def test_the_code_stays_short_at_a_high_rank_and_for_a_long_function(rank, length, compilations):
    arguments = np.random.default_rng(9).uniform(1, 2, (rank + 1, length))
    ours = kd.directional(kd.compile(wave), *arguments)
    assert_close(ours, kd.directional(wave, *arguments), 1e-10)
    assert sum(len(trace.operations) for trace in compilations) < 3000
