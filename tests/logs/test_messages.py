"""Synthetic messages as text: the echo commands, bagpy, and plans in YAML and JSON."""

import json
import pickle

import numpy as np
import pytest
import yaml
from support import FAULTS, assert_close, sines

import kinedual as kd
from kinedual.logs.episodes import episodes
from kinedual.logs.log import has_clock

ARM = kd.SerialChain([kd.Revolute("z", name="a"), kd.Revolute("x", name="b")])
T = np.arange(30) / 100
Q, QD, QDD = (sines(T, 2, k) for k in range(3))
SEC = 1760000000


@pytest.mark.parametrize(
    ("name", "options", "kind"),
    [
        ("bagpy.csv", {}, "recording"),
        ("wrong_unit.csv", {"joints": "AxisPos_Act", "angle_unit": "rad"}, "recording"),
        ("no_clock.csv", {"rate": 25}, "recording"),
        ("echo.txt", {}, "recording"),
        ("ros2_echo.csv", {}, "recording"),
        ("plan.bag", {}, "plan"),
        ("plan.yaml", {}, "plan"),
        ("plan.json", {}, "plan"),
    ],
)
def test_one_move_in_many_files(name, options, kind):
    arm = kd.load("ur10e")
    log = kd.read_log(FAULTS / name, arm, **options)
    report = kd.check(arm, log.trajectory())
    assert (log.kind, report.ok) == (kind, False)
    assert report.peak("shoulder_pan_joint", "velocity").value == pytest.approx(2.6, abs=0.01)


def test_a_header_from_the_grippers_message():
    log = kd.read_log(FAULTS / "gripper_first.csv", kd.load("ur10e"))
    assert log.q.shape == log.qd.shape == (26, 6)
    assert (log.q[1, 0], log.qd[1, 0]) == (4.870422505488556e-12, 1.9481305471969864e-08)


def cells(*lists):
    return ",".join(str(x) for own in lists for x in own)


def rows(pattern, gripper=""):
    """A row for each instant, with the joints the other way round and a finger between."""
    q, qd = (np.insert(x[:, ::-1], 1, 0.0, axis=1).tolist() for x in (Q, QD))
    lines = (
        pattern.format(
            s=SEC, ns=10**7 * i, q=cells(q[i]), qd=cells(qd[i]), t=f"{SEC}{10**7 * i:09}"
        )
        for i in range(len(T))
    )
    return "".join(f"{gripper}{line}\n" for line in lines)


def header(*fields, count=3):
    return ",".join(f"{field}{i}" for field in fields for i in range(count))


BAGPY = "Time,header.stamp.secs,header.stamp.nsecs,name,"
PACKED = "1,{s},{ns},\"['b', 'f', 'a']\","
GRIPPER = "1,1,1,['g'],0.5,0,0\n"
CONTROLLER = [f"field.{f}" for f in ("joint_names", "desired.positions", "actual.positions")]
TABLES = {
    "bagpy": BAGPY + header("position_", "velocity_") + "\n" + rows(PACKED + "{q},{qd}"),
    "bagpy with a gripper first": f"{BAGPY}position_0,velocity_0,effort_0\n"
    + rows(PACKED + "{q},{qd},7,7,7", GRIPPER),
    "short names": f"stamp,{header('name_', 'q', 'qd')}\n" + rows("{t},b,f,a,{q},{qd}"),
    "lists in cells": f"{BAGPY}position,velocity\n" + rows(PACKED + '"({q})","[{qd}]"'),
    "ros2": "WARNING: topic is quiet\n" + rows("{s},{ns},base,b,f,a,{q},{qd},", "1,1,,g,0.5,,\n"),
    "controller": f"%time,{header(*CONTROLLER, 'field.actual.velocities')}\n"
    + rows("{t},b,f,a,1,2,3,{q},{qd}"),
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_the_names_decide(text, saved):
    log = kd.read_log(saved("run.csv", text), ARM)
    assert_close(log.t, T)
    assert np.array_equal([log.q, log.qd], [Q, QD])
    assert np.array_equal(kd.read_log(saved("run.csv", text.replace("\n", ",\n")), ARM).q, Q)


def test_a_message_that_lost_its_names_does_not_go_by_number(saved):
    text = f"{BAGPY}position_0,position_1\n1,1,0,,0,0\n1,2,0,,1,1\n"
    with pytest.raises(kd.InputError, match="a position for each of its names"):
        kd.read_log(saved("run.csv", text), ARM)


def test_efforts_are_never_taken_for_velocities(saved):
    ros1 = f"{BAGPY}position_0,velocity_0\n" + rows(PACKED + "{q},7,7,7")
    for text in (ros1, rows("{s},{ns},,b,f,a,{q},,7,7,7")):
        log = kd.read_log(saved("run.csv", text), ARM)
        assert np.array_equal(log.q, Q) and log.qd is None


def test_a_row_for_each_joint(saved):
    lines = (f"{T[i]},{name},{Q[i, j]}\n" for i in range(30) for j, name in enumerate("ab"))
    log = kd.read_log(saved("run.csv", "time,joint_name,position\n" + "".join(lines)), ARM)
    assert np.array_equal(log.q, Q) and np.array_equal(log.t, T)


def test_the_name_of_a_run_is_no_list_of_joints(saved):
    lines = (f"run7,{T[i]},{cells(Q[i])}\n" for i in range(30))
    log = kd.read_log(saved("run.csv", "name,time,position_0,position_1\n" + "".join(lines)), ARM)
    assert np.array_equal(log.q, Q)


def echoed(controller=False):
    """As ROS 2 prints messages: in blocks, each followed by three dashes."""
    for i in range(len(T)):
        q, qd = Q[i, ::-1].tolist(), QD[i, ::-1].tolist()
        fields = {"name": ["b", "a"], "position": q, "velocity": qd, "effort": [np.nan] * 2}
        if controller:
            fields = {"joint_names": ["b", "a"], "reference": {"positions": [1.0, 2.0]}}
            fields["feedback"] = {"positions": q, "velocities": qd}
        stamp = {"stamp": {"sec": SEC, "nanosec": 10**7 * i}}
        yield yaml.dump({"header": stamp} | fields, sort_keys=False) + "---\n"


@pytest.mark.parametrize("controller", [False, True])
def test_echoed_states(controller, saved):
    messages = list(echoed(controller))
    messages.insert(9, "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n")
    path = saved("echo.log", "WARNING: no messages received\n" + "".join(messages))
    log = kd.read_log(path, ARM)
    assert_close(log.t, T)
    assert np.array_equal([log.q, log.qd], [Q, QD]) and "Dropped" not in str(log.notes)
    if controller:
        assert (kd.read_log(path, ARM, joints="reference").q == [2, 1]).all()


@pytest.mark.parametrize("text", ["".join(echoed()), TABLES["bagpy"], TABLES["ros2"]], ids=len)
def test_no_cut_in_the_last_message_gives_a_wrong_value(text, saved):
    for cut in range(1, 170, 5):
        log = kd.read_log(saved("run.txt", text[:-cut]), ARM)
        count = len(log.t)
        assert count >= 28 and np.array_equal(log.q, Q[:count])
        assert ((log.qd == QD[:count]) | np.isnan(log.qd)).all()


def plan(stamp=lambda ns: {"sec": ns // 10**9, "nanosec": ns % 10**9}, shift=0.0):
    lists = {"positions": Q + shift, "velocities": QD * 1e-5, "accelerations": QDD}
    points = [
        {key: x[i, ::-1].tolist() for key, x in lists.items()}
        | {"effort": [], "time_from_start": stamp(10**8 * i)}
        for i in range(len(T))
    ]
    return {"joint_names": ["b", "a"], "points": points}


START = {"joint_state": {"name": ["a", "b"], "position": [9.0, 9.0]}}
GRASP = {"detach_posture": {"joint_names": [], "points": []}}
PLANS = {
    "plain": plan(),
    "ROS 1": plan(lambda ns: {"secs": ns // 10**9, "nsecs": ns % 10**9}),
    "pairs": plan(lambda ns: list(divmod(ns, 10**9))),
    "seconds": plan(lambda ns: ns / 1e9),
    "MoveIt's display": {"trajectory": [{"joint_trajectory": plan()}], "start": START | GRASP},
    "names elsewhere": {"meta": {"jointNames": ["b", "a"]}, "waypoints": plan()["points"]},
}


def assert_plan(log, shift=0.0):
    assert log.kind == "plan" and np.array_equal(log.t, np.arange(30) / 10)
    assert np.array_equal([log.q, log.qd, log.qdd], [Q + shift, QD * 1e-5, QDD])


@pytest.mark.parametrize("tree", PLANS.values(), ids=PLANS)
def test_plans_come_back_digit_for_digit(tree, saved):
    for name, text in (("plan.json", json.dumps(tree)), ("plan.yaml", yaml.dump(tree))):
        assert_plan(kd.read_log(saved(name, text), ARM))
    assert_plan(kd.read_log(saved("flow.yml", yaml.dump(tree, default_flow_style=None)), ARM))
    assert_plan(kd.read_log(saved("plan.txt", json.dumps(tree).encode("utf-16")), ARM))


def test_a_dump_of_python_objects_is_read_and_never_run(saved):
    new = "!!python/object/new:trajectory_msgs.msg._JointTrajectory"
    points = "".join(
        f"  - {new}Point.JointTrajectoryPoint\n    state:\n    - !!python/tuple [{t}e-05, 2]\n"
        f"    - {'*rest' if t else '&rest [0, 0]'}\n    - []\n    - []\n"
        f"    - !!python/object/new:genpy.rostime.Duration {{state: [{t}, 0]}}\n"
        for t in range(3)
    )
    head = f"{new}.JointTrajectory\nstate:\n- !!python/object/apply:sys.exit [1]\n- [b, a]\n-\n"
    log = kd.read_log(saved("plan.yaml", head + points), ARM)
    assert log.q.tolist() == [[2, 0], [2, 1e-5], [2, 2e-5]] and not log.qd.any()


def test_several_plans_and_a_bad_one_among_them(saved):
    texts = [yaml.dump(plan(shift=i)) for i in range(3)]
    path = saved("plans.yaml", "---\n".join([texts[0], "points: [{positions: [1,\n", texts[2]]))
    first, second, third = map(pickle.loads, map(pickle.dumps, episodes(path, ARM)))
    assert_plan(first.read())
    assert_plan(third.read(), 2)
    with pytest.raises(kd.InputError, match=r"episode 1: line \d+: it is not valid YAML"):
        second.read()
    library = saved("moves.json", json.dumps({"home": plan(), "pick": plan(shift=1)}))
    assert_plan(kd.read_log(library, ARM, episode=1), 1)


def test_a_path_that_no_planner_has_timed(saved):
    bare = plan()
    bare["points"] = [{"positions": point["positions"]} for point in bare["points"]]
    for tree in (bare, plan(lambda ns: {"sec": 0, "nanosec": 0})):
        path = saved("path.json", json.dumps(tree))
        with pytest.raises(kd.InputError, match="gives no times.*rate="):
            kd.read_log(path, ARM)
        log = next(episodes(path, ARM, untimed=True)).read()
        assert not has_clock(log) and log.qd is None and np.array_equal(log.q, Q)
        assert kd.read_log(path, ARM, rate=100).kind == "plan"


POINT = "{positions: [0, 1], time_from_start: 0}"
LAUGHS = "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(20))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("p.yaml", "joint_limits: {a: {max_velocity: 1}}", "neither a JointTrajectory's points"),
        ("p.yaml", f"points: [{POINT}, {{positions: [1, 1]}}]", "point 2 has no time_from_start"),
        ("p.yaml", f"points: [{POINT}, {POINT.replace('0, ', '')}]", "point 2 has 1 positions"),
        ("p.yaml", f"points: [{POINT.replace('1', '.nan')}]", "point 1 has a position that is no"),
        ("p.yaml", f"points: [{POINT.replace('1', 'pi')}]", "positions of point 1 are not"),
        ("p.yaml", f"points: [{POINT}, '...']", "--full-length"),
        ("p.yaml", f"points: [{POINT}]\npoints: [{POINT}]", "'points' twice"),
        ("p.yaml", f"joint_names: [a, a]\npoints: [{POINT}]", "names a joint twice"),
        ("p.yaml", "a0: &a0 [1]\n" + LAUGHS, "aliases repeat over the limit"),
        ("p.yaml", "a: &a [*a]", "stands for nothing"),
        ("p.yaml", "[" * 40 + "]" * 40, "limit of 32 levels"),
        ("p.yaml", "[" * 100_000, "nest"),
        ("p.json", '{"a":' * 100_000, "limit of 32 levels"),
        ("p.json", '{"a":' * 40 + "1" + "}" * 40, "limit of 32 levels"),
        ("p.json", json.dumps(plan())[:-9], "not valid JSON"),
        ("p.csv", "%time,field.joint_names0,field.points0.positions0\n1,a,0\n", "plan in one row"),
        ("p.csv", "note\n" * 1100 + "t,a,b\n0,1,2\n", "limit of 1000 lines"),
        ("p.pkl", pickle.dumps(Q), "formats that are read: .*Parquet"),
        ("p.parquet", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files(name, text, words, saved):
    with pytest.raises(kd.InputError, match=f"(?s){name}: .*{words}"):
        kd.read_log(saved(name, text), ARM)


@pytest.mark.parametrize("word", ["values", "joint_values"])
def test_a_plan_with_another_word_for_its_positions(word, saved):
    arm, text = kd.load("ur10e"), (FAULTS / "plan.json").read_text()
    other = saved("plan.json", text.replace('"positions"', f'"{word}"'))
    assert np.array_equal(kd.read_log(other, arm).q, kd.read_log(FAULTS / "plan.json", arm).q)


BY_FIELD = {"joint_names": ["b", "a"], "time_from_start": [0, 0.5], "positions": [[1, 2], [3, 4]]}
WRAPPED = [
    {"dtype": "Point", "value": {"joint_names": ["b", "a"], "values": q, "time_from_start": t}}
    for t, q in zip(BY_FIELD["time_from_start"], BY_FIELD["positions"], strict=True)
]


@pytest.mark.parametrize("tree", [BY_FIELD, {"move": BY_FIELD}, WRAPPED])
@pytest.mark.parametrize(("suffix", "dump"), [("json", json.dumps), ("yaml", yaml.safe_dump)])
def test_other_layouts_of_a_plan(tree, suffix, dump, saved):
    log = kd.read_log(saved(f"plan.{suffix}", dump(tree)), ARM)
    assert (log.kind, log.t.tolist(), log.q.tolist()) == ("plan", [0, 0.5], [[2, 1], [4, 3]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(BY_FIELD | {"time_from_start": [0]}), "2 of positions, 1 of time_from_start"),
        (json.dumps(WRAPPED).replace('"b", "a"', '"a", "b"', 1), "same joints in the same order"),
    ],
)
def test_faults_in_those_layouts(text, words, saved):
    with pytest.raises(kd.InputError, match=words):
        kd.read_log(saved("plan.json", text), ARM)
