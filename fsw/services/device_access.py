"""Service 2: the ground's way to a device, past the apps that normally drive it."""

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.link.device_registers import registers
from flatsat_core.link.pus_layouts.device_access import MAX_HOLD_S
from fsw.app import App, FlightContext, Parameter, Rejected
from fsw.declarations import standard_request
from fsw.drivers.actuators import Actuators


class DeviceAccess(App):
    """Switches devices, reads their slots on the device bus, and commands them directly."""

    name = "devices"
    rate_hz = 0
    register_hold_s = Parameter(
        10.0,
        unit="s",
        low=0.0,
        high=MAX_HOLD_S,
        description="How long a loaded register overrides the driver",
    )

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._registers = registers(flight.mission)

    @standard_request
    def switch(self, line: str) -> None:
        """Pulse the line that switches a device, a load or a heater on or off."""
        name, _, state = line.rpartition(".")
        self.flight.execute("power.switch", name=name, on=state == "on")

    @standard_request
    def load_register(self, register: str, value: float) -> None:
        """Command a device with a value, for devices.register_hold_s."""
        device, _, _, layout = self._registers[register]
        self.command(device, self.register_hold_s, np.array(value, layout).tobytes())

    @standard_request
    def dump_register(self, register: str) -> None:
        """Report one field of a device's latest report or command."""
        device, loadable, offset, layout = self._registers[register]
        slots = self.flight.devices.commands if loadable else self.flight.devices.reports
        value = np.frombuffer(slots.bytes[slots.spans[device]], layout, 1, offset).item()
        self.flight.answer("devices.registers", {"register": register, "value": value})

    @standard_request
    def command(self, device: str, hold_s: float, data: bytes) -> None:
        """Send a device these octets in place of its driver's, for a time or until a new mode."""
        try:
            actuators = self.flight.app(Actuators)
        except InputError as error:
            raise Rejected(str(error)) from None
        actuators.override(device, data, hold_s)

    @standard_request
    def acquire(self, transaction: int, device: str) -> None:
        """Report the octets of a device's latest report."""
        reports = self.flight.devices.reports
        status, data = "ok", bytes(reports.bytes[reports.spans[device]])
        if not reports.words[reports.sequence_word(device)]:
            status, data = "never_heard", b""
        elif self.flight.reader(f"sensors.stale.{device}")():
            status = "stale"
        row = {"transaction": transaction, "status": status, "data": data}
        self.flight.answer("devices.data", row)
