"""From a study file to its trials. All of them are checked before any runs."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, field_validator, model_validator

from phm.machine import (
    Machine,
    Section,
    all_keys,
    load_machine,
    preset_names,
    read_toml,
    suggestion,
    with_overrides,
)
from phm.monitor import check_sensor_set
from phm.support import InputError

_MOST_TRIALS = 1000  # a judgement: a larger sweep is more likely a slip than a plan
_OVERRIDES = ("set.", "train.set.", "test.set.")


class FleetPlan(Section):
    """The arguments of `simulate`."""

    units: int = Field(default=20, ge=1)
    healthy: int = Field(default=4, ge=0)
    seed: int = Field(ge=0)
    faults: tuple[str, ...] = ("sun",)

    @field_validator("faults", mode="before")
    @classmethod
    def _listed(cls, faults: Any) -> Any:
        return faults.split(",") if isinstance(faults, str) else faults

    @model_validator(mode="before")
    @classmethod
    def _a_fifth_healthy(cls, stated: dict[str, Any]) -> dict[str, Any]:
        units = stated.get("units")
        return {"healthy": units // 5, **stated} if isinstance(units, int) else stated


class Settings(Section):
    sensors: str = "all"
    false_alarm_rate: float | None = Field(default=None, gt=0, le=0.01)
    train: FleetPlan
    test: FleetPlan


@dataclass(frozen=True)
class Trial:
    swept: Mapping[str, Any]
    settings: Settings
    train_machine: Machine
    test_machine: Machine


def read_study(path: Path) -> tuple[str, list[Trial]]:
    """The study's name, and a trial for each combination of the values under [sweep]."""
    fixed = dict(_dotted(read_toml(path)))
    name = str(fixed.pop("name", path.stem))
    sweep = {key.removeprefix("sweep."): fixed.pop(key) for key in list(fixed) if key.startswith("sweep.")}
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{path}: [sweep] {key} needs a list of values, in square brackets.")
    if not sweep:
        raise InputError(
            f'{path}: nothing is swept. Add a [sweep] table, with sensors = ["drive", "all"] say.'
        )
    if (count := math.prod(map(len, sweep.values()))) > _MOST_TRIALS:
        raise InputError(f"{path}: {count} trials are over the limit of {_MOST_TRIALS}. Sweep fewer values.")
    combinations = (dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values()))
    return name, [_trial(path, {"machine": "flight"} | fixed | swept, swept) for swept in combinations]


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables and dotted keys mean the same, quoted or not."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key.lower()}.")
        else:
            yield prefix + key.lower(), value


def _trial(path: Path, values: dict[str, Any], swept: Mapping[str, Any]) -> Trial:
    def under(prefix: str) -> dict[str, Any]:
        return {key.removeprefix(prefix): values.pop(key) for key in list(values) if key.startswith(prefix)}

    source = str(values.pop("machine"))
    machine = load_machine(source if source in preset_names() else path.parent / Path(source).expanduser())
    both, training, testing = map(under, _OVERRIDES)
    _check_keys(path, values)
    fleets = {"train": {"seed": 1} | under("train."), "test": {"seed": 2} | under("test.")}
    try:
        settings = Settings.model_validate(values | fleets)
        check_sensor_set(settings.sensors)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}. Correct it.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Trial(swept, settings, *(with_overrides(machine, both | own, path) for own in (training, testing)))


def _check_keys(path: Path, values: Mapping[str, Any]) -> None:
    known = [".".join(key) for key in all_keys(Settings) if key not in (("train",), ("test",))]
    for key in values:
        if key not in known:
            close = suggestion(key, [*known, "name", "machine"])
            hint = f"Did you mean {close}?" if close else f"The keys are {', '.join(known)}."
            raise InputError(f"{path}: unknown key {key}. {hint} A machine file's keys start with `set.`.")
