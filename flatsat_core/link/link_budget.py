"""The radio link equation, in decibels, for a channel with white Gaussian noise."""

import math

from flatsat_core.astro.bodies import SPEED_OF_LIGHT_M_S
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Station

BOLTZMANN_DBW_K_HZ = 10.0 * math.log10(1.380649e-23)


def decibels(ratio: float) -> float:
    """A power ratio in dB, or watts in dBW. No power at all is minus infinity."""
    return 10.0 * math.log10(ratio) if ratio else -math.inf


def path_loss_db(range_m: float, frequency_hz: float) -> float:
    """Free-space loss between isotropic antennas; never a gain, however close they are."""
    return max(0.0, 2.0 * decibels(4.0 * math.pi * range_m * frequency_hz / SPEED_OF_LIGHT_M_S))


def eb_n0_db(
    *,
    eirp_dbw: float,
    g_over_t_db_k: float,
    range_m: float,
    frequency_hz: float,
    rate_bit_s: float,
    losses_db: float = 0.0,
) -> float:
    """Energy per information bit over noise density. `losses_db` is all but free-space loss."""
    received_dbw = eirp_dbw - path_loss_db(range_m, frequency_hz) - losses_db
    return received_dbw + g_over_t_db_k - BOLTZMANN_DBW_K_HZ - decibels(rate_bit_s)


def dish_gain_db(station: Station, frequency_hz: float) -> float:
    """On boresight, over an isotropic antenna."""
    rim_wavelengths = math.pi * station.dish_m * frequency_hz / SPEED_OF_LIGHT_M_S
    return decibels(station.dish_efficiency * rim_wavelengths**2)


def downlink_eb_n0_db(radio: Radio, station: Station, range_m: float) -> float:
    """With the dish on the spacecraft, and the station within an antenna's field of view."""
    frequency_hz = radio.downlink_mhz * 1e6
    return eb_n0_db(
        eirp_dbw=decibels(radio.transmit_power_w) + radio.antenna_gain_db,
        g_over_t_db_k=dish_gain_db(station, frequency_hz) - decibels(station.noise_temperature_k),
        range_m=range_m,
        frequency_hz=frequency_hz,
        rate_bit_s=radio.downlink_bit_s,
        losses_db=radio.loss_db,
    )


def uplink_eb_n0_db(radio: Radio, station: Station, range_m: float) -> float:
    """With the antennas pointed as for the downlink."""
    frequency_hz = radio.uplink_mhz * 1e6
    return eb_n0_db(
        eirp_dbw=decibels(station.transmit_power_w) + dish_gain_db(station, frequency_hz),
        g_over_t_db_k=radio.antenna_gain_db - decibels(radio.noise_temperature_k),
        range_m=range_m,
        frequency_hz=frequency_hz,
        rate_bit_s=radio.uplink_bit_s,
        losses_db=radio.loss_db,
    )


def downlink_margin_db(radio: Radio, station: Station, range_m: float) -> float:
    return downlink_eb_n0_db(radio, station, range_m) - radio.downlink_required_db


def uplink_margin_db(radio: Radio, station: Station, range_m: float) -> float:
    return uplink_eb_n0_db(radio, station, range_m) - radio.uplink_required_db


def bit_error_rate(eb_n0_db: float) -> float:
    """Of uncoded coherent BPSK, and equally of Gray-coded QPSK and OQPSK."""
    # The rate underflows to zero near 29 dB; the cap keeps the power from overflowing.
    return 0.5 * math.erfc(10.0 ** (min(eb_n0_db, 40.0) / 20.0))
