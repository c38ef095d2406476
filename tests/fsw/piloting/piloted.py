"""Flies a tug-sized or a small vehicle under a test's own script, and keeps the truth."""

import asyncio
import itertools
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flatsat.coasting.setting_up import direct
from flatsat.flight import Flight
from flatsat.loading import load_scenario
from flatsat_core.loop import run_in_virtual_time
from flatsat_core.mission.schema.mission import Force, Torque
from fsw.piloting.pilot import Pilot

MU_M3_S2 = 3.986004418e14
CORNERS = list(itertools.product((1, -1), repeat=3))
REACTION = [f"rcs_{n}{axis}" for n in range(8) for axis in "xyz"]
MAIN = [f"main_{n}" for n in range(4)]
HEAVY = {
    "dry_kg": 2200, "fuel_kg": 1200, "inertia": (7000, 8000, 4500), "arm_m": 1.06, "thrust_n": 4.0,
    "least_n_s": 0.1, "wheel_n_m": 0.2, "wheel_n_m_s": 12.0, "main_n": 16.0,
}  # fmt: skip
SMALL = {
    "dry_kg": 23, "fuel_kg": 1, "inertia": (0.35, 0.35, 0.2), "arm_m": 0.1, "thrust_n": 0.0105,
    "least_n_s": 1e-4, "wheel_n_m": 0.004, "wheel_n_m_s": 0.03, "main_n": 0.0105,
}  # fmt: skip

_HULK = """
port = { position_m = [0.2, 0, -1.5], axis = [0, 0, -1], up = [1, 0, 0] }
structure.dry_mass_kg = 2440
structure.inertia_kg_m2 = [[%s, 0, 0], [0, 3070, 0], [0, 0, 6610]]
"""
# HEAVY, holding at 5 m a satellite whose data sheet is wrong by a tenth.
JOINED = f"""
[overrides.devices.latch]
kind = "latch"
probe = {{ position_m = [0, 0, 5], axis = [0, 0, 1], up = [1, 0, 0] }}
holds = "hulk"
[overrides.targets.hulk]
relative.position_m = [0, 0, 7]{_HULK % 5700}
[overrides.proximity.targets.hulk]
radius_m = 3{_HULK % 5100}
"""


def mission_text(size, control, error=0.0, offset_m=0.0, altitude_km=35786):
    """24 thrusters at the corners of a cube, four more as an engine along +z, and four wheels."""
    s, inertia = size, np.array(size["inertia"])
    pulse = f"isp_s = 240, min_impulse_n_s = {s['least_n_s']}, scale_error = {error}"
    devices = []
    for n, corner in enumerate(CORNERS):
        at = (s["arm_m"] * np.array(corner)).tolist()
        for k, axis in enumerate("xyz"):
            way = (-corner[k] * np.eye(3)[k]).tolist()
            figures = f"position_m = {at}, direction = {way}, thrust_n = {s['thrust_n']}"
            devices.append(f'rcs_{n}{axis} = {{ kind = "thruster", {figures}, {pulse} }}')
    for n, (x, y, _) in enumerate(CORNERS[::2]):
        at = [0.5 * s["arm_m"] * x + offset_m, 0.5 * s["arm_m"] * y, -s["arm_m"]]
        figures = f"position_m = {at}, direction = [0, 0, 1], thrust_n = {s['main_n']}"
        devices.append(f'main_{n} = {{ kind = "thruster", {figures}, {pulse} }}')
        figures = f"max_torque_n_m = {s['wheel_n_m']}, max_momentum_n_m_s = {s['wheel_n_m_s']}"
        rotor = f"axis = [{x}, {y}, 1], inertia_kg_m2 = {s['wheel_n_m_s'] / 500}"
        devices.append(f'wheel_{n} = {{ kind = "wheel", {rotor}, {figures} }}')
    gyro = 'kind = "gyro", rate_hz = 2, bias_deg_h = 0.1, angle_random_walk_deg_sqrt_h = 0.002'
    tracker = (
        'kind = "star_tracker", cross_noise_arcsec = 6, roll_noise_arcsec = 40, max_rate_deg_s = 3'
    )
    modes = "".join(
        f'[modes.{name}]\ncontrol = "{law}"\npointing = {{ toward = "inertial" }}\n'
        f'estimator = "fine"\ngains = "{law}"\nmax_rate_deg_s = 2.0\n'
        for name, law in (("work", control), ("safe", "thrusters"))
    )
    gains = "".join(
        f'[gains.{law}]\nkind = "pid"\nkp_n_m_rad = {(w * w * inertia).tolist()}\n'
        f"kd_n_m_s_rad = {(1.7 * w * inertia).tolist()}\n"
        f"ki_n_m_rad_s = {(w**3 / 8 * inertia).tolist()}\n"
        for law, w in (("thrusters", 0.3), ("wheels", 0.1))
    )
    return f"""format_version = 1
name = "piloted"
epoch = 2026-01-01T00:00:00Z
control_rate_hz = 2
boot_mode = "work"
orbit = {{ altitude_km = {altitude_km}, inclination_deg = 50 }}
fdir = {{ enabled = true, safe_mode = "safe" }}
environment.without = {list(get_args(Force) + get_args(Torque))}
transitions = [{{ from = ["work"], to = "safe" }}]
[structure]
dry_mass_kg = {s["dry_kg"]}
propellant_kg = {s["fuel_kg"]}
inertia_kg_m2 = {np.diag(inertia).tolist()}
[devices]
gyro_1 = {{ {gyro} }}
gyro_2 = {{ {gyro} }}
tracker_1 = {{ {tracker}, boresight = [1, 0, 0], acquisition_s = 2 }}
tracker_2 = {{ {tracker}, boresight = [-1, 0, 0], acquisition_s = 2 }}
gnss = {{ kind = "gnss", position_noise_m = 5, velocity_noise_m_s = 0.03, acquisition_s = 0, max_altitude_km = 4e4 }}
power_unit = {{ kind = "power_unit" }}
radio = {{ kind = "radio", uplink_bit_s = 2000, downlink_bit_s = 4000 }}
{chr(10).join(devices)}
[data_handling.reports.status]
parameters = ["pilot.phase"]
period_s = 60
[power]
battery = {{ capacity_w_h = 2000, empty_v = 22, full_v = 38 }}
{modes}{gains}
[manoeuvres]
piloting.engines.main = {MAIN}
piloting.longest_firing_s.main = 2280
plans.wait.steps = [{{ kind = "drift" }}]
"""  # noqa: E501


class Rig:
    """What a script is given. Its times are since the start."""

    def __init__(self, flight):
        self.flight, self.software = flight, flight.computer.flight
        self.pilot, self.truth = self.software.app(Pilot), flight.bench.world.truth[0]
        self.events = []
        report = self.software.events.report

        def note(event, **values):
            self.events.append((event.name, values))
            report(event, **values)

        self.software.events.report = note

    @property
    def now_s(self):
        return self.software.clock.monotonic_s

    @property
    def attitude(self):
        return Rotation.from_quat(self.truth["q_inertial_from_body"].copy(), scalar_first=True)

    @property
    def alarms(self):
        calm = ("pilot.burn_began", "pilot.burn_ended", "attitude.acquired", "jets.unloading")
        calm += ("relative.handed_over",)
        return [event for event in self.events if event[0] not in calm]

    def read(self, name):
        return self.software.reader(name)()

    def drift(self):
        """A function that gives the velocity gained since now, beyond that of a free fall."""
        from_s, state = float(self.truth["t_s"]), [*self.truth["r_m"], *self.truth["v_m_s"]]

        def falling(_, x):
            return [*x[3:], *(-MU_M3_S2 * x[:3] / np.linalg.norm(x[:3]) ** 3)]

        def gained_m_s():
            path = solve_ivp(falling, (from_s, self.truth["t_s"]), state, rtol=1e-12, atol=1e-9)
            return self.truth["v_m_s"] - path.y[3:, -1]

        return gained_m_s

    async def finish(self, burn, within_s):
        for _ in range(round(within_s)):
            if burn.done:
                return
            await asyncio.sleep(1)
        raise AssertionError(f"{burn} is still {self.pilot.phase()}")


def fault(unit, kind, at_s=10):
    return f'[[faults]]\nunit = "{unit}"\nfault = "{kind}"\nat_s = {at_s}\n'


def load(size=HEAVY, control="thrusters", initial="", more="", **changes):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "vehicle.toml").write_text(mission_text(size, control, **changes))
        path = Path(folder, "trial.toml")
        head = 'mission = "vehicle.toml"\nduration_s = 1e5\n'
        path.write_text(f'{head}[initial]\nattitude = "pointed"\n{initial}\n{more}')
        return load_scenario(path)


def fly(script, *arguments, seed=0, **changes):
    """Runs `await script(rig)` from 8 s into a flight, and returns what that returns."""
    plan = load(*arguments, **changes)

    async def main():
        flight = Flight(plan, seed, lambda block: None, lambda packet: None)
        if plan.scenario.coasting:
            flight.director = direct(flight, plan.scenario.coasting, seed)
        flying = asyncio.create_task(flight.fly(1e5))
        await asyncio.wait([flying], timeout=8)
        scripted = asyncio.create_task(script(Rig(flight)))
        done, _ = await asyncio.wait([flying, scripted], return_when=asyncio.FIRST_COMPLETED)
        flying.cancel()
        return done.pop().result()

    return run_in_virtual_time(main())
