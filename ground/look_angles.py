"""Where a station points to follow a spacecraft, and what the link does meanwhile.

All is geometric, as the passes are: no refraction and no light time.
"""

from dataclasses import dataclass

import numpy as np

from flatsat_core.astro.bodies import SPEED_OF_LIGHT_M_S
from flatsat_core.kernel import Floats
from flatsat_core.link.link_budget import downlink_margin_db, uplink_margin_db
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.stations import Station
from ground.track import Track, station_axes


@dataclass(frozen=True, eq=False)
class LookAngles:
    """Each array has a value for each time."""

    station: Station
    t_s: Floats
    azimuth_deg: Floats
    """From north through east, 0 to 360."""
    elevation_deg: Floats
    range_m: Floats
    range_rate_m_s: Floats
    """Positive while the spacecraft recedes."""

    def doppler_hz(self, frequency_hz: float) -> Floats:
        """What is received less what is sent, one way, up or down, to first order."""
        return -frequency_hz * self.range_rate_m_s / SPEED_OF_LIGHT_M_S

    def downlink_margin_db(self, radio: Radio) -> Floats:
        """With the station in an antenna's field of view, whatever the attitude."""
        return np.array([downlink_margin_db(radio, self.station, r) for r in self.range_m.tolist()])

    def uplink_margin_db(self, radio: Radio) -> Floats:
        return np.array([uplink_margin_db(radio, self.station, r) for r in self.range_m.tolist()])


def look_angles(track: Track, station: Station, t_s: np.typing.ArrayLike) -> LookAngles:
    """At times within the track, whether or not the spacecraft is then in view."""
    times_s = np.atleast_1d(np.asarray(t_s, float))
    axes = station_axes(station)
    r_m, v_m_s = track.states(times_s)
    sight_m = r_m - axes[0]
    east_m, north_m, up_m = axes[1:] @ sight_m.T
    range_m = np.linalg.norm(sight_m, axis=1)
    return LookAngles(
        station,
        times_s,
        np.degrees(np.arctan2(east_m, north_m)) % 360.0,
        np.degrees(np.arctan2(up_m, np.hypot(east_m, north_m))),
        range_m,
        (sight_m * v_m_s).sum(axis=1) / range_m,
    )
