"""The joint states in a ROS 1 or ROS 2 bag."""

from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, listing, missing_extra, unknown
from .columns import Cells, Columns, Stamps
from .messages import States

SUFFIXES = (".bag", ".mcap", ".db3")
MAX_MESSAGES = 20_000_000

_TYPE = "sensor_msgs/msg/JointState"


def columns(path: Path, topic: str | None) -> Columns:
    """The columns of a bag's JointState topic."""
    states, notes, clocks = States(), list[str](), (array("q"), array("q"))
    for received, message in _messages(path, topic, notes):
        states.add(message.name, message.position, message.velocity)
        clocks[0].append(message.header.stamp.sec * 10**9 + message.header.stamp.nanosec)
        clocks[1].append(received)

    def read(numbers: Sequence[int], stamps: Sequence[int]) -> Cells:
        return Cells(1 + np.arange(states.count), {}, {i: _stamps(clocks[i]) for i in stamps})

    names = "header.stamp", "received"
    return states.beside(Columns(names, read, "message", clocks=(0, 1), si=True, notes=notes))


def _stamps(nanoseconds: Sequence[int]) -> Stamps:
    origin = nanoseconds[len(nanoseconds) // 2]
    return Stamps((np.array(nanoseconds) - origin).astype(float), origin, "ns")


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
            notes.append(f"The joint states are those of the topic {topic}.")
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
