"""The array functions that are built from simpler ones, against mpmath, NumPy and their laws."""

import mpmath as mp
import numpy as np
import pytest
from support import assert_close

import kinedual as kd

RNG = np.random.default_rng(0)


def moving(*shape, kind=1):
    return kd.Dual(RNG.normal(size=(5, *shape)) + (kind - 1) * RNG.normal(size=(5, *shape)))


def adjoint(a):
    return a.swapaxes(-1, -2).conj()


@pytest.mark.parametrize("x", [0, 1e-9, 0.01, 0.9, 0.96, 2.3, 2.4, -40.3, 0.5 + 1j])
@pytest.mark.parametrize("order", [0, 6, 20])
def test_sinc(x, order):
    with mp.workdps(80):
        expected = np.array([complex(y) for y in mp.diffs(mp.sincpi, mp.mpmathify(x), order)])
    scale = np.pi ** np.arange(order + 1)
    assert_close(kd.derivatives(np.sinc, x, order) / scale, expected / scale, 1e-13)


@pytest.mark.parametrize(
    ("subscripts", "shapes"),
    [
        ("ij,jk->ki", [(2, 3), (3, 4)]),
        ("ij,j", [(2, 3), (3,)]),
        ("ba", [(2, 3)]),
        ("ii", [(3, 3)]),
        ("iji->ji", [(3, 2, 3)]),
        ("i,ij,j->", [(2,), (2, 3), (3,)]),
        ("...ij, ...j -> ...i", [(4, 1, 2, 3), (5, 3)]),
        ("i...,i...", [(2, 3), (2,)]),
        (",i", [(), (2,)]),
        ("i,i", [(1,), (3,)]),
    ],
)
def test_einsum_against_a_complex_step(subscripts, shapes):
    operands = [RNG.normal(size=(2, *shape)) for shape in shapes]
    stepped = np.einsum(subscripts, *(x + 1e-30j * v for x, v in operands))
    result = np.einsum(subscripts, *map(kd.Dual, operands))
    assert_close(result.parts, [stepped.real, stepped.imag * 1e30])
    mixed = np.einsum(subscripts, *(x for x, _ in operands[:-1]), kd.Dual(operands[-1]))
    assert_close(mixed.parts[0], stepped.real)


@pytest.mark.parametrize("shape", [(5, 3), (2, 3, 5), (3, 3)])
@pytest.mark.parametrize("kind", [1, 1 + 1j])
def test_pinv_keeps_penroses_laws(shape, kind):
    a = moving(*shape, kind=kind)
    p = np.linalg.pinv(a)
    assert_close(p.parts[0], np.linalg.pinv(a.parts[0]))
    scale = np.abs(p.parts).max()
    for left, right in [
        (a @ p @ a, a),
        (p @ a @ p, p),
        (adjoint(a @ p), a @ p),
        (adjoint(p @ a), p @ a),
    ]:
        assert np.abs((left - right).parts).max() < 1e-12 * scale


def test_pinv_does_not_square_the_condition_number():
    u, v = (np.linalg.qr(RNG.normal(size=(n, 2)))[0] for n in (3, 2))
    result = kd.derivatives(lambda t: np.linalg.pinv(t * (u * [1, 1e-9]) @ v.T), [1.0, 2.0], 1)
    assert_close(result[1, 1], -(v * [1, 1e9]) @ u.T / 4, 1e-6)


@pytest.mark.parametrize(("rows", "right"), [(5, ()), (5, (2,)), (2, ())])
def test_lstsq(rows, right):
    a, b = moving(rows, 3), moving(rows, *right)
    x, squares, rank, s = np.linalg.lstsq(a, b)
    expected = np.linalg.lstsq(a.parts[0], b.parts[0])
    for ours, theirs in zip(
        (x.parts[0], squares.parts[0], rank, s.parts[0]), expected, strict=True
    ):
        assert_close(ours, theirs)
    assert_close((a.T @ a @ x).parts, (a.T @ b).parts, 1e-10)
    assert np.isnan(s.parts[1:]).all()
    assert_close(
        np.linalg.lstsq(a.parts[0], b)[0].parts[2], np.linalg.lstsq(a.parts[0], b.parts[2])[0]
    )


@pytest.mark.parametrize("kind", [1, 1 + 1j])
def test_cholesky(kind):
    b = moving(2, 4, 6, kind=kind)
    a = b @ adjoint(b)
    lower, upper = np.linalg.cholesky(np.tril(a)), np.linalg.cholesky(np.triu(a), upper=True)
    assert_close(lower.parts[0], np.linalg.cholesky(a.parts[0]))
    assert_close((lower @ adjoint(lower)).parts, a.parts)
    assert_close(adjoint(upper).parts, np.tril(lower).parts)


@pytest.mark.parametrize(
    "f", [np.linalg.pinv, np.linalg.cholesky, lambda a: np.linalg.lstsq(a, [1, 2])]
)
def test_a_matrix_of_lower_rank_is_refused(f):
    with pytest.raises(np.linalg.LinAlgError):
        f(kd.Dual.variable(np.ones((2, 2))))


@pytest.mark.parametrize("options", [{}, {"left": 7, "right": -7}, {"period": 2.7}])
def test_interp(options):
    xp, fp, x = np.array([0, 1, 2.5]), np.array([1.0, 3, -3]), np.array([-1, 0.2, 1, 2.2, 4])
    value, later = (np.interp(at, xp, fp, **options) for at in (x, x + 1e-3))
    result = kd.derivatives(lambda t: np.interp(t, xp, fp, **options), x, 1)
    assert_close(result, [value, (later - value) * 1e3], 1e-11)


def test_interp_with_moving_knots():
    t = kd.Dual.variable(2.0, 2)
    assert_close(np.interp(1, [0, t], kd.asdual([0, t * t])).parts, t.parts)


def test_select_linspace_and_the_rest():
    result = kd.derivatives(lambda t: np.select([t < 0, t < 1], [-t, t * t], 5), [-1, 0.5, 2], 1)
    assert result.tolist() == [[1, 0.25, 5], [-1, 1, 0]]
    x = moving(2)
    points, step = np.linspace(x, 0, 4, endpoint=False, retstep=True, axis=1)
    assert_close(points.parts, np.linspace(x.parts, 0, 4, endpoint=False, axis=2))
    assert_close(step.parts, -x.parts / 4)
    assert np.array_equal(x, x.parts[0]) and not np.array_equal(x, x[0])
    assert not np.array_equal(x, x + 1)
    assert x.dtype == float and (1j * x).dtype == complex
    assert_close(x[None].tolist()[0][1].parts, x.parts[:, 1])
