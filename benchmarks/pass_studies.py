"""SROC's passes and REAVER's links, set up from their studies' inputs alone."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from flatsat_core.astro.bodies import EARTH, SPEED_OF_LIGHT_M_S
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.link.link_budget import decibels
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.stations import Station
from flatsat_core.mission.schema.vehicle import Orbit
from ground.look_angles import look_angles
from ground.passes import predict_passes
from ground.track import Track


class Month(NamedTuple):
    passes: int
    over_five_minutes: int
    longest_s: float
    mean_s: float


# Gili, "Mission Analysis and Trajectory Design for Space Rider Observer Cube", 2023, table 5.1.
SROC_PUBLISHED = {
    "kourou": Month(363, 277, 397.4, 341.6),
    "malindi": Month(438, 339, 398.3, 346.7),
}
# The study gives no coordinates, so these are ESA's. Nor does it give its terrain.
_SROC_SITES = {"kourou": (5.251439, -52.804664, -14.7), "malindi": (-2.995556, 40.194511, -12.75)}
_SROC_SHORTEST_S = 180.0

# The REAVER study's table 12.9: the way, MHz, bit/s, and the margin in dB.
REAVER_PUBLISHED = {
    "mothership up": ("up", 2035.0, 2000.0, 28.47),
    "mothership down": ("down", 2210.0, 4000.0, 32.76),
    "payload down": ("down", 8465.2, 631.856e6, 3.64),
    "tug up": ("up", 2065.0, 2000.0, 28.47),
    "tug down": ("down", 2243.0, 3800.0, 32.98),
}
_X_BAND_FROM_MHZ = 7000.0


def sroc_month(station: str) -> Month:
    """November 2024, from Space Rider's orbit, which SROC keeps company with and has no drag."""
    latitude_deg, longitude_deg, altitude_m = _SROC_SITES[station]
    site = Station(
        latitude_deg=latitude_deg, longitude_deg=longitude_deg, altitude_m=altitude_m, mask_deg=10
    )
    state = Orbit(semi_major_axis_km=6778.1, inclination_deg=6.2).state(EARTH)
    epoch = Epoch(datetime(2024, 11, 1, tzinfo=UTC))
    passes = predict_passes(EARTH, epoch, 0.0, *state, {station: site}, 30 * DAY_S)
    lengths_s = np.array([found.los_s - found.aos_s for found in passes])
    kept_s = lengths_s[lengths_s >= _SROC_SHORTEST_S]
    return Month(len(kept_s), int((kept_s > 300).sum()), kept_s.max(), kept_s.mean())


def reaver_margin_db(link: str) -> float:
    """From tables 12.6 and 12.8: 36,500 km up at 5°, 18 W, the apertures, noise and losses."""
    way, mhz, bit_s, _ = REAVER_PUBLISHED[link]
    area_m2 = 0.6 * 0.04 if mhz > _X_BAND_FROM_MHZ else 0.55 * math.pi * (0.065 / 2) ** 2
    radio = Radio(
        kind="radio",
        uplink_mhz=mhz,
        downlink_mhz=mhz,
        uplink_bit_s=bit_s,
        downlink_bit_s=bit_s,
        transmit_power_w=18,
        antenna_gain_db=decibels(4 * math.pi * area_m2 * (mhz * 1e6 / SPEED_OF_LIGHT_M_S) ** 2),
        loss_db=3.0 - decibels(0.9),  # lumped, and of the feed
        noise_temperature_k=614,
        uplink_required_db=5,
        downlink_required_db=5,
    )
    station = Station(
        latitude_deg=0, longitude_deg=0, dish_m=15, noise_temperature_k=135, transmit_power_w=18
    )
    radius_m, elevation_rad = EARTH.radius_m + 36_500e3, math.radians(5)
    away_rad = math.acos(EARTH.radius_m / radius_m * math.cos(elevation_rad)) - elevation_rad
    r_m = np.tile((radius_m * math.cos(away_rad), radius_m * math.sin(away_rad), 0.0), (2, 1))
    look = look_angles(Track.from_fixed(np.array([0.0, 1.0]), r_m, 0 * r_m), station, 0.0)
    return float((look.uplink_margin_db if way == "up" else look.downlink_margin_db)(radio)[0])
