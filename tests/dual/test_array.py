"""A Dual behaves as an array does, and refuses whatever would drop its derivatives."""

import copy
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from support import assert_close

import kinedual as kd

RNG = np.random.default_rng(0)
PARTS = RNG.normal(size=(4, 3, 4, 3))
MASK = PARTS[0] > 0

# Functions that are linear in their argument act on each part alone.
LINEAR = [
    lambda a: a[1],
    lambda a: a[..., 1],
    lambda a: a[None, :, ::-2],
    lambda a: a[[0, 2], :, [1, 0]],
    lambda a: a[1, :, [0, 2]],
    lambda a: a[MASK],
    lambda a: a[1, 2, 0],
    lambda a: a.T,
    lambda a: a.transpose(1, 0, 2),
    lambda a: np.moveaxis(a, 0, -1).reshape(2, -1),
    lambda a: np.reshape(a, (6, 6)),
    lambda a: a.flatten(),
    lambda a: np.squeeze(np.expand_dims(a, 1)),
    lambda a: a.sum(),
    lambda a: np.sum(a, axis=(0, -1), keepdims=True),
    lambda a: a.mean(1),
    lambda a: np.cumsum(a),
    lambda a: np.cumsum(a, -2),
    lambda a: np.diff(a, 2, axis=1),
    lambda a: np.trace(a),
    lambda a: np.where(MASK, a, 0.0),
    lambda a: np.stack([a, 2 * a], axis=-1),
    lambda a: np.concatenate([a, np.zeros((3, 1, 3))], axis=1),
    lambda a: np.vstack([a[0], [0, 0, 0]]),
    lambda a: np.block([[a[0], a[1]], [a[2], np.zeros((4, 3))]]),
    lambda a: np.append(a[0, 0], 0),
    lambda a: np.diag(a[0, 0]),
    lambda a: np.roll(np.flip(a, 0), 1, 1),
    lambda a: np.zeros_like(a) + a * np.arange(3),
    lambda a: a @ PARTS[0, 0].T,
    lambda a: PARTS[0, 0, :, 0] @ a,
    lambda a: np.dot(PARTS[0, 0].T, a),
    lambda a: np.cross(a, [1.0, 2, 3]),
    lambda a: np.outer([1.0, 2], a[0]),
    lambda a: np.linalg.solve(PARTS[0, 0, :3], a[0].T),
    lambda a: sum(row for row in a),
]


@pytest.mark.parametrize("f", LINEAR)
@pytest.mark.parametrize("parts", [PARTS, PARTS * (1 + 2j)], ids=["real", "complex"])
def test_linear_function_acts_on_each_part(f, parts):
    assert_close(f(kd.Dual(parts)).parts, [f(part) for part in parts])


@pytest.mark.parametrize("f", LINEAR)
def test_linear_function_on_a_batch_of_points(f):
    x = np.array([0.5, 2.0, -1.0])
    result = kd.derivatives(lambda t: f(t * PARTS[0]), x, 1)
    assert_close(result, [[t * f(PARTS[0]) for t in x], [f(PARTS[0])] * 3])


A, B, C = RNG.normal(size=(3, 4, 4))


def matrix(t, lib=np):
    return A + t * B + lib.sin(t) * C


def mp_matrix(t):
    return mp.matrix(A) + t * mp.matrix(B) + mp.sin(t) * mp.matrix(C)


@pytest.mark.parametrize(
    ("f", "reference"),
    [
        (np.linalg.det, mp.det),
        (lambda M: np.linalg.inv(M)[1, 2], lambda M: (M**-1)[1, 2]),
        (lambda M: np.linalg.solve(M, M[0])[1], lambda M: mp.lu_solve(M, M[0, :].T)[1]),
        (np.linalg.norm, lambda M: mp.mnorm(M, "f")),
        (lambda M: np.linalg.norm(M, axis=1)[2], lambda M: mp.norm(M[2, :])),
        (lambda M: np.linalg.norm(M[0], 1), lambda M: mp.norm(M[0, :], 1)),
        (lambda M: np.linalg.norm(M[0], np.inf), lambda M: mp.norm(M[0, :], mp.inf)),
        (lambda M: (M @ M)[0, 3], lambda M: (M * M)[0, 3]),
        (lambda M: np.dot(M[0], M[1]), lambda M: (M[0, :] * M[1, :].T)[0]),
        (lambda M: np.prod(M[:3], axis=0)[1], lambda M: mp.fprod(M[:3, 1])),
        (
            lambda M: np.cross(M[0, :3], M[1, :3])[2],
            lambda M: M[0, 0] * M[1, 1] - M[0, 1] * M[1, 0],
        ),
    ],
)
@pytest.mark.parametrize("t", [0.3, 0.3 + 0.2j])
def test_linear_algebra_against_mpmath(f, reference, t):
    with mp.workdps(40):
        expected = [complex(x) for x in mp.diffs(lambda s: reference(mp_matrix(t + s)), 0, 8)]
    np.testing.assert_allclose(f(matrix(kd.Dual.variable(t, 8))).parts, expected, rtol=1e-9)
    batch = kd.derivatives(lambda s: f(matrix(s)), [t, t + 0.1], 8)
    np.testing.assert_allclose(batch[:, 0], expected, rtol=1e-9)


def test_determinant_of_a_singular_matrix_has_derivatives():
    x = kd.Dual.variable(0.0)
    singular = A @ np.diag(kd.asdual([x, x, 1, 1])) @ np.linalg.inv(A)
    assert_close(np.linalg.det(singular).parts, [0, 0, 2, 0, 0])


def test_arrays_of_duals_as_people_write_them():
    x = kd.Dual.variable(0.4)
    c, s = np.cos(x), np.sin(x)
    R = np.array([[c, -s], [s, c]])
    assert_close(kd.asdual(R @ R)[1, 0].parts, np.sin(2 * x).parts)
    assert_close(kd.asdual(np.exp(R))[0, 0].parts, np.exp(c).parts)
    assert_close((R @ kd.asdual([x, 1]))[0].parts, (c * x - s).parts)
    assert_close(np.linalg.det(kd.asdual(R)).parts, [1, 0, 0, 0, 0])
    assert_close((R * x)[1, 1].parts, (c * x).parts)


def test_assignment_and_views():
    q = kd.Dual.variable([1.0, 2.0], 1)
    T = np.zeros_like(q, shape=(2, 2))
    T[0, 1], T[1] = q[1] ** 2, 7
    T.T[0][0] = q[0]
    row, first = T[1], q[0]
    row += q
    first += 5
    assert T.parts.tolist() == [[[1, 4], [8, 9]], [[1, 4], [1, 1]]]
    assert q.parts.tolist() == [[1, 2], [1, 1]]


def test_comparisons_go_by_value():
    x = kd.Dual([[1.0, 3.0], [9.0, -9.0]])
    assert (x < 2).tolist() == [True, False]
    assert x[0] == 1 and x[1] >= x[0] and max(x[0], x[1]).parts.tolist() == [3, -9]
    assert x.min().parts.tolist() == [1, 9] and np.clip(x, 2, None).parts[1].tolist() == [0, -9]


def test_copies_and_pickles():
    x = kd.Dual(PARTS)
    for other in (
        pickle.loads(pickle.dumps(x)),
        copy.deepcopy(x),
        eval(repr(x[0, 0]), {"Dual": kd.Dual}),
    ):
        assert (other + x[0, 0]).order == 3


@pytest.mark.parametrize(
    ("action", "error", "words"),
    [
        (math.sin, TypeError, "np.sin"),
        (float, TypeError, r"parts\[0\]"),
        (complex, TypeError, "drop"),
        (int, TypeError, "floor"),
        (np.fft.fft, TypeError, "fft"),
        (np.spacing, TypeError, "spacing"),
        (lambda x: np.eye(4).__setitem__((0, 3), x), ValueError, "sequence"),
        (lambda x: np.zeros(2).__iadd__(x), TypeError, "float array"),
        (lambda x: x + kd.Dual.variable(1.0, 2), kd.InputError, "order 4 and 2"),
        (lambda x: kd.Dual([x, 1.0]), kd.InputError, "nesting"),
        (lambda x: kd.Dual.variable(1.0, 65), kd.InputError, "order.*64"),
        (lambda x: kd.asdual([[x, 1], [x]]), kd.InputError, "different shapes"),
        (lambda x: kd.asdual([1.0]), kd.InputError, "no Dual"),
        (lambda x: x[None].__setitem__(0, 1j), TypeError, "complex"),
    ],
)
def test_refusal(action, error, words):
    with pytest.raises(error, match=words):
        action(kd.Dual.variable(1.1))
