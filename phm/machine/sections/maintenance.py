"""The [maintenance] section: what a decision may risk, how long it takes, and what it costs."""

from pydantic import Field, NonNegativeFloat, PositiveInt

from phm.machine.sections.base import Section


class MaintenanceSection(Section):
    """[maintenance]. Times are in flights, or in recordings for a machine that does not fly."""

    risk: float = Field(0.01, ge=0.001, le=0.5)  # the chance of failure accepted up to the last safe flight
    lead_time: int = Field(10, ge=0)  # from the decision to remove a unit to its removal
    interval: PositiveInt | None = None  # of the fixed replacement that `phm evaluate` compares with
    failure_cost: NonNegativeFloat | None = None  # of a failure in service, the new unit included
    removal_cost: NonNegativeFloat | None = None  # of a planned removal, the new unit included
    inspection_cost: NonNegativeFloat = 0.0
