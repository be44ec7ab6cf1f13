"""A cluster that fails. Its scheduler and its worker run in this process."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

import pytest
from distributed import LocalCluster

import kinedual as kd
from kinedual.cli import cluster

RELEASED = Event()
LOGS = [Path(name) for name in ("first", "stuck", "last")]


def outcome(path):
    if path.name == "stuck":
        RELEASED.wait(60)
    return f"{path.name} is done"


@pytest.fixture
def local(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 1)
    RELEASED.clear()
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as running:
        yield running
        RELEASED.set()


def test_finished_logs_outlive_the_last_worker(local, monkeypatch):
    fetch, fetched = cluster._fetched, []
    monkeypatch.setattr(cluster, "_fetched", lambda *args: [fetch(*args), fetched.append(1)][0])
    with ThreadPoolExecutor(1) as pool:
        outcomes = pool.submit(list, cluster.on_cluster(outcome, LOGS, local.scheduler_address))
        while len(fetched) < 2 and not outcomes.done():
            time.sleep(0.01)
        local.sync(local.workers[0].close, executor_wait=False)
        first, stuck, last = dict(outcomes.result(60)).values()
    assert (first, last) == ("first is done", "last is done")
    assert stuck.startswith("not checked") and "no workers" in stuck


@pytest.mark.parametrize(("scheme", "words"), [("tls", "needs certificates"), ("tpc", "scheme")])
def test_an_address_that_cannot_work(scheme, words, local):
    address = local.scheduler_address.replace("tcp", scheme)
    with pytest.raises(kd.InputError, match=words):
        next(cluster.on_cluster(outcome, LOGS, address))
