"""The native entries of a geometry's kernels, through which one state is quickest."""

from collections.abc import Callable
from weakref import WeakValueDictionary

from ..jit.native import Entries


class GeometryEntries:
    """For each question, the entries by the order of the state. None of them is pickled."""

    def __init__(self, key: bytes) -> None:
        self.key = key
        self.position: Entries = []
        self.pose: Entries = []
        self.jacobian: Entries = []
        self.motion: Entries = []
        self.motion_jacobian: Entries = []
        self.torque: Entries = []  # By the derivative of torque, and two more.
        self.descent: dict[int, Entries] = {}  # By the dimension of the task.

    def __reduce__(self) -> tuple[Callable[[bytes], "GeometryEntries"], tuple[bytes]]:
        return entries_of, (self.key,)


_by_key: WeakValueDictionary[bytes, GeometryEntries] = WeakValueDictionary()


def entries_of(key: bytes) -> GeometryEntries:
    """Those of the geometries with this key."""
    return _by_key.get(key) or _by_key.setdefault(key, GeometryEntries(key))


NO_ENTRIES = entries_of(b"")  # No kernel has that key.
