"""A compiled function gives what the plain one gives, or says why it cannot be compiled."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import PAPER, assert_close, target

import kinedual as kd
from kinedual.calculus.compiled import Compiled
from kinedual.dual.rules import RULES
from kinedual.jit import cache, kernel

RNG = np.random.default_rng(0)
LONG = 67  # Past the length that is written out in full.
WEIGHTS, MATRIX = RNG.normal(size=LONG), RNG.normal(size=(3, LONG))


@pytest.fixture
def only_kernels(monkeypatch):
    """Points that fall back to Duals would match whatever the machine code gave."""
    monkeypatch.setattr(Compiled, "on_duals", lambda *_: pytest.fail("a point was run on Duals"))


def every_function(q):
    x, y = q
    shifted = {np.arccosh: x + 1}
    unary = [f(shifted.get(f, x)) for f in RULES if f.nin == 1]
    binary = [f(*pair) for f in RULES if f.nin == 2 for pair in ((x, y), (x, -0.7), (1.3, y))]
    powers = [x**3, y**-2, x**2.5, x**40, y**0]
    choices = [np.where(x > y, x * x, y), np.clip(y, -1, x), abs(y), np.sinc(2 * y)]
    return unary + binary + powers + choices


@pytest.mark.parametrize("width", [2, 4, 8])
@pytest.mark.parametrize("hurried", [False, True])
def test_every_function_at_every_width(width, hurried, monkeypatch, only_kernels, compilations):
    monkeypatch.setattr(kernel, "_LONG_TRACE", 0 if hurried else math.inf)
    monkeypatch.setattr(kernel, "host", lambda: target(width))
    q = RNG.uniform(-2, 2, (4, 27, 2))
    q[0, :, 0] = RNG.uniform(0.05, 0.95, 27)
    ours, plain = (kd.kinematics(f, *q) for f in (kd.compile(every_function), every_function))
    for i in range(plain.shape[-1]):
        assert_close(ours[..., i], plain[..., i])


def test_infinities_and_nans_are_the_same():
    def f(q):
        x, y = q
        hidden = [0 * np.log(x), kd.htm(x, "z")[2, 2], np.array([np.sqrt(y), x]) @ [0, 1]]
        return [*every_function(q), *hidden, (x > 0) / y, np.arctan2(0 - x, y)]

    values = [0, -0.0, 1, -1, 0.5, -3, 800, 1e200, np.inf, -np.inf, np.nan]
    q = np.reshape(np.meshgrid(values, values), (2, -1)).T
    with np.errstate(all="ignore"):
        ours, plain = (kd.kinematics(g, q, [1, 0.5], order=2) for g in (kd.compile(f), f))
    np.testing.assert_allclose(ours, plain, rtol=1e-12)


@pytest.mark.parametrize(
    ("f", "x"),
    [
        (lambda x: 0 * np.log(x), -1.0),
        (lambda x: np.array([np.exp(x), x]) @ [0, 1], 800.0),
        (lambda x: 0 * (x * x), 1e200),
        (lambda x: kd.htm(x, "z")[2, 2], np.nan),
        (lambda x: np.sum(0 * np.sqrt(x + np.arange(LONG))), -0.5),
        (lambda x: np.arctan2(0 - x, -1), 0.0),
    ],
)
def test_what_folding_would_hide(f, x):
    with np.errstate(all="ignore"):
        ours, plain = (kd.derivatives(g, [x, 2.0], 2) for g in (kd.compile(f), f))
    np.testing.assert_allclose(ours, plain, rtol=1e-12)


def cosine_wave(q):
    r = q[:-1] ** 2 + q[1:] ** 2 + 0.5 * q[:-1] * q[1:]
    return -np.sum(np.exp(-r / 8) * np.cos(4 * np.sqrt(r)))


def fills_and_views(q):
    T = np.zeros_like(q, shape=(2, 3))
    row = T[1]
    row += q[:3]
    T[0, ::2] = q[3], 7
    q *= 2
    return T.T @ T + q[0]


def object_arrays(q):
    c, s = np.cos(q[0]), np.sin(q[1])
    return np.exp(np.array([[c, -s], [s, c]])) @ [q[2], 1]


def conditions(q):
    a, b = q > 0.1, q[::-1] < 0.3
    masks = [a & b, a | b, a ^ b, ~a, 1 * a + b, a * b, np.isfinite(q), np.isclose(q, 5), a & True]
    return sum(2**i * mask * q for i, mask in enumerate(masks)) + a.sum() + np.any(b) * q[0]


def diffusion(q):
    for _ in range(5):
        q = q + 0.1 * np.sin(np.roll(q, 1) - q)
    return q


ARRAY_FUNCTIONS = [
    cosine_wave,
    fills_and_views,
    object_arrays,
    conditions,
    diffusion,
    lambda q: 3.0,
    lambda q: q[::-2],
    lambda q: q[:0].sum() + q[1],
    lambda q: q / np.linalg.norm(q),
    lambda q: np.tanh(MATRIX[:, : len(q)] @ q) * q[-1],
    lambda q: np.concatenate([[0.5], q * WEIGHTS[: len(q)], q[:1]]) ** 2,
    lambda q: np.outer(q, np.sin(q[:3])).mean(axis=0),
    lambda q: (q[:, None] * q[:2] + q[:2, None].T).sum(axis=1),
    lambda q: np.cumsum(np.diff(q) ** 2) + q.max() * q[:5].min() + np.prod(np.cos(q / 9)),
    lambda q: (2 + np.cos(q)) ** (np.arange(len(q)) % 3),
    lambda q: np.select([q < 0, q < 1], [-q, q**3], 1.0) + (q > 0).astype(float),
    lambda q: np.linalg.solve(np.eye(3) + np.outer(q[:3], q[:3]), np.cross(q[:3], q[1:4])),
    lambda q: np.einsum("i,i", q, np.linspace(q[0], 1, len(q))) + np.polyval([1, 2, 3], q[1]),
    lambda q: kd.htm(q[0], q[1:4], q[2:5]),
]


@pytest.mark.parametrize("f", ARRAY_FUNCTIONS)
@pytest.mark.parametrize("length", [5, LONG])
def test_array_functions(f, length, only_kernels):
    q, fast = np.random.default_rng(length).normal(size=(3, 9, length)), kd.compile(f)
    assert_close(kd.kinematics(fast, *q), kd.kinematics(f, *q))
    assert_close(kd.kinematics(fast, *q[:, 0]), kd.kinematics(f, *q[:, 0]))


@pytest.mark.parametrize("f", ARRAY_FUNCTIONS)
def test_complex_points_replay_the_graph(f):
    q = np.random.default_rng(1).normal(size=(2, 5)) + 1e-3j
    assert_close(kd.kinematics(kd.compile(f), *q), kd.kinematics(f, *q))


@kd.compile
def rcr_position(q):
    theta, phi, s, beta = q
    T = kd.htm(theta, "z") @ kd.htm(phi, "x", [s, 0, 0]) @ kd.htm(beta, "z")
    return (T @ kd.htm(0, "z", [2, 0, 3]))[:3, 3]


def test_the_papers_arm(only_kernels):
    case = PAPER["rcr"]
    assert_close(kd.kinematics(rcr_position, *case["state"], order=6), case["linear"])


@pytest.mark.parametrize(
    "call",
    [
        lambda f, q: f(q),
        lambda f, q: f(kd.Dual([q, q])).parts,
        lambda f, q: kd.gradient(f, q),
        lambda f, q: kd.hessian(f, np.empty((0, 4))),
        lambda f, q: kd.hessian(f, [q, 2 * q]),
        lambda f, q: kd.partial(f, q, (0, 1, 1)),
        lambda f, q: kd.kinematics(f, q, q, q, method="directional"),
        lambda f, q: kd.derivatives(lambda t: t * f(q * t), [1, 2, 3]),
        lambda f, q: kd.derivatives(kd.compile(lambda t: t * f(q * t)), [1, 2, 3]),
        lambda f, q: kd.fd.partial(f, q, [1], step=0.01, precision="single"),
        lambda f, q: kd.implicit(lambda x, p: f(q * x) - p, 1, kd.Dual([f(q), 1])).parts,
    ],
)
def test_every_way_to_call_it(call):
    q = np.array([0.3, 0.5, -0.4, 0.8])
    assert_close(call(kd.compile(cosine_wave), q), call(cosine_wave, q))


def test_a_residual_of_two_arguments():
    residual = kd.compile(lambda x, p: x**3 - p)
    assert_close(kd.implicit(residual, 1, kd.Dual([8, 1])).parts, [2, 1 / 12])


def test_a_trajectory():
    move = kd.Trajectory.from_function(kd.compile(lambda t: np.sin([1, 2] * t)), (0, 1))
    assert_close(move(0.5)[3], -np.cos([0.5, 1]) * [1, 8])


def test_many_points_of_a_long_array(only_kernels):
    q = RNG.normal(size=(2, 40, 2000))
    assert_close(kd.kinematics(kd.compile(cosine_wave), *q), kd.kinematics(cosine_wave, *q))


def test_no_trace_grows_with_a_long_array(compilations):
    sizes = []
    for length in (100, 50_000):
        cache.clear()
        kd.directional(kd.compile(cosine_wave), *RNG.normal(size=(5, length)))
        sizes.append([len(trace.operations) for trace in compilations])
        compilations.clear()
    assert sizes[0] == sizes[1] and 0 < sum(sizes[0]) < 1000


def test_closed_over_values_are_fixed_at_the_first_run():
    gains = np.array([2.0, 3.0])
    fast = kd.compile(lambda t: gains * t**2)
    gains[0] = 4
    assert fast(1).tolist() == [4, 3]
    gains[0] = 5
    assert kd.derivatives(fast, 1, 2)[2].tolist() == [8, 6]
    assert kd.derivatives(fast, 1j, 2)[2].tolist() == [8, 6]


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda q: abs(q[0]) + q[1], "absolute is at its kink"),
        (lambda q: np.max(q[0] * WEIGHTS), "maximum is at its kink"),
        (lambda q: np.where(q[0] ** 2 < 1e-12, 0, np.sin(q[0])), "branch at `.lambda q: np.where"),
        (lambda q: np.linalg.norm(q) ** 2, "x @ x"),
        (lambda q: np.log(q[0] - 1), "invalid value"),
    ],
)
def test_the_warnings_are_the_same(f, words):
    with pytest.raises(RuntimeWarning, match=words):
        kd.gradient(kd.compile(f), [0.0, 0.0])


def swallows_errors(q):
    try:
        return q if q[0] > 0 else -q
    except Exception:
        return 0 * q


def endless(q):
    x = q[0]
    while True:
        x = np.sin(x)


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (swallows_errors, "swallows_errors cannot be compiled.*`if`.*np.where"),
        (lambda q: max(q[0], q[1]), "np.where"),
        (lambda q: q[q > 0], "np.where"),
        (lambda q: math.sin(q[0]), "`math`"),
        (lambda q: q.parts[0], r"\.parts"),
        (lambda q: np.sort(q), "np.sort"),
        (lambda q: q.argmax(), "np.argmax"),
        (lambda q: np.linalg.pinv(q[None]), "np.linalg.pinv"),
        (lambda q: np.add.reduce(q), "np.add.reduce"),
        (lambda q: np.exp(1j * q), "complex"),
        (lambda q: (q > 0) + (q > 1), "two meanings"),
        (lambda q: np.where(q > 0), "one argument"),
        (lambda q: q & q, "brackets"),
        (lambda q: kd.implicit(np.subtract, [0, 0], q), "kd.implicit"),
        (lambda q: np.eye(2).__setitem__((0, 1), q[0]), "float array"),
        (lambda q: None, "must be numbers"),
        (lambda q: np.broadcast_to(0.0, (10**4, 1)) + q[0] * np.ones(10**4), "elements in all"),
        (endless, "20,000 NumPy operations"),
    ],
)
def test_what_cannot_be_compiled(f, words):
    with pytest.raises(kd.InputError, match=words):
        kd.jacobian(kd.compile(f), [1.0, 2.0])


def test_too_long_a_trace():
    with pytest.raises(kd.InputError, match="100,000 operations"):
        kd.kinematics(kd.compile(lambda q: np.sin(q) ** 2), *np.ones((65, 40)))
    with pytest.raises(kd.InputError, match="callable"):
        kd.compile(3)


def test_pickles_and_threads():
    assert pickle.loads(pickle.dumps(rcr_position)) is rcr_position
    fast, q = pickle.loads(pickle.dumps(kd.compile(cosine_wave))), RNG.normal(size=(8, LONG))
    with ThreadPoolExecutor(4) as pool:
        assert_close(list(pool.map(fast, q)), [cosine_wave(row) for row in q])


def stale_diagonal(x):
    d = (A := np.outer(x, x)).diagonal()
    A *= 2
    return d + np.diag(A)


def through_a_flip(x):
    np.flip(y := x * x)[0] = 7 * x[0]
    return y


def ravel_of_a_column(x):
    c = (A := np.outer(x, x))[:, 0].ravel()
    c *= 2
    return A


def ravel_of_a_pick(x):
    (A := np.outer(x, x)[[1, 0]]).ravel()[::3] += x
    return A


def through_einsum(x):
    np.einsum("ii->i", A := np.outer(x, x))[:] += x
    return A


def edited_mask(x):
    (mask := x > 2)[1] = False
    return ~mask * x**2 + (np.where(x > 2, x > 0, x < 0) | mask) * x


def of_constants_alone(x):
    w = np.ones_like(x, shape=LONG)
    return x**2 * np.sum(np.exp(w)) / w.sum() + np.zeros_like(x, dtype=int)


@pytest.mark.parametrize(
    "f",
    [
        *(stale_diagonal, through_a_flip, ravel_of_a_column, ravel_of_a_pick, through_einsum),
        *(edited_mask, of_constants_alone),
    ],
)
def test_views_masks_and_constants_are_numpys(f):
    x = np.array([1.5, 2.5])
    slopes = np.stack([(f(x + h) - f(x - h)) / 2e-4 for h in 1e-4 * np.eye(2)], axis=-1)
    for function in (f, kd.compile(f)):
        assert_close(function(kd.Dual.variable(x, 1)).parts[0], f(x))
        assert_close(kd.jacobian(function, x), slopes, 1e-9)


def test_an_edited_mask_is_still_a_condition():
    def f(x):
        (mask := x > 0)[0] = True
        return (mask + (x > 1)) * x

    with pytest.raises(kd.InputError, match="adds two conditions"):
        kd.compile(f)(np.array([1.5, 2.5]))


def test_a_plain_argument_stays_plain():
    fast = kd.compile(lambda x, p: x @ x * (1 + np.linalg.norm(p)))
    assert kd.gradient(lambda x: fast(x, p=np.zeros(2)), [1, 2]).tolist() == [2, 4]


@pytest.mark.parametrize("f", [kd.trlog, lambda T: kd.trinterp(None, T, 0.5)[0, 1]])
def test_a_compiled_function_checks_its_poses(f):
    fast, T = kd.compile(f), kd.htm(0.5, "z", [1, 2, 3])
    assert_close(fast(T), f(T))
    for bad in (T.T, np.diag([-1.0, 1, 1, 1]), T * (1 + 2e-6)):
        for given in (bad, kd.Dual.variable(bad, 2)):
            with pytest.raises(kd.InputError, match="not a rigid transform"):
                fast(given)


def test_a_method_is_compiled_once_it_is_bound():
    class Wave:
        size = 2.0

        def at(self, q):
            return self.size * np.sin(q)

    assert kd.jacobian(kd.compile(Wave().at), [0.0]).item() == 2
    with pytest.raises(kd.InputError, match=r"kd.compile\(obj.at\)"):
        kd.compile(Wave.at)
