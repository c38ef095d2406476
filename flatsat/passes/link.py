"""The downlink for which Doppler and margin are given: a mission's radio, options, or both."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from flatsat_core.link.link_budget import decibels, dish_gain_db, eb_n0_db
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.stations import Station

_UNCODED_BPSK_DB = 9.6  # for one error in 100,000 bits
_REFERENCE_RANGE_M = 1e6
_LIMITS = {
    "frequency_mhz": ("--frequency-mhz", 1.0, 1e6),
    "eirp_dbw": ("--eirp-dbw", -100.0, 200.0),
    "g_over_t_db_k": ("--g-over-t", -100.0, 100.0),
    "rate_bit_s": ("--rate", 1e-3, 1e12),
    "loss_db": ("--loss-db", 0.0, 200.0),
    "required_db": ("--required-db", -10.0, 100.0),
}


@dataclass(frozen=True)
class Link:
    """With no G/T, each station's follows from its dish and its noise temperature."""

    frequency_mhz: float | None = None
    eirp_dbw: float | None = None
    g_over_t_db_k: float | None = None
    rate_bit_s: float | None = None
    loss_db: float | None = None
    required_db: float | None = None

    def completed(self, radio: Radio | None, stations: Mapping[str, Station]) -> "Link":
        """These options checked, with what they leave out taken from a radio."""
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) is not None}
        for name, value in given.items():
            option, least, most = _LIMITS[name]
            if not least <= value <= most:
                raise InputError(f"{option}: must be from {least:g} to {most:,.0f}, not {value:g}")
        if radio:
            own = Link(
                frequency_mhz=radio.downlink_mhz,
                eirp_dbw=decibels(radio.transmit_power_w) + radio.antenna_gain_db,
                rate_bit_s=radio.downlink_bit_s,
                loss_db=radio.loss_db,
                required_db=radio.downlink_required_db,
            )
            return replace(own, **given)
        if given.keys() <= {"frequency_mhz"}:
            return self
        needed = ["frequency_mhz", "eirp_dbw", "rate_bit_s"]
        if not all("dish_m" in station.model_fields_set for station in stations.values()):
            needed.append("g_over_t_db_k")
        if missing := [_LIMITS[name][0] for name in needed if name not in given]:
            raise InputError(f"a link margin also needs {' and '.join(missing)}")
        return replace(Link(loss_db=0.0, required_db=_UNCODED_BPSK_DB), **given)

    def margin_db(self, station: Station, range_m: Floats) -> Floats | None:
        if self.frequency_mhz is None or self.eirp_dbw is None or self.rate_bit_s is None:
            return None
        frequency_hz, g_over_t_db_k = self.frequency_mhz * 1e6, self.g_over_t_db_k
        if g_over_t_db_k is None:
            noise_db_k = decibels(station.noise_temperature_k)
            g_over_t_db_k = dish_gain_db(station, frequency_hz) - noise_db_k
        reference_db = eb_n0_db(
            eirp_dbw=self.eirp_dbw,
            g_over_t_db_k=g_over_t_db_k,
            range_m=_REFERENCE_RANGE_M,
            frequency_hz=frequency_hz,
            rate_bit_s=self.rate_bit_s,
            losses_db=self.loss_db or 0.0,
        )
        further_db = 20.0 * (np.log10(range_m) - math.log10(_REFERENCE_RANGE_M))
        return np.asarray(reference_db - further_db - (self.required_db or 0.0))

    @property
    def summary(self) -> str:
        if self.frequency_mhz is None:
            return ""
        words = f"Downlink {self.frequency_mhz:.10g} MHz"
        if self.eirp_dbw is None or self.rate_bit_s is None:
            return words
        g_over_t = "" if self.g_over_t_db_k is None else f"G/T {self.g_over_t_db_k:g} dB/K, "
        return (
            f"{words}, {self.rate_bit_s / 1e3:,.10g} kbit/s, EIRP {self.eirp_dbw:.1f} dBW, "
            f"{g_over_t}losses {self.loss_db:g} dB; margin over Eb/N0 of {self.required_db:g} dB"
        )
