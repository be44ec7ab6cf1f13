import gc
import os
import sys
from pathlib import Path

import pytest

import kinedual as kd
from kinedual import cli
from kinedual.jit import cache


def pytest_collection_finish():
    """The peers and the tests are a large heap, which the collector need not go through."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def corpus():
    """The folder of real URDFs, logs and limits, which belong to others and are not shipped."""
    folder = os.environ.get("KINEDUAL_CORPUS")
    if not folder:
        pytest.skip("KINEDUAL_CORPUS is not set, so the real files are not available")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def panda():
    return kd.load("panda")


@pytest.fixture(scope="session")
def ur5e():
    return kd.load("ur5e")


@pytest.fixture(scope="session")
def rcr():
    return kd.load("rcr")


@pytest.fixture
def compilations(monkeypatch):
    """The traces that get compiled, from an empty cache of kernels."""
    traces, make_kernel = [], cache.Kernel

    def counted(trace, **options):
        traces.append(trace)
        return make_kernel(trace, **options)

    monkeypatch.setattr(cache, "Kernel", counted)
    cache.clear()
    yield traces
    cache.clear()


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file of this name, and give its path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run a command in an empty folder; give its status and its two outputs."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        words = line.split() if isinstance(line, str) else line
        monkeypatch.setattr(sys, "argv", ["kinedual", *words])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        return exit.value.code, *capsys.readouterr()

    return run
