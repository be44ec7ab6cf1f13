"""Synthetic logs as other tools export them: lists in cells, long tables, sheets and MCAP."""

import csv
import io
import json

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import FAULTS, assert_close, causes, doubts, sines, table_text

import kinedual as kd

ARM = kd.SerialChain([kd.Revolute("z", name=name) for name in "abc"])
T = np.arange(40) / 50
Q, QD = (sines(T, 3, k).round(8) for k in range(2))


def as_csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def test_lists_with_more_than_the_joints(ur5e, panda):
    path = FAULTS / "list_cells.csv"
    with path.open() as file:
        states = np.array([json.loads(row["observation.state"]) for row in csv.DictReader(file)])
    assert np.array_equal(kd.read_log(path, panda, joints="observation.state").q, states)
    with pytest.raises(kd.InputError, match=r"joints='observation.state\[0:6\]'"):
        kd.read_log(path, ur5e, joints="observation.state")
    assert np.array_equal(kd.read_log(path, ur5e, joints="observation.state[0:6]").q, states[:, :6])


SPELLINGS = {
    "list": lambda x: str(x.tolist()),
    "tuple": lambda x: str(tuple(x.tolist())),
    "array": str,
    "repr": repr,
    "NumPy's scalars": lambda x: str(list(x)),
    "wrapped": lambda x: np.array2string(x, max_line_width=20),
    "ROS's array": lambda x: f"array('d', {x.tolist()})",
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_ways_to_write_a_list(spell, delimiter, saved):
    rows = [[t, spell(q), "pick, then place", spell(qd)] for t, q, qd in zip(T, Q, QD, strict=True)]
    rows[7][1] = "[]"
    text = as_csv([["time", "q", "task", "qd"], *rows], delimiter=delimiter)
    log = kd.read_log(saved("run.csv", text), ARM)
    assert np.array_equal([log.q, log.qd], np.delete([Q, QD], 7, axis=1))
    line = text.replace("\r\n", "\n").split("[]")[0].count("\n") + 1
    assert f"(line {line})" in log.notes[-1]


def test_bare_lists_and_their_names(saved):
    text = "".join(f"{t},{q}\n" for t, q in zip(T, Q.tolist(), strict=True))
    assert np.array_equal(kd.read_log(saved("run.csv", text), ARM).q, Q)
    rows = [[t, list("cba"), q] for t, q in zip(T, Q[:, ::-1].tolist(), strict=True)]
    path = saved("run.csv", as_csv([["time", "joint_names", "robot/qpos"], *rows]))
    assert np.array_equal(kd.read_log(path, ARM).q, Q)


def test_lists_below_a_title_and_units(saved):
    rows = [
        ["Run 7", ""],
        ["time", "q"],
        ["s", "deg"],
        *zip(T, np.degrees(Q).tolist(), strict=True),
    ]
    assert_close(kd.read_log(saved("run.csv", as_csv(rows)), ARM).q, Q)


@pytest.mark.parametrize("options", [{}, {"rate": 50}])
def test_a_long_table_with_no_values(options, saved):
    rows = [[t, 1.7e9 + t, name, ""] for name in "abc" for t in T]
    path = saved("run.csv", as_csv([["elapsed time", "timestamp", "topic", "value"], *rows]))
    with pytest.raises(kd.InputError):
        kd.read_log(path, ARM, **options)


def test_a_long_table_of_joint_states(ur5e):
    path = FAULTS / "long_table.csv"
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=3).reshape(6, 120).T
    log = kd.read_log(path, ur5e)
    assert np.array_equal(log.q, values)
    assert log.t == pytest.approx(np.arange(120) / 30, abs=1e-6)
    assert "joint_order" in doubts(kd.check(ur5e, log.trajectory()))

    order = [2, 1, 0, 3, 4, 5]
    log = kd.read_log(path, ur5e, joints=[f"/joint_states.position[{i}]" for i in order])
    assert np.array_equal(log.q, values[:, order]) and "joint_order" not in causes(log)


def test_a_long_table_with_header_stamps_and_whole_arrays(saved):
    rows = [["elapsed time", "receive time", "header.stamp", "topic", "value"]]
    for t, q in zip(T, Q, strict=True):
        late = t + 0.003 * np.sin(99 * t)
        rows += [[late, 1.7e9 + late, f"{1.7e9 + t:.9f}", "/arm.q[:]", x] for x in q]
    rows += [[t, 1.7e9 + t, "", "/mode.data", "idle"] for t in T[::9] + 0.001]
    log = kd.read_log(saved("run.csv", as_csv(rows)), ARM)
    assert np.array_equal(log.q, Q) and log.t == pytest.approx(T, abs=1e-6)


def test_a_variable_in_a_topic_is_no_unit(saved):
    topics = [f"/joint_states.position[${name}_id]" for name in ("first", "second", "third")]
    rows = [
        [t, topic, x] for t, q in zip(T, Q, strict=True) for topic, x in zip(topics, q, strict=True)
    ]
    path = saved("run.csv", as_csv([["time", "topic", "value"], *rows]))
    assert np.array_equal(kd.read_log(path, ARM, joints=topics).q, Q)


def test_topics_with_their_own_stamps(saved):
    rows = [["time", "topic", "value"]]
    for j, name in enumerate("abc"):
        t = T + 0.007 * j
        rows += [
            [*pair] for pair in zip(t, [f"/{name}.position"] * 40, sines(t, 3)[:, j], strict=True)
        ]
    log = kd.read_log(saved("run.csv", as_csv(rows)), ARM)
    assert_close(log.q, Q[1:], 1e-6)
    assert "resampled_joints" in causes(log)


@pytest.mark.parametrize("prefix", ["left", "right", "right_hand"])
def test_the_exact_prefix_wins(prefix, ur5e):
    log = kd.read_log(FAULTS / "prefix.csv", ur5e, joints=prefix)
    assert f"columns are {prefix}.joint_1.pos, {prefix}.joint_2.pos" in " ".join(log.notes)


def data_set(root, vectors):
    """A LeRobot data set, from each vector's names and values."""
    features = {field: {"names": {"axes": names}} for field, (names, _) in vectors.items()}
    (root / "meta").mkdir()
    (root / "meta/info.json").write_text(json.dumps({"fps": 50, "features": features}))
    (root / "data").mkdir()
    columns = {field: values.tolist() for field, (_, values) in vectors.items()}
    pq.write_table(pa.table(columns | {"frame_index": range(40)}), root / "data/file-000.parquet")
    return root


def test_the_exact_vector_wins_in_droid_s_layout(tmp_path, panda):
    q, names = sines(T, 7), [f"joint_{j}" for j in range(7)]
    vectors = {
        "observation.state.cartesian_position": (["x", "y", "z", "roll", "pitch", "yaw"], q[:, :6]),
        "observation.state.joint_position": (names, q + 1),
        "observation.state": ([*names, "gripper"], np.column_stack([q, T])),
        "action.joint_position": (names, q + 2),
        "action": ([*names, "gripper"], np.column_stack([q + 3, T])),
    }
    root = data_set(tmp_path, vectors)
    for field, (_, values) in list(vectors.items())[1:]:
        assert np.array_equal(kd.read_log(root, panda, joints=field).q, values[:, :7])


@pytest.mark.parametrize("options", [{"degrees": True}, {"angle_unit": "deg"}])
@pytest.mark.parametrize(
    ("least", "limit", "expected"), [(0, 1.2, [True]), (0, 3, [False]), (-9, 1.2, [])]
)
def test_a_gripper_from_0_to_100_among_degrees(options, least, limit, expected, tmp_path):
    limits = kd.Limits(joint={"position": [[-2, 2], [-0.2, 2.8]], "velocity": limit})
    arm = kd.SerialChain([kd.Revolute("z", name=n) for n in ("wrist", "gripper")])
    arm = arm.with_limits(limits)
    # The gripper's 50 a second are 0.87 rad/s as degrees, and 1.5 rad/s as a share of its range.
    state = np.column_stack([10 * T, least + 25 * (1 - np.cos(2 * T))])
    root = data_set(tmp_path, {"observation.state": (["wrist.pos", "gripper.pos"], state)})
    report = kd.check(arm, kd.read_log(root, arm, **options).trajectory())
    assert report.ok
    assert [f.doubt for f in report.findings if f.cause == "gripper_range"] == expected


def test_a_sheet_keeps_its_cells(ur5e, tmp_path, saved):
    path = FAULTS / "cells_with_commas.xlsx"
    cells = list(openpyxl.load_workbook(path).active.values)[1:]
    assert np.array_equal(kd.read_log(path, ur5e).q, [row[1:7] for row in cells])

    header, numbers = ["t", *"abc", "text"], np.column_stack([T, Q]).tolist()
    sheets = (
        [header, *([*row, "1 2 3 4 5 6"] for row in numbers)],
        [[line] for line in table_text(header[:4], T, Q).splitlines()],
    )
    for rows in sheets:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.create_sheet().append(["rate", 50])
        book.save(path := tmp_path / "run.xlsx")
        assert np.array_equal(kd.read_log(path, ARM).q, Q)
    tabbed = as_csv([header, *([*row, "1,2,3,4,5,6"] for row in numbers)], delimiter="\t")
    assert np.array_equal(kd.read_log(saved("run.tsv", tabbed), ARM).q, Q)


@pytest.mark.parametrize("name", ["unchunked.mcap", "no_index.mcap"])
def test_mcap_with_no_index(name, ur5e):
    log = kd.read_log(FAULTS / name, ur5e)
    assert_close(log.t, np.arange(300) / 100)


def test_mcap_with_no_counts(saved, ur5e):
    data = (FAULTS / "no_index.mcap").read_bytes()
    count_of_channel_1 = b"\x0a\0\0\0\1\0" + (300).to_bytes(8, "little")
    assert data.count(count_of_channel_1) == 1
    path = saved("run.mcap", data.replace(count_of_channel_1, bytes(len(count_of_channel_1))))
    assert len(kd.read_log(path, ur5e).t) == 300


@pytest.mark.parametrize(
    ("number", "cut", "rows"), [("{!r}", 1, 40), ("{:.8f}", 1, 40), ("{:.8f}", 3, 39)]
)
def test_the_last_row_of_rostopic_with_no_line_ending(number, cut, rows, saved):
    fields = [f"field.{kind}{i}" for kind in ("name", "position") for i in range(3)]
    lines = [",".join(["%time", *fields])]
    for i, q in enumerate(Q.tolist()):
        lines.append(",".join([str(17 * 10**17 + i * 2 * 10**7), *"abc", *map(number.format, q)]))
    text = "\n".join(lines) + "\n"
    assert np.array_equal(kd.read_log(saved("run.csv", text[:-cut]), ARM).q, Q[:rows])
