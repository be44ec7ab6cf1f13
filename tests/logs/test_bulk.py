"""Regular lines are read in bulk, with the result and the errors of a look at each cell."""

import numpy as np
import pytest

import kinedual as kd
from kinedual.logs.formats import bulk, table

ARM = kd.SerialChain([kd.Revolute("z", name="a"), kd.Revolute("y", name="b")])
ROWS, ODD = 120, 70


@pytest.fixture(autouse=True)
def short_runs(monkeypatch):
    monkeypatch.setattr(table, "MAX_PREAMBLE", 0)
    monkeypatch.setattr(table, "ROWS_AT_ONCE", 16)


def synthetic_rows():
    for i in range(ROWS):
        a, b = np.sin([0.01 * i, 0.02 * i]).tolist()
        yield [f"{1760000000 + i // 100}.{i % 100:02}0000001", "run", repr(a), f"{b:.6e}"]


def outcome(path):
    try:
        log = kd.read_log(path, ARM)
    except kd.InputError as error:
        return str(error)
    return log.t.tolist(), log.q.tolist(), log.notes


def write(path, rows, separator):
    lines = [separator.join(row) + "\n" for row in [["time", "mode", "a", "b"], *rows]]
    path.write_text("".join(lines), encoding="utf-8")
    return path


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_regular_lines_lose_no_digit(tmp_path, monkeypatch, separator):
    read, numbers = [], bulk.RegularLines.numbers
    monkeypatch.setattr(
        bulk.RegularLines, "numbers", lambda run, i: read.extend(run.lines) or numbers(run, i)
    )
    rows = list(synthetic_rows())
    log = kd.read_log(write(tmp_path / "log.csv", rows, separator), ARM)
    assert ODD in read
    assert log.q.tolist() == [[float(cell) for cell in row[2:]] for row in rows]
    assert log.t == pytest.approx(np.arange(ROWS) / 100, abs=1e-15)


CELLS = ["", "nan", "inf", "1e999", "1_0", "0,6", "−0.6", "0x1", "0.6 m", '"0.6"', "#N/A", "0.6\0"]


@pytest.mark.parametrize("separator", [";", " "])
@pytest.mark.parametrize(
    "odd",
    [
        *(lambda row, cell=cell: [*row[:2], cell, row[3]] for cell in CELLS),
        *(lambda row, cell=cell: [cell, *row[1:]] for cell in [*CELLS, "1e40", "snan"]),
        lambda row: row[:3],
        lambda row: [*row, "1.5"],
        lambda row: ["# " + row[0], *row[1:]],
        lambda row: [""] * 4,
        lambda row: ["time", "mode", "a", "b"],
    ],
)
def test_an_odd_line_among_them_is_treated_as_anywhere(tmp_path, monkeypatch, separator, odd):
    rows = list(synthetic_rows())
    rows[ODD] = odd(rows[ODD])
    path = write(tmp_path / "log.csv", rows, separator)
    found = outcome(path)
    monkeypatch.setattr(table, "regular_lines", lambda *arguments: None)
    monkeypatch.setattr("kinedual.logs.formats.cells._plain_stamps", lambda cells: None)
    assert found == outcome(path)
