"""How the lines of a board that cannot be reflashed map to its devices' fields."""

from typing import Literal

from flatsat_core.mission.schema.base import Table


class Lines(Table):
    """The keys of a board's table that describe its text."""

    format: Literal["flatsat", "nmea", "csv", "json"] = "flatsat"
