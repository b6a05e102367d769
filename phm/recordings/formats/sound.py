"""WAV files, through SciPy."""

import struct
import warnings
from functools import partial

import numpy as np
from scipy.io import wavfile

from phm.recordings.formats.limits import MAX_VALUES, check_channels, check_samples, cut_short
from phm.recordings.formats.source import Column, Request, Samples, Source, first_bytes
from phm.support import InputError


def _check_header(request: Request) -> None:
    """The limits apply before SciPy reads all the samples."""
    head = first_bytes(request.path, 1 << 16)
    if (place := head.find(b"fmt ")) >= 0:
        channels, frame_bytes = struct.unpack_from(
            ">2xH8xH" if head.startswith(b"RIFX") else "<2xH8xH", head, place + 8
        )
        check_channels(request.label, channels)
        check_samples(request.label, frames := request.size // max(frame_bytes, 1))
        check_samples(request.label, frames * channels, MAX_VALUES)


def read_wav(request: Request) -> Source:
    label = request.label
    _check_header(request)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            rate, data = wavfile.read(request.path)
        except ValueError as error:
            if "Unknown wave file format" not in str(error):
                raise
            raise InputError(f"{label}: compressed audio is not read. Save it as PCM or float WAV.") from None
    if any("EOF prematurely" in str(warning.message) for warning in caught or ()):
        raise cut_short(label, "it is shorter than its header says")
    frames = data if data.ndim == 2 else data[:, np.newaxis]

    def read(index: int) -> Samples:
        values = frames[:, index].astype(np.float64)
        if data.dtype.kind != "f":  # as a share of full scale; 8-bit samples are unsigned
            values = values / 2 ** (8 * data.dtype.itemsize - 1) - (data.dtype.kind == "u")
        return Samples(values, float(rate) or None)

    return Source(
        label, [Column(f"channel {index + 1}", partial(read, index)) for index in range(frames.shape[1])]
    )
