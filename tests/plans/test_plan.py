"""`kd.plan` does all that `kinedual retime` does."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import READY, ROOT, causes, differences, doubts, one_joint

import kinedual as kd

DATA = ROOT / "examples/data"


@pytest.fixture(scope="module")
def arm():
    arm = kd.load(DATA / "arm.urdf")
    return arm.with_limits(kd.read_limits(DATA / "limits.toml", arm))


@pytest.mark.filterwarnings("ignore:.*ends at a speed")
@pytest.mark.parametrize(
    ("source", "flags", "keywords", "out"),
    [
        ("waypoints.csv", "", {}, "plan.csv"),
        (
            "waypoints.csv",
            "--tolerance 0.01 --period 0.004",
            {"tolerance": 0.01, "period": 0.004},
            "plan.yaml",
        ),
        ("run.csv", "--even", {"even": True}, "plan.json"),
        (
            "run.csv",
            "--recording --cutoff 3 --tolerance 0.01",
            {"kind": "recording", "cutoff": 3, "tolerance": 0.01},
            "plan.csv",
        ),
    ],
)
def test_it_writes_the_file_that_the_command_does(source, flags, keywords, out, arm, command):
    files = [str(DATA / "arm.urdf"), str(DATA / source), "--limits", str(DATA / "limits.toml")]
    assert command(["retime", *files, *flags.split(), "--out", out])[0] == 0
    kd.plan(arm, DATA / source, **keywords).write(f"python-{out}")
    assert Path(f"python-{out}").read_bytes() == Path(out).read_bytes()


def test_a_log_gives_what_its_file_does(arm):
    log = kd.read_log(DATA / "run.csv", arm)
    of_log, of_file = (kd.plan(arm, path, tolerance=0.01) for path in (log, DATA / "run.csv"))
    assert np.array_equal(of_log.q, of_file.q) and "columns" in causes(of_log)


def test_the_rows_keep_the_limits_by_their_own_differences(panda):
    plan = kd.plan(panda, kd.Trajectory.from_waypoints([0, 0.5], [READY, READY + 0.5]))
    limits = [list(panda.limits.joint[k].values()) for k in ("velocity", "acceleration", "jerk")]
    held = np.pad(plan.q, ((3, 3), (0, 0)), "edge")
    assert (differences(held, 0.001)[:3] <= limits).all()
    assert plan.report.ok and not plan.report.doubts and plan.deviation < 1e-9
    assert np.abs(plan.q[[0, -1]] - [READY, READY + 0.5]).max() < 1e-15
    assert not plan.qd[[0, -1]].any() and not plan.qdd[[0, -1]].any()
    assert np.diff(plan.t) == pytest.approx(0.001)


def test_what_a_plan_tells():
    arm = one_joint(joint={"velocity": 1, "acceleration": 4})
    plan = kd.plan(arm, [0, 1, 0])  # Each way it cruises for 0.75 s of 1.25 s.
    assert list(plan.binding) == [("j", "velocity"), ("j", "acceleration")]
    assert plan.binding["j", "velocity"] == pytest.approx(0.6, abs=0.02)
    assert causes(plan) == ["corners"] and "tolerance=0.01" in plan.findings[0].text
    assert repr(plan).startswith(f"<Plan: {len(plan.t)} rows of 1 joint, 0.01 s apart")
    with pytest.raises(ValueError, match="read-only"):
        plan.q[0] = 1
    assert np.array_equal(pickle.loads(pickle.dumps(plan)).qd, plan.qd)


def test_an_even_plan_that_ends_at_speed_is_in_doubt(tmp_path):
    ramp = kd.Trajectory.from_function(lambda t: t**3, (0, 1))
    plan = kd.plan(one_joint(joint={"velocity": 1}), ramp, even=True)
    with pytest.warns(UserWarning, match="ROS 2"):
        plan.write(tmp_path / "plan.yaml")
    assert plan.t[-1] == pytest.approx(3, abs=0.02)
    assert doubts(plan) == doubts(plan.report) == ["plan_at_speed"]


@pytest.mark.parametrize(("ros", "stamp"), [(1, ["secs", "nsecs"]), (2, ["sec", "nanosec"])])
def test_each_version_of_ros_gets_its_own_stamps(ros, stamp, tmp_path):
    plan = kd.plan(one_joint(joint={"acceleration": 1}), [0, 1])
    plan.write(file := tmp_path / "plan.yaml", ros=ros)
    point = yaml.safe_load(file.read_text())["points"][125]
    assert point["time_from_start"] == dict(zip(stamp, [1, 250_000_000], strict=True))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"even": True}, "no timing for even=True"),
        ({"even": True, "tolerance": 1}, "leave out tolerance="),
        ({"kind": "plan"}, "are for a log"),
        ({"kind": "play"}, "Did you mean 'plan'"),
        ({"degrees": True}, "needs a file's name"),
        ({"period": 0}, "greater than zero"),
        ({"limits": kd.Limits(joint={"acceleration": np.inf})}, r"as with kd\.Limits"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises(kd.InputError, match=words):
        kd.plan(one_joint(joint={"acceleration": 1}), [0, 1], **keywords)


@pytest.mark.parametrize(("name", "ros"), [("plan.txt", 2), ("plan.csv", 3), ("no/plan.csv", 2)])
def test_a_bad_write_leaves_nothing(name, ros, tmp_path):
    with pytest.raises(kd.InputError):
        kd.plan(one_joint(joint={"acceleration": 1}), [0, 1]).write(tmp_path / name, ros=ros)
    assert not list(tmp_path.iterdir())


def test_a_file_takes_the_options_of_read_log(saved):
    plan = kd.plan(
        one_joint(joint={"acceleration": 1}), saved("way.csv", "j\n0\n90\n"), degrees=True
    )
    assert plan.q[-1, 0] == pytest.approx(np.pi / 2)
