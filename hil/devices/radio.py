"""A transceiver's control side: carrier lock, and the transmitter's switch.

Its antennas, gains and bit rates belong to the radio channel, which tells it what it hears.
"""

import math

from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.mission.schema.devices import Radio
from hil.devices.core import TIME_TOLERANCE_S


class RadioUnit:
    def __init__(self, radio: Radio, core: Records, bus: DeviceBus, truth: Records) -> None:
        self._heard_db: float | None = None
        self._acquisition_s = radio.acquisition_s - TIME_TOLERANCE_S
        self._powered = core["powered"]
        self._obeying = core["obeying"]
        self._blinded = core["blinded"]
        self._lossy = core["lossy"]
        self._carrier_since_s = core["clear_since_s"]
        self._t_s = truth["t_s"]
        self._transmitting = truth["transmitting"]
        self._transmit = bus.commands["radio"]["transmit"]
        self._report = bus.reports["radio"][["uplink_ebn0_db", "locked", "transmitting"]]

    def hear(self, ebn0_db: float | None) -> None:
        """Set the uplink's strength from now on; None if there is no carrier to lock to."""
        audible = self._powered.item(0) and not self._blinded.item(0)
        if ebn0_db is None or not (audible and math.isfinite(ebn0_db)):
            self._heard_db = None
            self._carrier_since_s[0] = math.inf
        else:
            self._heard_db = ebn0_db
            self._carrier_since_s[0] = min(self._carrier_since_s.item(0), self._t_s.item(0))

    def start_locked(self, ebn0_db: float) -> None:
        """Before its first sample, which undoes this if the unit has no power."""
        self._heard_db = ebn0_db
        self._carrier_since_s[0] = -math.inf

    @property
    def locked(self) -> bool:
        """It has been powered, and heard a carrier without a break, for its acquisition time."""
        return bool(self._t_s.item(0) - self._carrier_since_s.item(0) >= self._acquisition_s)

    @property
    def uplink_ebn0_db(self) -> float | None:
        """None without lock."""
        return self._heard_db if self.locked else None

    @property
    def transmitting(self) -> bool:
        return bool(self._transmitting.item(0))

    @property
    def frame_loss(self) -> float:
        """The share of frames, each way, that the `lossy` fault takes."""
        return float(self._lossy.item(0))

    def sample(self) -> None:
        ebn0_db = self.uplink_ebn0_db
        self._report[0] = (ebn0_db or 0.0, ebn0_db is not None, self._transmitting.item(0))

    def actuate(self) -> None:
        self._transmitting[0] = self._obeying.item(0) and self._transmit.item(0) != 0
