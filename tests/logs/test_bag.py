"""Synthetic ROS 1 and ROS 2 bags."""

import sys

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from support import assert_close, sines

import kinedual as kd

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
    with pytest.raises(kd.InputError, match="/left, /right.*--topic"):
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
