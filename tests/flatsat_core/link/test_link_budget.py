import math

import numpy as np
import pytest

from flatsat_core.link.link_budget import (
    bit_error_rate,
    decibels,
    dish_gain_db,
    downlink_eb_n0_db,
    eb_n0_db,
    path_loss_db,
    uplink_eb_n0_db,
)
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Station

# The slant ranges that the two studies assume.
REAVER_RANGE_M = 41_849e3
ARCH_E_RANGE_M = 408_788e3
REDU = Station(
    latitude_deg=50.0, longitude_deg=5.1, dish_m=15, noise_temperature_k=135, transmit_power_w=180
)


@pytest.mark.parametrize(
    ("mhz", "bps", "eirp_dbw", "g_over_t", "loss_db", "margin_db"),
    [
        (2035, 2000, 12.32, 19.61, 191.05, 28.47),
        (2210, 4000, 13.04, 26.91, 191.77, 32.76),
        (8465.2, 631.856e6, 35.91, 38.57, 203.43, 3.64),
        # The study works the tugs' 3800 bit/s link at the mothership's frequency.
        (2210, 3800, 13.04, 26.91, 191.77, 32.98),
    ],
)
def test_reaver_table_12_9(mhz, bps, eirp_dbw, g_over_t, loss_db, margin_db):
    assert path_loss_db(REAVER_RANGE_M, mhz * 1e6) == pytest.approx(loss_db, abs=0.01)
    achieved_db = eb_n0_db(
        eirp_dbw=eirp_dbw,
        g_over_t_db_k=g_over_t,
        range_m=REAVER_RANGE_M,
        frequency_hz=mhz * 1e6,
        rate_bit_s=bps,
        losses_db=3.0,
    )
    assert achieved_db - 5.0 == pytest.approx(margin_db, abs=0.02)


@pytest.mark.parametrize(
    ("mhz", "loss_db"), [(2027.5, 210.8), (2202.5, 211.5), (22_600, 231.8), (25_550, 232.8)]
)
def test_arch_e_path_losses(mhz, loss_db):
    assert path_loss_db(ARCH_E_RANGE_M, mhz * 1e6) == pytest.approx(loss_db, abs=0.05)


@pytest.mark.parametrize(
    ("mhz", "bps", "eirp_dbw", "g_over_t", "losses_db", "required_db", "margin_db"),
    [
        (2027.5, 3.22e6, 51.0, 0.28, 0.068, 0.9, 3.014),
        (2202.5, 8.33e6, 44.52, 19.1, 2.065, 6.4, 3.015),
        # The study prints 8.876 dB for this link, but its own rows sum to 9.36.
        (22_600, 25.22e6, 89.0, 13.53, 5.455, 10.5, 9.36),
        (25_550, 84.68e6, 53.41, 47.5, 7.17, 3.8, 6.441),
    ],
)
def test_arch_e_margins(mhz, bps, eirp_dbw, g_over_t, losses_db, required_db, margin_db):
    achieved_db = eb_n0_db(
        eirp_dbw=eirp_dbw,
        g_over_t_db_k=g_over_t,
        range_m=ARCH_E_RANGE_M,
        frequency_hz=mhz * 1e6,
        rate_bit_s=bps,
        losses_db=losses_db,
    )
    # The study rounds its path losses to 0.1 dB.
    assert achieved_db - required_db == pytest.approx(margin_db, abs=0.05)


@pytest.mark.parametrize(("mhz", "g_over_t"), [(2210, 26.91), (8465.2, 38.57)])
def test_reavers_dish_has_its_published_figure_of_merit(mhz, g_over_t):
    assert dish_gain_db(REDU, mhz * 1e6) - decibels(135) == pytest.approx(g_over_t, abs=0.02)


def test_a_radio_and_a_station_give_reavers_margin_and_a_reciprocal_uplink():
    radio = Radio(
        kind="radio",
        downlink_mhz=2210,
        downlink_bit_s=4000,
        uplink_bit_s=2000,
        transmit_power_w=18,
        antenna_gain_db=13.04 - decibels(18),
        noise_temperature_k=540,
    )
    down_db = downlink_eb_n0_db(radio, REDU, REAVER_RANGE_M)
    assert down_db - 5.0 == pytest.approx(32.76, abs=0.02)
    # Frequency cancels between dish gain and path loss. That leaves ten times the power, four
    # times the noise and half the rate.
    up_db = uplink_eb_n0_db(radio, REDU, REAVER_RANGE_M)
    assert up_db - down_db == pytest.approx(decibels(10 / 4 * 2))


def test_bit_error_rate_matches_noisy_symbols():
    noise = np.random.default_rng(0).normal(0.0, math.sqrt(0.5 / 10**0.4), 500_000)
    assert bit_error_rate(4.0) == pytest.approx(np.mean(1.0 + noise < 0.0), rel=0.05)


def test_one_error_in_100_000_takes_9_6_db():
    assert bit_error_rate(9.588) == pytest.approx(1e-5, rel=0.01)


def test_extremes_stay_physical():
    assert bit_error_rate(decibels(0.0)) == 0.5
    assert bit_error_rate(1e9) == 0.0
    assert path_loss_db(0.0, 2e9) == 0.0
