"""The judge's elements, on a path that is integrated with zonal gravity."""

import math

import numpy as np
import pytest

from flatsat.judging.orbits import orbit_signals
from flatsat.judging.signals import Block, Values, signals_of
from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.elements import Elements, state_from_elements
from flatsat_core.astro.propagation import propagate
from hil.physics.state import TRUTH


def test_the_mean_altitude_is_the_mean_of_the_osculating_one(horus):
    mu, count = EARTH.mu_m3_s2, 200
    start = state_from_elements(Elements(7e6, 0.01, *np.radians([60, 40, 0, 0])), mu)
    period_s = math.tau * math.sqrt(7e6**3 / mu)
    states = np.zeros((count, 1), TRUTH)
    r_m, v_m_s = propagate(EARTH, (0.0, 0.0, 1.0), *start, np.arange(count) * period_s / count)
    states["r_m"][:, 0], states["v_m_s"][:, 0] = r_m, v_m_s
    states["q_inertial_from_fixed"] = 1, 0, 0, 0
    values = Values(Block(horus, states, None, None, None, None), signals_of(horus))

    axes_m = 1 / (2 / np.linalg.norm(r_m, axis=1) - (v_m_s**2).sum(axis=1) / mu)
    assert np.ptp(axes_m) > 14e3
    assert values["mean_altitude_km"] == pytest.approx((axes_m.mean() - 6378137) / 1e3, abs=0.1)
    first = [values[name][0] for name in ("eccentricity", "inclination_deg", "raan_deg")]
    assert first == pytest.approx([0.01, 60, 40])
    assert values["periapsis_km"][0] == pytest.approx(7000 * 0.99 - 6378.137)


def test_edelbaum_to_a_body_is_what_reavers_study_gives_for_its_first_tug(horus):
    mission = horus.model_copy(update={"targets": {"hub": None}})
    states = np.zeros((1, 2), TRUTH)
    for row, (axis_m, *plane_deg) in enumerate([(42164.2e3, 0.07, 89.69), (42875e3, 7.0, 64.0)]):
        elements = Elements(axis_m, 0.0, *np.radians([*plane_deg, 0, 0]))
        states["r_m"][0, row], states["v_m_s"][0, row] = state_from_elements(
            elements, EARTH.mu_m3_s2
        )
    states["q_inertial_from_fixed"] = 1, 0, 0, 0
    _, signal = orbit_signals(mission)["edelbaum_to_m_s.hub"]
    assert signal(Block(mission, states, None, None, None, None)) == pytest.approx([582.0], abs=0.5)
