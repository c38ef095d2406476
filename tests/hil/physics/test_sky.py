import numpy as np
from scipy.spatial.transform import Rotation

from flatsat_core.astro.ephemeris import companion_state, sun_state
from flatsat_core.astro.frames import q_inertial_from_fixed
from flatsat_core.astro.timescales import Epoch


def test_the_horus_studys_longest_eclipse(plain, launch, within):
    world, x = launch(plain(orbit={"semi_major_axis_km": 6640.75, "inclination_deg": 90.0}))
    dark_s = 0.0
    for cycle in range(15_000, 39_000):
        world.step(cycle * 0.1)
        dark_s += 0.1 * (1.0 - x["sunlit"])
    within("eclipse less 36.82, min", dark_s / 60 - 36.82, 0.01)


def test_interpolation_stays_with_the_full_models(plain, launch, within):
    mission = plain()
    world, x = launch(mission)
    world.step(899.9)
    when = (mission.body, Epoch(mission.epoch), 899.9)
    within("Sun, m", np.linalg.norm(x["sun_m"] - sun_state(*when)[0]), 1e3)
    within("Moon, m", np.linalg.norm(x["companion_m"] - companion_state(*when)[0]), 1e3)
    ours, exact = Rotation.from_quat([x["q_inertial_from_fixed"], q_inertial_from_fixed(*when)])
    within("frame, arcsec", np.degrees((ours.inv() * exact).magnitude()) * 3600, 0.01)


def test_the_earth_shades_a_lunar_orbiter_in_the_total_eclipse_of_march_2026(plain, launch):
    def most_light(epoch):
        orbits = [{"altitude_km": 100.0, "true_anomaly_deg": angle} for angle in (0.0, 180.0)]
        return max(launch(plain(body="moon", epoch=epoch, orbit=o))[1]["sunlit"] for o in orbits)

    assert most_light("2026-03-03T11:34:00Z") == 0.0
    assert most_light("2026-03-03T05:00:00Z") == 1.0
