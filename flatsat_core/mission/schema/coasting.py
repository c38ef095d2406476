"""When a scenario may leave the loop out, and propagate under an ideal attitude instead."""

from typing import Annotated

from pydantic import Field

from flatsat_core.mission.schema.base import Fraction, NonNegative, Positive, Table


class Coasting(Table):
    enabled: bool = True
    shortest_s: Annotated[float, Field(ge=10)] = 300.0
    """A shorter lull is flown in the loop."""
    longest_s: Annotated[float, Field(ge=10)] | None = None
    """The loop runs at least this often."""
    lead_s: Annotated[float, Field(ge=20, le=86400)] = 60.0
    """The loop resumes this long before an event, and runs for at least this long."""
    after_fault_s: NonNegative = 600.0
    """The loop runs for this long after a fault starts or ends, so that FDIR meets it."""
    nearest_m: NonNegative = 50.0
    """No coast while a vehicle's centre is this near another body's."""
    lowest_km: Positive = 130.0
    """Nor while a body is below this, over a planet with air."""
    least_charge: Fraction = 0.05
    """Nor while a battery is below this, or would have loads shed."""
