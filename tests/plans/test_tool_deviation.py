"""The tool's deviation, against plain geometry."""

import numpy as np
import pytest
from programs import FR3, READY, down

import kinedual as kd

LIMITS = kd.Limits(joint={"velocity": 1, "acceleration": 5, "jerk": 50}, period=0.001)


@pytest.mark.parametrize("length", [0.5, 2.0])
def test_a_rounded_corner_of_a_polar_arm(length):
    arm = kd.SerialChain([kd.Revolute("z"), kd.Prismatic("x")])
    corners = np.array([[0, length], [0.5, length], [0.5, length + 0.5]])
    plan = kd.plan(arm, corners, LIMITS, tolerance=0.02)
    angle, radius = plan.q.T
    from_path = np.minimum(np.abs(radius - length), np.abs(radius * np.sin(angle - 0.5)))
    from_corner = np.linalg.norm(arm.position(plan.q) - arm.position(corners[1]), axis=1).min()
    assert plan.tool_deviation == pytest.approx(max(from_path.max(), from_corner), rel=0.01)
    assert kd.plan(arm, corners, LIMITS).tool_deviation < 1e-9


def test_a_curve_that_passes_beside_one_pose():
    poses = down(0.45, np.linspace(-0.1, 0.1, 201), 0.2)
    poses[100, 2, 3] += 0.001
    plan = kd.plan(FR3, kd.Program(FR3, READY).move(poses[0]).curve(poses, tolerance=0.002))
    assert plan.tool_deviation == pytest.approx(0.001, rel=0.08)


def test_a_tree_has_none():
    tree = kd.load_tree("panda")
    assert kd.plan(tree, [READY, READY + 0.1]).tool_deviation is None
