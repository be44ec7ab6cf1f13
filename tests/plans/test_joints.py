"""A written plan has its input's joints, under the same names."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import FAULTS, doubts, one_joint, smoothstep, table_text

import kinedual as kd

ARM = one_joint(joint={"acceleration": 5})
GENTLE = kd.Limits(joint={"acceleration": 5})


def message(names, *rows):
    points = [{"positions": row, "time_from_start": t} for t, row in enumerate(rows)]
    return json.dumps({"joint_names": names, "points": points})


def written(plan, folder):
    plan.write(folder / "new.json")
    contents = json.loads((folder / "new.json").read_text())
    parts = [[p[key] for p in contents["points"]] for key in ("positions", "velocities")]
    return contents["joint_names"], *np.array(parts)


def test_a_rail_that_moves_is_an_error(command):
    status, _, err = command(["retime", "panda", str(FAULTS / "rail.json"), "--out", "new.json"])
    assert status == 2 and "rail.json: its joint 'rail_joint' moves by 1" in err
    assert not Path("new.json").exists()


def test_one_that_stands_still_is_carried_through(saved, tmp_path):
    plan = kd.plan(ARM, saved("plan.json", message(["rail", "j"], [0.7, 0], [0.7, 1])))
    names, q, qd = written(plan, tmp_path)
    assert names == ["rail", "j"] and not doubts(plan)
    assert (q[:, 0] == 0.7).all() and not qd[:, 0].any() and np.array_equal(q[:, 1:], plan.q)


def test_the_inputs_names_in_its_order(command):
    contents = json.loads((FAULTS / "other_names.json").read_text())
    for part in (contents["joint_names"], *(point["positions"] for point in contents["points"])):
        part.reverse()
    Path("reversed.json").write_text(json.dumps(contents))
    for file in (FAULTS / "other_names.json", Path("reversed.json")):
        assert (
            command(["retime", "panda", str(file), "--joints", "fer", "--out", "new.json"])[0] == 0
        )
        old, new = (json.loads(path.read_text()) for path in (file, Path("new.json")))
        assert new["joint_names"] == old["joint_names"]
        assert new["points"][-1]["positions"] == pytest.approx(old["points"][-1]["positions"])


def test_a_mimic_joint_follows_its_driver(saved, tmp_path):
    joint = (
        '<link name="{0}"/><joint name="{0}_joint" type="continuous">'
        '<parent link="{1}"/><child link="{0}"/>{2}</joint>'
    )
    mimic = '<mimic joint="a_joint" multiplier="-2" offset="0.5"/>'
    joints = joint.format("a", "base", "") + joint.format("b", "a", mimic)
    arm = kd.load(saved("arm.urdf", f'<robot name="r"><link name="base"/>{joints}</robot>'))
    file = saved("plan.json", message(["b_joint", "a_joint"], [0.5, 0], [-1.5, 1]))
    _, q, qd = written(kd.plan(arm, file, GENTLE), tmp_path)
    assert q[:, 0] == pytest.approx(0.5 - 2 * q[:, 1]) and qd[:, 0] == pytest.approx(-2 * qd[:, 1])


@pytest.mark.parametrize("header", ["j_pos (deg),rail_pos", "j_pos,rail_pos (mm)"])
def test_a_joint_in_an_unknown_unit_is_not_carried(header, saved):
    file = saved("plan.csv", f"time_from_start,{header}\n0,0,700\n1,30,700\n")
    with pytest.raises(kd.InputError, match="'rail' is not known to be in radians or metres"):
        kd.plan(ARM, file)


@pytest.mark.parametrize("travel", [0, 0.04])
def test_a_recordings_other_joints_are_left_out(travel, saved, tmp_path):
    t = np.arange(101) / 100
    file = saved("run.csv", table_text(["t", "j_pos", "finger_pos"], t, smoothstep(t), travel * t))
    plan = kd.plan(ARM, file, tolerance=0.001)
    assert written(plan, tmp_path)[0] == ["j"]
    assert doubts(plan) == (["lost_joint"] if travel else [])


def test_a_wrapped_wrist_goes_forwards_or_is_in_doubt(saved):
    ur3e = kd.load("ur3e")
    plan = kd.plan(ur3e, FAULTS / "wrapped.json", GENTLE)
    assert plan.q[-1, 5] - plan.q[0, 5] == pytest.approx(0.8) and plan.qd[:, 5].min() > -1e-9
    assert not doubts(plan)

    contents = json.loads((FAULTS / "wrapped.json").read_text())
    bare = message(contents["joint_names"], *(point["positions"] for point in contents["points"]))
    assert doubts(kd.plan(ur3e, saved("bare.json", bare), GENTLE)) == ["wrapped_angle"]


@pytest.mark.parametrize(
    ("column", "lost"),
    [
        ("gripper", True),
        ("gripper_width", True),
        ("linear_axis", True),
        ("E1", True),
        ("gripper_force", False),
        ("index", False),
    ],
)
@pytest.mark.parametrize("joint", ["j", "q1"])
def test_a_column_that_may_be_an_axis(joint, column, lost, saved, tmp_path):
    plan = kd.plan(ARM, saved("plan.csv", f"time_from_start,{joint},{column}\n0,0,0\n1,1,1\n"))
    assert doubts(plan) == (["lost_joint"] if lost else [])
    assert written(plan, tmp_path)[0] == ["j"]


@pytest.mark.parametrize("points", [[], [{"transforms": [{"translation": {"x": 1}}]}]])
def test_a_base_that_moveit_moves_too(points, saved):
    contents = {
        "joint_trajectory": json.loads(message(["j"], [0], [1])),
        "multi_dof_joint_trajectory": {"joint_names": ["base"], "points": points},
    }
    plan = kd.plan(ARM, saved("plan.json", json.dumps({"trajectory": [contents]})))
    assert doubts(plan) == (["multi_dof_joints"] if points else [])
