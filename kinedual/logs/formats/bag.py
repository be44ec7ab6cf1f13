"""The joint states or the plans in a ROS 1 or ROS 2 bag."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError, listing, unknown
from .columns import Columns, Part, numbered, read_as
from .messages import Recording, fields_of
from .points import plans_in
from .storage import is_packed, readers, unpacked

MAX_MESSAGES = 20_000_000

_STATE, _CONTROLLER = "JointState", "JointTrajectoryControllerState"
_PLANS = {"JointTrajectory", "RobotTrajectory", "DisplayTrajectory"}
_PLANS |= {"FollowJointTrajectoryActionGoal", "ExecuteTrajectoryActionGoal"}
# What the arm did comes before what it was told to do.
_RANKS = {_STATE: 0, _CONTROLLER: 1} | dict.fromkeys(_PLANS, 2)

# Older ROS 2 bags do not define their messages, and a controller's state has changed with each
# release. All start with two such points. Humble has six, and on one topic fills only the last two.
_POINTS = ("reference", "feedback", "error", "output", "desired", "actual")


def parts(path: Path, topic: str | None) -> Iterator[Part]:
    """A topic's joint states as one, or each of its plans."""
    with read_as("a ROS bag"), readers(path) as files:
        kinds = {
            c.topic: c.msgtype.rpartition("/")[2]
            for f in files
            for c in f.connections
            if c.msgcount
        }
        topics = _topics(kinds, topic)
        others = sorted(name for name in kinds.keys() - topics if kinds[name] in _RANKS)
        notes = [f"For {listing(others, 5)}, use --topic."] * bool(others)
        if kinds[topics[0]] not in _PLANS:
            yield Part(partial(_states, path, topics, notes))
            return
        found = False
        for part in numbered(_plans(files, topics, notes)):
            found = True
            yield part
        if not found:
            raise InputError(f"no message on {topics[0]} has any points.")


def _topics(kinds: Mapping[str, str], choice: str | None) -> list[str]:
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
        raise _undecided("Plans", topics)
    return topics


def _undecided(what: str, topics: Sequence[str]) -> InputError:
    return InputError(f"{what} are on {listing(topics)}. Choose one with --topic.")


def _states(path: Path, topics: Sequence[str], notes: Sequence[str]) -> Columns:
    recording, sources = Recording("message"), dict[str, str]()
    with read_as("a ROS bag"), readers(path) as files:
        for number, (topic, received, message) in enumerate(_messages(files, topics), 1):
            fields = fields_of(message)
            recording.add(fields, number, received)
            names = fields.get("name", fields.get("joint_names", ())) if len(topics) > 1 else ()
            if any(sources.setdefault(name, topic) != topic for name in names):
                raise _undecided("States of the same joints", topics)
    source = f"The joint states are those of the topic{'s' * (len(topics) > 1)} {listing(topics)}."
    return recording.columns([" ".join([source, *notes])])


def _plans(
    files: Sequence[Any], topics: Sequence[str], notes: Sequence[str]
) -> Iterator[Callable[[], Columns]]:
    """A message with no points only tells a controller to stop, and is no plan."""
    for number, (topic, _, message) in enumerate(_messages(files, topics), 1):
        source = f"The plan is from message {number} of the topic {topic}."
        yield from plans_in(message, [" ".join([source, *notes])], si=True)


def _messages(files: Sequence[Any], topics: Sequence[str]) -> Iterator[tuple[str, int, Any]]:
    """Each message's topic, time of arrival and content."""
    wanted = [
        [
            c
            for c in file.connections
            if c.topic in topics and c.msgtype.rpartition("/")[2] in _RANKS
        ]
        for file in files
    ]
    if sum(c.msgcount for own in wanted for c in own) > MAX_MESSAGES:
        raise InputError(f"{listing(topics)} is over the limit of {MAX_MESSAGES:,} messages.")
    decoders: dict[tuple[str, str], Callable[[bytes], Any]] = {}
    for file, own in zip(files, wanted, strict=True):
        for connection, received, data in file.messages(own) if own else ():
            if (key := (connection.msgtype, connection.msgdef.data)) not in decoders:
                decoders[key] = _decoder(connection)
            yield connection.topic, received, decoders[key](data)


def _decoder(connection: Any) -> Callable[[bytes], Any]:
    """The means to read one type. Other topics' definitions are never looked at."""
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
        store.register({name: own for name, own in types.items() if name not in store.types})
        decode = partial(store.deserialize_cdr, typename=kind)
    elif kind.endswith(_CONTROLLER):
        for count in (2, len(_POINTS)):
            points = (f"trajectory_msgs/JointTrajectoryPoint {name}" for name in _POINTS[:count])
            text = "\n".join(["std_msgs/Header header", "string[] joint_names", *points])
            store.register(get_types_from_msg(text, f"kinedual/msg/Points{count}"))
        decode = partial(_controller_state, store)
    else:
        raise InputError(f"the bag does not define {kind}. Echo {connection.topic} to a file.")
    return lambda data: decode(unpacked(data) if is_packed(data) else data)


def _controller_state(store: Any, data: bytes) -> Any:
    """The start of a controller's state, whatever follows it."""
    for count in (2, len(_POINTS)):
        own = store.get_msgdef(f"kinedual/msg/Points{count}")
        decode = own.deserialize_cdr_le if data[1] else own.deserialize_cdr_be
        message, _ = decode(data[4:], 0, own.cls, store)
        if len(message.feedback.positions):
            break
    return message
