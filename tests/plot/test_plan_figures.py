"""The figure of a plan, on a synthetic table whose joints are the tool's x and y."""

import numpy as np
import pytest
from support import ROOT

import kinedual as kd
from kinedual.plot.plans import plot_followed, plot_retimed

CORNER = np.array([[0, 0], [1, 0], [1, 0.5]])


@pytest.fixture(scope="module")
def plan():
    table = kd.SerialChain([kd.Prismatic("x"), kd.Prismatic("y")])
    limits = kd.Limits(joint={"velocity": 1, "acceleration": 4})
    return kd.plan(table, CORNER, limits, tolerance=0.05)


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title("left").startswith(title))


def drawn(figure, label):
    (line,) = [line for line in panel(figure, "Tool path").lines if label in line.get_label()]
    return np.transpose(line.get_data_3d())


def test_the_tool_s_speed_and_the_corner_that_was_given(plan):
    figure = plot_retimed(plan, CORNER)
    t, speed = panel(figure, "Tool speed").lines[0].get_data()
    assert t == pytest.approx(plan.t) and speed == pytest.approx(np.hypot(*plan.qd.T))
    (path,) = panel(figure, "Tool path").collections
    assert path.get_clim() == pytest.approx((0, speed.max()))
    x, y, _ = drawn(figure, "given path").T
    assert np.minimum(np.abs(y), np.abs(x - 1)).max() < 1e-12
    assert np.hypot(x - 1, y).min() < 1e-12 < 0.01 < np.hypot(*(plan.q - [1, 0]).T).min()


def test_the_poses_and_the_speed_that_was_asked_for(plan):
    points = np.c_[CORNER, [0, 0, 0]]
    figure = plot_followed(plan, kd.htm(np.pi, "x", points), 1.5)
    assert drawn(figure, "poses") == pytest.approx(points)
    tail, tip, _ = drawn(figure, "axis")[:3]
    assert tail[2] > 0 and tip == pytest.approx(points[0])  # The tool points down.
    assert panel(figure, "Tool speed").lines[-1].get_ydata()[0] == 1.5


def test_a_tree_has_a_path_and_a_speed_for_each_tip():
    tree = kd.load_tree(ROOT / "examples/data/two_arms.urdf")
    waypoints = np.outer([0, 0.3], np.ones(tree.dof))
    plan = kd.plan(tree, waypoints, kd.Limits(joint={"acceleration": 4}))
    figure = plot_retimed(plan, waypoints)
    names = [text.get_text() for text in panel(figure, "Tip speed").get_legend().texts]
    assert names == ["left_hand", "right_hand"]
