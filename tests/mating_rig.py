"""A chaser with a probe, a hulk with a port, and a pod in a berth for an arm to fetch."""

import asyncio
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from flatsat import initial_state
from flatsat.flight import Flight, fly_to_the_end
from flatsat.judging.signals import Values, signals_of
from flatsat.loading import load_scenario
from flatsat_core.loop import run_in_virtual_time
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from hil.physics.world import World

CRAFT = """\
name = "chaser"
epoch = 2026-01-01T18:00:00Z
control_rate_hz = 2
boot_mode = "idle"
environment.without = ["zonal_gravity", "sun", "companion", "drag", "solar_pressure", "gravity_gradient", "aerodynamic_torque", "solar_torque", "residual_dipole"]
orbit = { semi_major_axis_km = 42164.2 }
port = { position_m = [0, 0, -0.5], axis = [0, 0, -1], up = [1, 0, 0] }
power.battery = { capacity_w_h = 1000, empty_v = 22, full_v = 34 }
modes = { idle = {} }
manoeuvres.plans.wait.steps = [{ kind = "drift" }]
[structure]
dry_mass_kg = 180
propellant_kg = 20
centre_of_mass_m = [0.02, 0, 0.1]
inertia_kg_m2 = [[30, 1, 0], [1, 35, 2], [0, 2, 40]]
hull = [{ size_m = [1, 1, 1] }]
[devices]
eps = { kind = "power_unit" }
radio = { kind = "radio", uplink_bit_s = 9600, downlink_bit_s = 32000 }
wheel = { kind = "wheel", axis = [1, 2, 2], inertia_kg_m2 = 0.02, max_torque_n_m = 0.2, max_momentum_n_m_s = 12, coulomb_friction_n_m = 1e-3 }
jet = { kind = "thruster", position_m = [0.02, 0.5, 0.1], direction = [1, 0, 0], thrust_n = 2, isp_s = 100 }
latch = { kind = "latch", probe = { position_m = [0, 0, 1], axis = [0, 0, 1], up = [1, 0, 0] }, length_m = 0.5, radius_m = 0.005 }
"""  # noqa: E501
_HULK = """
port = { position_m = [0, 0, -1.1], axis = [0, 0, -1], up = [1, 0, 0] }
structure.dry_mass_kg = 900
structure.centre_of_mass_m = [0, 0.05, 0.2]
structure.inertia_kg_m2 = [[500, 0, 10], [0, 600, 0], [10, 0, 700]]
"""
CRAFT += f"""\
[targets.hulk]
relative.position_m = [0, 0, 2.4]
structure.hull = [{{ size_m = [2, 2, 2] }}]{_HULK}\
[proximity.targets.hulk]
radius_m = 2{_HULK}"""
ARM = """
[overrides.devices.arm]
kind = "arm"
tip = { position_m = [0, 0, 0.3], axis = [0, 0, 1], up = [1, 0, 0] }
ramp_s = 2
joints = [
    { offset_m = [0, 0, 0.5], axis = [0, 0, 1], max_rate_deg_s = 12 },
    { offset_m = [0, 0, 0.3], axis = [0, 1, 0], max_rate_deg_s = 10, limits_deg = [-120, 120] },
    { offset_m = [0, 0, 0.9], axis = [0, 0, 1], max_rate_deg_s = 12 },
    { offset_m = [0, 0, 0.9], axis = [0, 1, 0], max_rate_deg_s = 12, limits_deg = [-160, 160] },
    { offset_m = [0, 0, 0.9], axis = [0, 0, 1], max_rate_deg_s = 12 },
    { offset_m = [0, 0, 0.9], axis = [0, 1, 0], max_rate_deg_s = 12, limits_deg = [-130, 130] },
    { offset_m = [0, 0, 0.3], axis = [0, 0, 1], max_rate_deg_s = 12 },
]
poses.bent.angles_deg = [10, 20, 0, 30, 0, -20, 5]
poses.out.tip = { position_m = [0, 0, 4], axis = [0, 0, 1], up = [1, 0, 0] }
[overrides.devices.gripper]
kind = "latch"
arm = "arm"
"""
POD = """
[overrides.vehicles.pod]
mission = "craft.toml"
on_at_start = true
berth = { position_m = [1.5, 0, 0], q_carrier_from_body = [0, 1, 0, 0] }
overrides.link.spacecraft_id = 1
"""


def plan(folder, head="", tables=""):
    """The probe starts 0.2 m short of the port, and 2 cm and 5 cm beside it."""
    (folder / "craft.toml").write_text(CRAFT, encoding="utf-8")
    start = (
        'mission = "craft.toml"\nduration_s = 900\ninitial.q_inertial_from_body = [1, 0, 0, 0]\n'
    )
    (folder / "scenario.toml").write_text(f"{start}{head}\n{tables}", encoding="utf-8")
    return load_scenario(folder / "scenario.toml")


def started(folder, head="", tables="", seed=0):
    loaded = plan(folder, head, tables)
    world = World(loaded.spacecraft.mission)
    initial_state.start(world, loaded.spacecraft.mission, loaded.scenario.initial, seed)
    return loaded.spacecraft.mission, world


def turn(x):
    return Rotation.from_quat(x["q_inertial_from_body"], scalar_first=True)


def sheets(mission):
    return [mission, *mission.targets.values(), *(v.design for v in mission.vehicles.values())]


def line_up(
    mission, world, row=0, *, short_m, speed_m_s, aside_m=0.0, tilt_deg=0.0, roll_deg_s=0.0
):
    """Puts the hulk before a vehicle's probe, turning with it, with the given errors."""
    x, y, own, hulk = world.truth[row], world.truth[1], sheets(mission)[row], sheets(mission)[1]
    tip_m = np.subtract(own.devices["latch"].probe.position_m, own.structure.centre_of_mass_m)
    port_m = np.subtract(hulk.port.position_m, hulk.structure.centre_of_mass_m)
    tilt, omega = Rotation.from_euler("y", tilt_deg, degrees=True), x["omega_body_rad_s"]
    at_m = np.add(tip_m, (aside_m, 0, short_m))
    y["q_inertial_from_body"] = (turn(x) * tilt).as_quat(scalar_first=True)
    y["omega_body_rad_s"] = tilt.inv().apply(omega) + np.radians((0, 0, roll_deg_s))
    y["r_m"] = x["r_m"] + turn(x).apply(at_m) - turn(y).apply(port_m)
    y["v_m_s"] = x["v_m_s"] + turn(x).apply(np.cross(omega, at_m) - (0, 0, speed_m_s))
    y["v_m_s"] -= turn(y).apply(np.cross(y["omega_body_rad_s"], port_m))
    world.mating.resume()


def totals(mission, truth, rows=None):
    """Mass, and the centre's place and velocity, and the angular momentum about it."""
    rows = range(len(truth)) if rows is None else rows
    pairs = [(sheets(mission)[row], truth[row]) for row in rows]
    masses = [sheet.structure.dry_mass_kg + x["propellant_kg"] for sheet, x in pairs]
    r, v = (np.average([x[key] for _, x in pairs], 0, masses) for key in ("r_m", "v_m_s"))
    momentum = np.zeros(3)
    for (sheet, x), mass in zip(pairs, masses, strict=True):
        own = np.array(sheet.structure.inertia_kg_m2) @ x["omega_body_rad_s"]
        wheels = sheet.devices_of(Wheel).values() if isinstance(sheet, Mission) else ()
        for wheel, speed in zip(wheels, x["wheel_speed_rad_s"], strict=False):
            own += wheel.inertia_kg_m2 * speed * np.array(wheel.axis)
        momentum += turn(x).apply(own) + mass * np.cross(x["r_m"] - r, x["v_m_s"] - v)
    return sum(masses), r, v, momentum


class Flown:
    """A flight, which `script` works from on board."""

    def __init__(self, loaded, script):
        self.mission, self.blocks, self.downlink = loaded.spacecraft.mission, [], []
        run_in_virtual_time(self._fly(loaded, script))

    def do(self, name, /, **arguments):
        self.flight.computer.flight.execute(name, **arguments)

    def read(self, name):
        return self.flight.computer.flight.reader(name)()

    async def until(self, name, value=True, within_s=120):
        async with asyncio.timeout(within_s):
            while self.read(name) != value:  # noqa: ASYNC110
                await asyncio.sleep(0.5)

    def signal(self, name):
        signals = signals_of(self.mission)
        return np.concatenate([Values(block, signals)[name] for block in self.blocks])

    async def _fly(self, loaded, script):
        self.flight = Flight(loaded, 0, self._keep, lambda *_: None)
        self.world, self.dictionary = self.flight.bench.world, loaded.spacecraft.dictionary
        self.flight.computer.flight.outbox.sinks.append(lambda _, data: self.downlink.append(data))
        flying = asyncio.create_task(fly_to_the_end(self.flight, loaded, 900))
        working = asyncio.create_task(script(self))
        done, _ = await asyncio.wait([flying, working], return_when=asyncio.FIRST_COMPLETED)
        self.ending = done.pop().result()
        for task in flying, working:
            task.cancel()
        await asyncio.gather(flying, working, return_exceptions=True)

    def _keep(self, block):
        self.blocks.append(replace(block, bodies=block.bodies.copy(), mating=block.mating.copy()))
