"""The lock under which kernels are compiled, and how it and llvmlite's own survive a fork.

A child has only the thread that forked, so a lock that another thread held stays locked for ever.
A fork therefore waits for both locks, and the parent and the child each release them.
"""

import os
import sys
import threading
from contextlib import ExitStack

# Only compiling takes it, so a thread whose kernel is there never waits for another's.
compiling = threading.RLock()

_held_across_fork = ExitStack()


def _before_fork() -> None:
    # In the order in which a compiling thread takes them, or the two could wait for each other.
    _held_across_fork.enter_context(compiling)
    # A thread also holds llvmlite's lock while it frees a kernel, or compiles for Numba. That lock
    # has no public name.
    library = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    llvmlite_lock = getattr(library, "_lock", None)
    if llvmlite_lock is not None:
        _held_across_fork.enter_context(llvmlite_lock)


def _after_fork() -> None:
    _held_across_fork.pop_all().close()  # Emptied first, since another fork may be waiting.


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
