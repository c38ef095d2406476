"""Settings of the filter that follows the target's orbit, and of the ground's tracking of it."""

from typing import Annotated

from pydantic import Field

from flatsat_core.mission.schema.base import Name, NonNegative, Positive, Table

MAX_TRACKING_SIGMA_M, MAX_TRACKING_SIGMA_M_S = 1e5, 100.0
_Metres = Annotated[float, Field(gt=0, le=MAX_TRACKING_SIGMA_M)]
_Speed = Annotated[float, Field(gt=0, le=MAX_TRACKING_SIGMA_M_S)]


class Tracking(Table):
    """The 1σ errors of the ground's orbit of a target: radial, in-track and cross-track."""

    sigma_m: tuple[_Metres, _Metres, _Metres] = (20.0, 200.0, 50.0)
    sigma_m_s: tuple[_Speed, _Speed, _Speed] = (0.002, 0.002, 0.004)
    """As seen from those axes, so that an error along the track makes no drift."""


class RelativeNavigation(Table):
    tracking: Tracking = Tracking()
    tracking_of: dict[Name, Tracking] = {}
    """For the targets whose errors are others."""
    ground_life_s: Positive = 30 * 86400.0
    """Ground data that is older than this no longer counts as a source."""
    grace_s: Positive = 3.0
    """A source is overdue after this and two of the frame periods that were asked for."""
    centre_sigma_m: Positive = 0.05
    """Of the centre of mass in a target's data sheet, along each axis."""
    alignment_deg: NonNegative = 0.01
    """1σ of a camera's or lidar's true mounting, against the attitude's sensors."""
