"""The native entry gives just what the way through ctypes does, and keeps nothing."""

import gc
import os
import pickle
import subprocess
import sys
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from support import assert_close

import kinedual as kd
from kinedual.jit import cache, native

pytestmark = pytest.mark.skipif(os.environ.get("KINEDUAL_NATIVE") == "0", reason="it is off")

ARM = kd.load("ur5e")
Q, QD = np.array([[3.0, -1, 2, -1, 1, 0], [1, 2, -1, 0, 3, 1]])
WAVE = kd.compile(lambda q: np.sin(q[:3]) * np.sqrt(q[0]))


def fields(motion):
    return np.concatenate([motion.snap, motion.angular_jerk, motion.rotation], axis=None)


QUESTIONS = {
    "position": lambda q: ARM.position(q),
    "pose": lambda q: ARM.pose(q),
    "poses of links": lambda q: ARM.pose(q, link=["link_2", "link_5"]),
    "jacobian": lambda q: ARM.jacobian(q),
    "its rate": lambda q: ARM.jacobian(Q, q, derivative=1),
    "its second rate, with none of q": lambda q: ARM.jacobian(q, QD, derivative=2),
    "gradients": lambda q: ARM.motion_jacobian(q, QD, order=2),
    "torque": lambda q: ARM.torque(q, QD),
    "its derivative": lambda q: ARM.torque(Q, QD, q, derivative=1),
    "motion": lambda q: fields(ARM.motion(q, QD, order=4)),
    "motion of links": lambda q: fields(ARM.motion(Q, q, order=4, link=["link_2", "link_5"])),
    "ikine": lambda q: ARM.ikine(ARM.pose(Q + 0.1), q),
    "compiled": lambda q: WAVE(q),
    "its kinematics": lambda q: kd.kinematics(WAVE, q, QD, QD),
    "its kinematics, with rates left out": lambda q: kd.kinematics(WAVE, Q, q, order=3),
}
EACH_QUESTION = pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)


class Subclass(np.ndarray):
    pass


def misaligned(q):
    array = np.ndarray(q.shape, float, bytearray(q.nbytes + 1), 1)
    array[:] = q
    return array


FORMS = [
    Q,
    Q.tolist(),
    tuple(Q),
    Q.astype(int),
    Q.astype(np.float32),
    Q.astype(complex),
    Q.astype(object),
    Q.astype(str),
    Q.astype(Q.dtype.newbyteorder()),
    Q.repeat(3)[::3],
    Q[::-1].copy()[::-1],
    np.broadcast_to(0.5, 6),
    misaligned(Q),
    pickle.loads(pickle.dumps(Q)),
    Q.view(Subclass),
    np.ma.array(Q),
    Q[:5],
    np.r_[Q, 1],
    Q[None],
    Q[:, None],
    Q[:0],
    np.array(1.0),
    Q * [np.nan, 1, 1, 1, 1, 1],
    Q * [1, 1e300, 1, 1, 1, 1],
    -Q,
    1.0,
    None,
    "q",
]


def outcome(ask, q):
    try:
        with np.errstate(all="ignore"):
            result = ask(q)
    except Exception as error:
        return type(error), str(error)
    return type(result), result.shape, result.dtype, result.flags.writeable, repr(result.tolist())


@pytest.fixture
def answered(monkeypatch):
    """For each call of the builtin, whether it gave a result."""
    assert native.is_available()
    builtin, answers = native.call, []

    def call(*arguments):
        result = builtin(*arguments)
        answers.append(result is not None)
        return result

    monkeypatch.setattr(native, "call", call)
    return answers


def warm(ask):
    for _ in range(200):  # NumPy has then taken as long as compiling would.
        ask(Q)


@EACH_QUESTION
def test_every_form_of_argument_gives_the_same_with_and_without_it(ask, answered, monkeypatch):
    warm(ask)
    answered.clear()
    ask(Q)
    assert answered and all(answered)
    with_it = [outcome(ask, q) for q in FORMS]
    monkeypatch.setattr(native, "call", lambda *_: None)
    assert with_it == [outcome(ask, q) for q in FORMS]


@pytest.mark.parametrize("order", [True, 1.0, -1, -2, 2**70, -(2**70), "1"])
def test_a_bad_order_is_still_refused(order):
    for ask in (QUESTIONS["jacobian"], QUESTIONS["its rate"], QUESTIONS["its derivative"]):
        warm(ask)
    warm(lambda q: ARM.motion(q, q))
    warm(lambda q: kd.kinematics(WAVE, q, q))
    for method, name in [
        (partial(kd.kinematics, WAVE), "order"),
        (ARM.jacobian, "derivative"),
        (ARM.torque, "derivative"),
        (ARM.motion, "order"),
    ]:
        with pytest.raises(kd.InputError, match="whole number"):
            method(Q, QD, **{name: order})


def test_one_state_has_the_digits_of_a_batch():
    q = np.random.default_rng(0).uniform(-4, 4, (3, 50, 6))
    q[0, 7, 2] = 1e9  # Its sine is left to the C library.
    for ask in (lambda q, *_: ARM.jacobian(q), ARM.torque, lambda *q: ARM.motion(*q).acceleration):
        warm(lambda q, ask=ask: ask(q, q, q))
        assert np.array_equal(ask(*q), [ask(*state) for state in q.swapaxes(0, 1)])


def test_a_motion_cannot_be_opened_to_writing():
    warm(QUESTIONS["motion"])
    motion = ARM.motion(Q, QD, order=4)
    for array in (motion.position, motion.angular_snap, motion.rotation):
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_compiled_functions_take_numbers_and_matrices(answered):
    f = kd.compile(lambda scale, matrix: scale * matrix[1, 0] - matrix[0, 2])
    matrix = np.arange(6.0).reshape(3, 2).T
    results = [f(scale, matrix) for scale in (2.0, 2.0, np.float64(2), 2)]
    assert answered == [False, True, True, False]
    assert results == [-2] * 4
    assert {type(result) for result in results} == {np.float64}


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize("f", [lambda q: np.sin(q[0] * q[-1]), lambda q: np.outer(q, q**2)])
def test_kinematics_takes_any_count_of_rates_after_any_other(f, length, answered):
    fast, rng = kd.compile(f), np.random.default_rng(0)
    for _ in range(60):
        state = rng.normal(size=(rng.integers(1, 5), length))
        order = [None, 0, 2][rng.integers(3)]
        ours, plain = (kd.kinematics(g, *state, order=order) for g in (fast, f))
        assert_close(ours, plain)
    assert sum(answered) > 20


def test_kinematics_still_warns_outside_a_domain():
    fast = kd.compile(lambda q: np.log(q[0]) * q[1])
    warm(lambda q: kd.kinematics(fast, q, q))
    with pytest.warns(RuntimeWarning, match="invalid value"):
        kd.kinematics(fast, -Q, QD)


def test_a_warning_about_masses_comes_at_every_call():
    joints = [kd.Revolute("y"), kd.Revolute("y", inertia=kd.Inertia(1, [1, 0, 0]))]
    arm = kd.SerialChain(joints)
    with pytest.warns(UserWarning, match="mass") as warned:
        for _ in range(100):
            arm.torque(Q[:2])
    assert len(warned) == 100


@EACH_QUESTION
def test_calls_leave_memory_and_references_as_they_were(ask):
    warm(ask)
    watched = [Q, QD, Q.dtype, np.ndarray, *filter(None, ARM._entries.pose + ARM._entries.motion)]
    wrong = Q.astype(np.float32)

    def work(count):
        for _ in range(count):
            ask(Q)
            assert native.call(ARM._entries.pose, 0, wrong, ()) is None
        gc.collect()
        return np.array(
            [tracemalloc.get_traced_memory()[0], *map(sys.getrefcount, [None, *watched])]
        )

    tracemalloc.start()
    try:
        before, after = work(10), work(1000)
    finally:
        tracemalloc.stop()
    memory, none, *references = after - before
    assert memory < 4000
    assert abs(none) < 50
    assert not any(references)


def test_an_entry_goes_with_its_kernel_and_its_calls_count(compilations, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 2)
    arms = [kd.SerialChain.from_dh([length], [0], [0]) for length in (1, 2, 3)]
    for arm in arms[:2]:
        arm.motion(Q[:1], backend="compiled")
    kernels = [weakref.ref(arm._entries.motion[0][1]) for arm in arms[:2]]
    arms[0].motion(Q[:1])
    arms[2].motion(Q[:1], backend="compiled")
    assert [kernel() is None for kernel in kernels] == [False, True]
    assert arms[1].motion(np.zeros(1)).position[0] == 2


def test_threads_may_call_while_the_cache_is_cleared():
    arm = kd.SerialChain.from_dh([0.7], [0], [0])

    def work(i):
        if i % 1000 == 0:
            cache.clear()
        return arm.position(np.array([i / 1000]))[0]

    with ThreadPoolExecutor(4) as pool:
        assert np.allclose(list(pool.map(work, range(4000))), 0.7 * np.cos(np.arange(4000) / 1000))


@pytest.mark.parametrize(
    "spoil",
    [
        "os.environ['KINEDUAL_NATIVE'] = '0'",
        "native._NUMPY_ABI = 3",
        "native._ArrayFields = type('Fields', (ctypes.Structure,), "
        "{'_fields_': [('more', ctypes.c_void_p), *native._ArrayFields._fields_]})",
        "native.SOURCE = native.SOURCE.replace('%column_stride\\n', '8\\n')",
    ],
    ids=["switched off", "another ABI", "another layout", "a failed trial"],
)
def test_it_falls_back(spoil):
    code = f"""
import ctypes, os, numpy as np, kinedual as kd
from kinedual.jit import native
{spoil}
arm = kd.SerialChain.from_dh([2], [0], [0])
print([arm.position(np.zeros(1)).tolist() for _ in range(3)][-1], native.is_available())
"""
    assert subprocess.check_output([sys.executable, "-c", code]) == b"[2.0, 0.0, 0.0] False\n"
