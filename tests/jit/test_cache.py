"""When a kernel is compiled, and how many are kept. The tests count compilations."""

import gc
import pickle
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_close, assert_same_motion, one_joint

import kinedual as kd
from kinedual.geometry.motion import MOTION
from kinedual.jit import cache

Q, QD = np.array([0.3]), np.array([2.0])
CALLS_TO_PAY = MOTION.compile_cost // MOTION.call_cost + 1


def designs(count):
    return [one_joint(1 + i / 1000) for i in range(count)]


def ask_in_turn(arms, rounds=1):
    for _ in range(rounds):
        speeds = [np.linalg.norm(arm.motion(Q, QD).velocity) for arm in arms]
        assert_close(speeds, 2 + np.arange(len(arms)) / 500)


def test_33_chains_in_turn_compile_once_each(compilations):
    arms = designs(33)
    ask_in_turn(arms, 2)
    assert len(compilations) == cache.ADVANCE_KERNELS
    ask_in_turn(arms, CALLS_TO_PAY)
    assert len(compilations) == 33
    ask_in_turn(arms, 3)
    assert len(compilations) == 33


@pytest.mark.parametrize("count", [100, 1000])
def test_a_sweep_over_designs_stays_on_numpy(count, compilations):
    ask_in_turn(designs(count), 2)
    assert len(compilations) == cache.ADVANCE_KERNELS
    assert len(cache._records) <= cache.ADVANCE_KERNELS + cache.CAPACITY


@pytest.mark.parametrize(
    "ask",
    [
        lambda arm: arm.pose(Q),
        lambda arm: arm.jacobian(kd.Dual([Q, QD])),
        lambda arm: arm.motion_jacobian(Q, QD),
        lambda arm: arm.motion(kd.Dual([Q, QD])),
    ],
)
def test_every_formula_follows_the_rule(ask, compilations):
    for arm in designs(20):
        ask(arm)
    assert len(compilations) == cache.ADVANCE_KERNELS


def test_a_control_loop_meets_no_pause_after_its_first_calls(compilations):
    arm = one_joint()

    def cycle():
        arm.pose(Q), arm.position(Q), arm.jacobian(Q), arm.jacobian(kd.Dual([Q, QD]))
        arm.motion(Q, QD), arm.motion(Q, QD, order=4), arm.motion_jacobian(Q, QD)

    cycle()
    assert len(compilations) == 7
    for _ in range(200):
        cycle()
    assert len(compilations) == 7


def test_savings_restore_the_credit_but_no_more(compilations):
    arms = designs(30)
    ask_in_turn(arms[:10])
    ask_in_turn(arms[:1], 20 * CALLS_TO_PAY)
    assert len(compilations) == cache.ADVANCE_KERNELS
    ask_in_turn(arms)
    assert len(compilations) == 2 * cache.ADVANCE_KERNELS


def test_with_no_credit_a_large_batch_or_a_demand_still_compiles(compilations):
    arms = designs(10)
    ask_in_turn(arms)
    compilations.clear()
    arms[-1].motion(Q, QD, backend="compiled")
    arms[-2].motion(np.zeros((MOTION.compile_cost, 1)), QD)
    arms[-3].motion(np.zeros((MOTION.compile_cost, 1)), QD, backend="numpy")
    assert len(compilations) == 2


def test_more_chains_than_the_cache_holds_do_not_compile_at_every_call(compilations, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 4)
    rounds = 3 * CALLS_TO_PAY
    ask_in_turn(designs(5), rounds)
    assert 5 < len(compilations) <= 5 * 3 + cache.ADVANCE_KERNELS


def test_the_least_recently_used_kernels_are_freed(compilations, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 4)
    favourite, *others = designs(10)
    kernels = []
    for arm in others:
        favourite.motion(Q, backend="compiled")
        kernels.append(weakref.ref(cache.choose_kernel(MOTION, arm._geometry, [Q], "compiled")))
    gc.collect()
    assert [kernel() is not None for kernel in kernels] == [False] * 6 + [True] * 3
    assert len(compilations) == 10


def test_a_sweep_pushes_no_kernel_out(compilations, monkeypatch):
    monkeypatch.setattr(cache, "CAPACITY", 4)
    arms = designs(40)
    ask_in_turn(arms)
    arms[0].motion(Q, QD, backend="compiled")
    assert len(compilations) == cache.ADVANCE_KERNELS


def test_compiled_functions_share_the_cache_and_outlive_it(compilations):
    first, second = kd.compile(np.sin), kd.compile(lambda x: np.sin(x))
    assert_close([first(0.5), second(0.5)], [np.sin(0.5)] * 2)
    cache.clear()
    assert_close(first(0.7), np.sin(0.7))
    assert len(compilations) == 1


def test_many_callers_share_one_compilation(compilations):
    arm = one_joint(0.123)
    q = np.random.default_rng(0).uniform(-3, 3, (5, 3000, 1))
    with ThreadPoolExecutor(6) as pool:
        chains = [arm, pickle.loads(pickle.dumps(arm)), one_joint(0.123)] * 4
        results = list(pool.map(lambda chain: chain.motion(*q), chains))
    assert len(compilations) == 1
    for result in results:
        assert_same_motion(result, arm.motion(*q, backend="numpy"))


def test_a_verdict_has_the_same_digits_whatever_ran_before(compilations, ur5e):
    move = kd.Trajectory.from_waypoints([0, 1], [[0.1] * 6, [0.7] * 6])
    first = kd.check(ur5e, move).peaks, kd.smoothness(ur5e, move)
    cache.clear()
    for length in (1, 2, 3):  # These use up the credit for compiling in advance.
        for order in range(6):
            one_joint(length).motion([0.0], order=order)
    assert (kd.check(ur5e, move).peaks, kd.smoothness(ur5e, move)) == first
