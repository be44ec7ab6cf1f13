"""What an optimiser asks: Jacobians, gradients, and its own functions compiled."""

from functools import partial
from multiprocessing import get_context

import numpy as np

import kinedual as kd

from . import peers
from .kernel import ARMS, PANDA, states
from .measure import Row, best_times, in_fresh_process, require_same

BATCH = 100_000


def batches():
    """Jacobians and gradients of jerk, on one thread as the peers are."""
    arm = ARMS["Panda"]
    q = states(arm, BATCH, 3)
    _, jacobian, _ = peers.pinocchio_calls(arm)

    def loop():
        J = np.empty((BATCH, 6, arm.dof))
        for i, state in enumerate(q[0]):
            J[i] = jacobian(state)
        return J

    require_same(arm.jacobian(q[0]), loop())
    with peers.one_core():
        ours, theirs = best_times(partial(arm.jacobian, q[0]), loop) * 1e9 / BATCH
    yield Row("10⁵ Jacobians, 1 thread", ours, "Pinocchio loop", theirs, "ns", 8)

    forms = [partial(peers.Casadi(arm, 3, form, gradients=True), q) for form in peers.FORMS]
    for form in forms:
        require_same(arm.motion_jacobian(*q), form())
    with peers.one_core():
        ours, *theirs = best_times(partial(arm.motion_jacobian, *q), *forms) * 1e9 / BATCH
    yield Row("10⁵ gradients of jerk, 1 thread", ours, "CasADi C", min(theirs), "ns", 3)


def designs():
    """Pandas with different tools, each asked in turn for one motion to snap, in a new process."""

    def seconds(count, backend, rounds_before=0):
        setup = f"""
import numpy as np, kinedual as kd
panda, q = kd.load(**{PANDA}), list(np.ones((5, 7)))
arms = [panda.with_tool([0, 0, i / 1000]) for i in range({count})]
def sweep():
    for arm in arms:
        arm.motion(*q, backend={backend!r})
for _ in range({rounds_before}):
    sweep()
"""
        return in_fresh_process(setup, "sweep()", rounds=3)[0]

    for count, at_least in ((100, 1 / 3), (1000, 1 / 1.3)):
        ours, numpy = seconds(count, "auto"), seconds(count, "numpy")
        yield Row(f"{count} designs, one motion each", ours, "NumPy back end", numpy, "s", at_least)
    ours, numpy = 1e3 * seconds(33, "auto", 40), 1e3 * seconds(33, "numpy", 1)
    yield Row("33 chains in turn, after 40 rounds", ours, "NumPy back end", numpy, "ms", 50)


def rcr_position(q):
    """As the paper writes it."""
    theta, phi, s, beta = q
    T = kd.htm(theta, "z") @ kd.htm(phi, "x", [s, 0, 0]) @ kd.htm(beta, "z")
    return (T @ kd.htm(0, "z", [0, 0, 3]) @ kd.htm(0, "x", [2, 0, 0]))[:3, 3]


def by_hand():
    """The RCR arm to snap, written from kd.htm."""
    arm = ARMS["RCR"]
    fast = kd.compile(rcr_position)
    for work, q, unit, scale, targets in [
        ("RCR by hand, compiled, 10⁵ states", states(arm, BATCH), "ns", 1e9 / BATCH, (20, 1 / 3)),
        ("RCR by hand, compiled, one state", states(arm, 1)[:, 0], "µs", 1e6, (None, None)),
    ]:
        calls = [partial(kd.kinematics, f, *q) for f in (fast, rcr_position)]
        for call in calls:
            require_same(call(), [arm.motion(*q).linear(k) for k in range(5)])
        with peers.one_core():
            ours, plain, built_in = best_times(*calls, partial(arm.motion, *q)) * scale
        yield Row(work, ours, "not compiled", plain, unit, targets[0])
        yield Row(work, ours, "built-in rcr", built_in, unit, targets[1])


def cosine_wave(q, lib=np):
    r = q[:-1] ** 2 + q[1:] ** 2 + 0.5 * q[:-1] * q[1:]
    return -lib.sum(lib.exp(-r / 8) * lib.cos(4 * lib.sqrt(r)))


def wave_case(variables):
    x = np.arange(1.0, variables + 1)
    return np.log(x), np.array([x, np.sin(x), np.cos(x), np.sqrt(x)])


def wave_call(f, variables):
    q, vectors = wave_case(variables)
    return partial(kd.directional, f, q, *vectors)


def wave_times():
    """Milliseconds: plain, compiled and AlgoPy; plain at ten times the size; compiled and JAX."""
    import algopy

    np.ones(3 * 10**6)  # Once glibc has freed a block this large, it stops returning smaller ones.
    calls = [wave_call(f, 3100) for f in (cosine_wave, kd.compile(cosine_wave))]
    calls.append(
        partial(peers.algopy_directional, partial(cosine_wave, lib=algopy), *wave_case(3100))
    )
    for call in calls[:2]:
        require_same(call(), calls[2](), 1e-10)
    times = best_times(*calls, rounds=30)
    larger = best_times(wave_call(cosine_wave, 31_000))
    jax = partial(peers.jax_directional(cosine_wave), *wave_case(3100))
    require_same(calls[1](), jax(), 1e-10)
    return 1e3 * np.concatenate([times, larger, best_times(calls[1], jax, rounds=100)])


def waves():
    """The cosine wave's fourth derivative, on a warm heap."""
    with get_context("spawn").Pool(1) as pool:
        plain, compiled, algopy, larger, beside_jax, jax = pool.apply(wave_times)
    yield Row("cosine wave, 3100 variables", plain, "AlgoPy", algopy, "ms", 1)
    yield Row("cosine wave, 31,000 variables", larger, "10 × 3100", 10 * plain, "ms", 10 / 12)
    yield Row("cosine wave, 3100 variables, compiled", compiled, "AlgoPy", algopy, "ms", 4)
    yield Row("cosine wave, 3100 variables, compiled", beside_jax, "warm JAX", jax, "ms", 1)

    setup = "from benchmarks.optimisers import *; call = wave_call(kd.compile(cosine_wave), {})"
    for variables in (3100, 310_000):
        first = in_fresh_process(setup.format(variables), "call()", rounds=3)[0]
        yield Row(f"its first call, {variables:,} variables", first, "budget", 1, "s", 1)


def table():
    for rows in (batches, designs, by_hand, waves):
        yield from rows()
