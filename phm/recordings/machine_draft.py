"""Writing a first machine file: a preset's copy, or a draft from what a recording holds."""

import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from phm.machine import preset_path
from phm.recordings.channels import DEFAULT_UNITS
from phm.recordings.contents import inspect_file
from phm.recordings.formats import fold, leaf, suffix_unit
from phm.support import ROLE_UNITS, InputError, conversion, toml_value, write_text

# In order of precedence: "motor torque" is a torque, and "load current" a current.
_WORDS = {
    "tacho": r"tach\w*|key ?phasor|pulses?|ttl",
    "temperature": r"temp\w*",
    "current": r"curr(ent)?s?|amps?|i ?[abcuvwq123]|phase [abcuvw]",
    "torque": r"torque|trq",
    "speed": r"speed|\w*rpm|omega",
    "angle": r"angle|resolver|theta|encoder",
    "position": r"pos(ition)?|stroke|lvdt",
    "load": r"load|force|thrust",
    "vibration": r"vib\w*|acc|accel\w*|[df]e time",
}
_NOT_MEASURED = r"\b(cmd|command(ed)?|set ?point|ref(erence)?|desired|demand|target|limit|timestamp|dt|d)\b"
_COUNTER = r"x|index|sequence|samples?|scan|n|no\.?|row|record|unit|cycles?.*"
_SEVERAL = {"vibration": 4, "current": 3}  # channels drafted: a judgement, and three phases
_ASSUMED_RATE = 10000  # Hz; levels do not depend on it, but every frequency does
_LISTED = 60  # channels in the draft's comment: about a page
_GEARS = """\
# Describe the gears from the input on, a table a stage. Remove the # from the lines that apply.
# [[stage]]
# type = "parallel"
# teeth = [16, 48]  # driver, driven
#
# [[stage]]
# type = "planetary"  # sun in, ring fixed, carrier out
# sun = 18
# planet = 18
# ring = 54
# planets = 3

# A bearing that is described can be told from a gear. Shaft 0 is the input.
# [[bearing]]
# name = "drive end"
# shaft = 0
# elements = 9
# element_diameter_mm = 7.94
# pitch_diameter_mm = 39.04
# contact_angle_deg = 0
"""


def init_machine(
    path: str | Path = "machine.toml",
    *,
    preset: str | None = None,
    recording: str | Path | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a commented machine file, and return its path.

    With `recording`, its channels are guessed from that file's names and units, on top of `preset` if one is
    given. Otherwise the file is a copy of `preset`, by default "flight".
    """
    path = Path(path).expanduser()
    if path.exists() and not overwrite:
        raise InputError(
            f"{path}: exists already. Choose another name with --out, or replace it with --force."
        )
    if recording is None:
        text = preset_path(preset or "flight").read_text(encoding="utf-8")
    elif path.resolve() == Path(recording).resolve():
        raise InputError(f"{path}: this is the recording itself. Choose another name with --out.")
    else:
        text = _draft(Path(recording), preset_path(preset).stem if preset else None)
    write_text(path, text)
    return path


def _role(name: str, unit: str | None) -> str | None:
    words = re.sub(r"[\W\d]+", " ", fold(re.sub(r"([a-z])([A-Z])", r"\1 \2", leaf(name))))
    if re.search(_NOT_MEASURED, words):
        return None
    unit = unit or suffix_unit(leaf(name))[1]
    converted = {role: conversion(unit or "", role) for role in _WORDS}
    fitting = [role for role, found in converted.items() if found and found.si == ROLE_UNITS[role][0] != "V"]
    for role, pattern in _WORDS.items():
        named = re.search(rf"\b({pattern})\b", words) or re.fullmatch(pattern, fold(leaf(name)))
        if named and (not fitting or converted[role] or re.search(" [a-z]$", words)):
            return role
    return fitting[0] if fitting else None


def _guess_roles(channels: pd.DataFrame) -> dict[str, list[Any]]:
    signals = channels[~channels["is_time"] & (channels["samples"] > channels["missing"])]
    roles: dict[str, list[Any]] = {"time": list(channels[channels["is_time"]].itertuples())[:1]}
    if signals["sample_rate_hz"].notna().any():
        signals = signals[signals["sample_rate_hz"].notna() | (signals["samples"] == 1)]
    for channel in signals.sort_values("samples", ascending=False, kind="stable").itertuples():
        role = _role(str(channel.name), channel.unit if isinstance(channel.unit, str) else None)
        scalar = channel.samples == 1 and role != "speed"
        if role and not scalar and len(roles.get(role, ())) < _SEVERAL.get(role, 1):
            roles.setdefault(role, []).append(channel)
    if not roles.keys() & {"vibration", "current"}:  # scoring needs one of them
        taken = [channel.number for found in roles.values() for channel in found]
        spare = signals[~signals["number"].isin(taken) & ~signals["name"].map(fold).str.fullmatch(_COUNTER)]
        spare = spare if len(spare) else signals
        roles["vibration"] = list(
            spare.sort_values(["missing", "number"]).nlargest(1, "samples").itertuples()
        )
    if channels["is_time"].sum() > 1:
        roles["time"] = []  # each is then found beside its own channels
    return {role: roles[role] for role in ROLE_UNITS if roles.get(role)}


def _channel_lines(channels: pd.DataFrame, roles: dict[str, list[Any]]) -> list[str]:
    def selector(channel: Any) -> str | int:
        unique = (channels["name"] == channel.name).sum() == 1
        return channel.name if unique and channel.name != f"column {channel.number}" else int(channel.number)

    lines = ["[channels]  # a name, a wildcard, a number from the list above, or a list of these"]
    for role, found in roles.items():
        chosen = [selector(channel) for channel in found]
        unit = found[0].unit if isinstance(found[0].unit, str) else suffix_unit(leaf(found[0].name))[1]
        line = f"{role} = {toml_value(chosen if len(chosen) > 1 else chosen[0])}"
        if role in DEFAULT_UNITS and role != "current" and not conversion(unit or "", role):
            if isinstance(found[0].unit, str):
                line = f"# {line}  # in {toml_value(unit)}: state its scale under [channels.units] first"
            else:
                line += f"  # taken to be in {DEFAULT_UNITS[role]}"
        elif role == "vibration" and _role(str(found[0].name), unit) != role:
            line += "  # only a guess: no name or unit tells its role"
        lines.append(line)
    lines.append("pulses_per_rev = 1  # of the tacho" if "tacho" in roles else "# Other roles: " + ", ".join(
        role for role in ROLE_UNITS if role not in roles and role not in ("time", "vibration")
    ))  # fmt: skip
    return [*lines, "", "# Units that the files do not state:", "# [channels.units]", '# position = "mm"']


def _draft(recording: Path, preset: str | None) -> str:
    channels = inspect_file(recording)
    if channels["samples"].max() < 2:
        raise InputError(f"{recording}: holds only single numbers and no signal. Name a recording.")
    roles = _guess_roles(channels)
    lines = [
        f"# Drafted from {toml_value(recording.name)}. Roles are guessed from names and units: check them."
    ]
    lines += [
        f"name = {toml_value(recording.stem)}",
        f"preset = {toml_value(preset)}\n" if preset else f"\n{_GEARS}",
    ]
    lines.append("[recording]")
    if any(
        pd.isna(each.sample_rate_hz) and each.samples > 1
        for role, found in roles.items()
        for each in found
        if role != "time"
    ):
        lines.append(
            f"sample_rate_hz = {_ASSUMED_RATE}  # ASSUMED, as the file does not state it: put in the true one"
        )
        warnings.warn(
            f"{recording} states no sample rate, so the draft assumes {_ASSUMED_RATE} Hz. Correct it",
            stacklevel=3,
        )
    if not roles.keys() & {"tacho", "angle", "speed"}:
        lines.append("# speed_rpm = 1500  # of the input shaft, roughly; needed if no channel gives it")
    lines += ['# time_from_name = "%Y-%m-%d_%H-%M-%S"  # if file names say when each was recorded', ""]
    lines.append("# The file's channels:")
    for channel in channels.head(_LISTED).itertuples():
        unit = f" in {toml_value(channel.unit)}" if isinstance(channel.unit, str) else ""
        rate = "" if pd.isna(channel.sample_rate_hz) else f" at {channel.sample_rate_hz:.6g} Hz"
        lines.append(
            f"# {channel.number!s:>4}  {toml_value(channel.name)}{unit}, {channel.samples!s} samples{rate}"
        )
    if len(channels) > _LISTED:
        lines.append(f"#       and {len(channels) - _LISTED} more; `phm inspect` lists all")
    return "\n".join([*lines, *_channel_lines(channels, roles), ""])
