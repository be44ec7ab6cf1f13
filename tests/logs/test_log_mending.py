"""Faulty rows are dropped or mended, and counted; sound ones are left alone."""

import pickle

import numpy as np
import pytest
from support import assert_close, doubts, one_joint, sines, smoothstep, table_text

import kinedual as kd

T = np.arange(500) / 125
Q = sines(T, 1) + 1e-5 * np.random.default_rng(0).normal(size=(500, 1))


@pytest.fixture
def read(saved):
    def run(t=T, q=Q, edit=str, clock="t", arm=None):
        text = edit(table_text([clock, "j"], t, q))
        return kd.read_log(saved("run.csv", text), arm or one_joint())

    return run


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


def assert_dropped(log, rows, words):
    kept = np.delete(np.arange(500), rows)
    assert_close(log.t, T[kept] - T[kept[0]])
    assert_close(log.q, Q[kept])
    assert words in " ".join(log.notes)


def test_repeated_and_backward_stamps(read):
    assert_dropped(read(changed(T, 9, T[8])), [9], "1 row with a repeated time stamp (line 11)")
    assert_dropped(read(changed(T, [9, 99], 0.0)), [9, 99], "2 rows with a backward time stamp")
    assert_dropped(read(changed(T, 9, 1e9)), [9], "1 row with a backward time stamp")
    assert_dropped(read(T[::-1], Q[::-1]), [], "from the last to the first")
    assert_dropped(read(changed(T, 0, -1e6)), [0], "1 row with a wild value")


@pytest.mark.parametrize("cell", ["", "NaN", "n/a"])
def test_empty_cells(cell, read):
    log = read(q=changed(Q, [0, 70], 777.0), edit=lambda text: text.replace("777.0", cell))
    assert_dropped(log, [0, 70], "2 rows with empty cells (lines 2, 72)")


@pytest.mark.parametrize("rest", ["3.9", "3.992,", "3.992,-", "3.992,-0.1"])
def test_a_cut_off_last_line(rest, read):
    assert_dropped(read(edit=lambda text: text[: text.index("3.992,")] + rest), [499], "line 501")


@pytest.mark.parametrize("size", [1e-3, 0.5, 1e6])
@pytest.mark.parametrize("rows", [[0], [1], [250, 300], [498], [499]])
def test_wild_rows(size, rows, read):
    size *= 10 if rows[0] in (0, 499) else 1  # An end row has neighbours on one side only.
    assert_dropped(read(q=changed(Q, rows, Q[rows] + size)), rows, "with a wild value")


@pytest.mark.parametrize(
    "q",
    [np.abs(T - 2), T > 2, np.round(Q[:, 0], 3), 1e-4 * (T == 2), np.maximum(T - 2, 0) ** 2],
    ids=["corner", "step", "coarse encoder", "one count", "start"],
)
def test_real_features_are_not_wild(q, read):
    assert len(read(q=q).t) == 500


def test_a_plan_keeps_every_row(read):
    spiked = changed(Q, 250, 1.0)
    assert len(read(q=spiked, clock="time_from_start").t) == 500
    assert_close(read(q=spiked).trajectory(kind="plan")(T[250], 0), [[1.0]], 1e-9)
    with pytest.raises(kd.InputError, match="line 11: the plan moves on"):
        read(changed(T, 9, T[8]), clock="time_from_start")


def test_wrapped_angles(read):
    wrapped = (3 * T + np.pi) % (2 * np.pi) - np.pi
    log = read(q=wrapped)
    assert_close(log.q[:, 0], 3 * T)
    assert "Unwrapped j, which wraps around 2 times." in log.notes
    slider = kd.SerialChain([kd.Prismatic("z", name="j")])
    for arm in (slider, one_joint(joint={"position": [[-3.1416, 3.1416]]})):
        assert_close(read(q=wrapped, arm=arm).q[:, 0], wrapped)


def test_gaps_are_counted_and_notes_reach_the_report(read):
    log = pickle.loads(
        pickle.dumps(read(np.delete(T, range(100, 150)), np.delete(Q, range(100, 150))))
    )
    report = kd.check(one_joint(), log.trajectory())
    assert "The log has 1 gap; the longest is 0.408 s, from 0.792 s." in report.notes


@pytest.mark.parametrize("rows", [range(5), range(130, 132), range(120, 130), range(497, 500)])
def test_a_run_of_a_drivers_zeros(rows, read):
    log = read(q=changed(Q + 2, rows, 0.0))
    assert_close(log.q, np.delete(Q + 2, rows, axis=0))


def test_a_dense_plan_with_few_digits_is_in_doubt(read):
    for digits, doubted in ((4, True), (12, False)):
        plan = read(
            q=(np.sin(np.pi * T / T[-1]) ** 4).round(digits), clock="time_from_start"
        ).trajectory()
        report = kd.check(one_joint(joint={"jerk": 50}), plan)
        assert not kd.check(one_joint(joint={"velocity": 9}), plan).doubts
        assert ("In doubt" in repr(report)) == ("rounded_positions" in doubts(report)) == doubted


@pytest.mark.parametrize("start", [0, 8, 16.3])
@pytest.mark.parametrize("back", [0, 1])
def test_a_quick_move_in_a_still_log_is_not_wild(start, back, saved):
    t = np.arange(171) / 10
    s = smoothstep(((t - start) / (0.7 - 0.3 * back)).clip(0, 1))
    q = 1.1 * (s - back * smoothstep(((t - start - 0.4) / 0.3).clip(0, 1)))
    noisy = q + np.random.default_rng(0).normal(0, 1e-5, len(t))
    arm = one_joint(joint={"velocity": 1})
    log = kd.read_log(saved("run.csv", table_text(["t", "j"], t, noisy)), arm)
    report = kd.check(arm, log.trajectory())
    assert len(log.t) == len(t)
    assert not report.ok or report.doubts


def test_unset_memory_in_the_clock(saved):
    text = "t,j\n2" + "6" * 154 + ",0\n" + "".join(f"{i / 100},{i / 100}\n" for i in range(20))
    log = kd.read_log(saved("run.csv", text), one_joint())
    assert len(log.t) == 20 and log.t[-1] == 0.19 and "(line 2)" in " ".join(log.notes)
