"""One synthetic log, saved in every way that people save logs."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from support import assert_close, sines, table_text

import kinedual as kd

NAMES = ["shoulder_pan", "elbow_joint", "wrist_1"]
ARM = kd.SerialChain([kd.Revolute("z", name=name) for name in NAMES])
T = np.arange(40) / 125
Q, QD, QDD = (sines(T, 3, k) for k in range(3))
CLEAN = table_text(["time", *NAMES], T, Q)
HEADER, BODY = CLEAN.split("\n", 1)


@pytest.fixture
def read(saved):
    return lambda content, **options: kd.read_log(saved("run.csv", content), ARM, **options)


def assert_clean(log):
    assert_close(log.t, T)
    assert_close(log.q, Q)
    assert not any("Dropped" in note for note in log.notes)


def each(pattern):
    return [pattern.format(name=name, i=i, n=i + 1) for i, name in enumerate(NAMES)]


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Messung für Zelle 3\n" + CLEAN).encode("cp1252"),
    "cr": CLEAN.replace("\n", "\r"),
    "crlf and blank rows": CLEAN.replace("\n", "\r\n\r\n") + ",,,\r\n",
    "no last line end": CLEAN[:-1],
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "spaces and units": "t (s)  " + " [rad] ".join(NAMES) + " [rad]\n" + BODY.replace(",", " "),
    "space after commas": CLEAN.replace(",", ", "),
    "quotes": re.sub(r"[^,\n]+", lambda m: f'"{m[0].replace(".", ",")}"', CLEAN),
    "title and comments": "Run 7, cell 2\n# 125, 3, 4, 5\n\n" + CLEAN + "# done\n",
    "commented header": "# " + CLEAN,
    "row of units": f"{HEADER}\ns,rad,rad,rad\n{BODY}",
    "rule of dashes": f"{HEADER}\n-,-,-,-\n{BODY}",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "text column": HEADER + ",state\n" + BODY.replace("\n", ',"ok, running"\n'),
    "loose text": HEADER + ",state\n" + BODY.replace("\n", ",ok, running\n", 5),
    "index column": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "minus sign": CLEAN.replace("-", "−"),
    "no header": BODY,
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ways_to_save(content, read):
    assert_clean(read(content))


@pytest.mark.parametrize(
    "patterns",
    [
        ("{name}_pos", "{name}_vel", "{name}_acc"),
        (" {name}_Position ", "{name}_VELOCITY", "{name}.acceleration"),
        (
            "/joint_states/{name}/position",
            "/joint_states/{name}/velocity",
            "/joint_states/{name}/acc",
        ),
        ("{name} [rad]", "{name} [rad/s]", "{name} [rad/s²]"),
        ("pos_{name}", "vel_{name}", "acc_{name}"),
        ("position[{name}]", "velocity[{name}]", "acceleration[{name}]"),
        ("q{n}", "qd{n}", "qdd{n}"),
        ("q[{i}]", "dq[{i}]", "ddq[{i}]"),
        ("pos_rad[{i}]", "vel_rad_per_s[{i}]", "acc_rad_per_s2[{i}]"),
        ("J{n}", "J{n}_vel", "J{n}_acc"),
        ("joint_{i}", "joint_{i}_velocity", "joint_{i}_acceleration"),
        ("actual_q_{i}", "actual_qd_{i}", "actual_qdd_{i}"),
    ],
)
def test_ways_to_name_columns(patterns, read):
    header = ["Time", *(name for pattern in patterns for name in each(pattern))]
    header += each("{name}_effort") + each("target_q_{i}") + each("actual_current_{i}")
    columns = np.column_stack([T, Q, QD, QDD, 9 * Q, 8 * Q, 7 * Q])
    order = np.random.default_rng(0).permutation(len(header))
    log = read(table_text([header[i] for i in order], columns[:, order]))
    assert_clean(log)
    assert_close([log.qd, log.qdd], [QD, QDD])
    assert each(patterns[0])[0].strip() in " ".join(log.notes)


@pytest.mark.parametrize("pattern", ["{name} (deg)", "{name}_deg", "J{n} [°]"])
def test_degrees_in_the_header(pattern, read):
    assert_clean(read(table_text(["t", *each(pattern)], T, np.degrees(Q)).encode("cp1252")))


def test_degrees_are_never_guessed(saved):
    path = saved("run.csv", table_text(["t", *NAMES], T, np.degrees(Q)))
    arm = ARM.with_limits(kd.Limits(joint={"position": [[-3, 3]] * 3}))
    log = kd.read_log(path, arm)
    assert_close(log.q, np.degrees(Q))
    assert log.findings[-1].cause == "angle_unit" and "degrees=True" in log.notes[-1]
    assert_clean(kd.read_log(path, arm, degrees=True))


def test_lengths_are_not_degrees(saved):
    arm = kd.SerialChain([kd.Revolute("z"), kd.Prismatic("z"), kd.Prismatic("x")])
    text = table_text(["t", "q1", "q2", "q3 (mm)"], T, Q * [180 / np.pi, 1, 1000])
    assert_clean(kd.read_log(saved("run.csv", text), arm, degrees=True))


def timed(name, stamps):
    rows = zip([name, *stamps], CLEAN.splitlines(), strict=True)
    return "".join(f"{stamp},{row.split(',', 1)[1]}\n" for stamp, row in rows)


MS = range(0, 320, 8)
NOON = datetime(2026, 1, 31, 23, 59, 59, 900001)


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        ("timestamp", [f"1760000000.{ms:03}000001" for ms in MS]),
        ("timestamp", [1760000000000 + ms for ms in MS]),
        ("stamp", [1760000000000001 + ms * 10**3 for ms in MS]),
        ("time", [1760000000000000001 + ms * 10**6 for ms in MS]),
        ("Time (ms)", MS),
        ("Time", [f"{t} sec" for t in T]),
        ("time", [f"0 days 00:00:{t:09.6f}" for t in T]),
        ("t_us", [1000 * ms for ms in MS]),
        ("time [µs]", [1000 * ms for ms in MS]),
        ("datetime", [f"{NOON + timedelta(milliseconds=ms)}" for ms in MS]),
        ("time", [f"{(NOON + timedelta(milliseconds=ms)).isoformat()}+02:00" for ms in MS]),
        ("stamp.sec,stamp.nanosec", [f"1760000000,{1 + ms * 10**6}" for ms in MS]),
        ("time,timestamp", [f"{i},{1550305 + t}" for i, t in enumerate(T)]),
    ],
)
def test_ways_to_tell_the_time(name, stamps, read):
    assert_clean(read(timed(name, stamps)))


def test_options_settle_what_is_open(read):
    cases = [
        (timed("time", MS), "time_unit=", {"time_unit": "ms"}),
        (timed("tick", T), "no time column.*time=", {"time": "tick"}),
        (timed("time,stamp", [f"{2 * t},{t}" for t in T]), "disagree.*time=", {"time": "stamp"}),
        (
            table_text(["t", *each("left_q{n}"), *each("right_q{n}")], T, -Q, Q),
            "(?s)several sets.*joints=",
            {"joints": "right_q"},
        ),
        (table_text(["t", *"abc"], T, Q[:, ::-1]), "(?s)joints=", {"joints": "c,b,a"}),
        (table_text(None, Q, T, T), "no header", {"time": "4", "joints": ["1", "2", "3"]}),
    ]
    for text, words, options in cases:
        with pytest.raises(kd.InputError, match=words):
            read(text)
        assert_clean(read(text, **options))


def rostopic(stamp):
    fields = [f"field.{kind}{i}" for kind in ("name", "position", "velocity") for i in range(4)]
    lines = [",".join(["%time", "field.header.stamp", "field.header.frame_id", *fields])]
    for i, ms in enumerate(MS):
        order, ns = np.roll(range(4), i), 1760000000000000001 + ms * 10**6
        cells = [[*row, other] for row, other in ((NAMES, "finger"), (Q[i], 0), (QD[i], 0))]
        lines.append(",".join(map(str, [ns, stamp(ns), "", *(c[j] for c in cells for j in order)])))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("stamp", [lambda ns: ns - 999, lambda ns: 0])
def test_rostopic_echo(stamp, read):
    log = read(rostopic(stamp))
    assert_clean(log)
    assert_close(log.qd, QD)


def test_joint_states_as_other_tools_write_them(read):
    text = re.sub(r"field\.(name|position|velocity)(\d)", r"/js/\1[\2]", rostopic(int))
    gripper = "\n1760000000000000002,1760000000000000002,,finger,0.0,0.0\n"
    log = read(text.replace("\n", gripper))
    assert_close(log.q, Q)
    with pytest.raises(kd.InputError, match="joints="):
        read(table_text(["t", *each("/joint_states/position[{i}]")], T, Q))


@pytest.mark.parametrize("options", [{}, {"joints": "state.q"}])
def test_libfranka_columns(options, read):
    header = ["time", *each("state.q[{i}]"), *each("state.q_d[{i}]"), *each("state.dq[{i}]")]
    log = read(table_text(header, T, Q, -Q, QD), **options)
    assert_close([log.q, log.qd], [Q, QD])


def test_a_plan_is_known_by_its_clock(read):
    log = read(table_text(["time_from_start", *NAMES], [0, 1, 2], Q[:3]))
    assert log.kind == "plan" and log.qd is None and read(CLEAN).kind == "recording"
    assert log.trajectory().breaks == (1,) and log.trajectory().cutoff is None
    with pytest.raises(kd.InputError, match="too few.*kind='plan'"):
        log.trajectory(kind="recording")
    with pytest.raises(kd.InputError, match="no cutoff"):
        log.trajectory(cutoff=1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        (HEADER, "no rows of numbers"),
        (bytes(range(256)) * 9, "no rows of numbers|not a table"),
        (table_text(["t", *NAMES], T[:1], Q[:1]), "1 usable row"),
        (CLEAN.replace("wrist_1", "wrist1x"), "no column for joint 'wrist_1'"),
        (CLEAN.replace(repr(Q[5, 1].item()), "oops"), "line 7, column 'elbow_joint': 'oops'"),
        (CLEAN.replace(repr(Q[0, 1].item()), "inf"), "line 2, column 'elbow_joint'"),
        (CLEAN.replace("\n0.04,", "\nlate,"), "line 7, column 'time': 'late'"),
        (CLEAN.replace("wrist_1", "wrist_1 (mm)"), "is an angle"),
        (CLEAN.replace("wrist_1", "wrist_1 (rev)"), "wrist_1"),
        (CLEAN.replace(",", ";").replace("\n0.04;", "\n0,04;"), "line 7.*one decimal mark"),
        (HEADER + "\n" + BODY.replace(".", ","), "no header names its 8 columns"),
        (CLEAN + "1,2\n" * 12, "line 42 and 10 more"),
        (f"{HEADER}\n[s],[Grad],[Grad],[Grad]\n{BODY}", "is in 'Grad'"),
        (timed("time", np.arange(40) / 2), "time_unit="),
        (timed("time_from_start", range(0, 4000, 100)), "time_unit="),
        (table_text(None, np.sin(9 * T), Q), "does not run as a clock"),
        (CLEAN + BODY, "line 42: the clock goes back"),
        (timed("time", ["01/02/2026 10:00:00"] * 40), "line 2.*2026-01-31"),
        (table_text(["t", *NAMES, "wrist_1"], T, Q, T), "several sets"),
        (table_text(["t", "q0", "q1", "q2", "q3"], T, Q, T), "joints="),
        (CLEAN + "1" * 1_000_001, "line 42 is over the limit"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_log(content, words, read):
    with pytest.raises(kd.InputError, match=f"(?s)run.csv: .*({words})"):
        read(content)


def test_a_file_over_the_size_limit(saved):
    with (path := saved("big.csv", "")).open("wb") as file:
        file.truncate(2_000_000_001)
    with pytest.raises(kd.InputError, match="2000 MB"):
        kd.read_log(path, ARM)
