"""Each format is written with its own library and read back."""

import gzip
import struct
import sys
import tracemalloc
import warnings
import zipfile
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat, wavfile

from phm.machine.load import load_machine
from phm.machine.sections.root import Machine
from phm.recordings.channels import read_pieces, read_recording
from phm.recordings.contents import inspect_file
from phm.recordings.formats import limits, pieces
from phm.support.errors import InputError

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


@pytest.fixture(params=WRITERS)
def written(request, tmp_path):
    WRITERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


@pytest.mark.parametrize("packed", [False, True])
def test_every_format_gives_the_same_signal(written, packed):
    selector = 1 if written.suffix == ".wav" else "accel"
    if packed:
        content, written = gzip.compress(written.read_bytes()), written.with_name(written.name + ".gz")
        written.write_bytes(content)
    with warnings.catch_warnings(action="error"):
        channel = read(written, vibration=selector).first("vibration")
    np.testing.assert_allclose(channel.values, SIGNAL * GRAVITY, atol=1e-5)
    np.testing.assert_allclose(channel.time(), TIME, atol=1e-7)
    assert channel.rate == pytest.approx(RATE)


def test_a_drafted_machine_file_reads_its_recording(cli, written, tmp_path):
    assert cli("init", "--from", written, "--out", tmp_path / "machine.toml").code == 0
    channel = read_recording(written, load_machine(tmp_path / "machine.toml")).first("vibration")
    np.testing.assert_allclose(channel.values, SIGNAL * GRAVITY, atol=1e-5)


@pytest.mark.parametrize("share", [0, 0.002, 0.3, 0.61, 0.9])
def test_truncated_files_are_named(cli, written, share):
    content = written.read_bytes()
    written.write_bytes(content[: int(len(content) * share)].rstrip(b"\r\n"))
    if written.suffix == ".ulg" and share > 0.1:
        with pytest.warns(UserWarning, match="truncated"):
            assert 0 < inspect_file(written)["samples"][0] < 600
        return
    result = cli("inspect", written, "--json")
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert written.name in result.err
    assert "truncated" in result.err or "is empty" in result.err


@pytest.mark.parametrize("name", ["run.parquet", "run.tdms", "run.mf4", "run.lvm"])
def test_start_time(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert read(tmp_path / name, vibration="accel").started == START


def test_mdf_groups_keep_their_times_and_invalid_samples(tmp_path):
    write_mdf(tmp_path / "run.mf4")
    oil = read(tmp_path / "run.mf4", time="time", vibration="accel", temperature="oil").first("temperature")
    np.testing.assert_array_equal(oil.values, [20, np.nan, 22])
    np.testing.assert_allclose(oil.time(), [0.1, 0.2, 0.3])


def test_hdf5_tables_and_groups_find_their_own_time(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "run.h5", "w") as file:
        file["table"] = np.rec.fromarrays([TIME, SIGNAL], names="t,accel")
        file["slow/time"], file["slow/phases"] = TIME * 4, np.array([SIGNAL, 2 * SIGNAL, 3 * SIGNAL])
    recording = read(tmp_path / "run.h5", vibration="accel", current="phases")
    assert (recording.first("vibration").rate, recording.first("current").rate) == (RATE, RATE / 4)
    np.testing.assert_array_equal(recording.channels["current"][2].values, 3 * SIGNAL)


def test_a_matlab_scalar_speed_holds_throughout(tmp_path):
    savemat(tmp_path / "run.mat", {"X9_DE_time": SIGNAL, "X9RPM": 1800, "fs": RATE})
    speed = read(tmp_path / "run.mat", vibration="*_DE_time", speed="*RPM").first("speed")
    np.testing.assert_allclose(speed.values, np.full(600, 60 * np.pi))


@pytest.mark.parametrize(("kind", "scale", "zero"), [(np.uint8, 128, 128), (np.int16, 2**15, 0)])
def test_wav_integers_are_a_share_of_full_scale(tmp_path, kind, scale, zero):
    wavfile.write(tmp_path / "run.wav", RATE, np.round(SIGNAL * scale + zero).astype(kind))
    assert inspect_file(tmp_path / "run.wav")["rms"][0] == pytest.approx(0.5 / np.sqrt(2), rel=5e-3)


def test_uff_spectra_are_refused_or_passed_over(tmp_path):
    write_uff(tmp_path / "run.uff", func_type=9, abscissa_spec_data_type=18)
    with pytest.raises(InputError, match=r"spectrum.*not a time history"):
        inspect_file(tmp_path / "run.uff")
    write_uff(tmp_path / "run.uff")
    write_uff(tmp_path / "run.uff", rsp_dir=-1)
    assert inspect_file(tmp_path / "run.uff")["name"].tolist() == ["case 1+Z", "case 1-X"]


def test_a_missing_library_names_the_install_command(tmp_path, monkeypatch):
    (tmp_path / "run.tdms").write_bytes(b"TDSm")
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        inspect_file(tmp_path / "run.tdms")


def test_limits_on_size_and_channels(tmp_path, monkeypatch):
    (tmp_path / "wide.csv").write_text(("1.5," * 10_000 + "1\n") * 3)
    with pytest.raises(InputError, match="limit of 10,000 channels"):
        inspect_file(tmp_path / "wide.csv")
    monkeypatch.setattr(limits, "MAX_SAMPLES", 100)
    write_parquet(tmp_path / "long.parquet")
    with pytest.raises(InputError, match="600 samples are over the limit"):
        inspect_file(tmp_path / "long.parquet")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="GiB is over the limit"):
        inspect_file(tmp_path / "wide.csv")
    write_tdms(tmp_path / "large.tdms")
    monkeypatch.undo()
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    assert read(tmp_path / "large.tdms", vibration="accel").first("vibration").values.size == 600


@pytest.mark.parametrize("name", ["a.zip", "a.csv.gz", "a.xlsx", "a.mat", "a.h5"])
def test_expansion_is_limited(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1 << 20)
    path, zeros = tmp_path / name, b"0\n" * (1 << 20)
    if name == "a.csv.gz":
        path.write_bytes(gzip.compress(zeros))
    elif name == "a.mat":
        savemat(path, {"x": np.zeros(1 << 18)}, do_compression=True)
    elif name == "a.h5":
        with pytest.importorskip("h5py").File(path, "w") as file:
            file.create_dataset("x", (10**7,), "f8", chunks=True)
    else:
        if name == "a.xlsx":
            pytest.importorskip("openpyxl")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", zeros)
    with pytest.raises(InputError, match="expands beyond the limit"):
        inspect_file(path)


def test_memory_grows_no_faster_than_the_file(tmp_path):
    peaks = []
    for rows in (20_000, 200_000):
        (tmp_path / "run.csv").write_text("".join(f"{index / 1e3},0.25\n" for index in range(rows)))
        tracemalloc.start()
        read(tmp_path / "run.csv", time=1, vibration=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 11 * peaks[0]


@pytest.mark.filterwarnings("ignore:.*may be truncated")
@pytest.mark.parametrize(
    ("name", "count", "samples", "rate"),
    [
        ("raw1.tdms", 7, 2000, 50_000),
        ("big_endian.tdms", 2, 3500, 1000),
        ("test_batch.mf4", 3, 1051, 100),
        ("ASAP2_Demo_V171.mf4", None, 124, 10),
        ("Sample_UFF58b_bin.uff", 1, 79292, 1 / 1.526e-5),
        ("time-history-not-all-columns-filled.uff", 1, 13, 20_000),
        ("long_single_header_multi_ch.lvm", 3, 16384, 1024),
        ("short.lvm", 2, 10, 25_600),
        ("with_empty_fields.lvm", 7, 7, 1000),
        ("sample_appended_multiple.ulg", None, None, None),
        ("testfile2.mat", None, None, None),
        ("teststructnest_7.4_GLNX86.mat", 1, 1, None),
        ("test-44100Hz-2ch-32bit-float-le.wav", 2, 441, 44_100),
        ("test-8000Hz-le-3ch-5S-24bit.wav", 3, 5, 8000),
    ],
)
def test_files_from_other_writers(cli, phm_data, name, count, samples, rate):
    channels = cli("inspect", phm_data / "formats" / name, "--json").json["channels"]
    assert count in (None, len(channels))
    assert samples in (None, channels[0]["samples"])
    assert rate is None or channels[0]["sample_rate_hz"] == pytest.approx(rate, rel=1e-3)
    assert any(channel["rms"] for channel in channels)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 90)
    monkeypatch.setattr(pieces, "LEAST_PIECE", 80)


def in_pieces(path, rate=None, **channels):
    machine = Machine.model_validate({"channels": channels, "recording": {"sample_rate_hz": rate}})
    return list(read_pieces(path, machine, "run"))


def joined(parts, role="vibration"):
    """Times and values. Time stamps count from the start of each piece, which has its own date."""
    channels = [each.first(role) for each in parts]
    later = [(each.started - parts[0].started).total_seconds() if each.started else 0 for each in parts]
    times = [channel.time() + offset for channel, offset in zip(channels, later, strict=True)]
    return np.concatenate(times), np.concatenate([channel.values for channel in channels])


@pytest.mark.parametrize("name", WRITERS)
def test_the_pieces_of_any_format_make_up_the_whole(tmp_path, name, small_pieces):
    WRITERS[name](tmp_path / name)
    selector = "channel 1" if name == "run.wav" else "*accel*"
    whole, parts = read(tmp_path / name, vibration=selector), in_pieces(tmp_path / name, vibration=selector)
    times, values = joined(parts)
    assert len(parts) == 7 and parts[0].started == whole.started
    np.testing.assert_array_equal(values, whole.first("vibration").values)
    assert times == pytest.approx(TIME, abs=2e-6)


@pytest.mark.parametrize("name", ["run.parquet", "run73.mat", "run.h5", "run.tdms", "run.mf4", "run.wav"])
def test_a_file_over_the_limits_is_inspected_and_read_in_pieces(tmp_path, monkeypatch, name, request):
    WRITERS[name](tmp_path / name)
    whole = inspect_file(tmp_path / name)
    request.getfixturevalue("small_pieces")
    monkeypatch.setattr(limits, "MAX_SAMPLES", 200)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    pd.testing.assert_frame_equal(inspect_file(tmp_path / name), whole, rtol=1e-3)
    assert (
        joined(in_pieces(tmp_path / name, vibration="channel 1" if name == "run.wav" else "*accel*"))[1].size
        == 600
    )


@pytest.mark.parametrize("rows", [7, 100, 200_000])
def test_pieces_need_not_follow_a_parquet_files_row_groups(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(pieces, "PIECE_VALUES", 45_000 if rows > 1000 else 90)
    monkeypatch.setattr(pieces, "LEAST_PIECE", 80)
    values = np.arange(max(rows, 600), dtype=float)
    pd.DataFrame({"vibration": values}).to_parquet(tmp_path / "run.parquet", row_group_size=rows)
    times, found = joined(in_pieces(tmp_path / "run.parquet", rate=RATE))
    np.testing.assert_array_equal(found, values)
    np.testing.assert_allclose(times, values / RATE)


def test_a_slower_channel_that_began_earlier_is_cut_at_the_same_times(tmp_path, small_pieces):
    asammdf = pytest.importorskip("asammdf")
    slow = np.arange(-200, 300) / 1000
    with asammdf.MDF() as file:
        file.append([asammdf.Signal(SIGNAL, TIME, "g", "vibration")])
        file.append([asammdf.Signal(slow, slow, "N", "load")])
        file.save(tmp_path / "run.mf4")
    for part in in_pieces(tmp_path / "run.mf4"):
        span = part.first("vibration").time()[[0, -1]]
        assert part.first("load").values[[0, -1]] == pytest.approx(span, abs=1.5e-3)


def test_late_microseconds_are_not_taken_for_a_date(small_pieces):
    table = pd.DataFrame({"time": 1e6 * (599.9 + TIME), "vibration": SIGNAL})
    assert joined(in_pieces(table, rate=RATE))[0] == pytest.approx(599.9 + TIME)
