"""The true place from a target, its thinning and its picture, on orbits known in closed form."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from flatsat.judging import track
from flatsat.judging.proximity import proximity_signals
from flatsat.judging.signals import Block, Signal, Values
from flatsat.report.canvas import style
from flatsat.report.trajectory import trajectory_charts
from flatsat_core.mission.schema.proximity import Zone
from fsw.manoeuvres.topics import COURSE, RELATIVE_ORBIT
from hil.physics.state import TRUTH

RADIUS_M, RATE_RAD_S = 7e6, 1e-3
MISSION = SimpleNamespace(
    targets={"a": None},
    manoeuvres=SimpleNamespace(labels=["go_round"], gates={}),
    proximity=SimpleNamespace(
        targets={"a": SimpleNamespace(radius_m=5.0)}, zones={"inner": Zone(radius_m=20)}
    ),
)


def values(t_s, lead_m, tilt_rad):
    """The vehicle is on a circle as large as the target's, ahead of it and tilted about x."""
    bodies = np.zeros((len(t_s), 2), TRUTH)
    for body, ahead_m, tilt in (bodies[:, 0], lead_m, tilt_rad), (bodies[:, 1], 0.0, 0.0):
        angle, across = RATE_RAD_S * t_s + ahead_m / RADIUS_M, [0, math.cos(tilt), math.sin(tilt)]
        c, s = np.cos(angle)[:, None], np.sin(angle)[:, None]
        body["r_m"] = RADIUS_M * (c * [1, 0, 0] + s * across)
        body["v_m_s"] = RADIUS_M * RATE_RAD_S * (c * across - s * [1, 0, 0])
        body["t_s"], body["q_inertial_from_body"], body["sun_m"] = t_s, (1, 0, 0, 0), (0, 0, 1.5e11)
    beliefs = {table: np.zeros(len(t_s), table.layout) for table in (COURSE, RELATIVE_ORBIT)}
    beliefs[COURSE]["step"] = 1
    signals = {name: Signal(*each) for name, each in proximity_signals(MISSION).items()}
    return Values(Block(MISSION, bodies, *[None] * 5, beliefs), signals)


def test_a_tilted_orbit_swings_across_the_track():
    t_s = np.arange(0.0, 6000, 100)
    flown = values(t_s, 100.0, 50 / RADIUS_M)
    assert flown["ric_m.i"] == pytest.approx(100, abs=1e-3)
    assert flown["ric_m.c"] == pytest.approx(50 * np.sin(RATE_RAD_S * t_s), abs=1e-3)
    assert flown["ric_m_s.c"] == pytest.approx(0.05 * np.cos(RATE_RAD_S * t_s), abs=1e-6)
    assert flown["ric_m_s.r"] == pytest.approx(0, abs=1e-6)
    off_plane_deg = np.degrees(np.arctan2(flown["ric_m.c"], 100))
    assert flown["target_phase_deg"] == pytest.approx(90 - off_plane_deg, abs=0.01)
    assert np.isnan(flown["relative_position_error_m"]).all()


def test_a_long_path_keeps_its_ends_and_extremes_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(track, "MOST_POINTS", 500)
    path = track.Track(MISSION)
    for start_s in range(0, 60_000, 10_000):
        path.add(values(np.arange(start_s, start_s + 10_000, 5.0), 100.0, 50 / RADIUS_M))
    points = path.points
    assert 200 < len(points) <= 501
    assert (points["t_s"][0], points["t_s"][-1]) == (0, 59_995)
    assert points["position_m"][:, 2].max() == pytest.approx(50, abs=1)


def test_the_report_closes_in_on_a_zone_that_the_whole_path_would_hide():
    path, t_s = track.Track(MISSION), np.arange(3000.0)
    path.add(values(t_s, np.geomspace(300e3, 15, len(t_s)), 0.0))
    with style():
        charts = list(trajectory_charts(path))
    reaches = [chart.scale.partition("within ")[2] for chart in charts]
    assert reaches == ["300 km", "3,600 m", "60 m"]
    assert "inner: 20 m" in [entry.label for entry in charts[-1].legend]
