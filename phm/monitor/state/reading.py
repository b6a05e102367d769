"""A recording in reduced form: all that judging it needs, under any baseline, model or alarm setting."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from datetime import UTC
from typing import Any, NamedTuple

import numpy as np

from phm.machine import Machine
from phm.monitor.analysis import (
    NEEDED_ROLES,
    Analysis,
    Effect,
    Finding,
    Flight,
    Kind,
    NoMoveError,
    Piece,
    Watch,
    analyse,
    pooled_analysis,
    pooled_flight,
    prefixed,
    reduce_flight,
)
from phm.monitor.state.packing import Arrays, grouped, pack, unpack
from phm.rating import RecordedLoads, pooled_loads, recorded_loads
from phm.recordings import LEAST_PIECE, IndicatorRow, Input, Recording
from phm.support import Floats, InputError

RICHEST_FIRST = ("all", "vibration", "drive", "current")
_UNFINISHED = 2  # samples at the end of a file that is still being written; its last row may be cut
_PLAIN = ("time", "hours", "readable", "tabled", "for_model", "refusal", "used_share", "extent", "kept")


@dataclass
class Reading:
    """`flight` is the signature monitor's share, and `refusal` says why there is none.

    `extent` is the length and digest of the first channel's opening, by which a longer file is known for the
    same recording. `kept` holds the verdict of a state of an earlier format, which lacks what judging anew
    needs.
    """

    analysis: Analysis = field(default_factory=Analysis)
    time: str | None = None  # ISO 8601
    hours: float | None = None  # on any clock
    readable: bool = True
    tabled: bool = False  # a row of a table of indicators
    for_model: bool = False  # then it lacks the gears' indicators
    loads: RecordedLoads | None = None
    flight: Arrays = field(default_factory=dict)
    refusal: str | None = None
    used_share: float = 0.0  # by `flight`
    extent: tuple[int, str] | None = None
    kept: dict[str, Any] | None = None

    @classmethod
    def failed(cls, cause: str) -> "Reading":
        return cls(Analysis(findings=[Finding(Effect.STOP, cause)]), readable=False)

    @property
    def sound(self) -> bool:
        return self.analysis.effect < Effect.UNSOUND

    def to_bytes(self) -> bytes:
        analysis = self.analysis
        document = {name: getattr(self, name) for name in _PLAIN} | {
            "values": analysis.values,
            "watches": {
                name: vars(watch) | {"kind": watch.kind.value} for name, watch in analysis.watches.items()
            },
            "findings": list(map(astuple, analysis.findings)),
            "rest": {name: getattr(analysis, name) for name in ("clues", "levels_count", "bearing_faults")},
        }
        loads = self.loads._asdict() if self.loads else {}
        return pack(
            document,
            grouped(
                signatures=analysis.signatures, spectra=analysis.spectra, flight=self.flight, loads=loads
            ),
        )

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Reading":
        document, arrays = unpack(packed)
        analysis = Analysis(
            document["values"],
            {
                name: Watch(**watch | {"kind": Kind(watch["kind"])})
                for name, watch in document["watches"].items()
            },
            [Finding(Effect(effect), *rest) for effect, *rest in document["findings"]],
            prefixed(arrays, "signatures/"),
            prefixed(arrays, "spectra/"),
            **document["rest"],
        )
        loads = prefixed(arrays, "loads/")
        plain = {name: document[name] for name in _PLAIN}
        return cls(
            analysis,
            loads=RecordedLoads(**loads) if loads else None,
            flight=prefixed(arrays, "flight/"),
            **plain,
        )


def opening_digest(opening: Floats, samples: int) -> str:
    return hashlib.sha256(np.ascontiguousarray(opening[:samples]).data).hexdigest()[:16]


class _Taken(NamedTuple):
    """What one piece of a recording yields."""

    piece: Piece
    loads: RecordedLoads | None
    flight: Flight | None = None
    refusal: str | None = None
    idle: bool = False  # which is then the only cause of the refusal


def take_reading(source: Input, machine: Machine, sensors: str | None) -> tuple[Reading, Floats | None]:
    """Also the opening samples of the first channel. `sensors` are those of a crack model.

    A recording that cannot be read gives a reading that says why.
    """
    if isinstance(source, IndicatorRow):
        time = source.started.isoformat() if source.started else None
        return Reading(Analysis(dict(source.values)), time, source.hours, tabled=True), None
    reading, opening, taken = Reading(for_model=sensors is not None), np.empty(0), list[_Taken]()
    try:
        for recording in source.pieces(machine):
            if not taken:
                opening = next(iter(recording.channels.values()))[0].values
                if started := recording.started:
                    reading.time, reading.hours = (
                        started.isoformat(),
                        started.replace(tzinfo=UTC).timestamp() / 3600,
                    )
            taken.append(_take(recording, machine, sensors))
    except (InputError, OSError) as error:
        return Reading.failed(str(error)), None
    # The pieces of a growing file vary in length, but none is shorter than this.
    samples = max(min(opening.size, LEAST_PIECE) - _UNFINISHED, 0)
    reading.extent = samples, opening_digest(opening, samples)
    _pool(taken, reading)
    return reading, opening


def _take(recording: Recording, machine: Machine, sensors: str | None) -> _Taken:
    analysis = analyse(recording, machine, for_model=sensors is not None)
    piece, loads = Piece.of(recording, analysis), None
    if analysis.effect < Effect.STOP:
        speed = analysis.values.get("speed_hz", math.nan) * math.tau
        loads = recorded_loads(machine, recording, speed if speed > 0 else None)
    if not (machine.stage and analysis.effect < Effect.UNSOUND):
        return _Taken(piece, loads)
    recorded = (name for name in RICHEST_FIRST if all(map(recording.channels.get, NEEDED_ROLES[name])))
    try:
        return _Taken(piece, loads, reduce_flight(recording, machine, sensors or next(recorded, "all")))
    except InputError as error:
        return _Taken(piece, loads, refusal=str(error).rstrip("."), idle=isinstance(error, NoMoveError))


def _pool(taken: Sequence[_Taken], reading: Reading) -> None:
    reading.analysis = pooled_analysis([each.piece for each in taken])
    reading.loads = pooled_loads([each.loads for each in taken if each.loads])
    if not reading.sound:
        return
    flights = [each.flight for each in taken if each.flight]
    reading.refusal = next(
        (each.refusal for each in taken if each.refusal and not (each.idle and flights)), None
    )
    if flights and not reading.refusal:
        flight = pooled_flight(flights)
        reading.flight = flight.to_arrays()
        reading.used_share = min(flight.values["seconds"] / sum(each.piece.seconds for each in taken), 1.0)
