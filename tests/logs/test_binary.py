"""One synthetic log in every binary format, beside its CSV twin."""

import json
import pickle
import sys
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.io import savemat
from support import assert_close, sines, table_text

import kinedual as kd
from kinedual.logs.episodes import episodes
from kinedual.logs.formats import excel, parquet

NAMES = ["pan", "lift", "elbow"]
ARM = kd.SerialChain([kd.Revolute("z", name=name) for name in NAMES])
T = np.arange(40) / 125
Q, QD = (sines(T, 3, k).round(12) for k in range(2))
NS = 1760000000000000001 + np.arange(40) * 8 * 10**6
BACK = NAMES[::-1]


def to_parquet(path, arrays):
    columns = {k: x.tolist() if getattr(x, "ndim", 1) > 1 else x for k, x in arrays.items()}
    pq.write_table(pa.table(columns), path, row_group_size=25, write_page_checksum=True)


def to_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values


def to_npz(path, arrays):
    np.savez_compressed(path, **arrays)


def to_mat(path, arrays):
    cells = {k: np.array(x, object) if isinstance(x, list) else x for k, x in arrays.items()}
    savemat(path, cells, do_compression=True)


def to_mat73(path, arrays):
    """As MATLAB lays it out: a header of its own, arrays transposed, and cells as references."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            if isinstance(values, list):
                for text in values:
                    file[f"#refs#/{text}"] = np.frombuffer(text.encode("utf-16-le"), "<u2")[:, None]
                    file[f"#refs#/{text}"].attrs["MATLAB_class"] = np.bytes_("char")
                cells = [[file[f"#refs#/{text}"].ref] for text in values]
                file.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
            else:
                file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def to_excel(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Only a title"])
    for arrays in sheets:
        sheet = book.create_sheet()
        columns = {k: x for k, x in arrays.items() if np.ndim(x) == 1}
        columns |= {
            f"{k}{j}": x[:, j] for k, x in arrays.items() if np.ndim(x) > 1 for j in range(3)
        }
        for row in (["Run 7"], [], list(columns), *zip(*columns.values(), strict=True)):
            sheet.append(row)
    book.save(path)


WRITERS = {
    "run.parquet": to_parquet,
    "run.h5": to_hdf5,
    "run.npz": to_npz,
    "run.mat": to_mat,
    "run73.mat": to_mat73,
    "run.xlsx": to_excel,
}
OF_ARRAYS = ["run.h5", "run.npz", "run.mat", "run73.mat"]
PLAIN = {"t": T, "q": Q, "qd": QD}


@pytest.fixture
def written(tmp_path):
    def write(name, arrays):
        WRITERS[name](tmp_path / name, arrays)
        return tmp_path / name

    return write


def assert_same(log, q=Q, qd=QD):
    assert_close(log.t, T)
    assert np.array_equal(log.q, q) and np.array_equal(log.qd, qd)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("clock", ["time", "time_from_start"])
def test_the_same_log_as_the_csv_twin(name, clock, written, saved):
    q, order = Q.copy(), [*range(20), *range(19, 40)]
    q[5, 1] = np.nan
    columns = {clock: T} | {f"{joint}_deg": q[:, j] for j, joint in enumerate(NAMES)}
    columns |= {f"{joint}_vel": QD[:, j] for j, joint in enumerate(NAMES)}
    columns = {key: x[order] for key, x in columns.items()}
    twin = kd.read_log(saved("run.csv", table_text([*columns], *columns.values())), ARM)
    (episode,) = episodes(written(name, columns), ARM)
    log = pickle.loads(pickle.dumps(episode)).read()
    assert (log.kind, log.episode, len(log.t)) == (twin.kind, None, 39)
    assert all(np.array_equal(getattr(log, x), getattr(twin, x)) for x in ("t", "q", "qd"))
    assert [n[:40] for n in log.notes if "Dropped" not in n and "sheet" not in n] == [
        n[:40] for n in twin.notes if "Dropped" not in n
    ]


@pytest.mark.parametrize("name", WRITERS)
def test_vectors_give_numbered_columns(name, written):
    assert_same(kd.read_log(written(name, PLAIN), ARM))
    assert_same(kd.read_log(written(name, {"qpos": Q, "qvel": QD}), ARM, rate=125))


@pytest.mark.parametrize("name", OF_ARRAYS)
def test_arrays(name, written):
    extra = {"picture": np.zeros((40, 4, 4)), "home": np.zeros(3), "gain": np.float64(2)}
    assert_same(kd.read_log(written(name, {"stamp": NS, "q": Q.T, "qd": QD.T} | extra), ARM))
    named = {"t": T, "joint_names": BACK, "position": Q[:, ::-1], "velocity": QD[:, ::-1]}
    assert_same(kd.read_log(written(name, named), ARM))
    table = np.column_stack([T, Q])
    assert_same(kd.read_log(written(name, {"data": table}), ARM), qd=None)
    log = kd.read_log(written(name, {"data": table[:, ::-1], "columns": [*BACK, "t"]}), ARM)
    assert_same(log, qd=None)
    with pytest.raises(kd.InputError, match="'t' has 39 rows, but 'q' has 40"):
        kd.read_log(written(name, PLAIN | {"t": T[1:]}), ARM)
    with pytest.raises(kd.InputError, match=r"row 1, column 'q\[0\]': the value is infinite"):
        kd.read_log(written(name, PLAIN | {"q": Q + np.inf}), ARM)


def test_names_are_never_passed_over(written):
    each_row = {"t": T, "name": np.array([BACK] * 40), "position": Q[:, ::-1]}
    assert_same(kd.read_log(written("run.npz", each_row), ARM), qd=None)
    each_row["name"][7] = NAMES
    with pytest.raises(kd.InputError, match="differ from row to row"):
        kd.read_log(written("run.npz", each_row), ARM)
    for names in ({"name": [str(BACK)] * 40}, {"field.name0": ["elbow"] * 40}):
        with pytest.raises(kd.InputError, match="names joints as plain text"):
            kd.read_log(written("run.parquet", PLAIN | names), ARM)
    assert_same(kd.read_log(written("run.parquet", PLAIN | {"name": ["run 7"] * 40}), ARM))


@pytest.mark.parametrize("text", [json.dumps(BACK), str(BACK), ",".join(BACK), " ".join(BACK)])
def test_names_in_one_text(text, written, tmp_path):
    arrays = {"t": T, "q": Q[:, ::-1], "qd": QD[:, ::-1]}
    with h5py.File(path := written("run.h5", arrays), "a") as file:
        file.attrs["joint_names"] = text
    assert_same(kd.read_log(path, ARM))
    table = pq.read_table(path := written("run.parquet", arrays))
    for metadata in ({"joint_names": text}, {"PANDAS_ATTRS": json.dumps({"joints": BACK})}):
        pq.write_table(table.replace_schema_metadata(metadata), path)
        assert_same(kd.read_log(path, ARM))


def test_a_list_of_names_that_fits_no_array(written):
    assert_same(kd.read_log(written("run.npz", PLAIN | {"joint_names": [*NAMES, "grip"]}), ARM))
    path = written("run.npz", PLAIN | {"joint_names": [*BACK, "grip"]})
    with pytest.raises(kd.InputError, match="lists its joints as elbow, lift, pan, grip"):
        kd.read_log(path, ARM)
    assert_same(kd.read_log(path, ARM, joints="q[0],q[1],q[2]"))


def test_units_in_hdf5_attributes(written):
    arrays = {"time": T / 60, "q": np.degrees(Q), "qd": QD}
    with h5py.File(path := written("run.h5", arrays), "a") as file:
        for name, unit in zip(arrays, ("min", "degrees", "rad/s"), strict=True):
            file[name].attrs["units"] = unit
    log = kd.read_log(path, ARM)
    assert_close(np.column_stack([log.t, log.q, log.qd]), np.column_stack([T, Q, QD]))


def test_an_index_of_dates_with_no_name(written, saved):
    dates = NS.astype("datetime64[ns]")
    path = written("run.parquet", {"q": Q, "qd": QD, "__index_level_0__": dates})
    assert_same(kd.read_log(path, ARM))
    rows = (f"{date},{','.join(map(repr, q))}\n" for date, q in zip(dates, Q.tolist(), strict=True))
    assert_same(kd.read_log(saved("run.csv", ",pan,lift,elbow\n" + "".join(rows)), ARM), qd=None)


def test_a_square_matrix_says_which_way_it_was_read(written):
    log = kd.read_log(written("run.mat", {"t": T[:3], "q": Q[:3]}), ARM)
    assert np.array_equal(log.q, Q[:3]) and "Each row of q" in log.notes[0]


def test_a_stamp_from_unset_memory(written):
    log = kd.read_log(written("run.npz", PLAIN | {"t": np.r_[T[:-1], 1e300]}), ARM)
    assert np.array_equal(log.t, T[:-1]) and "(row 40)" in log.notes[-1]


def test_a_vector_that_may_be_a_pose_needs_naming(written):
    path = written("run.h5", {"t": T, "observation/state": Q, "action": -Q})
    with pytest.raises(kd.InputError, match="joints="):
        kd.read_log(path, ARM)
    assert_same(kd.read_log(path, ARM, joints="observation/state"), qd=None)


def test_groups_are_episodes(written):
    arrays = {}
    for i in range(11):
        own = {"obs/joint_pos": Q + i, "obs/joint_vel": QD, "next_obs/joint_pos": Q, "obs/t": T}
        arrays |= {f"data/demo_{i}/{key}": x for key, x in own.items()}
    cells = {"demos": [PLAIN | {"q": Q + i} for i in range(11)]}
    for path in (written("run.h5", arrays), written("run.mat", cells)):
        found = list(episodes(path, ARM))
        assert [(own.number, own.count) for own in found] == [(i, 11) for i in range(11)]
        assert_same(pickle.loads(pickle.dumps(found[10])).read(), Q + 10)


def test_sheets_are_episodes_and_may_have_dates(tmp_path):
    dates = [datetime(2026, 1, 31, 12) + timedelta(seconds=t) for t in T]
    to_excel(path := tmp_path / "run.xlsx", PLAIN | {"q": -Q}, PLAIN | {"t": dates})
    first, second = kd.read_logs(path, ARM)
    assert_same(first, -Q)
    assert_same(second)


def test_hdf5_with_records_attributes_and_links(tmp_path, written):
    other = written("run.h5", {"q": -Q})
    records = np.zeros(40, [("time", "i8"), ("pos", "f8", 3), ("vel", "f8", 3)])
    records["time"], records["pos"], records["vel"] = NS, Q[:, ::-1], QD[:, ::-1]
    with h5py.File(path := tmp_path / "log", "w") as file:
        file["arm/states"] = records
        file["arm"].attrs["joint_names"] = BACK
        file["arm/loop"], file["q"] = file["arm"], h5py.ExternalLink(other, "q")
    assert_same(kd.read_log(path, ARM))


@pytest.mark.parametrize(
    "stamps",
    [
        NS,
        NS.astype("M8[ns]"),
        pa.array(NS, pa.timestamp("ns", "Europe/Paris")),
        (NS - NS[0]).astype("m8[ns]").astype("m8[ms]"),
        [str(date) for date in NS.astype("M8[ns]")],
    ],
)
def test_parquet_clocks(stamps, written):
    assert_same(kd.read_log(written("run.parquet", PLAIN | {"t": stamps}), ARM))


def test_parquet_with_structs_gaps_and_messages(written):
    states = [{"q": q, "qd": qd} for q, qd in zip(Q, QD, strict=True)]
    arrays = {"t": [*NS, None, 0], "arm": [*states, states[0], {"q": None}]}
    assert_same(kd.read_log(written("run.parquet", arrays), ARM))
    messages = {"t": T, "name": [BACK] * 40, "position": Q[:, ::-1], "velocity": QD[:, ::-1]}
    assert_same(kd.read_log(written("run.parquet", messages), ARM))
    with pytest.raises(kd.InputError, match="row 40: 'q' has 2 values"):
        kd.read_log(written("run.parquet", {"t": T, "q": [*Q[1:], [0, 1]]}), ARM)


def test_parquet_streams_its_episodes(written, monkeypatch):
    monkeypatch.setattr(parquet, "_ROWS_AT_ONCE", 70)
    arrays = {"episode_index": np.repeat(range(20), 40), "t": np.tile(T, 20)}
    arrays |= {"q": np.vstack([Q + i for i in range(20)]), "qd": np.tile(QD, (20, 1))}
    for i, episode in enumerate(episodes(written("run.parquet", arrays), ARM)):
        assert (episode.number, episode.count) == (i, 20)
        sent = pickle.dumps(episode)
        assert len(sent) < len(pickle.dumps(ARM)) + 3 * Q.nbytes + 4000
        assert_same(pickle.loads(sent).read(), Q + i)
    assert i == 19


def test_parquet_with_named_episodes(written):
    names = pa.array(["pick"] * 40 + ["place"] * 40).dictionary_encode()
    path = written("run.parquet", {"episode_id": names, "q": np.vstack([Q, -Q])})
    first, second = kd.read_logs(path, ARM, rate=125)
    assert (first.episode, second.episode) == (0, 1)
    assert_same(second, -Q, None)


def data_set(root, version):
    names = [f"{name}.pos" for name in ("gripper", *BACK)]
    features = {
        "action": {"names": names},
        "observation.state": {"names": {"motors": names} if version == 2 else names},
        "observation.images.top": {"dtype": "video", "names": ["height", "width", "channels"]},
        "timestamp": {"names": None},
    }
    (root / "meta").mkdir(parents=True)
    (root / "data/chunk-000").mkdir(parents=True)
    info = {"codebase_version": f"v{version}.0", "fps": 125, "features": features}
    info |= {"total_episodes": 3, "total_frames": 120}
    (root / "meta/info.json").write_text(json.dumps(info))
    for file, own in enumerate([[0], [1], [2]] if version == 2 else [[0, 1], [2]]):
        state = np.vstack([np.column_stack([T, Q[:, ::-1] + i]) for i in own])
        arrays = {"action": -state, "observation.state": state, "episode_index": np.repeat(own, 40)}
        arrays["timestamp"] = np.tile(T, len(own)).astype("f4")
        arrays["frame_index"] = np.tile(range(40), len(own))
        name = f"episode_{file:06}" if version == 2 else f"file-{file:03}"
        to_parquet(root / f"data/chunk-000/{name}.parquet", arrays)
    return sorted(root.glob("data/*/*"))


@pytest.mark.parametrize("version", [2, 3])
def test_lerobot(version, tmp_path):
    files = data_set(tmp_path, version)
    logs = [pickle.loads(pickle.dumps(own)).read() for own in episodes(tmp_path, ARM)]
    assert [log.episode for log in logs] == [0, 1, 2]
    for i, log in enumerate(logs):
        assert_same(log, Q + i, None)
    assert_same(kd.read_log(tmp_path, ARM, joints="action", episode=1), -Q - 1, None)
    assert_same(kd.read_log(files[-1], ARM), Q + 2, None)
    assert not any("should have" in note for log in logs for note in log.notes)


@pytest.mark.parametrize(("version", "lack"), [(2, "3 episodes, but only 2"), (3, "120 frames")])
def test_a_damaged_file_of_a_data_set_spares_the_others(version, lack, tmp_path):
    files = data_set(tmp_path, version)
    files[-1].write_bytes(files[-1].read_bytes()[:-9])
    for i in (0, 1):
        assert_same(kd.read_log(tmp_path, ARM, episode=i), Q + i, None)
    with pytest.raises(kd.InputError, match="cannot read it as Parquet"):
        kd.read_log(tmp_path, ARM, episode=2)
    with pytest.raises(kd.InputError, match="cannot read it as Parquet"):
        list(kd.read_logs(tmp_path, ARM))
    files[-1].unlink()
    assert lack in kd.read_log(tmp_path, ARM, episode=0).notes[0]


def test_an_episode_file_after_a_damaged_one(tmp_path):
    files = data_set(tmp_path, 2)
    files[1].write_bytes(files[1].read_bytes()[:-9])
    with pytest.raises(kd.InputError, match="cannot read it as Parquet"):
        kd.read_log(tmp_path, ARM, episode=1)
    assert_same(kd.read_log(tmp_path, ARM, episode=2), Q + 2, None)


def test_the_episodes_after_a_damaged_file_keep_their_numbers(tmp_path):
    first, second = data_set(tmp_path, 3)
    first.rename(second.with_name("file-002.parquet"))
    first.write_bytes(b"PAR1")
    logs = kd.read_logs(tmp_path, ARM)
    assert [next(logs).episode for _ in range(3)] == [2, 0, 1]
    with pytest.raises(kd.InputError, match="chunk-000/file-000.parquet: cannot read it"):
        next(logs)


@pytest.mark.parametrize(
    ("info", "words"),
    [
        ('{"codebase_version": "v1.6"}', "only v2 and v3"),
        ('{"features": {}}', "no 'fps'"),
        ('{"fps": 0, "features": {}}', "greater than zero"),
        ("[", "cannot read it"),
    ],
)
def test_a_bad_description(info, words, tmp_path):
    data_set(tmp_path, 3)
    (tmp_path / "meta/info.json").write_text(info)
    with pytest.raises(kd.InputError, match=f"meta/info.json: .*{words}"):
        kd.read_log(tmp_path, ARM)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(written):
    trap = np.array([Trap()])
    assert_same(kd.read_log(written("run.npz", PLAIN | {"notes": trap}), ARM))
    for arrays in ({"q": trap}, PLAIN | {"joint_names": trap}):
        with pytest.raises(kd.InputError, match="is pickled"):
            kd.read_log(written("run.npz", arrays), ARM)


@pytest.mark.parametrize("name", WRITERS)
def test_cut_off_files(name, written):
    data = (path := written(name, PLAIN)).read_bytes()
    for length in np.random.default_rng(0).integers(1, len(data), 8):
        path.write_bytes(data[:length])
        with pytest.raises(kd.InputError):
            kd.read_log(path, ARM)


def test_a_damaged_matrix_never_reaches_scipy(tmp_path):
    savemat(path := tmp_path / "run.mat", {"q": Q})
    data = bytearray(path.read_bytes())
    data[-Q.nbytes - 8] = 200  # The type of its numbers.
    path.write_bytes(data)
    with pytest.raises(kd.InputError, match="a matrix is damaged"):
        kd.read_log(path, ARM)


def test_limits_of_size_and_nesting(tmp_path, written, monkeypatch):
    with h5py.File(huge := tmp_path / "huge.h5", "w") as file:
        file.create_dataset("q", (10**9, 3), "f8", compression="gzip")
    with (
        zipfile.ZipFile(claim := tmp_path / "huge.npz", "w") as archive,
        archive.open("q.npy", "w") as file,
    ):
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 3)}
        np.lib.format.write_array_header_1_0(file, header)
    nested, book = PLAIN, openpyxl.Workbook()
    for _ in range(40):
        nested = {"inner": nested}
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(wide := tmp_path / "wide.xlsx")
    monkeypatch.setattr(parquet, "MAX_ROWS", 39)
    for path, words in [
        (huge, "2000 MB"),
        (claim, "2000 MB"),
        (written("run.h5", {"inner/" * 40 + "q": Q}), "32 levels"),
        (written("run.mat", nested), "32 levels"),
        (wide, "30,000,000 cells"),
        (written("run.parquet", PLAIN), "39 rows"),
    ]:
        with pytest.raises(kd.InputError, match=f"limit of {words}"):
            kd.read_log(path, ARM, rate=1)
    monkeypatch.setattr(excel, "MAX_MEGABYTES", 0.015)
    path = written("run.xlsx", PLAIN)
    assert path.stat().st_size < 15_000
    with pytest.raises(kd.InputError, match="once unpacked"):
        kd.read_log(path, ARM)


@pytest.mark.parametrize("name", ["run.parquet", "run.h5", "run73.mat", "run.xlsx"])
def test_without_the_extra(name, written, monkeypatch):
    path = written(name, PLAIN)
    for module in ("pyarrow", "pyarrow.parquet", "h5py", "python_calamine"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(kd.InputError, match=r"\[data\]"):
        kd.read_log(path, ARM)


@pytest.mark.parametrize("name", ["run.xls", "run.mat"])
def test_text_under_another_suffix(name, saved):
    assert_same(kd.read_log(saved(name, table_text(["t", *NAMES], T, Q)), ARM), qd=None)
