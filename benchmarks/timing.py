"""The fastest timing, beside COPP's TOPP3-SOCP and TOPP-RA."""

from functools import partial
from time import process_time
from timeit import timeit
from unittest.mock import patch

import numpy as np
from scipy.interpolate import make_interp_spline

import kinedual as kd

from .measure import Row, best_times, in_fresh_process, require_same
from .peers import pinocchio_model

READY = np.array([0, -0.3, 0, -2.2, 0, 2, 0.8])
STATIONS = 1001


def random_spline(rng):
    """A quintic through 4 to 8 points."""
    points = READY + rng.uniform(-0.6, 0.6, (rng.integers(4, 9), 7))
    ends = [(2, np.zeros(7)), (3, np.zeros(7))]
    return make_interp_spline(np.linspace(0, 1, len(points)), points, 5, bc_type=(ends, ends))


def copp_duration(spline, limits):
    """By two rounds of TOPP3-SOCP from TOPP2-RA's profile, as its manual advises."""
    import copp_py as copp

    s, robot = np.linspace(0, 1, STATIONS), copp.Robot(7, capacity=STATIONS)
    robot.append_s(s)
    robot.set_q(spline(s), spline(s, 1), spline(s, 2), 0, dddq=spline(s, 3))
    for rate, limit in limits.items():
        getattr(robot, f"add_{rate}_limits")(limit, -limit, start_idx_s=0, length=STATIONS)
    second, third = copp.solver.topp2_ra, copp.solver.topp3_socp
    a = second.solve(second.Problem(robot.constraints, (0, STATIONS - 1)), second.Options())
    robot.constraints.amax_substitute(a, 0)
    profile = third.solve(third.Problem(robot.constraints, a))
    profile = third.solve(third.Problem(robot.constraints, profile.a, b_linearization=profile.b))
    return copp.interpolation.s_to_t_topp3(s, profile)[0]


def spline_problems():
    """Twenty of an arm, a spline and its limits: the Panda's joints', half with a lower jerk."""
    panda, rng = kd.load("panda"), np.random.default_rng(0)
    none = kd.Limits(joint={"position": np.inf}, tool=dict.fromkeys(panda.limits.tool, np.inf))
    own = {k: np.array([*x.values()]) for k, x in panda.limits.joint.items() if k != "position"}
    for i in range(20):
        spline = random_spline(rng)
        limits = own | ({"jerk": rng.uniform(20, 100, 7)} if i % 2 else {})
        yield panda.with_limits(none).with_limits(kd.Limits(joint=limits)), spline, limits


def beside_copp():
    figures = []
    for arm, spline, limits in spline_problems():
        ours = partial(kd.fastest, arm, kd.Trajectory.from_spline(spline))
        theirs = partial(copp_duration, spline, limits)
        figures.append([ours().span[1], theirs(), *best_times(ours, theirs, rounds=2)])
    yield from _compared(np.array(figures), "COPP", longer=1.005, quicker=4)


def _compared(figures, peer, longer, quicker):
    """From our duration and the peer's, and then the two times to solve, for each spline."""
    durations, seconds = np.hsplit(figures, 2)
    ours, theirs = durations[np.divide(*durations.T).argmax()]
    yield Row("duration, on our worst of 20 splines", ours, peer, theirs, "s", 1 / longer)
    yield Row("duration, mean", durations[:, 0].mean(), peer, durations[:, 1].mean(), "s")
    ours, theirs = seconds.mean(axis=0) * 1e3
    yield Row("time to solve and check, mean", ours, peer, theirs, "ms", quicker)
    ours, theirs = seconds[np.divide(*seconds.T).argmax()] * 1e3
    yield Row("time to solve and check, worst ratio", ours, peer, theirs, "ms", quicker)


def many_stops():
    """1,000 random waypoints, beside the same call with every leg left to the solver."""
    panda, ur5e = kd.load("panda"), kd.load("ur5e")
    gentle = panda.with_limits(kd.Limits(joint={"jerk": 100}))
    ur5e = ur5e.with_limits(kd.Limits(joint={"acceleration": 5, "jerk": 50}))
    no_tool_limits = kd.Limits(tool=dict.fromkeys(panda.limits.tool, np.inf))
    cases = [
        ("UR5e", ur5e.with_limits(kd.Limits(period=np.inf)), 20),
        ("UR5e with a period", ur5e.with_limits(kd.Limits(period=0.002)), 20),
        ("Panda's joint limits", panda.with_limits(no_tool_limits), 20),
        ("Panda with a jerk of 100", gentle, None),
        ("Panda", panda, None),
    ]
    for name, arm, target in cases:
        rough = READY[: arm.dof] + np.random.default_rng(0).uniform(-0.3, 0.3, (1000, arm.dof))
        kd.fastest(arm, rough[:2])
        work = partial(kd.fastest, arm, rough)
        ours = timeit(work, number=1, timer=process_time)
        with patch("kinedual.timing.legs.closed_form_schedule", return_value=None):
            theirs = timeit(work, number=1, timer=process_time)
        yield Row(f"1,000 stops, {name}", ours, "the solver alone", theirs, "s", target)


def toppra_duration(spline, arm, model, data):
    """With 1001 grid points, the speeds and the torques, and Pinocchio's inverse dynamics."""
    import pinocchio as pin
    import toppra
    from toppra import algorithm, constraint

    class Path(toppra.interpolator.AbstractGeometricPath):
        dof, path_interval = 7, np.array([0, 1.0])

        def __call__(self, s, order=0):
            return spline(s, order)

    speeds, torques = (np.array([*arm.limits.joint[k].values()]) for k in ("velocity", "torque"))
    constraints = [
        constraint.JointVelocityConstraint(speeds),
        constraint.JointTorqueConstraint(
            partial(pin.rnea, model, data), np.c_[-torques, torques], np.zeros(7)
        ),
    ]
    s = np.linspace(0, 1, STATIONS)
    solver = algorithm.TOPPRA(constraints, Path(), gridpoints=s, solver_wrapper="seidel")
    return float(solver.compute_trajectory(0, 0).duration)


def beside_toppra():
    """The same splines for a Panda with 3 kg. We keep its jerk limits too, which TOPP-RA cannot.

    Neither has a limit on acceleration. Under the maker's speeds and torques, the speeds bind most
    of the time, so the torques are first lowered, and then the speeds are raised.
    """
    panda = kd.load("panda").with_payload(3, [0, 0, 0.05])
    speeds, torques = (np.array([*panda.limits.joint[k].values()]) for k in ("velocity", "torque"))
    unlimited = dict.fromkeys(["position", "acceleration", "torque_rate"], np.inf)
    arm = panda.with_limits(
        kd.Limits(joint=unlimited, tool=dict.fromkeys(panda.limits.tool, np.inf))
    )

    def derated(spline):
        holding = np.abs(arm.torque(spline(np.linspace(0, 1, STATIONS)))).max(axis=0)
        return {"velocity": speeds, "torque": holding + torques / 20}

    cases = {
        "5% of each torque over what holds it still": derated,
        "its own speeds and torques": lambda _: {"velocity": speeds},
        "three times its speeds": lambda _: {"velocity": 3 * speeds},
        "the same with no limit on jerk": lambda _: {"velocity": 3 * speeds, "jerk": np.inf},
    }
    for name, limits_for in cases.items():
        figures = np.array(list(_under_torque(arm, limits_for)))
        yield Row(f"{name}: time at a torque's limit", 100 * figures[:, 4].mean(), "all", 100, "%")
        yield from _compared(figures[:, :4], "TOPP-RA", longer=1.01, quicker=0.5)


def _under_torque(loaded, limits_for):
    """For each spline: the two durations, the two times to solve, and how much torque binds."""
    import pinocchio as pin

    model, data, _ = pinocchio_model(loaded)
    rng = np.random.default_rng(0)
    for _ in range(20):
        spline = random_spline(rng)
        arm = loaded.with_limits(kd.Limits(joint=limits_for(spline)))
        ours = partial(kd.fastest, arm, kd.Trajectory.from_spline(spline))
        theirs = partial(toppra_duration, spline, arm, model, data)
        move = ours()
        q = move(np.linspace(*move.span, 1000), 2)
        require_same(arm.torque(*q[:, 500]), pin.rnea(model, data, *q[:, 500]))
        shares = np.abs(arm.torque(*q)) / [*arm.limits.joint["torque"].values()]
        binding = np.mean(shares.max(axis=1) > 0.97)
        yield move.span[1], theirs(), *best_times(ours, theirs, rounds=3), binding


def long_paths():
    """Waypoints of a wandering Panda: along a smooth curve, and as corners."""
    setup = """
import numpy as np, kinedual as kd
from scipy.interpolate import CubicSpline
arm = kd.load("panda").with_limits(kd.Limits(joint=dict(jerk=100)))
rng, ready = np.random.default_rng(0), np.array([0, -0.3, 0, -2.2, 0, 2, 0.8])
kd.fastest(arm, [ready, ready + 0.1])
t = np.arange({count})
smooth = ready + 0.5 * np.sin(np.outer(t, rng.uniform(0.01, 0.04, 7)))
rough = ready + rng.uniform(-0.3, 0.3, smooth.shape)
"""
    cases = {
        "along a curve, tolerance 0.002": "kd.fastest(arm, smooth, tolerance=0.002)",
        "as a spline": "kd.fastest(arm, kd.Trajectory.from_spline(CubicSpline(t, smooth)))",
        "at random": "kd.fastest(arm, rough)",
    }
    for name, work in cases.items():
        few, many = (in_fresh_process(setup.format(count=n), work) for n in (1000, 10_000))
        yield Row(f"10,000 waypoints {name}", many[0], "10 × 1000", 10 * few[0], "s", 10 / 12)
        yield Row("its peak memory", many[2] / 1e6, "budget", 1000, "MB", 1)
