"""Random programs keep their promises, by plain differences and plain geometry."""

from typing import NamedTuple

import numpy as np
import pytest
from programs import (
    FR3,
    READY,
    UR5E,
    UR_READY,
    angles_between,
    assert_in_range,
    down,
    from_circle,
    from_line,
    joints,
)

import kinedual as kd

KINDS = ["move", "move to a pose", "line", "line", "turn", "arc", "curve", "wait", "nowhere"]
STEP = 1e-3


class Written(NamedTuple):
    kind: str
    poses: np.ndarray  # From the step's start to its end.
    blend: float
    speed: float | None
    seconds: float


def random_pose(rng):
    x, y, z, spin = rng.uniform([0.35, -0.25, 0.15, -0.6], [0.55, 0.25, 0.45, 0.6])
    return down(x, y, z, spin) @ kd.trexp([0, 0, 0, *rng.choice([0, 0.2, -0.2], 2), 0])


def random_program(rng, arm, q0):
    program, steps, here = kd.Program(arm, q0), [], arm.pose(q0)
    for kind in [*rng.choice(KINDS, rng.integers(1, 7)), "line"]:
        end, via, seconds = random_pose(rng), [], 0.0
        blend = rng.choice([0, 0, 0.002, 0.03, 0.08, 0.5])
        speed = rng.choice([None, None, 0.25])
        if kind == "wait":
            end, blend, speed, seconds = here, 0, None, rng.choice([0, 0.1])
            program = program.wait(seconds)
        elif kind.startswith("move"):
            target = arm.ikine(end, q0) if kind == "move" else end
            program, speed = program.move(target, blend), None
        elif kind == "arc":
            middle = kd.trinterp(here, end, rng.uniform(0.3, 0.7))
            size = np.linalg.norm((end - here)[:3, 3])
            via = [kd.htm(0, "z", rng.uniform(-0.15, 0.15, 3) * size) @ middle]
            program = program.arc(
                via[0] if rng.random() < 0.5 else via[0][:3, 3], end, speed, blend
            )
        elif kind == "curve":
            s = np.linspace(0, 1, 40)[1:]
            wave = np.sin(np.pi * s)[:, None] ** 2 * rng.uniform(-0.03, 0.03, 3)
            *via, end = kd.htm(0, "z", wave) @ kd.trinterp(here, end, s)
            program = program.curve([*via, end], speed=speed, blend=blend)
        else:
            end = {"turn": here @ kd.htm(0.4, "z"), "nowhere": here}.get(kind, end)
            program = program.line(end, speed, blend)
        steps.append(Written(kind, np.array([here, *via, end]), blend, speed, seconds))
        here = end
    return program, steps


def random_arm(rng):
    arm, q0 = (FR3, READY) if rng.random() < 0.5 else (UR5E, UR_READY)
    if arm is UR5E:
        q0 = arm.ikine(down(0.45, 0, 0.3), q0)
    limits = [{}, {"jerk": 50}, {"jerk": 100, "snap": 3000}][rng.integers(3)]
    arm = arm.with_limits(kd.Limits(joint=limits, tool={"acceleration": rng.choice([2, 13])}))
    return (arm.with_payload(2) if rng.random() < 0.3 else arm), q0


def assert_keeps_limits(arm, q):
    q = np.pad(q, ((4, 0), (0, 0)), "edge")
    assert_in_range(arm, q)
    for order, name in enumerate(["velocity", "acceleration", "jerk", "snap"], 1):
        if name in arm.limits.joint:
            rates = np.abs(np.diff(q, order, axis=0)).max(axis=0) / STEP**order
            assert (rates <= 1.0001 * np.array(list(arm.limits.joint[name].values()))).all(), name
    accelerations = np.diff(arm.position(q), 2, axis=0) / STEP**2
    assert np.linalg.norm(accelerations, axis=1).max() <= 1.0001 * arm.limits.tool["acceleration"]
    if "torque" in arm.limits.joint:
        qd, qdd = (q[2:] - q[:-2]) / (2 * STEP), np.diff(q, 2, axis=0) / STEP**2
        torques = np.abs(arm.torque(q[1:-1], qd, qdd)).max(axis=0)
        assert (torques <= 1.001 * np.array(list(arm.limits.joint["torque"].values()))).all()


def assert_follows(arm, step, q, blend_before):
    poses = arm.pose(q)
    points, given = poses[:, :3, 3], step.poses[:, :3, 3]
    if step.speed and len(q) > 1:
        assert np.linalg.norm(np.diff(points, axis=0), axis=1).max() <= 1.0001 * step.speed * STEP
    outside = np.linalg.norm(points - given[0], axis=1) >= blend_before
    outside &= np.linalg.norm(points - given[-1], axis=1) >= step.blend
    if not outside.any():
        return
    if step.kind in ("line", "turn"):
        assert from_line(points[outside], *given).max() < 1e-6
    if step.kind == "line":
        share = np.linalg.norm(points - given[0], axis=1) / np.linalg.norm(given[1] - given[0])
        expected = kd.trinterp(*step.poses, share)
        assert angles_between(poses, expected)[outside].max() < 1e-5
    if step.kind == "arc":
        assert from_circle(points[outside], *given).max() < 1e-6


@pytest.mark.parametrize("seed", range(16))
def test_a_random_program(seed):
    rng = np.random.default_rng(seed)
    arm, q0 = random_arm(rng)
    program, steps = random_program(rng, arm, q0)
    move = kd.fastest(arm, program)
    assert_keeps_limits(arm, joints(move))
    assert np.array_equal(move(0.0)[0], q0)
    assert np.abs(arm.pose(move(move.span[1])[0]) - steps[-1].poses[-1]).max() < 1e-9

    blend_before = 0
    for step, start, end in zip(steps, [0, *move.arrivals], move.arrivals, strict=False):
        q = joints(move, start, end)
        miss = arm.pose(move(end)[0]) - step.poses[-1]
        if step.kind == "wait":
            assert end - start == pytest.approx(step.seconds, abs=1e-12)
            assert np.abs(q - move(start)[0]).max(initial=0) < 1e-12
        if step.kind in ("wait", "nowhere"):
            blend_before = min(blend_before, step.blend)
            continue
        assert_follows(arm, step, q, blend_before)
        assert np.linalg.norm(miss[:3, 3]) <= step.blend + 1e-9
        assert step.blend or np.abs(miss).max() < 1e-9
        blend_before = step.blend
