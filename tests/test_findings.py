"""Findings are data, and Python's reader is never told to use a flag."""

import ast
import json
import pickle
import re
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import typer.main
from support import FAULTS, ROOT, one_joint

import kinedual as kd
from kinedual.causes import Cause
from kinedual.cli import app
from kinedual.cli.flags import with_flags
from kinedual.errors import located
from kinedual.messages import Message, Option, message_of


def test_the_manual_has_every_cause():
    causes = [word for group in get_args(Cause) for word in get_args(group)]
    tables = (ROOT / "docs/findings.md").read_text("utf-8").split("\n## ", 1)[1]
    assert sorted(re.findall(r"^\| `(\w+)`", tables, re.MULTILINE)) == sorted(causes)


@pytest.mark.parametrize(
    ("option", "python", "command"),
    [
        (Option("time_unit"), "time_unit=", "--time-unit"),
        (Option("degrees", True), "degrees=True", "--degrees"),
        (Option("cutoff", 12.0), "cutoff=12.0", "--cutoff 12"),
        (Option("kind", "plan"), "kind='plan'", "--plan"),
        (Option("tool", python="with_tool"), "with_tool", "--tool"),
    ],
)
def test_each_reader_gets_its_own_word_for_an_option(option, python, command):
    with pytest.raises(kd.InputError) as caught, located("{a} --file"):
        raise kd.InputError(Message(Message("try ", option), "."))
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == f"{{a}} --file: try {python}."
    assert with_flags(message_of(error)) == f"{{a}} --file: try {command}."


def test_notes_and_doubts_are_the_texts_of_the_findings():
    cubic = kd.Trajectory.from_waypoints([0, 1, 2], [0, 1, 2], [0, np.nan, 0])
    move = kd.Trajectory.from_waypoints([0, 1], [0, 1], [0, 0])
    report = kd.check(one_joint(joint={"jerk": 100}), move)
    assert [(f.cause, f.doubt) for f in report.findings] == [("abrupt_end", True)]
    assert report.notes == report.doubts == (report.findings[0].text,)
    assert type(report.notes[0]) is str
    assert pickle.loads(pickle.dumps(report.findings)) == report.findings

    other = kd.check(one_joint(), cubic)
    assert other.findings[0].cause == "missing_rates"
    assert len(other.notes) == len(other.findings) and not other.doubts


def test_to_dict_is_the_json_of_the_command_with_keywords_for_flags(command):
    robot = FAULTS / "one_joint.toml"
    Path("plan.csv").write_text("time_from_start,j,j_vel\n0,0,0\n1,0.1,0\n2,0.3,0\n")
    printed = json.loads(command(["analyze", str(robot), "plan.csv", "--json"])[1])
    arm = kd.load(robot)
    contents = kd.check(arm, kd.read_log("plan.csv", arm).trajectory()).to_dict()
    assert contents["kind"] == "plan" and contents["peaks"][-2]["value"] is None  # Infinite jerk.
    assert "--period" in printed["notes"][-1] and "--period" not in json.dumps(contents)
    with_flag = json.dumps(contents, ensure_ascii=False).replace("kd.Limits(period=…)", "--period")
    assert {"log": "plan.csv", **json.loads(with_flag), "episode": None} == printed


def test_only_the_command_names_its_flags():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for p in command.params for flag in p.opts}
    named = []
    for file in (ROOT / "kinedual").rglob("*.py"):
        if file.parent.name != "cli":
            nodes = ast.walk(ast.parse(file.read_text("utf-8")))
            texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
            words = re.findall(r"(?<!echo )--[a-z-]+", " ".join(texts))  # But for ROS's own.
            named += [(file.name, word) for word in words if word in flags]
    assert not named
