"""The commands on any link, and on trees."""

import json

from support import ROOT, assert_close

import kinedual as kd
from kinedual.geometry import motion

TWO_ARMS = [str(ROOT / "examples/data/two_arms.urdf"), "--tip", "left_hand", "--tip", "right_hand"]


def test_state_of_a_link(command):
    words = ["state", *TWO_ARMS, "--q", "0,1,0,1,0", "--qd", "1,1,1,2,1", "--order", "3", "--json"]
    status, out, _ = command([*words, "--link", "right_forearm"])
    wanted = kd.screw.motion(
        kd.load_tree(TWO_ARMS[0]), [0, 1, 0, 1, 0], [1, 1, 1, 2, 1], order=3, link="right_forearm"
    )
    assert status == 0
    assert_close(json.loads(out)["jerk"], wanted.jerk)
    status, _, errors = command(words)
    assert status == 2 and "--link left_hand" in errors


def test_info_lists_links_and_masses(command):
    lines = [line.split() for line in command(["info", *TWO_ARMS])[1].splitlines()]
    assert ["left_forearm", "left_upper_arm", "0.3000", "0.2000", "1.2000", "1.5"] in lines
    assert "no torque" in command("info puma560")[1]


def test_validate_sees_an_error_in_any_link(command, monkeypatch, compilations):
    assert command(["validate", *TWO_ARMS])[0] == 0
    sweep = motion.sweep_outwards

    def with_one_wrong_jerk(geometry, q):
        rows = sweep(geometry, q)
        rows[3][3] = rows[3][3] + 1e-6
        return rows

    monkeypatch.setattr(motion, "sweep_outwards", with_one_wrong_jerk)
    assert command("validate scara")[0] == 1
