"""A board that cannot be reflashed: it prints lines of NMEA, CSV or JSON, in its own time."""

import struct
import time
from collections.abc import Callable, Sequence

import numpy as np

from flatsat_core.link.board.bodies import REPORTS
from flatsat_core.link.board.messages import Type
from flatsat_core.link.device_messages import Status
from flatsat_core.link.time_code import onboard_time
from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.devices import Thruster, Torquer, Wheel
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Condition, Item, Listener
from hil.boards.text.commands import Actuator, Commander
from hil.boards.text.feed import SILENCE_S, Feed
from hil.boards.text.fixes import FixReader, doubts
from hil.boards.text.intake import Intake
from hil.boards.text.mapping import MappedReader
from hil.boards.text.reader import Reader, Sample

_COMMAND = struct.Struct("<f")
_PARTING_S = 0.3  # for a program to obey the last zero, before the bench ends it
_UNTRIED = "not opened yet"  # the problem of a wire that is still making its first attempt


class TextBoard:
    """It is present while its wire is up and each device that it reads has samples.

    Nothing is owed by such a board, so `collect` never waits.
    """

    def __init__(
        self,
        name: str,
        mission: Mission,
        wire: Wire,
        listener: Listener,
        trouble: Callable[[], str] = lambda: "",
        wall: Callable[[], float] = time.perf_counter,
    ) -> None:
        """`trouble` gives a cause known from outside the wire, such as the end of a program."""
        self._trouble = trouble
        self.name, self.transport, self.place = name, wire.transport, wire.place
        self._mission, self._wire, self._listener, self._wall = mission, wire, listener, wall
        self._table = table = mission.boards[name]
        self._feeds: list[Feed] = []
        actuators = {}
        for device in table.real:
            sheet = mission.devices[device]
            reader: Reader | None = None
            if table.format == "nmea":
                reader = FixReader(1.0 / sheet.rate_hz)
            elif reading := table.read.get(device):
                reader = MappedReader(sheet.kind, reading, table, wire.stream)
            if reader:
                self._feeds.append(Feed(device, sheet, reader, wire, self._warn))
            if device in table.write and isinstance(sheet, Wheel | Torquer | Thruster):
                actuators[device] = Actuator(sheet, table.write[device], table)
        self._intake = Intake(
            wire, self._feeds, table.format == "json", lambda text: listener.printed(name, text)
        )
        self._commander = Commander(actuators, wire, table.line_end, wall)
        self._presumed_due_s = {device: 0.0 for device in actuators if device not in table.read}
        self._items: list[Item] = []
        self._t_s = 0.0
        self._openings, self._dropped = wire.openings, wire.dropped
        self._present, self._problem = False, "it has printed nothing yet"
        self._told_s, self._told = wall(), ""
        self._has_run = self._closed = False
        self._warned: set[str] = set()

    def send(self, t_s: float, items: Sequence[Item]) -> None:
        self._t_s, self._has_run = t_s, True
        self._commander.advance(t_s)
        for item in items:
            if item.type == Type.COMMAND and item.device in self._commander.actuators:
                setting = self._commander.command(item.device, *_COMMAND.unpack(item.body))
                self._presume_output(item.device, setting)
        for device, due_s in self._presumed_due_s.items():
            if self._present and t_s >= due_s:
                self._presumed_due_s[device] = t_s + 0.999 / self._mission.devices[device].rate_hz
                self._items.append(self._report(device, Sample(Status.VALID, {})))

    def collect(self, until_wall_s: float) -> list[Item]:
        self._listen()
        items, self._items = self._items, []
        now_s = self._wall()
        for feed in self._feeds:
            items += [self._report(feed.name, sample) for sample in feed.take(now_s)]
        return items

    def condition(self) -> Condition:
        """Once it is closed, as it was then."""
        if not self._closed:
            self._listen()
        intake = self._intake
        counts = {
            "lines": intake.lines,
            "unread": intake.unread + intake.splitter.overlong,
            "samples": sum(feed.samples for feed in self._feeds),
            "late": sum(feed.late for feed in self._feeds),
            "skipped_bytes": intake.skipped_octets,
            "commands": self._commander.sent,
        }
        return Condition(self._present, self._problem, counts)

    def close(self) -> None:
        self._closed = True
        self._commander.close()
        if self._table.start and self._commander.actuators:
            time.sleep(_PARTING_S)
        self._wire.close()

    def _presume_output(self, device: str, setting: float) -> None:
        """Unless its reports say what it does, which the rack then follows."""
        sheet, reading = self._mission.devices[device], self._table.read.get(device)
        if self._wire.problem or any(f.name == device and not f.fed for f in self._feeds):
            return
        if isinstance(sheet, Thruster):
            body = struct.pack("<dd", setting, sheet.thrust_n)
        elif reading and (reading.torque or isinstance(sheet, Torquer)):
            return
        else:
            body = struct.pack("<d", setting)
        self._items.append(Item(Type.OUTPUT, device, 0, body))

    def _report(self, device: str, sample: Sample) -> Item:
        actuator = self._commander.actuators.get(device)
        body = np.zeros(1, REPORTS[self._mission.devices[device].kind])
        for field, values in ((actuator.presumed() if actuator else {}) | sample.values).items():
            body[field] = values
        if "position_m" in sample.values:
            now_s = onboard_time(self._mission.epoch) + self._t_s
            for topic, doubt in doubts(sample.values, now_s).items():
                self._warn(topic, f"{device} {doubt}")
        return Item(Type.REPORT, device, sample.status, body.tobytes())

    def _warn(self, topic: str, text: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            self._listener.warned(self.name, text)

    def _listen(self) -> None:
        wire = self._wire
        arrivals = wire.receive()
        if wire.openings != self._openings:
            if self._openings:
                # Arrivals from before and after the break cannot be told apart.
                arrivals = [] if self._present and wire.stream else arrivals
                self._lose(f"the connection to {wire.place} broke")
            self._openings = wire.openings
        elif wire.dropped != self._dropped:
            self._intake.lose_place()
        self._dropped = wire.dropped
        self._intake.read(arrivals)
        now_s = self._wall()
        for feed in self._feeds:
            feed.watch(now_s)
        hungry = next((feed for feed in self._feeds if not feed.fed), None)
        if wire.problem and self._present:
            self._lose(wire.problem)
        elif wire.problem or hungry:
            self._explain(wire.problem or (hungry.diagnosis.cause() if hungry else ""), now_s)
        elif not self._present:
            self._present, self._problem, self._told = True, "", ""
            self._listener.came(self.name, f"{self._table.format.upper()} lines")

    def _lose(self, cause: str) -> None:
        self._intake.lose_place()
        for feed in self._feeds:
            feed.lose()
        if self._present:
            self._explain(cause, self._wall())

    def _explain(self, cause: str, now_s: float) -> None:
        """What it hears is given time to settle before it is told; a wire's trouble is not."""
        self._problem = cause = self._trouble() or cause
        wire = self._wire
        is_sure = self._present or (wire.problem and wire.problem != _UNTRIED)
        is_due = now_s - self._told_s >= SILENCE_S or (self._has_run and not self._told)
        if self._present:
            self._present = False
            self._intake.show_again()
        if cause != self._told and (is_sure or is_due):
            self._told_s, self._told = now_s, cause
            self._listener.went(self.name, cause)
