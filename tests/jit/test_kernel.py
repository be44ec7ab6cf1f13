"""The compiled kernel: every width, layout and size, and that it stays inside its arrays."""

import ctypes
import mmap
import multiprocessing
import subprocess
import sys

import numpy as np
import pytest
from support import assert_close, assert_same_motion, numbers_of, one_joint, random_chain, target

import kinedual as kd
from kinedual.geometry.motion import MOTION
from kinedual.jit import cache, machine
from kinedual.jit.kernel import Kernel
from kinedual.jit.trace import trace

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and mprotect")


def states(arm, count, order=4):
    return np.random.default_rng(count).uniform(-3, 3, (order + 1, count, arm.dof))


@pytest.mark.parametrize("width", [2, 4, 8])
@pytest.mark.parametrize("joints", [1, 3, 9])
def test_every_width_and_remainder(width, joints):
    arm = random_chain(np.random.default_rng(joints), joints)
    kernel = Kernel(MOTION.trace(arm._geometry, 4, arm.dof), target(width))
    for count in range(2 * width + 2):
        q = states(arm, count, 3)
        assert_close(kernel(q), numbers_of(arm.motion(*q, backend="numpy")))
        in_place = np.empty_like(kernel(q))
        kernel._fill(q, in_place, 0, count)
        assert np.array_equal(in_place, kernel(q))


@pytest.mark.parametrize("width", [2, 4, 8])
def test_sine_and_cosine_of_any_angle(width):
    rng = np.random.default_rng(0)
    wide = rng.normal(size=5000) * 10.0 ** rng.uniform(-3, 8, 5000)
    x = np.concatenate([[0, 12.6, 1e9, -1e300, 1e-300], np.arange(-99, 99) * np.pi / 4, wide])
    traced = trace(lambda rows: [[np.cos(rows[0][0]), np.sin(rows[0][0])]], [1])
    result = Kernel(traced, target(width))([x[:, None]]).reshape(-1, 2)
    assert np.abs(result - np.column_stack([np.cos(x), np.sin(x)])).max() < 3e-16


@pytest.mark.parametrize("width", [2, 4, 8])
def test_the_exponential_of_any_number(width):
    x = np.concatenate([np.random.default_rng(0).uniform(-720, 720, 5000), [0, 1e-300, -np.inf]])
    kernel = Kernel(trace(lambda rows: [[np.exp(rows[0][0])]], [1]), target(width))
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(kernel([x[:, None]]), np.exp(x), rtol=5e-16, atol=1e-323)


@pytest.mark.parametrize("width", [2, 4, 8])
@pytest.mark.parametrize("length", [1, 4, 9, 16, 21])
def test_rows_of_any_length(width, length):
    x = np.arange(19.0 * length).reshape(19, length)
    kernel = Kernel(trace(lambda rows: [rows[0][::-1]], [length]), target(width))
    assert np.array_equal(kernel([x]), x[:, ::-1].ravel())


def test_it_compiles_for_aarch64(panda):
    arm64 = machine.Target("aarch64-unknown-linux-gnu", "neoverse-n1", "+neon", 2)
    code = machine.assembly(MOTION.trace(panda._geometry, 5, 7), arm64)
    assert "fmla" in code and ".2d" in code


@posix
@pytest.mark.parametrize("count", [1, 7, 8, 9, 16])
@pytest.mark.parametrize("at_end", [True, False])
def test_no_access_outside_the_arrays(count, at_end, ur5e):
    """Each array touches a page that may be neither read nor written."""

    def fenced(size):
        page = mmap.PAGESIZE
        pages = -(-8 * size // page)
        memory = np.frombuffer(mmap.mmap(-1, (pages + 2) * page), float)
        for fence in (memory.ctypes.data, memory.ctypes.data + (pages + 1) * page):
            assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(fence), page, 0) == 0
        inner = memory[page // 8 : -page // 8]
        return inner[-size:] if at_end else inner[:size]

    q = states(ur5e, count, 2)
    inputs, out = [fenced(count * 6).reshape(count, 6) for _ in q], fenced(count * 24)
    for array, values in zip(inputs, q, strict=True):
        array[:] = values
    cache.choose_kernel(MOTION, ur5e._geometry, inputs, "compiled")._fill(inputs, out, 0, count)
    assert_close(out, numbers_of(ur5e.motion(*q, backend="numpy")))


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
        lambda x: x[::-1].copy()[::-1],
        lambda x: x.astype(">f8"),
        lambda x: np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape),
        lambda x: x.tolist(),
    ],
)
@pytest.mark.parametrize("batch", [(), (5003,), (3, 5)])
def test_any_layout(layout, batch, panda):
    q = np.random.default_rng(0).normal(size=(3, *batch, 7))
    result = panda.motion(*map(layout, q), backend="compiled")
    assert np.array_equal(numbers_of(result), numbers_of(panda.motion(*q)))


def test_broadcasting_integers_and_missing_rates(panda):
    q, qd = states(panda, 90, 0)[0][:, None], np.arange(7 * 80).reshape(80, 7) % 5
    expected = panda.motion(*np.broadcast_arrays(q, qd / 1, 0.0), backend="numpy")
    assert_same_motion(panda.motion(q, qd, order=2, backend="compiled"), expected)
    alone = panda.motion(q[0, 0], qd[0] / 1, order=2)
    assert_close(alone.acceleration, expected.acceleration[0, 0])


@pytest.mark.parametrize("backend", ["compiled", "numpy"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_state_spoils_only_itself(backend, value, panda):
    q = states(panda, 20)
    clean = panda.motion(*q, backend=backend).snap
    q[0, 5, 1] = value
    spoilt = panda.motion(*q, backend=backend).snap
    assert np.isnan(spoilt[5]).all()
    assert np.array_equal(np.delete(spoilt, 5, 0), np.delete(clean, 5, 0))


def test_results_do_not_depend_on_threads(panda):
    q = states(panda, 70_001)
    q[0, ::1000] = 1e9
    one = numbers_of(panda.motion(*q, threads=1))
    for threads in (2, 3, None):
        assert np.array_equal(numbers_of(panda.motion(*q, threads=threads)), one)


def snap_in_child(arm, q):
    return arm.motion(*q, threads=2).snap, arm.with_tool([0, 0, 0.1]).motion(q[0, 0]).position


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork(panda):
    q = states(panda, 40_000)
    before = panda.motion(*q, threads=2, backend="compiled").snap
    with multiprocessing.get_context("fork").Pool(1) as pool:
        snap, position = pool.apply_async(snap_in_child, (panda, q)).get(60)
    assert np.array_equal(snap, before)
    assert_close(position, panda.with_tool([0, 0, 0.1]).position(q[0, 0]))


def test_auto_falls_back_where_the_kernel_cannot_run(monkeypatch, compilations):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    arm, one = one_joint(0.456), np.ones(1)
    assert_close(arm.motion(0 * one, one).velocity, [0, 0.456, 0])
    assert_close(arm.motion([1j]).position, [0.456 * np.cosh(1), 0.456j * np.sinh(1), 0])
    for q, words in (([0 * one, one], "llvmlite"), ([[1j]], "complex")):
        with pytest.raises(kd.InputError, match=words):
            arm.motion(*q, backend="compiled")


def test_too_long_a_trace_is_not_compiled(panda):
    with pytest.raises(kd.InputError, match="operations"):
        panda.motion(np.zeros(7), order=64, backend="compiled")
    assert panda.motion(np.zeros(7), order=64).order == 64


HELD_BY_AN_EXCEPTION = """
import gc, weakref, numpy as np, kinedual as kd
from kinedual.geometry.motion import MOTION
from kinedual.jit import cache

def arm(length):
    return kd.SerialChain.from_dh([length], [0], [0])

def fail():
    kernel = cache.choose_kernel(MOTION, arm(0.5)._geometry, [np.zeros(1)], "compiled")
    try:
        kernel.on_bytes(b"", 1)
    except ValueError as error:
        kept = error  # Its traceback holds this frame, so only the collector can free the kernel.
    return weakref.ref(kernel), weakref.ref(kernel._engine)

gc.disable()
kernel, engine = fail()
cache.CAPACITY = 2
for i in range(4):
    arm(1 + i).motion([0], backend="compiled")
assert kernel().on_bytes(bytes(8), 1)
gc.collect()
assert kernel() is None and (engine() is None or engine().closed)
"""


def test_the_collector_may_free_a_kernel():
    subprocess.run([sys.executable, "-c", HELD_BY_AN_EXCEPTION], check=True)


@pytest.mark.parametrize("rows", [1, 5, 3001])
def test_stacks_of_inputs_in_any_layout(rows):
    kernel = Kernel(trace(lambda x: [[x[0][0] * x[1][1] - x[2][0]]], [2, 2, 1]))
    rng = np.random.default_rng(rows)
    pairs, singles = rng.normal(size=(2, rows, 2)), rng.normal(size=(1, rows, 1))
    expected = pairs[0, :, 0] * pairs[1, :, 1] - singles[0, :, 0]
    padded = np.pad(pairs, [(0, 0), (1, 2), (0, 0)])[:, 1:-2]
    for stack in (pairs, padded, np.asfortranarray(pairs), pairs[::-1].copy()[::-1]):
        assert_close(kernel.on_stacks([stack, singles]), expected)
    for wrong in ([pairs], [pairs, singles[:, 1:]], [pairs, pairs]):
        with pytest.raises(ValueError, match="expected"):
            kernel.on_stacks(wrong)
