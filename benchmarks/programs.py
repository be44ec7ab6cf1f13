"""Programs: a pick and place, and how the cost grows with steps and poses."""

from functools import partial

import numpy as np

import kinedual as kd

from .measure import Row, best_times, in_fresh_process
from .timing import spline_problems

SETUP = """
import numpy as np, kinedual as kd
arm = kd.load("fr3").with_tool([0, 0, 0.1])
ready = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]

def picks(count):
    program, above = kd.Program(arm, ready), kd.htm(0, "z", [0, 0, 0.2])
    rng = np.random.default_rng(0)
    for _ in range(count):
        pick, place = kd.htm(np.pi, "x", rng.normal([[0.45, -0.2, 0.05], [0.4, 0.3, 0.05]], 0.02))
        program = program.move(above @ pick, 0.05).line(pick, 0.25).wait(0.5)
        program = program.line(above @ pick, blend=0.05).move(above @ place, 0.05)
        program = program.line(place, 0.25).wait(0.5).line(above @ place, blend=0.05)
    return program

def seam(count):
    # Noisy poses 0.25 mm apart, round and round a wavy ring.
    a = np.arange(count) * 0.00025 / 0.1
    points = np.c_[0.45 + 0.1 * np.cos(a), 0.1 * np.sin(a), 0.2 + 0.01 * np.sin(3.3 * a)]
    poses = kd.htm(np.pi, "x", np.random.default_rng(0).normal(points, 1e-4))
    return kd.Program(arm, ready).move(poses[0]).curve(poses, tolerance=6e-4, speed=0.05)

kd.plan(arm, picks(1)), kd.plan(arm, seam(200))
"""


def pick_and_place():
    """The example's seven steps, from writing the program to its checked rows."""
    arm = kd.load("fr3").with_tool([0, 0, 0.1]).with_payload(1.5)
    arm = arm.with_limits(kd.Limits(joint={"jerk": 200}))
    pick, place = kd.htm(np.pi, "x", [[0.45, -0.2, 0.05], [0.4, 0.3, 0.05]])
    above = kd.htm(0, "z", [0, 0, 0.2])

    def planned():
        program = kd.Program(arm, [0, -0.785, 0, -2.356, 0, 1.571, 0.785])
        program = program.move(above @ pick, 0.1).line(pick, 0.25).wait(0.5)
        program = program.line(above @ pick, blend=0.1).move(above @ place, 0.1)
        return kd.plan(arm, program.line(place, 0.25).wait(0.5))

    splines = [
        partial(kd.fastest, own, kd.Trajectory.from_spline(spline))
        for own, spline, _ in spline_problems()
    ]
    ours, *each = best_times(planned, *splines, rounds=3) * 1e3
    yield Row("a pick and place, planned", ours, "10 splines", 10 * np.mean(each), "ms", 1)


def long_programs():
    for name, work, count in [("800 steps", "picks", 100), ("100,000 poses", "seam", 100_000)]:
        few, many = (
            in_fresh_process(SETUP, f"kd.plan(arm, {work}({n}))") for n in (count // 10, count)
        )
        yield Row(f"{name}, planned", many[0], "10 × a tenth", 10 * few[0], "s", 10 / 12)
        yield Row("its peak memory", many[2] / 1e6, "budget", 2000, "MB", 1)
