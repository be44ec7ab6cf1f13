"""Synthetic ROS 1 and ROS 2 bags."""

import pickle
import sqlite3
import sys

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support import FAULTS, assert_close, sines

import kinedual as kd
from kinedual.logs.episodes import episodes
from kinedual.logs.formats import storage

ARM = kd.SerialChain([kd.Revolute("z", name="a"), kd.Revolute("x", name="b")])
T = np.arange(30) / 100
Q, QD = sines(T, 2), sines(T, 2, 1)
TYPE = "sensor_msgs/msg/JointState"


def write_bag(folder, kind, topics=("/joint_states",), stamped=True):
    ros1 = kind == "bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.LATEST)
    serialize = store.serialize_ros1 if ros1 else store.serialize_cdr
    path = folder / ("run.bag" if ros1 else "run")
    plugin = rosbag2.StoragePlugin.MCAP if kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
    writer = (
        rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=plugin)
    )
    with writer:
        for topic in topics:
            connection = writer.add_connection(topic, TYPE, typestore=store)
            for i in range(len(T)):
                ns = 1760000000000000001 + i * 10**7
                stamp = store.types["builtin_interfaces/msg/Time"](*divmod(ns * stamped, 10**9))
                header = store.types["std_msgs/msg/Header"](*[i] * ros1, stamp, "")
                arm = ["b", "a"], Q[i, ::-1].copy(), QD[i, ::-1].copy()
                for fields in (arm, (["finger"], np.zeros(1), np.empty(0))):
                    message = store.types[TYPE](header, *fields, np.empty(0))
                    writer.write(connection, ns + stamped * i**3, serialize(message, TYPE))
    return path if kind in ("bag", "folder") else next(path.glob(f"*.{kind}"))


@pytest.mark.parametrize("kind", ["bag", "mcap", "db3", "folder"])
@pytest.mark.parametrize("stamped", [True, False])
def test_joint_states(kind, stamped, tmp_path):
    log = kd.read_log(write_bag(tmp_path, kind, stamped=stamped), ARM)
    assert_close(log.t, T)
    assert_close([log.q, log.qd], [Q, QD])
    assert "30 rows of other joints" in " ".join(log.notes)


def test_topics_and_missing_joints(tmp_path, panda):
    path = write_bag(tmp_path, "mcap", ["/left", "/right"])
    with pytest.raises(kd.InputError, match="/left, /right.*topic="):
        kd.read_log(path, ARM)
    assert_close(kd.read_log(path, ARM, topic="right", joints="b,a").q, Q[:, ::-1])
    with pytest.raises(kd.InputError, match="(?s)'panda_joint1' is missing.*b, a, finger"):
        kd.read_log(path, panda, topic="/left")


@pytest.mark.parametrize("name", ["run.bag", "run.mcap", "run.db3"])
def test_a_damaged_bag(name, saved):
    with pytest.raises(kd.InputError, match="cannot read it as a ROS bag"):
        kd.read_log(saved(name, "not a bag"), ARM)


def test_without_the_extra(monkeypatch, saved):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    with pytest.raises(kd.InputError, match=r"\[ros\]"):
        kd.read_log(saved("run.bag", "x"), ARM)


STORE = get_typestore(Stores.LATEST)
PLAN = "trajectory_msgs/msg/JointTrajectory"
CONTROLLER = "control_msgs/msg/JointTrajectoryControllerState"
NONE = np.empty(0)


def new(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def header(t):
    return new(
        "std_msgs/Header", new("builtin_interfaces/Time", *divmod(round(t * 1e9), 10**9)), ""
    )


def point(q=NONE, qd=NONE, t=0):
    time = new("builtin_interfaces/Duration", *divmod(round(t * 1e9), 10**9))
    return new("trajectory_msgs/JointTrajectoryPoint", q.copy(), qd.copy(), NONE, NONE, time)


def state(t, name):
    q, qd = (sines([t], 2, k)[:, "ab".index(name)].copy() for k in (0, 1))
    return new("sensor_msgs/JointState", header(t), [name], q, qd, NONE)


def recorded(folder, messages, store=STORE, mode=None):
    """A ROS 2 bag in SQLite, from pairs of a topic and a message."""
    writer, connections = rosbag2.Writer(folder / "run", version=9), {}
    if mode:
        writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for i, (topic, message) in enumerate(messages):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], i * 10**6 + i**3, store.serialize_cdr(message, kind))
    return folder / "run"


def altered(bag, statement):
    with (database := sqlite3.connect(next(bag.glob("*.db3")))):
        database.execute(statement)
    database.close()


def test_each_plan_is_an_episode(tmp_path):
    plans = [[point(Q[i, ::-1] + k, QD[i, ::-1], T[i]) for i in range(30)] for k in range(2)]
    lists = plans[0], [], plans[1]
    messages = [("/plan", STORE.types[PLAN](header(5), ["b", "a"], own)) for own in lists]
    path = recorded(tmp_path, messages)
    logs = [pickle.loads(pickle.dumps(episode)).read() for episode in episodes(path, ARM)]
    assert [(log.episode, log.kind) for log in logs] == [(0, "plan"), (1, "plan")]
    assert np.array_equal([log.q for log in logs], [Q, Q + 1]) and np.array_equal(logs[1].t, T)
    assert "message 3" in logs[1].notes[0]
    with pytest.raises(kd.InputError, match="it has 2 episodes"):
        kd.read_log(path, ARM)


@pytest.mark.parametrize(
    ("fields", "defined"),
    [
        ("desired actual error", True),
        ("desired actual error", False),
        ("reference feedback error output", False),
        ("x y error output desired actual", False),
    ],
)
def test_controller_states(fields, defined, tmp_path):
    store, fields = get_typestore(Stores.LATEST), fields.split()
    points = "".join(f"\ntrajectory_msgs/JointTrajectoryPoint {field}" for field in fields)
    text = f"std_msgs/Header header\nstring[] joint_names{points}\nfloat64 more"
    store.register(get_types_from_msg(text, CONTROLLER))
    messages = []
    for t, q, qd in zip(T, Q, QD, strict=True):
        own = dict.fromkeys(["desired", "reference"], point(-q))
        own |= dict.fromkeys(["actual", "feedback"], point(q, qd))
        lists = (own.get(field, point()) for field in fields)
        messages.append(("/state", store.types[CONTROLLER](header(t), ["a", "b"], *lists, 1.0)))
    path = recorded(tmp_path, messages, store)
    if not defined:
        altered(path, "DELETE FROM message_definitions")
    log = kd.read_log(path, ARM)
    assert np.array_equal([log.q, log.qd], [Q, QD])
    for word in ("reference", "desired.positions"):
        assert np.array_equal(kd.read_log(path, ARM, joints=word).q, -Q)


@pytest.mark.parametrize("topics", [("/states", "/states"), ("/a", "/b")])
def test_a_publisher_for_each_joint(topics, tmp_path):
    messages = [
        (topic, state(t, name)) for t in T for topic, name in zip(topics, "ab", strict=True)
    ]
    log = kd.read_log(recorded(tmp_path, messages), ARM)
    assert_close(log.t, T)
    assert_close([log.q, log.qd], [Q, QD])
    assert "merged by time" in str(log.notes) and "spline" not in str(log.notes)


def test_publishers_with_their_own_clocks(tmp_path):
    fast, slow = np.arange(200) / 100, np.delete(0.003 + np.arange(130) / 65, range(40, 60))
    stamps = sorted([(t, "b") for t in fast] + [(t, "a") for t in slow])
    log = kd.read_log(recorded(tmp_path, [("/states", state(*own)) for own in stamps]), ARM)
    kept = fast[(fast > slow[0]) & (fast < slow[-1]) & ((fast < slow[39]) | (fast > slow[40]))]
    assert_close(log.t, kept - kept[0])
    assert_close(log.q, sines(kept, 2), 1e-5)
    assert "a went through a cubic spline to those of b" in str(log.notes)


def test_another_prefix(panda):
    path = FAULTS / "other_prefix.bag"
    with pytest.raises(kd.InputError, match=r"say joints='fer'\."):
        kd.read_log(path, panda)
    assert np.array_equal(*(kd.read_log(path, panda, joints=p).q for p in ("fer", "fer_joint")))
    report = kd.check(panda, kd.read_log(path, panda, joints="fer_joint").trajectory())
    assert report.ok and report.peak("panda_joint1", "velocity").value == pytest.approx(1, 1e-3)


BOTH = [("/states", state(t, name)) for t in T for name in "ab"]


@pytest.mark.parametrize("mode", [None, "FILE", "MESSAGE"])
def test_odd_folders_and_compression(mode, tmp_path):
    path = recorded(tmp_path, BOTH, mode=mode)
    assert_close(kd.read_log(path, ARM).q, Q)
    (file,) = path.glob("*.db3*")
    file = file.rename(path / file.name.replace("run", "Why #2?"))
    assert_close(kd.read_log(path, ARM).q, Q)
    (path / "metadata.yaml").unlink()
    assert_close([kd.read_log(own, ARM).q for own in (path, file)], [Q, Q])


@pytest.mark.parametrize("name", ["UP.BAG", "run.bag.active", "run"])
def test_odd_names(name, tmp_path):
    assert_close(kd.read_log(write_bag(tmp_path, "bag").rename(tmp_path / name), ARM).q, Q)


@pytest.mark.parametrize("method", ["BZ2", "LZ4"])
def test_compressed_chunks_have_a_limit(method, tmp_path, monkeypatch):
    path, store = tmp_path / "run.bag", get_typestore(Stores.ROS1_NOETIC)
    writer = rosbag1.Writer(path)
    writer.set_compression(rosbag1.Writer.CompressionFormat[method])
    with writer:
        connection = writer.add_connection("/states", TYPE, typestore=store)
        for i, (_, message) in enumerate(BOTH):
            writer.write(connection, i, STORE.cdr_to_ros1(STORE.serialize_cdr(message, TYPE), TYPE))
    monkeypatch.setattr(storage, "BLOCK", 1000)
    assert_close(kd.read_log(path, ARM).q, Q)
    monkeypatch.setattr(storage, "MAX_CHUNK", 0.002)
    with pytest.raises(kd.InputError, match="a chunk is over the size limit"):
        kd.read_log(path, ARM)


def test_an_mcap_chunk_that_understates_its_size(tmp_path, monkeypatch):
    plugin, path = rosbag2.StoragePlugin.MCAP, tmp_path / "run"
    writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
    writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/states", TYPE, typestore=STORE)
        for i, (_, message) in enumerate(BOTH):
            writer.write(connection, i, STORE.serialize_cdr(message, TYPE))
    assert_close(kd.read_log(path, ARM).q, Q)
    with storage.open_readers(file := path / "run.mcap") as (reader,):
        size = reader.chunks[0].uncompressed_size.to_bytes(8, "little")
    file.write_bytes(file.read_bytes().replace(size, (100).to_bytes(8, "little")))
    monkeypatch.setattr(storage, "BLOCK", 1000)
    monkeypatch.setattr(storage, "MAX_CHUNK", 0.002)
    with pytest.raises(kd.InputError, match="a chunk is over the size limit"):
        kd.read_log(path, ARM)


def test_a_compressed_file_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "MAX_UNPACKED", 0.01)
    with pytest.raises(kd.InputError, match="size limit of 0.01 MB, once unpacked"):
        kd.read_log(recorded(tmp_path, BOTH, mode="FILE"), ARM)


def test_other_topics(tmp_path):
    path = recorded(tmp_path, [*BOTH, ("/chatter", new("std_msgs/String", "hello"))])
    broken = "UPDATE message_definitions SET encoded_message_definition = '?!'"
    altered(path, f"{broken} WHERE topic_type LIKE '%String'")
    assert_close(kd.read_log(path, ARM).q, Q)
    altered(path, "DELETE FROM messages WHERE topic_id = 1")
    with pytest.raises(kd.InputError, match=r"It holds: /chatter \(String\)"):
        kd.read_log(path, ARM)


@pytest.mark.parametrize(("kind", "cure"), [("bag", "rosbag reindex"), ("mcap", "mcap recover")])
def test_a_recording_that_was_cut_short(kind, cure, tmp_path):
    path = write_bag(tmp_path, kind)
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(kd.InputError, match=cure):
        kd.read_log(path, ARM)
