"""The joint states or the plans in a ROS 1 or ROS 2 bag."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError, listing, unknown
from ...findings import Finding, finding
from ...messages import Message
from ..keywords import TOPIC
from .columns import Columns, LazyTable, number_tables
from .guards import read_as
from .messages import StateMessages, fields_of
from .points import plans_in
from .storage import decompress, is_compressed, open_readers

MAX_MESSAGES = 20_000_000

_STATE, _CONTROLLER = "JointState", "JointTrajectoryControllerState"
_PLANS = {"JointTrajectory", "RobotTrajectory", "DisplayTrajectory"}
_PLANS |= {"FollowJointTrajectoryActionGoal", "ExecuteTrajectoryActionGoal"}
# What the arm did comes before what it was told to do.
_RANKS = {_STATE: 0, _CONTROLLER: 1} | dict.fromkeys(_PLANS, 2)

# Older ROS 2 bags do not define their messages, and a controller's state has changed with each
# release. All start with two such points. Humble has six, and on one topic fills only the last two.
_POINTS = ("reference", "feedback", "error", "output", "desired", "actual")


def tables(path: Path, topic: str | None) -> Iterator[LazyTable]:
    """A topic's joint states as one, or each of its plans."""
    with read_as("a ROS bag"), open_readers(path) as files:
        connections = [connection for file in files for connection in file.connections]
        kinds = {c.topic: _message_type(c) for c in connections if c.msgcount}
        topics = _choose_topics(kinds, topic)
        others = sorted(name for name in kinds.keys() - topics if kinds[name] in _RANKS)
        findings = []
        if others:
            text = Message(f"For {listing(others, 5)}, use ", TOPIC, ".")
            findings.append(finding("other_topics", text))
        if kinds[topics[0]] not in _PLANS:
            yield LazyTable(partial(_states, path, topics, findings))
            return
        found = False
        for table in number_tables(_plans(files, topics, findings)):
            found = True
            yield table
        if not found:
            raise InputError(f"no message on {topics[0]} has any points.")


def _choose_topics(kinds: Mapping[str, str], choice: str | None) -> list[str]:
    """The topics to read. Several of JointState will do, unless they turn out to share a joint."""
    ranks = {name: _RANKS[kind] for name, kind in sorted(kinds.items()) if kind in _RANKS}
    if not ranks:
        holds = listing((f"{name} ({kind})" for name, kind in sorted(kinds.items())), 20)
        raise InputError(
            f"the bag has no JointState, {_CONTROLLER} or JointTrajectory messages.\n"
            f"  It holds: {holds or 'nothing'}"
        )
    if choice is not None:
        if topics := [name for name in ranks if name.lstrip("/") == choice.lstrip("/")]:
            return topics[:1]
        raise unknown("topic of joint states or plans", choice, ranks)
    topics = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if len(topics) > 1 and kinds[topics[0]] in _PLANS:
        raise _several_topics_error("Plans", topics)
    return topics


def _several_topics_error(what: str, topics: Sequence[str]) -> InputError:
    return InputError(Message(f"{what} are on {listing(topics)}. Choose one with ", TOPIC, "."))


def _message_type(connection: Any) -> str:
    """Its name without its package."""
    return connection.msgtype.rpartition("/")[2]


def _states(path: Path, topics: Sequence[str], findings: Sequence[Finding]) -> Columns:
    states = StateMessages("message")
    topic_of_joint: dict[str, str] = {}
    with read_as("a ROS bag"), open_readers(path) as files:
        for number, (topic, received, message) in enumerate(_messages(files, topics), 1):
            fields = fields_of(message)
            states.add(fields, number, received)
            if len(topics) > 1:
                names = fields.get("name", fields.get("joint_names", ()))
                if any(topic_of_joint.setdefault(name, topic) != topic for name in names):
                    raise _several_topics_error("States of the same joints", topics)
    noun = "topics" if len(topics) > 1 else "topic"
    source = finding("topics", f"The joint states are those of the {noun} {listing(topics)}.")
    return states.columns([source, *findings])


def _plans(
    files: Sequence[Any], topics: Sequence[str], findings: Sequence[Finding]
) -> Iterator[Callable[[], Columns]]:
    """A message with no points only tells a controller to stop, and is no plan."""
    for number, (topic, _, message) in enumerate(_messages(files, topics), 1):
        source = finding("topics", f"The plan is from message {number} of the topic {topic}.")
        yield from plans_in(message, [source, *findings], in_si_units=True)


def _messages(files: Sequence[Any], topics: Sequence[str]) -> Iterator[tuple[str, int, Any]]:
    """Each message's topic, time of arrival and content."""
    wanted = [
        [c for c in file.connections if c.topic in topics and _message_type(c) in _RANKS]
        for file in files
    ]
    if sum(c.msgcount for connections in wanted for c in connections) > MAX_MESSAGES:
        raise InputError(f"{listing(topics)} is over the limit of {MAX_MESSAGES:,} messages.")
    decoders: dict[tuple[str, str], Callable[[bytes], Any]] = {}
    for file, connections in zip(files, wanted, strict=True):
        if not connections:
            continue  # To rosbags, no connections mean all of them.
        for connection, received, data in file.messages(connections):
            key = connection.msgtype, connection.msgdef.data
            if key not in decoders:
                decoders[key] = _decoder(connection)
            yield connection.topic, received, decoders[key](data)


def _decoder(connection: Any) -> Callable[[bytes], Any]:
    """A function that decodes one type. Other topics' definitions are never looked at."""
    from rosbags.interfaces import ConnectionExtRosbag1
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    kind, definition = connection.msgtype, connection.msgdef
    if isinstance(connection.ext, ConnectionExtRosbag1):
        store = get_typestore(Stores.EMPTY)
        store.register(get_types_from_msg(definition.data, kind))
        return partial(store.deserialize_ros1, typename=kind)
    store = get_typestore(Stores.LATEST)
    if kind in store.types:
        decode = partial(store.deserialize_cdr, typename=kind)
    elif definition.data and definition.format.name == "MSG":
        types = get_types_from_msg(definition.data, kind)
        store.register({name: fields for name, fields in types.items() if name not in store.types})
        decode = partial(store.deserialize_cdr, typename=kind)
    elif kind.endswith(_CONTROLLER):
        for count in (2, len(_POINTS)):
            points = (f"trajectory_msgs/JointTrajectoryPoint {name}" for name in _POINTS[:count])
            text = "\n".join(["std_msgs/Header header", "string[] joint_names", *points])
            store.register(get_types_from_msg(text, f"kinedual/msg/Points{count}"))
        decode = partial(_controller_state, store)
    else:
        raise InputError(f"the bag does not define {kind}. Echo {connection.topic} to a file.")
    return lambda data: decode(decompress(data) if is_compressed(data) else data)


def _controller_state(store: Any, data: bytes) -> Any:
    """The start of a controller's state, whatever follows it."""
    for count in (2, len(_POINTS)):
        definition = store.get_msgdef(f"kinedual/msg/Points{count}")
        decode = definition.deserialize_cdr_le if data[1] else definition.deserialize_cdr_be
        message, _ = decode(data[4:], 0, definition.cls, store)
        if len(message.feedback.positions):
            break
    return message
