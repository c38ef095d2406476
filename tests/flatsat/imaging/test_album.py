import numpy as np
import pytest

from flatsat.imaging.album import MOST_KEPT, Album, Shot
from flatsat.loading import load_scenario
from flatsat.report.stills import picture
from fsw.imaging.beliefs import believed
from fsw.imaging.jobs import Job
from hil.devices.imager import _SEEN, Exposure, ImagerUnit
from tests.flatsat.imaging.imaging_rig import scenario
from vision.filtering.estimate import Estimate, Status


class Aside:
    """Has the target 1° from the boresight."""

    def predict(self, t_s, chaser=None):
        return Estimate(
            t_s=t_s, bearing=np.array([np.sin(np.radians(1)), 0, np.cos(np.radians(1))])
        )


def shot(mission, t_s, range_m, status):
    """With the target on the boresight."""
    bodies = np.zeros(2, _SEEN)
    bodies["t_s"], bodies["sun_m"] = t_s, [1e11, 0, 0]
    bodies["q_inertial_from_body"] = bodies["q_inertial_from_fixed"] = [1, 0, 0, 0]
    bodies["r_m"][1] = believed(mission, "nav_camera").mounting.apply(np.array([0, 0, range_m]))
    exposure, job = Exposure(1, t_s, bodies, {}), Job(t_s=t_s, eye="nav_camera")
    return Shot(job, exposure, bytes(64 * 48 * 2), status, Aside())


def test_it_keeps_the_first_sighting_the_nearest_and_the_last_and_spreads_the_rest(tmp_path):
    plan = load_scenario(scenario(tmp_path))
    mission = plan.spacecraft.mission
    album = Album(mission, plan.shapes)
    ranges_m = [3000, 2500, *np.geomspace(2000, 5, 60), *np.full(40, 5.5), 20]
    for t_s, range_m in enumerate(ranges_m):
        album.add(shot(mission, t_s, range_m, Status.SEARCHING if t_s < 2 else Status.BEARING_ONLY))
    stills = album.stills(64)
    kept_m = np.array([still.range_m for still in stills])
    assert len(stills) == MOST_KEPT
    assert (kept_m[0], kept_m.min(), kept_m[-1]) == pytest.approx((2000, 5, 20))
    assert np.abs(np.diff(np.log(kept_m))).max() < np.log(400) / 3
    assert picture(stills[0])[2:] == ("2 km · nav_camera", "Bearing, off by 1°")


def test_a_mounting_that_creeps_reaches_its_angle_in_its_time():
    core = np.zeros(
        1, [(n, "f8") for n in ("measuring", "measured_at_s", "period_s", "powered_at_s", "due_s")]
    )
    core["measuring"] = core["period_s"] = 1
    unit = ImagerUnit(core, np.zeros(1, [("frame", "i8"), ("time_s", "f8")]), np.zeros(1, _SEEN))
    unit.set_fault("misaligned", {"angle_deg": 0.04, "axis": "x", "over_s": 4.0})
    for core["measured_at_s"] in range(10, 16):
        unit.sample()
    angles = [unit.exposure_at(t_s).faults["misaligned"]["angle_deg"] for t_s in range(10, 16)]
    assert angles == pytest.approx([0, 0.01, 0.02, 0.03, 0.04, 0.04])
