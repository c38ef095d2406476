"""REAVER's feed, alone or on the piloting tests' vehicle."""

import tomllib

from flatsat_core.mission.schema.devices import Feed

TOML = """
[overrides.devices.feed]
kind = "feed"
rate_hz = 2
set_bar = 17.2
helium = { volume_l = 120, mass_kg = 4.5, proof_bar = 387.5, burst_bar = 465 }
tanks = { count = 4, volume_l = 368, density_kg_m3 = 1240, proof_bar = 22.4 }
manifolds.main.thrusters = ["main_0", "main_1", "main_2", "main_3"]
manifolds.rcs = {}
"""
SET_BAR = 17.2
TANKS = ["tank_1", "tank_2", "tank_3", "tank_4"]


def sheet(**changes):
    return Feed(**tomllib.loads(TOML)["overrides"]["devices"]["feed"] | changes)
