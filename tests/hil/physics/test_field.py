import erfa
import numpy as np
import ppigrf
from scipy.spatial.transform import Rotation


def test_field_along_a_polar_orbit_matches_ppigrf(horus, launch, within):
    world, x = launch(horus, omega=(0.01, 0.02, -0.03))
    rows = []
    for t_s in np.arange(0.0, 5400.0, 13.7):
        world.step(t_s)
        rows.append(x.copy())
    path = np.array(rows)
    day = erfa.cal2jd(horus.epoch.year, horus.epoch.month, horus.epoch.day)
    days = day[1] + path["t_s"] / 86_400
    to_fixed = Rotation.from_matrix(erfa.c2t06a(day[0], days + 69.184 / 86_400, day[0], days, 0, 0))
    longitude, latitude, radius_m = erfa.p2s(to_fixed.apply(path["r_m"]))
    place = (radius_m / 1e3, 90 - np.degrees(latitude), np.degrees(longitude))
    up_nt, south_nt, east_nt = ppigrf.igrf_gc(*place, horus.epoch.replace(tzinfo=None))
    from_local = Rotation.from_euler("ZY", np.column_stack((longitude, np.pi / 2 - latitude)))
    expected_nt = from_local.apply(np.vstack((south_nt, east_nt, up_nt)).T)
    attitude = Rotation.from_quat(path["q_inertial_from_body"], scalar_first=True)
    flown_nt = 1e9 * (to_fixed * attitude).apply(path["field_body_t"])
    within("field, nT", np.linalg.norm(flown_nt - expected_nt, axis=1).max(), 2.0)
