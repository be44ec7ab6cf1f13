"""The joint states in a ROS 1 or ROS 2 bag."""

from array import array
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..chain.serial import SerialChain
from ..errors import InputError, listing, missing_extra, unknown
from .clock import runs
from .mending import Dropped, Rows
from .messages import joint_places, missing_joints
from .textlog import Options

SUFFIXES = (".bag", ".mcap", ".db3")
MAX_MESSAGES = 20_000_000

_TYPE = "sensor_msgs/msg/JointState"
_CLOCKS = ("header.stamp", "received")


def read_bag(
    path: Path, arm: SerialChain, options: Options, dropped: Dropped, notes: list[str]
) -> tuple[Rows, str]:
    """The rows of a bag's JointState topic, and the name of their clock."""
    if options.time not in (None, *_CLOCKS):
        raise unknown("clock of a bag,", options.time, _CLOCKS)
    if options.time_unit or options.degrees:
        raise InputError("a bag is in SI units; leave out --time-unit and --degrees.")
    dropped.place = "message"
    places = cache(lambda names: joint_places(names, arm, options.joints))
    stamps, values, seen = array("q"), array("d"), {}
    for number, (received, message) in enumerate(_messages(path, options.topic, notes), 1):
        seen.update(dict.fromkeys(message.name))
        if (own := places(tuple(message.name))) is None:
            dropped.add("of other joints", [number])
            continue
        stamp = message.header.stamp
        stamps.extend([stamp.sec * 10**9 + stamp.nanosec, received, number])
        for field in (message.position, message.velocity):
            values.extend(field[own] if len(field) == len(message.name) else [np.nan] * arm.dof)
    if not stamps:
        raise missing_joints(list(seen), arm)

    *ticks, lines = np.array(stamps).reshape(-1, 3).T
    times = {name: (t - t[len(t) // 2]) / 1e9 for name, t in zip(_CLOCKS, ticks, strict=True)}
    clock = options.time or ("header.stamp" if runs(times["header.stamp"]) else "received")
    notes.append(f"Time is each message's {clock!r}.")
    q, qd = np.array(values).reshape(-1, 2, arm.dof).swapaxes(0, 1)
    q, qd = (np.where(np.isinf(x), np.nan, x) for x in (q, qd))
    return Rows(times[clock], {0: q} if np.isnan(qd).all() else {0: q, 1: qd}, lines), clock


def _messages(path: Path, topic: str | None, notes: list[str]) -> Iterator[tuple[int, Any]]:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise missing_extra("reading a ROS bag", "ros") from None
    if not path.exists():
        raise InputError("cannot read the file: No such file or directory.")
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            topic = _topic(
                sorted({c.topic for c in reader.connections if c.msgtype == _TYPE}), topic
            )
            connections = [c for c in reader.connections if (c.topic, c.msgtype) == (topic, _TYPE)]
            if sum(connection.msgcount for connection in connections) > MAX_MESSAGES:
                raise InputError(f"{topic} is over the limit of {MAX_MESSAGES:,} messages.")
            notes.append(f"The joint states are those of the topic {topic}, matched by name.")
            for _, received, data in reader.messages(connections):
                yield received, reader.deserialize(data, _TYPE)
    except InputError:
        raise
    except Exception as error:  # A damaged bag fails in the ways of every library beneath.
        raise InputError(f"cannot read it as a ROS bag: {error}") from None


def _topic(topics: list[str], choice: str | None) -> str:
    if not topics:
        raise InputError("the bag has no JointState messages.")
    if choice is None and len(topics) > 1:
        raise InputError(f"JointState messages are on {listing(topics)}. Choose one with --topic.")
    for topic in topics:
        if choice is None or topic.lstrip("/") == choice.lstrip("/"):
            return topic
    raise unknown("JointState topic", choice, topics)
