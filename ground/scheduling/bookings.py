"""What a contact plan gives to one spacecraft."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Booking:
    """From `start` to `end` the link can be used. The antenna's set-up comes before `start`."""

    spacecraft: str
    station: str
    start: datetime
    end: datetime
    antenna: str = ""
    band: str = ""
