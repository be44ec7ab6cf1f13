"""`kinedual rank`, on synthetic episodes."""

import csv
import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import smoothstep, table_text

import kinedual as kd
from kinedual.cli import jobs

T = np.arange(150) / 30
HEADER = ["t", *(f"q{j}" for j in range(6))]
START, WAY = np.array([0.3, -1.2, 1.4, -1, 1.2, 0.4]), np.array([1, 0.3, -0.4, 0.3, 0, 0.5])
SHAKES = {
    "burst": 0.002 * np.sin(2 * np.pi * 4 * T) * np.exp(-(((T - 2.5) / 0.4) ** 2)),
    "tremor": 0.004 * np.sin(2 * np.pi * 3 * T) * np.exp(-(((T - 2.5) / 1.2) ** 4)),
}


def episode(seed, noise=5e-5, shake=0 * T, size=1):
    rng = np.random.default_rng(seed)
    s = smoothstep(((T - rng.uniform(0.6, 1)) / rng.uniform(3, 3.3)).clip(0, 1))
    q = START + size * np.outer(s, WAY * rng.uniform(0.9, 1.1, 6)) + rng.normal(0, noise, (150, 6))
    return q + np.outer(shake, np.eye(6)[0])


def save(name, q):
    Path(name).write_text(table_text(HEADER, T[: len(q)], q))


@pytest.fixture
def run(command):
    Path("runs").mkdir()
    for seed in range(6):
        save(f"runs/calm{seed}.csv", episode(seed))
    save("runs/noisy.csv", episode(6, noise=3e-4))
    return command


def ranked(run, options=""):
    status, out, _ = run(f"rank ur5e runs --json {options}")
    lines = [json.loads(line) for line in out.splitlines()]
    return status, {Path(line["log"]).stem: line for line in lines}


@pytest.mark.parametrize(
    ("shake", "by"), [("burst", None), ("tremor", None), ("tremor", "sparc"), ("tremor", "ldlj")]
)
def test_a_small_shake_comes_first_and_noise_does_not(shake, by, run):
    save("runs/shaky.csv", episode(7, shake=SHAKES[shake]))
    status, lines = ranked(run, f"--by {by}" if by else "")
    assert status == 0 and next(iter(lines)) == "shaky"
    assert [name for name, line in lines.items() if line["outlier"]] == ["shaky"]
    assert len({line["cutoff"] for line in lines.values()}) == 1
    scores = [line[by or "sparc"] for line in lines.values()][1:]
    assert scores == sorted(scores)


def test_a_far_noisier_episode_is_no_outlier(run):
    save("runs/noisy.csv", episode(6, noise=1e-3))
    lines = ranked(run, "--cutoff 7.5")[1]
    assert not any(line["outlier"] for line in lines.values())
    assert lines["noisy"]["note"] == "jerk is mostly noise"


def test_the_scores_are_the_library_s_at_the_stated_cutoff(run, ur5e):
    line = ranked(run)[1]["calm2"]
    fit = kd.read_log("runs/calm2.csv", ur5e).trajectory(cutoff=line["cutoff"])
    assert vars(kd.smoothness(ur5e, fit)).items() <= line.items()
    with warnings.catch_warnings(action="error", category=UserWarning):
        out = run("rank ur5e runs --plot rank.png")[1]
    assert f"cutoff of {line['cutoff']:g} Hz: 0 outliers" in out
    assert ranked(run, "--cutoff 4")[1]["calm2"]["cutoff"] == 4


def test_short_still_bad_and_failing_episodes(run):
    save("runs/=cmd.csv", episode(8, size=1.8))
    save("runs/short.csv", episode(9)[:6])
    save("runs/single.csv", episode(9)[:1])
    save("runs/still.csv", episode(10, size=0))
    Path("runs/bad.csv").write_text("t,x\n0,1\n1,2\n")
    status, lines = ranked(run, "--max velocity=0.9")
    assert status == 2 and list(lines)[-4:] == ["bad", "short", "single", "still"]
    notes = [lines[name]["note"] for name in ("short", "single", "still")]
    assert notes == ["too short", "too short", "does not move"]
    assert lines["still"]["sparc"] is None and "no column" in lines["bad"]["error"]
    assert [name for name, line in lines.items() if line["ok"] is False] == ["=cmd", "bad"]


def test_the_table_and_the_figure(run, monkeypatch):
    save("runs/=cmd$_$.csv", episode(7, shake=SHAKES["tremor"]))
    monkeypatch.chdir("runs")
    status, out, _ = run("rank ur5e . --csv ../table.csv --plot ../rank.svg --max velocity=0.5")
    assert status == 1 and "OUTLIER  " in out and "FAIL shoulder_pan_joint velocity" in out
    rows = list(csv.DictReader(Path("../table.csv").read_text().splitlines()))
    assert len(rows) == 8 and rows[0]["log"] == "'=cmd$_$.csv"
    assert float(rows[0]["sparc"]) < float(rows[1]["sparc"]) - 0.3
    assert "=cmd$_$.csv" in Path("../rank.svg").read_text().replace("\\$", "$")
    assert run("rank ur5e . --csv calm0.csv")[0] == 2


def test_many_cores_and_a_cluster_give_the_same(run, monkeypatch):
    from distributed import LocalCluster

    Path("runs/bad.csv").write_text("t,x\n0,1\n1,2\n")
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(jobs, "_ALONE_SECONDS", np.inf)
    lines = [f"{name} ur5e {Path('runs').absolute()} --json" for name in ("analyze", "rank")]
    alone = [run(line)[:2] for line in lines]
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        assert run(f"{lines[1]} --cluster {cluster.scheduler_address}")[:2] == alone[1]
    monkeypatch.setattr(jobs, "_ALONE_SECONDS", -1)
    assert run(lines[0])[:2] == alone[0]


def test_a_process_that_dies_costs_one_job():
    expressions = ["1", "__import__('os')._exit(1)", "3", "4"]
    with jobs.Workers() as workers:
        results = [result for _, result in workers._on_cores(eval, iter(expressions), 2)]
    assert results == [1, "its process died, perhaps for want of memory.", 3, 4]


def test_routine_notes_are_said_once(run):
    for name in ("a", "b"):
        save(f"runs/{name}.csv", episode(0, size=0))
    errors = run("analyze ur5e runs")[2]
    assert errors.count("Time is column") == errors.count("The position columns") == 1
    assert errors.count("The arm does not move.") == 2


def test_its_own_table_is_no_log(run):
    assert run("rank ur5e runs --csv runs/table.csv")[0] == 0
    first = Path("runs/table.csv").read_text()
    assert run("rank ur5e runs --csv runs/table.csv")[0] == 0
    assert Path("runs/table.csv").read_text() == first
    assert run("rank ur5e runs --csv runs/noisy.csv")[0] == 2


def test_a_shake_among_moves_of_unlike_lengths(command):
    rng, t = np.random.default_rng(0), np.arange(350) / 50
    for i, duration in enumerate([1, 2.5, *np.linspace(1.5, 6, 10)]):  # The first is only quick.
        s = smoothstep(((t - 0.5) / duration).clip(0, 1))
        q = START + np.outer(s, WAY * (1 - i / 16)) + rng.normal(0, 2e-4, (350, 6))
        q[:, 0] += (i == 1) * 0.003 * np.sin(8 * np.pi * t) * np.exp(-(((t - 1.7) / 0.4) ** 2))
        Path(f"move{i}.csv").write_text(table_text(HEADER, t, q))
    lines = [json.loads(line) for line in command("rank ur5e . --json")[1].splitlines()]
    assert [line["log"] for line in lines if line["outlier"]] == ["move1.csv"] == [lines[0]["log"]]
