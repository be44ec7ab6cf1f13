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

# Makers' files take under a second, and a small part of this memory.
MAX_SECONDS = 20
MAX_GIGABYTES = 2

_QUESTION, _ANSWER = "question.json", "answer.json"


def run_apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """What a function at the top of a module returns. All that goes in and out must fit JSON."""
    places = [*sys.path, str(Path(__file__).parents[2])]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(Path(place).absolute()) for place in places),
        "PYTHONUTF8": "1",
        "OPENBLAS_NUM_THREADS": "1",  # Each thread's buffers would count as memory.
        "MUJOCO_GL": "disable",
    }
    question = json.dumps([function.__module__, function.__name__, arguments])
    try:
        with tempfile.TemporaryDirectory(prefix="kinedual-") as folder:
            Path(folder, _QUESTION).write_text(question)
            done = subprocess.run(
                [sys.executable, "-m", __name__],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=MAX_SECONDS,
            )
            if done.returncode:
                last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
                raise InputError(
                    f"its reader crashed: {last[:300] or f'status {done.returncode}'}."
                )
            result, error = json.loads(Path(folder, _ANSWER).read_text())
    except subprocess.TimeoutExpired:
        raise InputError(f"reading it takes over the limit of {MAX_SECONDS} s.") from None
    except OSError as failure:
        raise InputError(f"cannot start a process to read it: {failure}.") from None
    if error is not None:
        raise InputError(error)
    return result


def _answer() -> None:
    module, name, arguments = json.loads(Path(_QUESTION).read_text())
    with suppress(ImportError, OSError, ValueError):  # Not every system has such a limit.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MAX_GIGABYTES * 10**9,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (3 * MAX_SECONDS,) * 2)  # If the parent is killed.
    answer: tuple[Any, str | None]
    try:
        answer = getattr(import_module(module), name)(*arguments), None
    except InputError as error:
        answer = None, str(error)
    except MemoryError:
        answer = None, f"reading it takes over the limit of {MAX_GIGABYTES} GB of memory."
    Path(_ANSWER).write_text(json.dumps(answer))


if __name__ == "__main__":
    _answer()
