"""The machine file as a whole, and the sections that say how to read recordings."""

from pydantic import PositiveFloat, PositiveInt

from phm._machine.growth import GrowthSection
from phm._machine.monitoring import MonitoringSection
from phm._machine.rating import RatingSections
from phm._machine.section import Section
from phm._machine.simulation import SimulationSections
from phm._machine.stages import Stage

Selector = str | int | tuple[str | int, ...]


class RecordingSection(Section):
    sample_rate_hz: PositiveFloat | None = None
    speed_rpm: PositiveFloat | None = None
    time_from_name: str | None = None


class ChannelsSection(Section):
    time: Selector | None = None
    vibration: Selector | None = None
    current: Selector | None = None
    tacho: Selector | None = None
    angle: Selector | None = None
    position: Selector | None = None
    speed: Selector | None = None
    load: Selector | None = None
    torque: Selector | None = None
    temperature: Selector | None = None
    pulses_per_rev: PositiveInt = 1


class Machine(SimulationSections, RatingSections):
    """A validated machine file."""

    format_version: int = 1
    name: str = "machine"
    stage: tuple[Stage, ...] = ()
    recording: RecordingSection = RecordingSection()
    channels: ChannelsSection = ChannelsSection()
    monitoring: MonitoringSection = MonitoringSection()
    growth: GrowthSection = GrowthSection()
