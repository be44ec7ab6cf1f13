import io

import numpy as np
import pytest
from support import FAULTS, one_joint, sines

import kinedual as kd


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title("left") == title)


def test_thinning_never_hides_a_peak():
    t, rates = np.linspace(0, 1, 300_000), np.ones((300_000, 1))
    rates[123_457] = -7
    figure = kd.plot_motion(t, one_joint().motion([0.0], rates))
    _, y, _, norm = (line.get_ydata() for line in panel(figure, "Tool velocity").lines)
    assert (y.min(), norm.max()) == (-7, 7) and len(y) < 4000


def test_a_report_shows_its_peak_its_limit_and_the_violation():
    def bump(t):
        return 1e-3 * np.exp(-(((t - 33.3) / 0.01) ** 2))

    arm = one_joint(tool={"jerk": 2000})
    report = kd.check(arm, kd.Trajectory.from_function(bump, (0, 100)))
    curve, limit, over, _ = panel(kd.plot_report(report), "Tool jerk").lines
    assert curve.get_ydata().max() == pytest.approx(report.peak("tool", "jerk").value)
    assert limit.get_ydata()[0] == 2000 and np.nanmin(over.get_ydata()) > 2000


def test_a_gap_is_left_blank():
    t = np.r_[0:2:0.01, 30:32:0.01]
    q = sines(t, 1) + 1e-5 * np.random.default_rng(0).normal(size=(400, 1))
    figure = kd.plot_report(kd.check(one_joint(), kd.Trajectory.fit(t, q)))
    times, values = panel(figure, "Joint jerk").lines[0].get_data()
    assert np.isnan(values).any() and not ((times > 2) & (times < 30)).any()


def test_names_stay_text_and_a_still_arm_can_be_drawn():
    import matplotlib

    arm = kd.SerialChain([kd.Revolute("z", name=r"_$\frac$"), kd.Prismatic("x", name="a$b$")])
    still = kd.Trajectory.from_waypoints([0, 1], np.zeros((2, 2)))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        kd.plot_report(kd.check(arm, still)).savefig(file := io.StringIO(), format="svg")
    assert r">_$\frac$<" in file.getvalue() and ">a$b$<" in file.getvalue()


def test_times_must_match_the_motion():
    with pytest.raises(kd.InputError, match="one for each state"):
        kd.plot_motion([0, 1, 2], one_joint().motion(np.zeros((2, 1))))


def test_the_heading_explains_a_peak_that_only_the_rows_prove(ur5e):
    report = kd.check(ur5e, kd.read_log(FAULTS / "flick.csv", ur5e).trajectory())
    (proof,) = [finding.text for finding in report.findings if finding.cause == "proved_by_rows"]
    assert proof in [text.get_text() for text in kd.plot_report(report).subfigs[0].texts]
