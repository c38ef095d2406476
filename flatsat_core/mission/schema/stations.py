"""A ground station: its place, its horizon and its equipment."""

from itertools import pairwise
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Efficiency, Positive, Table

_MOST_TERRAIN_POINTS = 7202  # a step at each tenth of a degree
_MOST_ANTENNAS = 64
_TURN_DEG = 360.0

Band: TypeAlias = Literal["vhf", "uhf", "l", "s", "c", "x", "ku", "k", "ka", "optical"]
_Azimuth: TypeAlias = Annotated[float, Field(ge=0, le=_TURN_DEG)]
_Elevation: TypeAlias = Annotated[float, Field(ge=-90, le=90)]


class Station(Table):
    """A ground station, always on the Earth."""

    latitude_deg: Annotated[float, Field(ge=-90, le=90)]
    longitude_deg: Annotated[float, Field(ge=-180, le=360)]
    altitude_m: Annotated[float, Field(ge=-500, le=9000)] = 0.0
    mask_deg: Annotated[float, Field(ge=-5, lt=90)] = 5.0
    terrain: tuple[tuple[_Azimuth, _Elevation], ...] = Field(
        default=(), max_length=_MOST_TERRAIN_POINTS
    )
    """The skyline, as degrees of azimuth (from north through east) and of elevation.

    Straight lines join the points, and the last to the first. Two at one azimuth make a step.
    The higher of the skyline and `mask_deg` holds.
    """
    bands: tuple[Band, ...] = ()
    """With none, it works any."""
    antennas: Annotated[int, Field(ge=1, le=_MOST_ANTENNAS)] = 1
    dish_m: Positive = 2.4
    dish_efficiency: Efficiency = 0.55
    noise_temperature_k: Positive = 200.0
    transmit_power_w: Positive = 20.0

    @model_validator(mode="after")
    def _terrain_goes_round_once(self) -> Self:
        for i, ((before_deg, _), (azimuth_deg, _)) in enumerate(pairwise(self.terrain), 1):
            if azimuth_deg < before_deg:
                raise BadValue(
                    ("terrain", i),
                    f"azimuth {azimuth_deg:g} comes after {before_deg:g}; "
                    "give [azimuth, elevation] pairs in order of azimuth",
                )
        return self
