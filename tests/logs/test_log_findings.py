"""What reading a synthetic log finds, as causes; and each reader's own word for an option."""

import json
import pickle
import pydoc
import re

import numpy as np
import pytest
from support import causes, one_joint, sines, table_text

import kinedual as kd
from kinedual.cli.flags import with_flags
from kinedual.logs.episodes import episodes
from kinedual.logs.log import waypoints_of
from kinedual.messages import message_of

T = np.arange(200) / 100
Q = sines(T, 1)
GAPPED = np.where(T < 1, T, T + 1)
SPIKED = Q + (T == 1)[:, None]
WRAPPED = (5 * T + np.pi) % (2 * np.pi) - np.pi
UNNAMED = {"points": [{"positions": [t], "time_from_start": t} for t in (0, 1)]}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (table_text(["t", "j"], T, Q), {}, []),
        (table_text(["t", "j"], T, Q) + "2.0\n", {}, ["dropped_rows"]),
        (table_text(["t", "j"], T[::-1], Q), {}, ["reversed_rows"]),
        (table_text(["t", "j"], T, SPIKED), {}, ["wild_values"]),
        (table_text(["t", "j"], T, WRAPPED), {}, ["unwrapped_angle"]),
        (table_text(["t", "j"], GAPPED, sines(GAPPED, 1)), {}, ["gap"]),
        (table_text(["t", "j"], T, 100 + Q), {}, ["angle_unit"]),
        (table_text(["t", "j (deg)"], T, Q), {}, ["angle_unit"]),
        (table_text(["t", "j", "j_vel"], T, Q, T * np.nan), {}, ["incomplete_rates"]),
        (table_text(["force", "j"], T, Q), {"rate": 100}, ["given_rate"]),
        (table_text(["time_from_start", "j"], T + 1, Q), {}, ["late_first_point"]),
        (table_text(["time_from_start", "j", "j_acc"], T, Q, Q), {}, ["incomplete_rates"]),
        (table_text(["time_from_start", "j"], T, Q) + "2\n", {}, ["dropped_rows", "lost_waypoint"]),
        (json.dumps(UNNAMED), {}, ["unnamed_joints"]),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, list) else "",
)
def test_causes(text, options, expected, saved):
    log = kd.read_log(saved("run.txt", text), one_joint(), **options)
    assert [cause for cause in causes(log) if cause != "columns"] == expected
    assert log.notes == tuple(finding.text for finding in log.findings)
    assert {type(note) for note in log.notes} == {str}
    assert not re.search(r"--[a-z]", " ".join(log.notes))
    assert pickle.loads(pickle.dumps(log)).findings == log.findings

    reported = kd.check(one_joint(), log.trajectory()).findings
    for finding in log.findings:
        assert [other.text for other in reported].count(finding.text) == 1


@pytest.mark.parametrize(
    ("text", "keyword", "flag"),
    [
        (table_text(["force", "j"], T, Q), "rate=", "--rate"),
        (table_text(["t", "j"], 1000 * T, Q), "time_unit=", "--time-unit"),
        (table_text(["t", "left_q1", "right_q1"], T, Q, Q), "joints=", "--joints"),
        (table_text(["episode", "t", "j"], T // 1, T, Q), "read_logs", "--episode."),
    ],
    ids=lambda value: value[:12],
)
def test_each_reader_is_told_its_own_option(text, keyword, flag, saved):
    with pytest.raises(kd.InputError) as caught:
        kd.read_log(saved("run.csv", text), one_joint())
    in_python, in_command = str(caught.value), with_flags(message_of(caught.value))
    assert keyword in in_python and flag not in in_python
    assert flag in in_command and keyword not in in_command


def test_the_command_names_flags_in_findings(command, saved):
    saved("run.csv", table_text(["t", *(f"q{j}" for j in range(6))], T, 90 * sines(T, 6)))
    _, out, err = command("analyze ur5e run.csv")
    assert "--degrees" in out + err and "degrees=" not in out + err


def test_waypoints_come_with_their_findings(saved):
    path = saved("path.csv", table_text(["force", "j"], T[:4], Q[:4]))
    log = next(episodes(path, one_joint(), untimed=True)).read()
    q, findings = waypoints_of(log, "plan")
    assert np.array_equal(q, Q[:4]) and findings[0].cause == "no_clock"


def test_a_log_is_only_received(saved):
    log = kd.read_log(saved("run.csv", table_text(["t", "j"], T, Q)), one_joint())
    assert not re.search(r"\b_[a-z]", pydoc.render_doc(kd.Log, renderer=pydoc.plaintext))
    with pytest.raises(TypeError, match="read_log"):
        kd.Log()
    with pytest.raises(AttributeError):
        log.q = Q
