"""A table that might not be joints is never taken for joints. All are synthetic."""

import re

import numpy as np
import openpyxl
import pytest
from scipy.spatial.transform import Rotation
from support import FAULTS, READY, causes, doubts, one_joint, sines, table_text

import kinedual as kd
from kinedual.cli.flags import with_flags
from kinedual.logs.episodes import episodes
from kinedual.messages import message_of

T = np.arange(60) / 50
Q = [0.3, -1.2, 1.4, -1, 1.2, 0.4] + 0.2 * sines(T, 6)
POSES = [0.4, 0.1, 0.3, 3, 0, 0.7] + 0.1 * sines(T, 6)


def waypoints(path, arm, **options):
    return next(episodes(path, arm, untimed=True, **options)).read()


def chain(names):
    return kd.SerialChain([kd.Revolute("z", name=name) for name in names])


def advised_joints(path, arm, reason, **options):
    """The value of `joints` that the refusal gives."""
    with pytest.raises(kd.InputError, match=reason) as caught:
        waypoints(path, arm, **options)
    return re.search(r"joints='([^']*)'", str(caught.value))[1]


def test_pandas_header_and_index(ur5e, panda):
    for name, arm, first in (("pandas_header.csv", ur5e, 0), ("pandas_index.csv", panda, 1)):
        rows = np.loadtxt(FAULTS / name, delimiter=",", skiprows=1)
        assert np.array_equal(waypoints(FAULTS / name, arm).q, rows[:, first:])


@pytest.mark.parametrize(
    "header", ["0,1,2,3,4,5,6", "1,2,3,4,5,6,7", "time,0,1,2,3,4,5", ",0,1,2,3,4,5"]
)
def test_numbered_headers_over_a_clock(header, saved, ur5e):
    log = kd.read_log(saved("run.csv", table_text([header], T, Q)), ur5e)
    assert np.array_equal(log.t, T) and np.array_equal(log.q, Q)


def test_an_index_before_a_clock_and_options_by_the_header_s_numbers(saved, ur5e):
    rows = (f"{3 * i},{line}\n" for i, line in enumerate(table_text(None, T, Q).splitlines()))
    path = saved("run.csv", ",0,1,2,3,4,5,6\n" + "".join(rows))
    for options in ({}, {"time": "0", "joints": "1,2,3,4,5,6"}):
        log = kd.read_log(path, ur5e, **options)
        assert np.array_equal(log.t, T) and np.array_equal(log.q, Q)


def test_pandas_header_in_a_sheet(tmp_path, ur5e):
    book = openpyxl.Workbook()
    for row in ([None, *range(6)], *([i, *q] for i, q in enumerate(Q[:4].round(6).tolist()))):
        book.active.append(row)
    book.save(path := tmp_path / "path.xlsx")
    assert np.array_equal(waypoints(path, ur5e).q, Q[:4].round(6))


def test_an_index_with_no_header_is_no_joint(saved, panda):
    path = saved("path.csv", table_text(None, np.arange(5), Q[:5]))
    with pytest.raises(kd.InputError, match="counts the rows"):
        waypoints(path, panda)


def test_a_first_row_that_only_happens_to_count(saved):
    arm = chain("ab")
    rows = "".join(f"{t:g},{1 + t:g},{2 - t:g}\n" for t in T)
    assert len(kd.read_log(saved("run.csv", rows), arm).t) == len(T)
    with pytest.raises(kd.InputError, match="line 1 may number the columns"):
        waypoints(saved("path.csv", "0,1,2\n1,5,3\n2,0,0\n"), arm)
    assert len(waypoints(saved("path.csv", "0.0,1.0,2.0\n1,5,3\n2,0,0\n"), arm).t) == 3

    with pytest.raises(kd.InputError, match="line 1 may number the columns"):
        waypoints(saved("path.csv", table_text(None, np.vstack([range(6), Q]))), chain("abcdef"))

    narrow = waypoints(saved("path.csv", "0,1\n0.5,0.2\n0.7,0.9\n"), arm)
    report = kd.check(arm, narrow.trajectory(), kd.Limits(joint={"velocity": 9}))
    assert len(narrow.t) == 3 and doubts(report) == ["numbered_row"]


@pytest.mark.parametrize(
    "text", ["0.0\n0.5\n-1.25\n", "j\n0\n0.5\n-1.25", "Path\nq1\n0\n0.5\n-1.25\n"]
)
def test_waypoints_of_one_joint(text, saved):
    log = waypoints(saved("path.csv", text), one_joint())
    assert log.q.tolist() == [[0], [0.5], [-1.25]] and "numbered_row" not in causes(log)


@pytest.mark.parametrize("header", ["time,j\n", ""])
def test_one_joint_beside_dates(header, saved):
    rows = "".join(f"2026-01-31T12:00:0{i},{i / 4:g}\n" for i in range(5))
    log = kd.read_log(saved("run.csv", header + rows), one_joint())
    assert log.t.tolist() == [0, 1, 2, 3, 4] and log.q[-1] == 1


def test_poses_in_hdf5(ur5e):
    with pytest.raises(kd.InputError, match="joints="):
        kd.read_log(FAULTS / "tool_poses.hdf5", ur5e)
    assert kd.read_log(FAULTS / "tool_poses.hdf5", ur5e, joints="end_position").q.shape == (120, 6)


@pytest.mark.parametrize("name", ["robot_pos", "position", "arm/position", "state"])
def test_a_vague_name_needs_evidence(name, tmp_path, ur5e):
    path = tmp_path / "run.npz"
    for poses in (POSES, POSES * [1000, 1000, 1000, 1, 1, 1]):
        np.savez(path, t=T, **{name: poses})
        joints = advised_joints(path, ur5e, "tool's pose")
        assert np.array_equal(kd.read_log(path, ur5e, joints=joints).q, poses)
    np.savez(path, t=T, **{name: Q})
    log = kd.read_log(path, ur5e)
    assert np.array_equal(log.q, Q) and "assumed_joints" in causes(log)


@pytest.mark.parametrize(
    "pattern",
    ["qpos[{i}]", "arm/joint_pos[{i}]", "pos{n}", "Actual position {n}", "motor_{i}_pos",
     "angles[{i}]", "pos_rad[{i}]", "hand_joint_pos[{i}]"],
)  # fmt: skip
def test_names_that_say_joints_need_no_more(pattern, saved, ur5e):
    header = ["t", *(pattern.format(i=i, n=i + 1) for i in range(6))]
    header += [f"robot_position[{i}]" for i in range(6)] if "[" in pattern else []
    columns = [T, POSES, Q] if "[" in pattern else [T, POSES]
    log = kd.read_log(saved("run.csv", table_text(header, *columns)), ur5e)
    assert np.array_equal(log.q, POSES) and set(causes(log)) == {"columns"}


def test_a_tool_path(ur5e, command):
    for options in ({}, {"degrees": True}):
        joints = advised_joints(FAULTS / "tool_path.txt", ur5e, "tool path.*unit vector", **options)
    assert len(waypoints(FAULTS / "tool_path.txt", ur5e, joints=joints).q) == 12
    line = ["retime", "ur5e", str(FAULTS / "tool_path.txt"), "--max", "acceleration=5"]
    status, _, err = command([*line, "--out", "new.csv"])
    assert status == 2 and "tool path" in err and "--degrees" not in err


@pytest.mark.parametrize("header", [None, ["t", *(f"cube_qpos[{i}]" for i in range(7))]])
def test_timed_poses_with_quaternions(header, saved, panda):
    turns = Rotation.from_rotvec(POSES[:, 3:]).as_quat().round(4)
    with pytest.raises(kd.InputError, match="tool path.*quaternion"):
        kd.read_log(saved("run.csv", table_text(header, T, POSES[:, :3], turns)), panda)
    joints = READY + 0.1 * sines(T, 7)
    log = kd.read_log(saved("run.csv", table_text(header, T, joints)), panda)
    assert np.array_equal(log.q, joints)


@pytest.mark.parametrize("pattern", ["joint{}", "joint_{}"])
def test_columns_that_may_count_from_zero(pattern):
    arm, path = chain([pattern.format(j) for j in range(1, 7)]), FAULTS / "from_zero.csv"
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    joints = advised_joints(path, arm, "two readings")
    assert np.array_equal(kd.read_log(path, arm, joints=joints).q, rows[:, 1:7])


def test_a_full_name_is_no_number(saved):
    names = [f"left_joint{j}" for j in range(3)]
    path = saved("run.csv", table_text(["t", *names], T, Q[:, :3]))
    assert np.array_equal(kd.read_log(path, chain(names[1:])).q, Q[:, 1:3])


def test_joints_and_one_more_column(ur5e):
    path = FAULTS / "joints_plus_rate.csv"
    with pytest.raises(kd.InputError) as caught:
        kd.read_log(path, ur5e)
    assert re.search("--rate.*--joints 1,2,3,4,5,6", with_flags(message_of(caught.value)))
    log = kd.read_log(path, ur5e, rate=40, joints="1,2,3,4,5,6")
    assert np.array_equal(log.q, np.loadtxt(path, delimiter=",")[:, :6])
