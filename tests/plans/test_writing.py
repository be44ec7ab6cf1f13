import json
import warnings

import numpy as np
import pytest
import yaml
from support import FIXTURES, READY, assert_close, one_joint, sines

import kinedual as kd

NAMES = ["=cmd", 'a, "b"', "épaule: 1e5"]
ARM = kd.SerialChain([kd.Revolute("z", name=name) for name in NAMES])
WAVE = kd.Trajectory.from_function(lambda t: 1e-4 * np.sin(t * np.r_[1, 2, 3]), (2, 2.505))
FORMS = ["csv", "yaml", "json"]

pytestmark = pytest.mark.filterwarnings("ignore:.*ends at a speed")


@pytest.mark.parametrize("form", FORMS)
def test_every_digit_reads_back(form, tmp_path):
    kd.write_plan(file := tmp_path / f"plan.{form}", ARM, WAVE)
    log = kd.read_log(file, ARM)
    assert log.kind == "plan"
    assert log.t == pytest.approx([*np.arange(51) / 100, 0.505], abs=1e-15)
    t = np.r_[np.arange(51) / 100, 0.505]
    assert np.array_equal([log.q, log.qd, log.qdd], WAVE(2 + t, 2))


def test_other_programs_read_it_too(tmp_path):
    ramp = kd.Trajectory.from_waypoints([0, 2], [[0] * 3, [2e-5] * 3], [[1e-5] * 3] * 2)
    for form in FORMS:
        kd.write_plan(tmp_path / f"plan.{form}", ARM, ramp, period=0.25)
    plan = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    assert yaml.safe_load((tmp_path / "plan.yaml").read_text("utf-8")) == plan
    assert yaml.safe_load((tmp_path / "plan.json").read_text("utf-8")) == plan  # As ROS reads it.
    assert plan["joint_names"] == NAMES
    assert plan["points"][5]["time_from_start"] == {"sec": 1, "nanosec": 250_000_000}
    assert plan["points"][0]["velocities"] == [1e-5] * 3
    assert (tmp_path / "plan.csv").read_text("utf-8").startswith("time_from_start,'=cmd_pos,")


def test_a_motion_that_ends_at_rest_waits_for_the_next_row(panda, tmp_path):
    move = kd.Trajectory.from_waypoints([0, 1.0004], [READY, READY + 0.1])
    kd.write_plan(file := tmp_path / "plan.csv", panda, move)
    log = kd.read_log(file, panda)
    assert np.diff(log.t) == pytest.approx(np.full(1001, 0.001))
    assert log.q[-1] == pytest.approx(READY + 0.1, abs=1e-15)


def test_it_warns_if_the_rows_break_what_the_motion_kept(tmp_path):
    arm = one_joint(joint={"jerk": 32})
    with pytest.warns(UserWarning, match="j jerk .* kd.plan"):
        kd.write_plan(tmp_path / "plan.csv", arm, kd.fastest(arm, [0, 1]), period=0.007)


@pytest.mark.parametrize("form", FORMS)
def test_a_written_plan_loads_for_ever(form):
    log = kd.read_log(FIXTURES / f"written_plan.{form}", kd.load("scara"))
    assert log.t.tolist() == [0, 0.25, 0.5]
    for k, values in enumerate([log.q, log.qd, log.qdd]):
        assert_close(values, sines(log.t, 4, k))


@pytest.mark.parametrize(
    ("name", "arm", "period", "message"),
    [
        ("plan.txt", ARM, None, "must end in .csv, .yaml, .yml, .json"),
        ("absent/plan.csv", ARM, None, "cannot write"),
        ("plan.csv", one_joint(), None, "has 3 coordinates, but the arm has 1"),
        ("plan.csv", ARM, 0, "greater than zero"),
        ("plan.csv", ARM, 1e-9, "at least 1e-06 s"),
    ],
)
def test_bad_input_writes_nothing(name, arm, period, message, tmp_path):
    with pytest.raises(kd.InputError, match=message):
        kd.write_plan(tmp_path / name, arm, WAVE, period=period)
    assert not list(tmp_path.iterdir())


def test_a_trajectory_remembers_the_limits_that_it_was_timed_for(ur5e, tmp_path):
    start = np.array([0.3, -1.2, 1.4, -1, 1.2, 0.4])
    move = kd.fastest(
        ur5e, [start, start + 0.5], kd.Limits(joint={"acceleration": 10, "jerk": 100})
    )
    with pytest.warns(UserWarning, match=r"jerk .* against a limit of 100 .* kd\.plan"):
        kd.write_plan(tmp_path / "plan.csv", ur5e, move)


@pytest.mark.parametrize(
    ("speed", "form", "warns"), [(2e-7, "json", True), (2e-7, "csv", False), (5e-8, "yaml", False)]
)
def test_an_end_that_ros_2_rejects(speed, form, warns, tmp_path):
    move = kd.Trajectory.from_waypoints([0, 1], [0, 1], [0, speed])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        kd.write_plan(tmp_path / f"plan.{form}", one_joint(), move)
    assert ["allow_nonzero_velocity" in str(w.message) for w in caught] == [True] * warns
