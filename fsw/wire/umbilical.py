"""A carried vehicle's end of its wire, and the inhibit of its propulsion."""

import math

from flatsat_core.link import wire
from flatsat_core.link.frames.packets import split_packets
from flatsat_core.link.pus import PacketError, request_id, unpack_tc, unpack_tm
from flatsat_core.link.pus_reports import VERIFICATION_SERVICE, Stage, Verification
from flatsat_core.mission.schema.devices import Thruster
from fsw import topics
from fsw.app import App, Event, FailureCode, FlightContext, Rejected, Severity, command, telemetry
from fsw.manoeuvres.topics import STACK
from fsw.services.commands import Commands
from fsw.services.link import Link
from fsw.wire.topics import BERTH

_EXPECT = "stack.expect"


class Umbilical(App):
    """Obeys the carrier and reports to it, until the release.

    Thrusters have no power until the vehicle is free and the ground has enabled them.
    """

    separated = Event(Severity.INFO, "Released from the carrier")
    link_confirmed = Event(Severity.INFO, "The ground has been heard on the vehicle's own radio")
    propulsion = Event(Severity.LOW, "Propulsion enabled: {enabled}", enabled=bool)

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        mission = flight.mission
        assert mission.umbilical
        inhibits = mission.umbilical.inhibits
        self._inhibits = tuple(mission.devices_of(Thruster)) if inhibits is None else inhibits
        self._port = port if (port := flight.devices.umbilical) and port.mated else None
        self._held = flight.bus.table(BERTH)["held"]
        self._held[0] = bool(self._port)
        self._ledger = flight.ledger(self.name)
        self._enabled = not self._port and bool(self._ledger.get("enabled", False))
        self._modes = list(mission.modes)
        self._stack = (
            flight.bus.table(STACK) if mission.manoeuvres.plans or mission.mechanisms else None
        )
        self._mode, self._charge = flight.reader("modes.current"), flight.reader("power.charge")
        self._said: tuple[object, ...] = ()
        self._said_s = -math.inf
        self._states = 0
        self._confirmed = False
        flight.outbox.sinks.append(self._pass_verification)

    def start(self) -> None:
        self._link, self._commands = self.flight.app(Link), self.flight.app(Commands)
        self._hold()

    @command(hazardous=True)
    def enable_propulsion(self) -> None:
        """Lift the inhibit of a vehicle that has been released and checked. It outlives a reset."""
        if self._port:
            raise Rejected("the vehicle has not been released", FailureCode.WRONG_STATE)
        self._set_enabled(True)

    @command
    def inhibit_propulsion(self) -> None:
        """Take the thrusters' power away again."""
        self._set_enabled(False)

    @telemetry
    def released(self) -> bool:
        """Whether the separation switch has opened."""
        return not self._port

    @telemetry
    def linked(self) -> bool:
        """Whether the radio is locked, and a command has come by it since the boot."""
        return bool(self._link.packets_received() and self._link.in_contact())

    @telemetry
    def propulsion_enabled(self) -> bool:
        """Whether the inhibit has been lifted."""
        return self._enabled

    def step(self) -> None:
        if not (port := self._port):
            return
        if not port.mated:
            self._port, self._held[0] = None, False
            self.separated()
            return
        for data in port.receive():
            for packet in split_packets(data)[0]:
                self._take(packet)
        self._report(port)

    def _set_enabled(self, enabled: bool) -> None:
        self._enabled = self._ledger["enabled"] = enabled
        self._hold()
        self.propulsion(enabled=enabled)

    def _hold(self) -> None:
        for switch in self._inhibits:
            hold = topics.SwitchHold(switch, self.name, not self._enabled)
            self.flight.bus.publish(topics.HOLD, hold)

    def _take(self, packet: bytes) -> None:
        try:
            order = wire.Order.of(unpack_tc(packet))
        except PacketError:
            order = None
        if not order:
            self._commands.receive(packet)
            return
        flight, news = self.flight, Verification(request_id(packet), Stage.COMPLETION)
        try:
            if order.target in flight.mission.proximity.targets:
                flight.execute(_EXPECT, target=order.target)
            flight.execute("modes.set", mode=order.mode)
        except Rejected as refusal:
            news = Verification(news.request_id, Stage.START, refusal.code, str(refusal))
        flight.outbox.send(VERIFICATION_SERVICE, news.subtype, news.encode(), wire.SOURCE_ID)

    def _pass_verification(self, service: int, packet: bytes) -> None:
        asked = self._port and service == VERIFICATION_SERVICE
        if self._port and asked and unpack_tm(packet).destination_id == wire.SOURCE_ID:
            self._port.transmit(packet)

    def _report(self, port: wire.WirePort) -> None:
        """At once if something has changed, and otherwise as a heartbeat."""
        clock, stack, linked = self.flight.clock, self._stack, self.linked()
        armed, latched, propellant_kg = False, False, math.nan
        if stack is not None:
            armed, latched = stack["probe_ready"].item(0), stack["latched"].item(0)
            propellant_kg = stack["propellant_kg"].item(0)
        if linked and not self._confirmed:
            self._confirmed = True
            self.link_confirmed()
        said = self._modes.index(self._mode()), armed, latched, linked
        if said != self._said or clock.monotonic_s - self._said_s >= wire.STATE_PERIOD_S:
            self._said, self._said_s = said, clock.monotonic_s
            self._states += 1
            state = wire.State(*said, propellant_kg, self._charge())
            port.transmit(state.packet(self._states, clock.now_s))
