"""One signal in every format, each written with its own library."""

import struct
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat, wavfile

from phm.machine.sections.root import Machine
from phm.recordings.channels import read_recording

RATE = 2000
TIME = np.arange(600) / RATE
SIGNAL = (0.5 * np.sin(2 * np.pi * 50 * TIME)).round(5)
GRAVITY = 9.80665
START = datetime(2024, 3, 25, 10, 30)


def read(path, **channels):
    return read_recording(path, Machine.model_validate({"channels": channels}))


def write_parquet(path):
    frame = pd.DataFrame(
        {"accel (g)": SIGNAL, "note": "x"}, index=START + pd.to_timedelta(TIME.round(6), "s")
    )
    frame.tz_localize("UTC").to_parquet(path)


def write_xlsx(path):
    workbook = pytest.importorskip("openpyxl").Workbook()
    workbook.active.append(["Operator", "rig", 4])
    sheet = workbook.create_sheet("Data")
    for row in ([None, "Run 7"], [], [None, "Time", "Accel"], [None, "ms", "g"]):
        sheet.append(row)
    for time, value in zip(TIME, SIGNAL, strict=True):
        sheet.append([None, 1000 * time, value])
    workbook.save(path)


def write_mat(path):
    run = {"sensors": {"accel": SIGNAL * GRAVITY, "label": "x"}, "Fs": RATE, "cells": [[1.0], "a"]}
    run["cells"] = np.array(run["cells"], dtype=object)
    savemat(path, {"run": run}, do_compression=True)


def write_mat73(path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value, kind in (
            ("#refs#/a", SIGNAL[None] * GRAVITY, b"double"),
            ("#refs#/b", np.array([[120], [121]], np.uint16), b"char"),
            ("fs", [[RATE]], b"double"),
        ):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_(kind)
        references = np.array([[file["#refs#/a"].ref], [file["#refs#/b"].ref]], h5py.ref_dtype)
        file.create_dataset("runs/accel", data=references)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_hdf5(path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w") as file:
        file.create_dataset("rig/fast/accel", data=SIGNAL.astype(">f8"), compression="gzip").attrs[
            "units"
        ] = "g"
        file["rig"].attrs["sample_rate"] = RATE
        file["rig/loop"], file["rig/note"] = file["rig"], "text"
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/x")


def write_tdms(path):
    nptdms = pytest.importorskip("nptdms")
    notes = {"wf_increment": 1 / RATE, "unit_string": "g", "wf_start_time": np.datetime64(START)}
    with nptdms.TdmsWriter(path) as writer:
        for part in np.split(SIGNAL, 3):
            writer.write_segment([nptdms.ChannelObject("rig", "accel", part, notes)])
        writer.write_segment(
            [
                nptdms.ChannelObject("slow", "oil", np.array([20, 21]), {"wf_increment": 0.1}),
                nptdms.ChannelObject("slow", "note", ["a", "b"]),
                nptdms.ChannelObject("slow", "empty", np.empty(0)),
            ]
        )


def write_mdf(path, version="4.10"):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version=version) as file:
        file.header.start_time = START.replace(tzinfo=UTC)
        counts = np.round(SIGNAL * 1e5).astype(np.int32)
        file.append([asammdf.Signal(counts, TIME, "g", "accel", conversion={"a": 1e-5, "b": 0})])
        invalid = np.array([False, True, False])
        file.append([asammdf.Signal([20.0, 0, 22], [0.1, 0.2, 0.3], "°C", "oil", invalidation_bits=invalid)])
        file.save(path, compression=2).rename(path)


def write_uff(path, binary=0, **changes):
    pyuff = pytest.importorskip("pyuff")
    record = {
        "type": 58, "binary": binary, "func_type": 1, "id1": "accel", "data": SIGNAL, "x": TIME,
        "rsp_node": 1, "rsp_dir": 3, "ref_node": 0, "ref_dir": 0, "abscissa_spacing": 1,
        "abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 0,
        "ordinate_axis_units_lab": "g", "rsp_ent_name": "case", "ref_ent_name": "NONE",
    }  # fmt: skip
    pyuff.UFF(str(path)).write_sets(record | changes, mode="add")


def write_lvm(path, separator="\t", x_columns="One"):
    lines = ["LabVIEW Measurement\t", f"Separator\t{'Tab' if separator == chr(9) else 'Comma'}"]
    lines += [f"X_Columns\t{x_columns}", "***End_of_Header***"]
    for rows in np.split(np.arange(600), 2):
        lines += [
            "\t",
            "Channels\t1",
            "Samples\t300",
            "Date\t2024/03/25",
            f"Time\t10:30:{TIME[rows[0]]:07.4f}",
        ]
        lines += [
            "Y_Unit_Label\tg",
            "X0\t0",
            "Delta_X\t5.0E-4",
            "***End_of_Header***",
            "X_Value\taccel\tComment",
        ]
        x = ["" if x_columns == "No" else f"{time:.6f}" for time in TIME[:300]]
        lines += [f"{time}\t{value:.6f}" for time, value in zip(x, SIGNAL[rows], strict=True)]
        lines[-5] += '\t3" pipe'
    path.write_text("\r\n".join([*lines, ""]).replace("\t", separator))


def write_ulog(path):
    pytest.importorskip("pyulog")
    messages = [(b"F", b"imu:uint64_t timestamp;float accel;"), (b"A", b"\x00\x00\x00imu")]
    for time, value in zip(TIME, SIGNAL, strict=True):
        messages.append((b"D", struct.pack("<HQf", 0, round(time * 1e6), value * GRAVITY)))
    body = b"".join(struct.pack("<Hc", len(content), kind) + content for kind, content in messages)
    path.write_bytes(b"ULog\x01\x12\x35\x01" + bytes(8) + body)


def write_wav(path):
    wavfile.write(path, RATE, np.column_stack([SIGNAL * GRAVITY, SIGNAL]))


WRITERS = {
    "run.parquet": write_parquet,
    "run.xlsx": write_xlsx,
    "run.mat": write_mat,
    "run73.mat": write_mat73,
    "run.h5": write_hdf5,
    "run.tdms": write_tdms,
    "run.mf4": write_mdf,
    "run.mdf": lambda path: write_mdf(path, "3.30"),
    "run.uff": write_uff,
    "binary.uff": lambda path: write_uff(path, binary=1),
    "uneven.uff": lambda path: write_uff(path, abscissa_spacing=0),
    "run.lvm": write_lvm,
    "comma.lvm": lambda path: write_lvm(path, ",", "No"),
    "run.ulg": write_ulog,
    "run.wav": write_wav,
}
