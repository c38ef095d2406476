"""The data buses: what of each cycle's messages gets across, and the controller's counts of it.

A cycle's bit times begin when the computer sends its commands. Those go first, and the reports of
the next cycle get what is left, in the order of `traffic`. A message that does not fit goes on in
the next cycle. The devices follow the controller to whichever bus it selects.
"""

import math
from dataclasses import dataclass

import numpy as np

from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Records, kernel
from flatsat_core.link.bus_controller import COUNTS, COUNTS_WRAP, HEAD
from flatsat_core.link.bus_traffic import LONGEST_WAIT_S, Flow, traffic
from flatsat_core.link.device_bus import DeviceBus, Slots
from flatsat_core.link.device_messages import LAST_SEQUENCE
from flatsat_core.mission.schema.mission import Mission
from hil.data_buses_noise import Noise
from hil.devices.core import TIME_TOLERANCE_S
from hil.faults.kinds import Values
from hil.random_streams import generator

_QUEUE = np.dtype(
    [
        ("first_word", "u8"),
        ("end_word", "u8"),
        ("bits", "f8"),
        ("is_command", "?"),
        ("sequence", "i8"),  # of the last message that was sent or given up
        ("sent_bits", "f8"),  # of the one that waits
        ("waited_cycles", "i8"),
        ("crossed", "?"),  # in this cycle
    ],
    align=True,
)
# Of the bus in use. The counts are those since the last `_collect`.
_WIRE = np.dtype(
    [
        ("cycle_bits", "f8"),  # that no babbler takes
        ("free_bits", "f8"),
        ("longest_wait_cycles", "i8"),
        ("held", "?"),  # what crosses is not stored, since a fault has its say first
        ("busy_bits", "f8"),
        ("messages", "i8"),
        ("unsent", "i8"),
    ],
    align=True,
)


@kernel
def _carry(queues: Records, source: Records, target: Records, wires: Records) -> None:
    wire, commands = wires[0], queues[0].is_command
    if commands:
        wire.free_bits = wire.cycle_bits
    free_bits = wire.free_bits
    for i in range(len(queues)):
        queue = queues[i]
        queue.crossed = False
        if source[queue.first_word] == queue.sequence:
            continue
        if queue.bits - queue.sent_bits <= free_bits:
            free_bits -= queue.bits - queue.sent_bits
            queue.crossed = True
            if not wire.held:
                wire.messages += 1
                for word in range(queue.first_word, queue.end_word):
                    target[word] = source[word]
        else:
            queue.sent_bits += free_bits
            free_bits = 0.0
            queue.waited_cycles += 1
            if queue.waited_cycles <= wire.longest_wait_cycles:
                continue
            wire.unsent += commands
        queue.sequence = source[queue.first_word]
        queue.sent_bits = 0.0
        queue.waited_cycles = 0
    wire.busy_bits += wire.free_bits - free_bits
    wire.free_bits = free_bits


@dataclass
class _Bus:
    noise: Noise
    silent: bool = False
    babble: float = 0.0
    busy_s: float = 0.0
    messages: int = 0
    errors: int = 0
    unsent: int = 0


class _Direction:
    def __init__(
        self, flows: list[Flow], source: Slots, target: Slots, wire: Records, commands: bool
    ) -> None:
        self.source, self.target, self.commands = source.bytes, target.bytes, commands
        flows = [flow for flow in flows if flow.is_command == commands]
        self.messages = [(source.spans[flow.unit], flow.bits) for flow in flows]
        self.queues = queues = np.zeros(len(flows), _QUEUE)
        queues["first_word"] = [span.start // 2 for span, _ in self.messages]
        queues["end_word"] = [span.stop // 2 for span, _ in self.messages]
        queues["bits"] = [flow.bits for flow in flows]
        queues["is_command"] = commands
        self.carry = bind(_carry, queues, source.words, target.words, wire)


class DataBuses:
    """Joins the bench's end of the device wires to a flight end, for a mission with `[buses]`."""

    def __init__(self, mission: Mission, seed: int) -> None:
        self._mission = mission
        table = mission.buses
        self._buses = {name: _Bus(Noise(table, generator(seed, name))) for name in table.units}
        self._selected, self._in_use = 0, self._buses[table.units[0]]
        self._wire = np.zeros(1, _WIRE)
        self._wire["longest_wait_cycles"] = math.ceil(LONGEST_WAIT_S * mission.control_rate_hz)
        self._command_sequence = self._report_sequence = 0
        self._now_s = self._collected_s = self._reported_s = 0.0
        self._report_due_s = 1.0 - TIME_TOLERANCE_S
        self._follow_faults()

    def connect(self, bench: DeviceBus, flight: DeviceBus) -> None:
        flows, wire = traffic(self._mission), self._wire
        self._reports = _Direction(flows, bench.reports, flight.reports, wire, False)
        self._commands = _Direction(flows, flight.commands, bench.commands, wire, True)
        self._report = flight.reports.bytes[flight.reports.controller]
        self._command_words = flight.commands.bytes[flight.commands.controller].cast("H")

    def carry_reports(self, t_s: float) -> None:
        self._now_s = t_s
        self._reports.carry()
        if self._held:
            self._deliver(self._reports)
        if t_s >= self._report_due_s:
            self._report_due_s += (t_s - self._report_due_s) // 1.0 + 1.0
            self._write_report(t_s)

    def carry_commands(self, _: float) -> None:
        if self._command_words[0] != self._command_sequence:
            self._select()
        self._commands.carry()
        if self._held:
            self._deliver(self._commands)

    def set_fault(self, unit: str, fault: str, values: Values | None) -> None:
        self._collect()
        bus = self._buses[unit]
        if fault == "silent":
            bus.silent = values is not None
        elif fault == "babbling":
            bus.babble = values["share"] if values else 0.0
        else:
            bus.noise.bit_error_rate = values["bit_error_rate"] if values else 0.0
        self._follow_faults()

    def _select(self) -> None:
        """A bus that is not there leaves the choice as it was."""
        self._command_sequence, _, selected = HEAD.unpack(self._command_words)
        if selected != self._selected and selected < len(self._buses):
            self._collect()
            self._selected, self._in_use = selected, list(self._buses.values())[selected]
            self._follow_faults()

    def _follow_faults(self) -> None:
        bus, mission = self._in_use, self._mission
        bits = (1 - bus.babble) * mission.buses.bit_s / mission.control_rate_hz
        self._wire["cycle_bits"] = self._wire["free_bits"] = bits
        self._wire["held"] = self._held = bus.silent or bus.noise.bit_error_rate > 0

    def _deliver(self, direction: _Direction) -> None:
        bus, crossed = self._in_use, direction.queues["crossed"].tolist()
        if bus.silent:
            bus.unsent += direction.commands * sum(crossed)
            return
        for (span, bits), has_crossed in zip(direction.messages, crossed, strict=True):
            if not has_crossed:
                continue
            if (data := bus.noise.received(bytes(direction.source[span]), bits)) is None:
                bus.errors += 1
            else:
                bus.messages += 1
                direction.target[span] = data

    def _collect(self) -> None:
        """Book what has passed to the bus that carried it."""
        *settings, busy_bits, messages, unsent = self._wire.item(0)
        self._wire[0] = (*settings, 0.0, 0, 0)
        span_s, self._collected_s = self._now_s - self._collected_s, self._now_s
        self._in_use.messages += messages
        self._in_use.unsent += unsent
        for bus in self._buses.values():
            if not bus.silent:
                own_s = busy_bits / self._mission.buses.bit_s if bus is self._in_use else 0.0
                bus.busy_s += bus.babble * span_s + own_s

    def _write_report(self, t_s: float) -> None:
        self._collect()
        span_s, self._reported_s = t_s - self._reported_s, t_s
        if self._command_sequence:
            self._report_sequence = self._report_sequence % LAST_SEQUENCE + 1
            HEAD.pack_into(self._report, 0, self._report_sequence, 0, self._selected)
        for i, bus in enumerate(self._buses.values()):
            load, bus.busy_s = min(1.0, bus.busy_s / span_s), 0.0
            counts = bus.messages % COUNTS_WRAP, bus.errors % COUNTS_WRAP, bus.unsent % COUNTS_WRAP
            COUNTS.pack_into(self._report, HEAD.size + i * COUNTS.size, load, *counts)
