import asyncio

import numpy as np
import pytest
from pytest import approx

from flatsat.flight import Flight, fly_to_the_end
from flatsat.loading import load_scenario
from flatsat_core.astro.relative import to_ric
from flatsat_core.errors import InputError
from flatsat_core.loop import run_in_virtual_time
from fsw.app import Rejected
from fsw.manoeuvres.topics import RELATIVE_ORBIT
from fsw.topics import RELATIVE
from tests import sight_rig

pytestmark = pytest.mark.slow
SCENARIO = """
extends = "horus/inspection"
remove = ["procedure"]
checks = []
[overrides]
control_rate_hz = 4
devices.nav_camera.size_px = [256, 256]
targets.derelict.relative.position_m = [0, -{range_m}, 0]
targets.other = {{relative.position_m = [0, 5000, 0], structure = {sheet}}}
proximity.targets.derelict = {{radius_m = 8.7, structure = {sheet}}}
proximity.targets.other = {{radius_m = 8.7, structure = {sheet}}}
proximity.navigation.tracking.sigma_m = [5, 20, 5]
manoeuvres.at_boot = "look"
manoeuvres.plans.look.steps = [{{kind = "drift", duration_s = 999, frame_period_s = {period_s}}}]
[overrides.devices.narrow]
kind = "camera"
boresight = [-1, 0, 0]
field_of_view_deg = 20
size_px = [256, 256]
"""
SHEET = "{dry_mass_kg = 2000, inertia_kg_m2 = [[5420, 0, 0], [0, 2519, 0], [0, 0, 4668]]}"


class Flying:
    def __init__(self, plan):
        self.flight = Flight(plan, 0, lambda _: None, lambda _: None)
        self.ground, self.board = self.flight.ground.api, self.flight.computer.flight
        self.row, self.events = self.board.bus.table(RELATIVE_ORBIT)[0], []
        self.board.events.listeners.append(lambda e, values: self.events.append((e.name, values)))

    def read(self, name):
        return self.board.reader(name)()

    @property
    def error_m(self):
        own, target = self.flight.bench.world.truth[[0, 1 + (self.row["position_m"][1] < 0)]]
        true = to_ric(target["r_m"], target["v_m_s"], own["r_m"], own["v_m_s"])
        return self.row["position_m"] - true[:3] + true[3:] * (own["t_s"] - self.row["at_s"])

    def cover(self, *units):
        for unit in units:
            self.flight.bench.devices.imagers[unit].set_fault("covered", {})

    def sources(self):
        return [values["source"] for _, values in self.events if "source" in values]


def fly(folder, script, range_m=60, period_s=5):
    path = folder / "scenario.toml"
    path.write_text(SCENARIO.format(range_m=range_m, period_s=period_s, sheet=SHEET), "utf-8")
    plan = load_scenario(path)

    async def both():
        flying = Flying(plan)
        task = asyncio.create_task(fly_to_the_end(flying.flight, plan, 900))
        try:
            await script(flying)
            assert not task.done() and not flying.read("vision.failures")
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)

    run_in_virtual_time(both())


def test_rendered_frames_give_a_pose_at_the_pace_asked_and_it_lapses_when_covered(tmp_path):
    async def script(f):
        await asyncio.sleep(40.1)
        assert f.sources() == ["position", "pose"] and f.read("vision.camera") == "narrow"
        frames = f.read("vision.frames_used")
        await asyncio.sleep(40)
        assert f.read("vision.frames_used") - frames == 8
        assert f.read("vision.status") == "tracking" and not f.row["ambiguous"]
        assert np.abs(f.error_m).max() < 0.05
        own, target = f.flight.bench.world.truth[:2]
        assert abs(f.row["q_inertial_from_target"] @ target["q_inertial_from_body"]) > 0.9999
        carried_m = np.linalg.norm(f.board.bus.table(RELATIVE)[0]["origin_m"])
        assert carried_m == approx(np.linalg.norm(target["r_m"] - own["r_m"]), abs=0.02)
        assert not [name for name, _ in f.events if name in ("vision.coasting", "fdir.symptom")]
        f.cover("nav_camera", "narrow", "lidar")
        await asyncio.sleep(15)
        assert f.read("relative.source") == "none" and f.row["valid"]

    fly(tmp_path, script)


def test_covered_it_never_rises_above_the_ground(tmp_path):
    async def script(f):
        f.cover("nav_camera", "narrow", "lidar")
        await f.ground.send_target_orbit("derelict", within_s=60)
        await asyncio.sleep(30)
        assert f.sources() == ["ground"] and not f.row["has_attitude"]

    fly(tmp_path, script)


def test_the_ground_hands_over_to_bearings_and_a_new_target_starts_from_its_own_data(tmp_path):
    async def script(f):
        await asyncio.sleep(5)
        assert not f.row["valid"]
        for name in "other", "derelict":
            await f.ground.send_target_orbit(name, within_s=60)
        await asyncio.sleep(30)
        assert f.sources() == ["ground", "bearing"]
        sigmas_m = np.sqrt(f.row["covariance"].diagonal())
        assert (np.abs(f.error_m) < 4 * sigmas_m[:3]).all() and sigmas_m[2] < 2 < sigmas_m[1]
        await f.ground.send("manoeuvres.run", plan="look", target="other")
        await asyncio.sleep(3)
        assert f.read("relative.source") == "ground"
        assert f.read("relative.range_m") == approx(5000, abs=100)

        with pytest.raises(InputError, match="did you mean derelict"):
            f.ground.target_orbit("derelikt")
        state = f.ground.target_orbit("other").arguments(f.flight.ground.control.epoch_onboard_s)
        for wrong, why in (
            ({"at": state["at"] + 1e6}, "a week"),
            ({key: state[key] / 1000 for key in ("x_m", "y_m", "z_m")}, "meets the surface"),
            ({key: state[key] * 2 for key in ("vx_m_s", "vy_m_s", "vz_m_s")}, "not closed"),
        ):
            with pytest.raises(Rejected, match=why):
                f.board.execute("relative.set_target_orbit", target="other", **state | wrong)

    with sight_rig.standing_in():
        fly(tmp_path, script, range_m=3000)
