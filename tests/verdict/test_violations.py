"""Every stretch over a limit, and a report's other faces."""

import numpy as np
import pytest
from scipy.interpolate import PPoly
from support import one_joint, sines

import kinedual as kd

SINE = kd.Trajectory.from_function(np.sin, (0, 10))


def test_each_stretch_with_its_ends_and_its_worst():
    report = kd.check(one_joint(joint={"velocity": 0.5, "position": [[-0.5, 2]]}), SINE)
    third = np.pi / 3
    expected = [
        ("velocity", 0, third, 1, 0),
        ("velocity", 2 * third, 4 * third, 1, np.pi),
        ("position", 3.5 * third, 5.5 * third, -1, 1.5 * np.pi),
        ("velocity", 5 * third, 7 * third, 1, 2 * np.pi),
        ("velocity", 8 * third, 10, 1, 3 * np.pi),
        ("position", 9.5 * third, 10, np.sin(10), 10),
    ]
    for found, (quantity, start, end, value, time) in zip(report.violations, expected, strict=True):
        assert (found.subject, found.quantity) == ("j", quantity)
        assert (found.start, found.end, found.value) == pytest.approx((start, end, value), abs=1e-6)
        assert found.time == pytest.approx(time, abs=1e-5)


def test_stretches_between_the_samples_and_below_the_worst():
    path = kd.Trajectory.from_function(lambda t: (1 + 1e-10 * t) * np.sin(t) / 10, (1, 3000))
    report = kd.check(one_joint(joint={"acceleration": 0.1 * (1 - 1e-7)}), path)
    assert len(report.violations) == 955


def test_jumps_are_violations():
    steps = kd.Trajectory.from_spline(PPoly([[0, 1, 0], [0, 0, 1]], [0, 1, 2, 3]))
    arm = one_joint(joint={"acceleration": 500})
    assert kd.check(arm, steps).violations == tuple(
        kd.Violation("j", "acceleration", t, t, np.inf, t) for t in (1, 2)
    )
    spread = kd.check(arm, steps, kd.Limits(period=0.001)).violations
    assert np.array([(v.start, v.end, v.value) for v in spread]) == pytest.approx(
        np.array([(0.9995, 1.0005, 1000), (1.9995, 2.0005, 1000)])
    )


def test_a_gap_ends_a_stretch():
    t = np.r_[0:2:0.01, 30:32:0.01]
    q = t + 1e-5 * np.random.default_rng(0).normal(size=400)
    report = kd.check(one_joint(joint={"velocity": 0.5}), kd.Trajectory.fit(t, q))
    assert [(v.start, v.end) for v in report.violations] == [(0, t[199]), (30, t[-1])]


def test_a_notebook_gets_a_table_in_which_names_stay_text():
    arm = kd.SerialChain([kd.Revolute("z", name="<b>&")]).with_limits(kd.Limits(joint={"jerk": 1}))
    t = np.arange(500) / 100
    q = sines(t, 1) + 1e-5 * np.random.default_rng(0).normal(size=(500, 1))
    html = kd.check(arm, kd.Trajectory.fit(t, q))._repr_html_()
    assert "<td>&lt;b&gt;&amp;</td><td>jerk</td><td>1.6" in html and "<b>&" not in html
    assert "BROKEN" in html and "3 violations" in html and "±" in html
