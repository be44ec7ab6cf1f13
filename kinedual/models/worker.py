"""Running another library's reader in a process of its own.

xacro and MuJoCo keep state between calls, look in the working directory, and can be made to work
for ever. A fresh process in an empty folder has no such state, and can be stopped.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..messages import Message, Option, message_of, parts_of

# Makers' files take under a second, and a small part of this memory.
MAX_SECONDS = 20
MAX_GIGABYTES = 2

_REQUEST_FILE = "request.json"
_REPLY_FILE = "reply.json"


def run_in_subprocess(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a function at the top of a module returns. All that goes in and out must fit JSON."""
    import_paths = [*sys.path, str(Path(__file__).parents[2])]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in import_paths),
        "PYTHONUTF8": "1",
        "OPENBLAS_NUM_THREADS": "1",  # Each thread's buffers would count as memory.
        "MUJOCO_GL": "disable",
    }
    request = json.dumps([function.__module__, function.__name__, arguments])
    try:
        with tempfile.TemporaryDirectory(prefix="kinedual-") as folder:
            Path(folder, _REQUEST_FILE).write_text(request)
            process = subprocess.run(
                [sys.executable, "-m", __name__],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=MAX_SECONDS,
            )
            if process.returncode:
                last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                reason = last_line[:300] or f"status {process.returncode}"
                raise InputError(f"its reader crashed: {reason}.")
            reply = json.loads(Path(folder, _REPLY_FILE).read_text())
    except subprocess.TimeoutExpired:
        raise InputError(f"reading it takes over the limit of {MAX_SECONDS} s.") from None
    except OSError as failure:
        raise InputError(f"cannot start a process to read it: {failure}.") from None
    if "error" in reply:
        # JSON has made a list of each Option.
        parts = [part if isinstance(part, str) else Option(*part) for part in reply["error"]]
        raise InputError(Message(*parts))
    return reply["result"]


def _serve_request() -> None:
    module, name, arguments = json.loads(Path(_REQUEST_FILE).read_text())
    with suppress(ImportError, OSError, ValueError):  # Not every system has such a limit.
        import resource

        memory = MAX_GIGABYTES * 10**9
        cpu_seconds = 3 * MAX_SECONDS  # This ends the process if its parent has been killed.
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
        resource.setrlimit(resource.RLIMIT_CPU, (cpu_seconds, cpu_seconds))
    try:
        reply = {"result": getattr(import_module(module), name)(*arguments)}
    except InputError as error:
        reply = {"error": parts_of(message_of(error))}
    except MemoryError:
        reply = {"error": [f"reading it takes over the limit of {MAX_GIGABYTES} GB of memory."]}
    Path(_REPLY_FILE).write_text(json.dumps(reply))


if __name__ == "__main__":
    _serve_request()
