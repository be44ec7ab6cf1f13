"""arm.motion beside CasADi, JAX, Pinocchio and a plain copy."""

import os
from ctypes import c_void_p
from functools import cache, partial

import numpy as np

import kinedual as kd
from kinedual.geometry.motion import MOTION
from kinedual.jit.cache import choose_kernel

from . import peers
from .measure import Row, best_times, in_fresh_process, require_same

CORES = len(os.sched_getaffinity(0))
MILLION = 10**6

CORPUS = os.environ.get("KINEDUAL_CORPUS")
PANDA = (
    {"robot": f"{CORPUS}/urdf/panda.urdf", "tip": "panda_link8"} if CORPUS else {"robot": "panda"}
)
ARMS = {"Panda": kd.load(**PANDA), "UR5e": kd.load("ur5e"), "RCR": kd.load("rcr")}


def states(arm, count, order=4):
    return np.random.default_rng(0).uniform(-2, 2, (order + 1, count, arm.dof))


def results(motion):
    linear = [motion.linear(k) for k in range(motion.order + 1)]
    angular = [motion.angular(k) for k in range(1, motion.order + 1)]
    return np.concatenate([x.ravel() for x in (*linear, *angular, motion.rotation)])


@cache
def casadi(arm, order):
    """The faster of the two forms of generated C."""
    forms = [peers.Casadi(arm, order, form) for form in peers.FORMS]
    q = states(arm, 20_001, order)
    for form in forms:
        require_same(results(arm.motion(*q)), form(q))
    return forms[np.argmin(best_times(*(partial(form, q) for form in forms)))]


def against_c(label, arm, q, threads, at_least=None, floor_at_least=None, rounds=5):
    """Nanoseconds a state, beside the generated C and beside the floor."""
    calls = [partial(f, q, threads) for f in (casadi(arm, len(q) - 1), peers.copy_floor)]
    calls.append(partial(arm.motion, *q, threads=threads))
    c, floor, ours = best_times(*calls, rounds=rounds) / q.shape[1] * 1e9
    label = f"{label}, 1 thread" if threads == 1 else f"{label}, {threads} threads"
    return [
        Row(label, ours, "CasADi C", c, "ns", at_least),
        Row(label, ours, "copy", floor, "ns", floor_at_least),
    ]


def targets():
    arm = ARMS["Panda"]
    q = states(arm, MILLION)
    yield from against_c("10⁶ states", arm, q, 1, 3.5, rounds=15)
    yield from against_c("10⁶ states", arm, q, CORES, floor_at_least=1 / 1.25, rounds=15)
    calls = (partial(arm.motion, *q, threads=n) for n in (1, 2))
    one, two = best_times(*calls, rounds=60) * 1e9 / MILLION
    yield Row("10⁶ states, 2 threads", two, "our 1 thread", one, "ns", 1.6)

    state = list(q[:, 0])
    plain = casadi(arm, 4).plain
    require_same(results(arm.motion(*state)), np.concatenate([x.full() for x in plain(*state)]))
    ours, theirs = best_times(partial(arm.motion, *state), partial(plain, *state), rounds=30) * 1e6
    yield Row("one state, from Python", ours, "CasADi call", theirs, "µs", 4)

    setup = f"import numpy as np, kinedual as kd; arm = kd.load(**{PANDA})"
    first, _, _ = in_fresh_process(setup, "arm.motion(*np.ones((5, 7)))", rounds=3)
    yield Row("first call, compiling included", first, "budget", 0.5, "s", 1)
    _, growth, _ = in_fresh_process(
        f"{setup}; arm.motion(*np.ones((5, 7)))", f"m = arm.motion(*np.ones((5, {MILLION}, 7)))"
    )
    yield Row("memory for 10⁶ states", growth / 1e6, "in and out", 8 * (35 + 36), "MB", 1 / 1.1)
    lines = "import kinedual", "import kinedual; kinedual.load('panda')", "import numpy"
    bare, used, numpy = (1e3 * in_fresh_process("", line, rounds=15)[0] for line in lines)
    yield Row("import", bare, "import numpy", numpy, "ms", 0.5)
    yield Row("import, and load the Panda", used, "import numpy", numpy, "ms")


def profile():
    """Where the time of a million states goes, on one thread and on two."""
    arm = ARMS["Panda"]
    q = states(arm, MILLION)
    kernel = choose_kernel(MOTION, arm._geometry, q, "compiled")
    used = results(arm.motion(*q))
    few = q[:, :1000].copy()

    def in_the_cache(first, last):
        table = (c_void_p * len(few))(*(part.ctypes.data for part in few))
        out = np.empty(36_000)
        address = out.ctypes.data
        for _ in range(first, last, 1000):
            kernel._run(table, address, 1000, 0, 1000)

    def page_faults(threads):
        out = np.empty_like(used)
        peers.in_threads(lambda first, last: out[first:last:512].fill(0), len(out), threads)

    works = {
        "arithmetic alone": partial(peers.in_threads, in_the_cache, MILLION),
        "into a used buffer": partial(peers.in_threads, partial(kernel._fill, q, used), MILLION),
        "page faults alone": page_faults,
        "the whole call": lambda threads: arm.motion(*q, threads=threads),
    }
    for name, work in works.items():
        one, two = best_times(partial(work, 1), partial(work, 2), rounds=20) * 1e9 / MILLION
        yield Row(f"{name}, 2 threads", two, "1 thread", one, "ns")


def arms_and_orders():
    for name, arm in ARMS.items():
        for order in (2, 4, 8):
            q = states(arm, MILLION, order)
            label = f"{name}, order {order}"
            for threads in (1, CORES):
                yield from against_c(label, arm, q, threads, rounds=3)
            few = q[:, :100_000].copy()
            jet = peers.jax_jet(arm, order)
            motion = arm.motion(*few)
            require_same([motion.linear(k) for k in range(order + 1)], jet(few))
            # Not in turns: JAX goes on freeing its buffers after a call has returned.
            ours, theirs = (
                best_times(f)[0] * 1e4 for f in (partial(arm.motion, *few), partial(jet, few))
            )
            yield Row(f"{label}, 10⁵ states", ours, "JAX, linear only", theirs, "ns")

        q = states(arm, 20_000, 2)
        loop = peers.pinocchio_loop(arm)
        m = arm.motion(*q, backend="numpy")
        pose, twist, acceleration = loop(q)
        require_same(m.pose, pose)
        require_same(np.hstack([m.velocity, m.angular_velocity]), twist)
        require_same(np.hstack([m.acceleration, m.angular_acceleration]), acceleration)
        calls = partial(arm.motion, *q, backend="numpy"), partial(loop, q)
        ours, theirs = best_times(*calls) / 20_000 * 1e9
        yield Row(f"{name}, order 2, NumPy back end", ours, "Pinocchio loop", theirs, "ns", 1)


def sizes():
    arm = ARMS["Panda"]
    calls = {}
    for count in (10**k for k in range(8)):
        q = states(arm, count)
        calls[count] = partial(arm.motion, *q, threads=1)
        yield against_c(f"batch of {count:,}", arm, q, 1, rounds=3)[0]
    small, large = best_times(calls[MILLION], calls[10**7]) * 1e3
    yield Row("10⁷ states", large, "10 × 10⁶ states", 10 * small, "ms", 10 / 12)

    calls = {}
    for joints in (7, 21, 70):
        a, d = np.random.default_rng(0).uniform(0.1, 0.3, (2, joints))
        chain = kd.SerialChain.from_dh(a, np.resize([np.pi / 2, -np.pi / 2], joints), d)
        q = states(chain, MILLION)
        calls[joints] = partial(chain.motion, *q, threads=1)
        yield against_c(f"{joints} joints", chain, q, 1, rounds=2)[0]
    short, long = best_times(calls[7], calls[70]) * 1e9 / MILLION
    yield Row("70 joints", long, "10 × 7 joints", 10 * short, "ns", 10 / 12)
