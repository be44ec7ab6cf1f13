"""A child that is forked at an awkward moment can still compile. Each case has its own process."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")

# Another thread stops inside `pause`, with whatever locks it holds there, while this one forks.
SCRIPT = """
import os, signal, threading, numpy as np, kinedual as kd
from llvmlite import binding as llvm
from kinedual.geometry import geometry
from kinedual.jit import cache

def position(length, backend="compiled"):
    return kd.SerialChain.from_dh([length], [0], [0]).motion([0], backend=backend).position[0]

paused, forked = threading.Event(), threading.Event()

def pause():
    if threading.current_thread() is other and not paused.is_set():
        paused.set()
        forked.wait(0.3)  # A fork that waits for a lock goes ahead after this.

def frame_with_z(z, real=geometry._frame_with_z):
    pause()
    return real(z)

other = threading.Thread(target=lambda: {work})
position(1.0)
llvm.ffi.register_lock_callback(pause, lambda: None)
geometry._frame_with_z = frame_with_z
other.start()
assert paused.wait(30)
child = os.fork()
if not child:
    signal.alarm(20)
    results = [position(3.0)]
    in_a_thread = threading.Thread(target=lambda: results.append(kd.compile(np.square)(2.0)))
    in_a_thread.start()
    in_a_thread.join()
    os._exit(results != [3, 4])
forked.set()
other.join()
assert os.waitpid(child, 0)[1] == 0
assert position(4.0) == 4
"""

WORK = {
    "compiles a chain": "position(2.0)",
    "compiles a function": "kd.compile(np.sin)(1.0)",
    "frees a kernel": "cache.clear()",
    "uses llvmlite for something else": "llvm.parse_assembly('')",
    "prepares a chain for NumPy": "position(2.0, 'numpy')",
}


@pytest.mark.parametrize("work", WORK.values(), ids=WORK)
def test_a_fork_while_another_thread(work):
    subprocess.run([sys.executable, "-c", SCRIPT.format(work=work)], check=True, timeout=90)
