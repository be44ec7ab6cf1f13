"""A Delta robot's motion to snap, as a Mechanism and through kd.implicit."""

from functools import partial

import numpy as np

import kinedual as kd

from .measure import Row, best_times, require_same

POINTS = 10_000
BASE, ARM, ROD, PLATE = 0.2, 0.3, 0.7, 0.05  # m
THIRDS = 2 * np.pi / 3 * np.arange(3)
OUTWARDS = np.column_stack([np.cos(THIRDS), np.sin(THIRDS), np.zeros(3)])
HOME = np.full(3, 0.3)


def along_x(length):
    return kd.htm(0, "z", [length, 0, 0])


def leg(i):
    joints = [
        kd.Revolute("y", origin=kd.htm(THIRDS[i], "z") @ along_x(BASE), name=f"motor_{i}"),
        kd.Universal("y", "z", origin=along_x(ARM)),
        kd.Universal("z", "y", origin=along_x(ROD)),
    ]
    return kd.SerialChain(joints, tool=along_x(-PLATE) @ kd.htm(-THIRDS[i], "z"))


def rod_errors(point, motors):
    """The three equations that a user would write by hand."""
    radii = BASE - PLATE + ARM * np.cos(motors)
    elbows = radii[:, None] * OUTWARDS - ARM * np.sin(motors)[:, None] * [0, 0, 1]
    return ((point - elbows) ** 2).sum(axis=1) - ROD**2


def through_implicit(state, start=None):
    return kd.kinematics(lambda x: kd.implicit(rod_errors, [0, 0, -0.6], x, start=start), *state)


def states():
    """Synthetic motor angles and their rates."""
    t, w = np.linspace(0, 10, POINTS)[:, None], np.array([1.0, 1.7, 2.3])
    path = np.array([0.5 * w**k * np.sin(w * t + k * np.pi / 2) for k in range(5)])
    scattered = np.random.default_rng(0).uniform(-0.5, 0.5, (5, POINTS, 3))
    for name, state in {"along a path": path, "scattered": scattered}.items():
        state[0] += HOME
        yield name, state


def table():
    motors = [f"motor_{i}" for i in range(3)]
    delta = kd.Mechanism(map(leg, range(3)), motors, [[HOME[0], 2, 0, 0, -2.3]] * 3)
    for name, state in states():
        ours, searched = partial(delta.motion, *state), partial(through_implicit, state)
        followed = partial(through_implicit, state, HOME)
        for _ in range(6):  # Kernels are compiled once NumPy has taken as long.
            motion = ours()
        require_same([motion.linear(k) for k in range(5)], followed())
        require_same(motion.snap, searched()[4])
        times = best_times(ours, followed, searched, rounds=3) * 1e6 / POINTS
        work, peer = f"a Delta's motion to snap, 10,000 points {name}", "kd.implicit with no start"
        yield Row(work, times[0], peer, times[2], "µs", 20)
        yield Row("the same through kd.implicit with a start", times[1], peer, times[2], "µs")
