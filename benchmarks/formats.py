"""Reading each format of log, and how its time and memory grow with the rows."""

import json
import tempfile
from pathlib import Path

import numpy as np

from .measure import Row, in_fresh_process

NAMES = [f"panda_joint{j}" for j in range(1, 8)]
# Loading the libraries is the same for any length, and would hide how the rest grows.
SETUP = """
import kinedual as kd, h5py, pyarrow.compute, pyarrow.parquet, python_calamine, rosbags.highlevel
import scipy.io, scipy.ndimage, yaml
arm, read = kd.load("panda"), kd.read_logs
"""


def motion(rows, rate=1000):
    """Times, positions and velocities of a synthetic recording."""
    rng, w, t = np.random.default_rng(0), 1 + 0.7 * np.arange(7), np.arange(rows) / rate
    q = [0, 0, 0, -1.5, 0, 1.8, 0] + 0.2 * np.sin(w * t[:, None]) + rng.normal(0, 1e-5, (rows, 7))
    return {"t": t, "q": q, "qd": 0.2 * w * np.cos(w * t[:, None])}


def table(arrays):
    header = ["t", *(f"{name}{j}" for name in ("q", "qd") for j in range(7))]
    return header, np.column_stack(list(arrays.values()))


def to_csv(path, arrays):
    header, rows = table(arrays)
    np.savetxt(path, rows, "%.9f", ",", header=",".join(header), comments="")


def to_parquet(path, arrays):
    import pyarrow as pa
    from pyarrow.parquet import write_table

    vectors = pa.FixedSizeListArray.from_arrays
    columns = {key: x if x.ndim == 1 else vectors(x.ravel(), 7) for key, x in arrays.items()}
    write_table(pa.table(columns), path)


def to_hdf5(path, arrays):
    import h5py

    with h5py.File(path, "w") as file:
        file.update(arrays)


def to_mat(path, arrays):
    from scipy.io import savemat

    savemat(path, arrays, do_compression=True)


def to_excel(path, arrays):
    from openpyxl import Workbook

    book, (header, rows) = Workbook(write_only=True), table(arrays)
    sheet = book.create_sheet()
    for row in [header, *rows.tolist()]:
        sheet.append(row)
    book.save(path)


def messages(arrays):
    for t, q, qd in zip(*(x.tolist() for x in arrays.values()), strict=True):
        yield *divmod(round(t * 1e9), 10**9), q, qd


def to_json(path, arrays):
    points = [
        {"positions": q, "velocities": qd, "time_from_start": {"sec": s, "nanosec": ns}}
        for s, ns, q, qd in messages(arrays)
    ]
    path.write_text(json.dumps({"joint_names": NAMES, "points": points}))


def as_text(pattern, top=""):
    def write(path, arrays):
        path.write_text(top + "".join(pattern.format(*own) for own in messages(arrays)))

    return write


def to_bag(path, arrays):
    from rosbags.rosbag1 import Writer
    from rosbags.typesys import Stores, get_typestore

    store, kind = get_typestore(Stores.ROS1_NOETIC), "sensor_msgs/msg/JointState"
    with Writer(path) as writer:
        connection = writer.add_connection("/joint_states", kind, typestore=store)
        for i, (s, ns, q, qd) in enumerate(messages(arrays)):
            stamp = store.types["builtin_interfaces/msg/Time"](s, ns)
            header = store.types["std_msgs/msg/Header"](i, stamp, "")
            state = store.types[kind](header, NAMES, np.array(q), np.array(qd), np.empty(0))
            writer.write(connection, s * 10**9 + ns, store.serialize_ros1(state, kind))


POINT = "- positions: {2}\n  velocities: {3}\n  time_from_start: {{sec: {0}, nanosec: {1}}}\n"
STATE = f"header:\n  stamp: {{{{secs: {{}}, nsecs: {{}}}}}}\nname: {NAMES}\n"
BAGPY = "header.stamp.secs,header.stamp.nsecs,name,position,velocity\n"
# Each format's file, its writer, and the rows of its shorter log.
FORMATS = {
    "Parquet": ("log.parquet", to_parquet, 60_000),
    "HDF5": ("log.h5", to_hdf5, 60_000),
    ".npz": ("log.npz", lambda path, arrays: np.savez(path, **arrays), 60_000),
    ".mat": ("log.mat", to_mat, 60_000),
    "CSV": ("log.csv", to_csv, 10_000),
    "Excel": ("log.xlsx", to_excel, 5000),
    "a bag": ("log.bag", to_bag, 10_000),
    "echoed messages": ("log.txt", as_text(STATE + "position: {}\nvelocity: {}\n---\n"), 5000),
    "messages as CSV": ("log.csv", as_text(f'{{}},{{}},"{NAMES}","{{}}","{{}}"\n', BAGPY), 5000),
    "a YAML plan": ("plan.yaml", as_text(POINT, f"joint_names: {NAMES}\npoints:\n"), 10_000),
    "a JSON plan": ("plan.json", to_json, 10_000),
}


def reading(name, write, arrays):
    """The seconds that reading every episode takes, and the growth and peak in bytes."""
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, name), arrays)
        work = f"assert sum(len(log.t) for log in read({str(path)!r}, arm)) == {len(arrays['t'])}"
        return in_fresh_process(SETUP, work, rounds=3)


def formats():
    for kind, (name, write, rows) in FORMATS.items():
        short, long = (reading(name, write, motion(n)) for n in (rows, 10 * rows))
        if kind == "Parquet":
            yield Row("10 min at 1 kHz from Parquet", long[0], "budget", 2, "s", 1)
        work, peer = f"{10 * rows:,} rows of {kind}", f"10 × {rows:,}"
        yield Row(work, long[0], peer, 10 * short[0], "s", 10 / 12)
        yield Row("its memory", long[1] / 1e6, peer, 10 * short[1] / 1e6, "MB", 10 / 12)

    def episodes(count):
        arrays = motion(300 * count, 30) | {"t": np.tile(np.arange(300) / 30, count)}
        arrays["episode_index"] = np.repeat(np.arange(count), 300)
        return reading("set.parquet", to_parquet, arrays)

    few, many = episodes(1000), episodes(10_000)
    yield Row("1000 episodes of 300 rows from Parquet", few[0], "budget", 2, "s", 1)
    yield Row("peak memory for 10,000", many[2] / 1e6, "that for 1000", few[2] / 1e6, "MB", 1 / 2)
