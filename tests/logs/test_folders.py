"""Which files of a folder are logs."""

import pytest

import kinedual as kd
from kinedual.logs import folders

LOGS = {
    "a/run_2.csv": "t,q",
    "a/run_10.CSV": "t,q",
    "bag/metadata.yaml": "",
    "bag/any.db3": "x",
    "bare/r_0.mcap": "x",
    "bare/r_1.mcap": "x",
    "loose/left.mcap": "x",
    "loose/right.mcap": "x",
    "plan.yaml": "points:\n- positions: [1, 2]\n",
    "rtde.txt": "t q0\n  0.1 0.2 0.3\n",
    "set/data/chunk-000/file-000.parquet": "x",
    "set/meta/info.json": "{}",
}
OTHERS = {
    ".git/run.csv": "t,q",
    "a/._run.csv": "x",
    "a/~$book.xlsx": "x",
    "README.txt": "Recorded on 3 May, with 2 arms.\n",
    "joint_limits.yaml": "joint_limits:\n  a: {max_position: 1}\n",
    "arm.urdf": "<robot/>",
}


@pytest.fixture
def root(tmp_path):
    for name, text in (LOGS | OTHERS).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "a/loop").symlink_to(tmp_path)
    return tmp_path


def test_logs_bags_and_data_sets_in_order(root):
    found = " ".join(path.relative_to(root).as_posix() for path in folders.logs_in(root))
    assert found == (
        "a/run_2.csv a/run_10.CSV bag bare loose/left.mcap loose/right.mcap plan.yaml rtde.txt set"
    )
    assert [folders.logs_in(root / name) for name in ("bag", "set")] == [
        [root / "bag"],
        [root / "set"],
    ]


def test_bad_folders(root, monkeypatch, panda):
    with pytest.raises(kd.InputError, match="cannot read .*absent"):
        folders.logs_in(root / "absent")
    with pytest.raises(kd.InputError, match="neither a ROS 2 bag nor a LeRobot data set"):
        kd.read_log(root / "loose", panda)
    monkeypatch.setattr(folders, "MAX_ENTRIES", 5)
    with pytest.raises(kd.InputError, match="more files than the limit"):
        folders.logs_in(root)
