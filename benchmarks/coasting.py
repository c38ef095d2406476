"""Coasts beside the full loop and closed forms, and what a year of them and a waking cost."""

import csv
import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import flatsat
from benchmarks.figures import Figure
from flatsat.loading import load_scenario
from flatsat_core.astro import steering
from flatsat_core.astro.rotations import IDENTITY
from flatsat_core.astro.timescales import DAY_S
from flatsat_core.astro.vectors import ZERO
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.coasting import Coasting
from flatsat_core.mission.schema.devices import Thruster
from hil.coasting import stepping
from hil.coasting.coast import Coaster
from hil.coasting.cruise import Cruise
from hil.physics.world import World

YEAR_S = 365.25 * DAY_S

_POINTED = 'format_version = 1\ninitial.attitude = "pointed"\n'
_SROC = f"""{_POINTED}
mission = "sroc"
duration_s = {DAY_S}
truth_period_s = 600
overrides.boot_mode = "cruise"
overrides.manoeuvres.at_boot = "wait"
overrides.manoeuvres.plans.wait.steps = [{{ kind = "drift", duration_s = 1e6 }}]
overrides.devices.gnss.acquisition_s = 0
overrides.targets.space_rider.relative = {{ position_m = [0, 2000, 0], velocity_m_s = [0, 0, 0] }}
"""
_HORUS = f"""{_POINTED}
mission = "horus"
truth_period_s = 10
overrides.boot_mode = "standby"
overrides.orbit.altitude_km = 600
overrides.devices.gnss.acquisition_s = 0
"""


def _fly(text: str) -> tuple[flatsat.RunResult, float, Floats, Floats]:
    """Also the CPU time, and the last position of each body and the time of that."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.toml")).write_text(text)
        clock_s: list[float] = []
        result = flatsat.run(
            path, out=Path(folder, "run"), progress=lambda _: clock_s.append(time.process_time())
        )
        with (result.folder / "truth.csv").open() as file:
            rows = list(csv.DictReader(file))
    last = [row for row in rows if row["t_s"] == rows[-1]["t_s"]]
    r_m = np.array([[float(row[f"r_{axis}_m"]) for axis in "xyz"] for row in last])
    return result, clock_s[-1] - clock_s[0], r_m, np.array(float(rows[-1]["t_s"]))


def beside_the_loop() -> Iterator[Figure]:
    every_cycle = _SROC.replace("truth_period_s = 600", "truth_period_s = 0.01")
    _, coast_s, coasted_m, coasted_s = _fly(f"{every_cycle}\n[coasting]\n")
    _, loop_s, flown_m, flown_s = _fly(_SROC)
    assert coasted_s == flown_s == DAY_S
    apart_m = flown_m[1] - flown_m[0]
    miss_m = float(np.linalg.norm(coasted_m[1] - coasted_m[0] - apart_m))
    detail = f"at a range of {np.linalg.norm(apart_m) / 1e3:.1f} km, from 2 km"
    yield Figure("SROC, a day: relative position off the loop's, m", miss_m, None, 10, detail)
    own_m = float(np.linalg.norm(coasted_m[1] - flown_m[1]))
    yield Figure("SROC, a day: the target's position off the loop's, m", own_m, None, 10)
    detail = f"{coast_s:.2f} against {loop_s:.1f} CPU-s"
    yield Figure("SROC, a day: times faster than the loop", loop_s / coast_s, detail=detail)


def spiral(overrides: str, until_s: float, **fields: object) -> tuple[World, Coaster]:
    """HORUS on its Hall thruster, by a programme of these fields, until that is done."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.toml")).write_text(f"{_HORUS}duration_s = 1\n{overrides}")
        mission = load_scenario(path).spacecraft.mission
    (name, engine), *_ = mission.devices_of(Thruster).items()
    world = World(mission)
    world.start(IDENTITY, ZERO)
    x = world.truth[0]
    x["switch_on"][list(mission.switches).index(name)] = 1
    world.systems[0]["power"]["capacity_j"] = math.inf
    cruise = Cruise(thrusts_n=np.array([engine.thrust_n]))
    cruise.programme["duty"][0], cruise.programme["pointing"] = 1.0, steering.STEERED
    cruise.programme["axis"], cruise.programme["sun_axis"] = engine.direction, (0, 0.7, 0.7)
    for field, value in fields.items():
        cruise.programme[field] = value
    way = steering.steer(cruise.programme, tuple(x["r_m"]), tuple(x["v_m_s"]), 1.0, 0.0)
    half = np.array([1 + np.dot(engine.direction, way), *np.cross(engine.direction, way)])
    x["q_inertial_from_body"] = half / np.linalg.norm(half)
    coaster = Coaster(world, mission, Coasting())
    coaster.begin({0: cruise}, until_s)
    while coaster.t_s < until_s and coaster.leg(until_s).why <= stepping.AGAIN:
        pass
    return world, coaster


def _years() -> Iterator[Figure]:
    low = {"along_m_s": 1e4, "left_m_s": 1e4, "sunlit_only": True}
    slow = {**low, "duty": np.eye(len(Cruise().programme["duty"]))[0] * 0.02}
    spiral("", DAY_S, **slow)
    started_s = time.process_time()
    _, coaster = spiral("", YEAR_S, **slow)
    spent_s = (time.process_time() - started_s) * YEAR_S / coaster.t_s
    yield Figure("A year's spiral in low orbit, physics alone, CPU-s", spent_s, None, 3)

    result, whole_s, _, _ = _fly(f"{_HORUS}duration_s = {YEAR_S}\n[coasting]\n")
    detail = f"{len(result.coasts)} coasts"
    yield Figure("A year of HORUS, judged and written, CPU-s", whole_s, detail=detail)
    often = f"{_HORUS}duration_s = {200 * 360}\n[coasting]\nlongest_s = 300\n"
    result, spent_s, _, _ = _fly(often)
    detail = f"{result.control_cycles // len(result.coasts)} cycles each"
    yield Figure("A waking of HORUS, CPU-ms", 1e3 * spent_s / len(result.coasts), detail=detail)


def measure() -> Iterator[Figure]:
    yield from _years()
    yield from beside_the_loop()
