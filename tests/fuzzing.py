"""Spoils text, LVM and time stamps at random, and reads them.

`python -m tests.fuzzing SECONDS` runs it for long.
"""

import faulthandler
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from phm.recordings.contents import inspect_file
from phm.recordings.tables import read_table
from phm.support.errors import InputError

ROWS = range(12)
SAMPLES = [
    "Run 4\ntime (ms),accel (g),note\n" + "".join(f'{n},{n * 0.37:.2f},"a, b"\n' for n in ROWS),
    "unit;cycles (x1000);crack_mm\n" + "".join(f"A;{n};{n},5\n" for n in ROWS),
    "".join(f"2024-03-25T10:00:{n:02}.5+01:00\t{n}e-3\n" for n in ROWS),
    "date time x\n" + "".join(f"25/03/2024 10:{n:02}:00 {n}.5\n" for n in ROWS),
    "time,x\n" + "".join(f"11:59:{n:02} PM,{n}\n" for n in ROWS),
    "time,x\n" + "".join(f"25-Mar-2024 10:{n:02},{n}\n" for n in ROWS),
    "Sample Interval,1e-3,,0.0,1.5\nSource,CH1,,0.001,2.5\n"
    + "".join(f",,,0.0{n + 20},{n}.5\n" for n in ROWS),
    "Name\tx\nSampleTime[ms]\t2\n\n" + "".join(f"{2 * n}\t{n}.1\n" for n in ROWS) + "EOF\n",
    "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t,\n***End_of_Header***\n"
    + 2 * (
        "\nChannels\t1\nSamples\t12\nDate\t2024/03/25\nTime\t10:00:00,5\nX0\t0\nDelta_X\t0,1\n"
        "***End_of_Header***\n"
        "X_Value\taccel\tComment\n" + "".join(f"{n},0\t{n},5\n" for n in ROWS)
    ),
]  # fmt: skip
PIECES = [
    *"\n\r\t ,;|\"'#%:.-+/()[]e09\0\x1a\ufeff²٣",
    "nan",
    "inf",
    "1e999",
    "9" * 30,
    "sep=",
    "X_Value\t",
    "OVER",
    "PM",
    "Z",
]


def spoiled(rng):
    text = SAMPLES[rng.integers(len(SAMPLES))]
    for _ in range(rng.integers(1, 6)):
        start = rng.integers(len(text) + 1)
        stop, piece = start + rng.choice([0, 1, 1, 5, 60, 1000]), PIECES[rng.integers(len(PIECES))]
        if rng.random() < 0.15:
            text = text.replace(text[start : start + 1] or "\n", piece)
        else:
            text = (
                text[:start]
                + [piece, piece, "", piece * 300, text[start:stop] * 2][rng.integers(5)]
                + text[stop:]
            )
    return text


def read_spoiled(seed, folder):
    """Anything but a result or a refusal that names its cause is raised."""
    (path := folder / "spoiled.csv").write_bytes(spoiled(np.random.default_rng(seed)).encode())
    for read in (
        inspect_file,
        lambda path: read_table(path, {"unit": str, "cycles": float, "crack_mm": float}),
    ):
        with warnings.catch_warnings(action="ignore"):
            try:
                read(path)
            except InputError as error:
                assert str(path) in str(error)


if __name__ == "__main__":
    seed, end = 1000, time.monotonic() + float(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        while time.monotonic() < end:
            faulthandler.dump_traceback_later(10, exit=True)  # a hang
            try:
                read_spoiled(seed := seed + 1, Path(scratch))
            except Exception as error:
                print(f"seed {seed}: {error!r:.200}", flush=True)
    print(f"{seed - 1000:,} files read")
