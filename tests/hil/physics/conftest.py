from typing import get_args

import pytest

from flatsat_core.mission.schema.mission import Force, Mission, Torque
from hil.physics.world import World

EFFECTS = get_args(Force) + get_args(Torque)
STRUCTURE = {
    "dry_mass_kg": 100.0,
    "inertia_kg_m2": [[2.9, 0.02, 0.03], [0.02, 7.0, -0.1], [0.03, -0.1, 7.5]],
}
ESSENTIALS = {
    "power_unit": {"kind": "power_unit"},
    "radio": {"kind": "radio", "uplink_bit_s": 1e3, "downlink_bit_s": 1e6},
}
BATTERY = {"capacity_w_h": 1000.0, "empty_v": 20.0, "full_v": 30.0}


@pytest.fixture(scope="session")
def plain():
    """Builds a bare vehicle that feels only point-mass gravity and the named effects."""

    def build(effects=(), body="earth", structure=None, devices=None, power=None, **tables):
        without = [effect for effect in EFFECTS if effect not in effects]
        return Mission.model_validate(
            {
                "name": "probe",
                "epoch": "2026-03-20T14:46:00Z",  # an equinox: the Sun is along +x
                "environment": {"central_body": body, "without": without},
                "structure": STRUCTURE | (structure or {}),
                "orbit": {"altitude_km": 400.0, "inclination_deg": 51.6, "raan_deg": 30.0},
                "devices": ESSENTIALS | (devices or {}),
                "power": {"battery": BATTERY} | (power or {}),
                "boot_mode": "idle",
                "modes": {"idle": {}},
            }
            | tables
        )

    return build


@pytest.fixture(scope="session")
def launch():
    """Starts a mission's world, and returns it with the flown vehicle's record."""

    def start(mission, q=(1.0, 0.0, 0.0, 0.0), omega=(0.0, 0.0, 0.0), **options):
        world = World(mission)
        world.start(q, omega, **options)
        return world, world.truth[0]

    return start


@pytest.fixture(scope="session")
def wheels():
    """Builds the device tables of wheels on the given axes, by default a pyramid."""
    pyramid = [(x, y, 0.5**0.5) for x in (0.5, -0.5) for y in (0.5, -0.5)]

    def build(axes=pyramid, **changes):
        wheel = {"inertia_kg_m2": 0.004, "max_torque_n_m": 0.05, "max_momentum_n_m_s": 2.0}
        return {
            f"wheel_{i}": {"kind": "wheel", "axis": axis} | wheel | changes
            for i, axis in enumerate(axes)
        }

    return build


@pytest.fixture(scope="session")
def within():
    """Holds a measured error under its limit, and prints it for the table in docs/physics.md."""

    def check(what, error, limit):
        print(f"\n{what}: {error:.3g}")
        assert abs(error) < limit, what

    return check
