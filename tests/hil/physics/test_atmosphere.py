import sys

import erfa
import numpy as np
import pymsis
import pytest
from scipy.spatial.transform import Rotation

BOX = {"area_m2": (1.0, 1.0, 1.0), "propellant_kg": 50.0}


def fly(world, times_s):
    rows = []
    for t_s in times_s:
        world.step(t_s)
        rows.append(world.truth[0].copy())
    return np.array(rows)


def msis_kg_m3(mission, path):
    turn = Rotation.from_quat(path["q_inertial_from_fixed"], scalar_first=True)
    longitude, latitude, altitude_m = erfa.gc2gd(1, turn.inv().apply(path["r_m"]))
    assert path["altitude_m"] == pytest.approx(altitude_m, abs=1e-3)
    epoch = np.datetime64(mission.epoch.replace(tzinfo=None))
    dates = epoch + (path["t_s"] * 1e3).astype("timedelta64[ms]")
    flux = np.full(len(path), mission.environment.f107_sfu)
    ap = np.full((len(path), 7), mission.environment.ap)
    place = (np.degrees(longitude), np.degrees(latitude), altitude_m / 1e3)
    return pymsis.calculate(dates, *place, flux, flux, ap)[:, 0]


def test_density_along_the_orbit_matches_pymsis(horus, launch, within):
    path = fly(launch(horus)[0], np.arange(0.0, 5400.0, 7.0))
    within("density", np.abs(path["density_kg_m3"] / msis_kg_m3(horus, path) - 1).max(), 1e-3)


def test_density_follows_a_burn_off_the_predicted_path(plain, launch, within):
    jet = {"position_m": (0, 0, 0), "direction": (1, 0, 0), "thrust_n": 200.0, "isp_s": 300.0}
    mission = plain(["drag"], structure=BOX, devices={"jet": {"kind": "thruster"} | jet})
    world, x = launch(mission)
    x["thruster_n"][0], x["thruster_left_s"][0] = 200.0, 300.0
    path = fly(world, np.arange(0.0, 600.0, 3.0))
    assert np.ptp(path["altitude_m"]) > 50e3
    error = np.abs(path["density_kg_m3"] / msis_kg_m3(mission, path) - 1).max()
    within("density in a burn", error, 5e-3)


def test_decay_matches_the_work_done_by_corotating_air(plain, launch, within):
    mission = plain(["drag"], structure=BOX, orbit={"altitude_km": 250.0, "inclination_deg": 20.0})
    path = fly(launch(mission)[0], np.arange(0.0, 5400.0, 5.0))
    r_m, v_m_s = path["r_m"], path["v_m_s"]
    wind_m_s = np.cross([0.0, 0.0, 7.292115e-5], r_m) - v_m_s
    drag_1_s = 0.5 * 2.2 * msis_kg_m3(mission, path) * np.abs(wind_m_s).sum(axis=1) / 150.0
    work_j_kg = np.trapezoid(drag_1_s * np.sum(wind_m_s * v_m_s, axis=1), path["t_s"])
    energy = 0.5 * np.sum(v_m_s**2, axis=1) - mission.body.mu_m3_s2 / np.linalg.norm(r_m, axis=1)
    within("energy lost to drag", (energy[-1] - energy[0]) / work_j_kg - 1, 1e-3)


def test_pymsis_is_not_needed_without_drag(plain, launch, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymsis", None)
    for mission in (plain(structure=BOX), plain(["drag"], "moon", BOX)):
        world, x = launch(mission)
        world.step(400.0)
        assert x["density_kg_m3"] == 0.0
