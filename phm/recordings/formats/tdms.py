"""NI TDMS files, through npTDMS."""

import logging
import struct
import warnings
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from phm.recordings.formats.cells import Cells
from phm.recordings.formats.limits import check_samples, cut_short, not_time
from phm.recordings.formats.source import WHOLE, Column, Request, Samples, Source, clean_unit, library
from phm.support import conversion

_LEAD_IN_BYTES = 28  # of each segment, in NI's description of the format
_BIG_ENDIAN = 1 << 6  # kTocBigEndian
_UNSET_START = np.datetime64("1971")  # LabVIEW's zero is in 1904, and other writers' in 1970
_NEVER_CLOSED = 2**64 - 1  # as a segment's length
_CLOCK_SLACK = 0.002  # s; a computer's clock stamps the blocks of one acquisition about this unevenly


class _Burst(NamedTuple):
    sample: int
    start: np.datetime64 | None
    offset: float


def _check_segments(request: Request) -> None:
    """npTDMS reads what is left of a truncated file without complaint."""
    position = 0
    with request.path.open("rb") as file:
        while position + _LEAD_IN_BYTES <= request.size:
            file.seek(position)
            lead_in = file.read(_LEAD_IN_BYTES)
            if not lead_in.startswith(b"TDSm"):
                raise ValueError("a segment has no TDMS tag")
            (length,) = struct.unpack_from(">Q" if lead_in[4] & _BIG_ENDIAN else "<Q", lead_in, 12)
            if length == _NEVER_CLOSED:
                warnings.warn(
                    f"{request.label}: was never closed, as when a logger dies; all that it holds is read",
                    stacklevel=2,
                )
                return
            position += _LEAD_IN_BYTES + length
    if position != request.size:
        raise cut_short(request.label, "its last segment is incomplete")


def _bursts(request: Request) -> dict[str, list[_Burst]]:
    """For each channel's path, the samples from which its segments state a start time.

    npTDMS keeps only the last value of a property, so its reader is followed from segment to segment.
    """
    found: dict[str, list[_Burst]] = {}
    with closing(library("nptdms.reader", request.label).TdmsReader(request.path)) as reader:
        read_segment = reader._read_segment_metadata

        def watched(*arguments: Any) -> Any:
            segment, properties = read_segment(*arguments)
            for path, pairs in (properties or {}).items():
                if timing := {
                    name: value for name, value in pairs if name in ("wf_start_time", "wf_start_offset")
                }:
                    known, before = (
                        reader.object_metadata.get(path),
                        found.get(path, [_Burst(0, None, 0.0)])[-1],
                    )
                    start = (
                        timing["wf_start_time"].as_datetime64()
                        if hasattr(timing.get("wf_start_time"), "as_datetime64")
                        else before.start
                    )
                    offset = float(timing.get("wf_start_offset", before.offset))
                    burst = _Burst(
                        known.num_values if known else 0,
                        start if start is not None and start > _UNSET_START else None,
                        offset,
                    )
                    if path not in found or burst[1:] != before[1:]:
                        found[path] = [
                            *(each for each in found.get(path, []) if each.sample < burst.sample),
                            burst,
                        ]
            return segment, properties

        reader._read_segment_metadata = watched
        reader.read_metadata()
    return found


def _samples(
    channel: Any, bursts: Sequence[_Burst], origin: np.datetime64 | None, label: str, part: slice = WHOLE
) -> Samples:
    rows = range(len(channel))[part]
    check_samples(label, len(rows))
    values = channel[part] if rows else np.empty(0)
    if values.dtype.kind in "OU":
        return Samples(Cells(pa.chunked_array([values], pa.string()), f"{label}: channel {channel.name!r}"))
    unit = conversion(str(channel.properties.get("wf_xunit_string") or "s"), "time")
    step = float(channel.properties.get("wf_increment") or 0) * (unit.factor if unit else 1)
    # LabVIEW writes an increment of 1 for data that never had a rate.
    if not (step > 0 and (step != 1 or any(each.start is not None for each in bursts))):
        return Samples(values)
    # When the first sample would have been taken, had each burst run on from it.
    zeros = [
        each.offset
        - each.sample * step
        + (0.0 if each.start is None or origin is None else (each.start - origin) / np.timedelta64(1, "s"))
        for each in bursts
    ] or [0.0]
    jumps = {0: zeros[0]}  # the zero that holds from each of these samples on
    zero = zeros[0]
    for before, burst, own in zip(bursts, bursts[1:], zeros[1:], strict=False):
        # A block that is stamped a little early cannot overlap the one before, so that is the clock's error.
        early = -(burst.sample - before.sample) * step / 2
        if not early < own - zero < max(_CLOCK_SLACK, 1.5 * step) and burst.sample < len(channel):
            jumps[burst.sample] = zero = own
    if len(jumps) > 1:
        numbers = np.arange(rows.start, rows.stop)
        since = np.searchsorted(list(jumps), numbers, side="right") - 1
        return Samples(values, times=np.array(list(jumps.values()))[since] + step * numbers)
    return Samples(values, float(f"{1 / step:.12g}"), start=zeros[0])


def _is_spectrum(channel: Any) -> bool:
    return str(channel.properties.get("wf_xunit_string", "")).lower() == "hz"


def read_tdms(request: Request) -> Source:
    nptdms = library("nptdms", request.label)
    _check_segments(request)
    library("nptdms.log", request.label).log_manager.set_level(logging.ERROR)  # we give our own warning
    file = request.held.enter_context(nptdms.TdmsFile.open(request.path))
    everything = [channel for group in file.groups() for channel in group.channels()]
    channels = [channel for channel in everything if not _is_spectrum(channel)]
    if everything and not channels:
        raise not_time(request.label)
    bursts = _bursts(request)
    origin = min(
        (each.start for own in channels for each in bursts.get(own.path, []) if each.start is not None),
        default=None,
    )
    columns = [
        Column(
            f"{channel.group_name}/{channel.name}",
            partial(_samples, channel, bursts.get(channel.path, []), origin, request.label),
            clean_unit(channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")),
            channel.group_name,
            size=len(channel),
        )
        for channel in channels
    ]
    return Source(request.label, columns, None if origin is None else origin.astype("datetime64[us]").item())
