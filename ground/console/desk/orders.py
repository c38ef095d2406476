"""The operators' commands: checked, confirmed, armed, queued and withdrawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flatsat_core.errors import InputError
from flatsat_core.link.pus import command_packet
from flatsat_core.link.pus_requests import NOT_ARMED, hazards_of
from flatsat_core.link.time_code import LATEST_S
from ground.command_record import WITHHELD, CommandRecord, call_text
from ground.console import operations, views
from ground.console.contract import Conflict, NotFound
from ground.console.desk.json_values import ArgumentReader
from ground.console.desk.keys import Keys, stored_key
from ground.control import Control
from ground.errors import CommandFailed
from ground.sender import sending_as
from ground.waiting import now_s

_ARM = "arming.arm"
_ARMING_ATTEMPTS = 3


@dataclass(frozen=True)
class Order:
    """A command that has been checked."""

    name: str
    arguments: Mapping[str, object]
    at_s: float | None = None
    hazards: Mapping[str, int] = field(default_factory=dict)


class Orders:
    """What is queued here goes up at the station's next poll, so never during a pause."""

    def __init__(self, control: Control) -> None:
        self._control, self._commander = control, control.commander
        self._reader = ArgumentReader(control.dictionary)
        self._armed: dict[CommandRecord, tuple[Order, int]] = {}
        """With the number of the attempt."""
        self.keys = Keys(control.commander)

    def check(self, ask: operations.Command) -> views.CheckedCommand:
        order = self._read(ask)
        values = self._control.dictionary.commands[order.name].check(order.arguments)
        return views.CheckedCommand(call_text(order.name, values), list(order.hazards))

    def send(self, ask: operations.SendCommand, sender: str) -> CommandRecord:
        order = self._read(ask)
        if order.hazards and not ask.confirmed:
            others = [name for name in order.hazards if name != order.name]
            what = f"carries the hazardous {', '.join(others)}" if others else "is hazardous"
            raise Conflict(f"{order.name} {what}, so it must be confirmed; nothing was sent")
        self.keys.remember(record := self.queue(order, sender, key=stored_key(ask)))
        return record

    def queue(self, order: Order, sender: str, attempt: int = 1, key: str = "") -> CommandRecord:
        """Its armings go just ahead of it, so they hold however long the queue waits."""
        armings: list[CommandRecord] = []
        try:
            with sending_as(sender):
                for hazard, uses in order.hazards.items():
                    arming = {"command": hazard, "uses": uses}
                    armings.append(self._commander.submit(_ARM, arming))
                record = self._commander.submit(order.name, order.arguments, order.at_s, key=key)
        except (InputError, CommandFailed) as error:
            for arming_record in armings:
                self._commander.withdraw(arming_record)
            if isinstance(error, InputError):
                raise
            raise Conflict(f"{order.name}: {error.reason}") from None
        if armings:
            self._armed[record] = order, attempt
        return record

    def withdraw(self, command_id: int) -> CommandRecord:
        """A command and its armings leave together, whichever of them is named."""
        named = next((each for each in self._commander.log if each.id == command_id), None)
        if named is None:
            raise NotFound(f"there is no command {command_id}")
        if named.automatic:
            raise Conflict(f"{named.name}: is the ground's own, and cannot be withdrawn")
        if named.stage != "queued":
            raise Conflict(f"{named.name}: is no longer in the queue; it is {named.stage}")
        group = self._group_of(named)
        self._armed.pop(record := group[-1], None)
        for each in group:
            self._commander.withdraw(each)
        self._control.waiters.notify()  # a procedure may be waiting for it
        return record

    def step(self) -> None:
        """Repeats a command that did nothing because a break or a reset ended its arming."""
        for record in [each for each in self._armed if each.done or "scheduled" in each.stages]:
            order, attempt = self._armed.pop(record)
            if NOT_ARMED not in record.failure or attempt >= _ARMING_ATTEMPTS:
                continue
            # Behind a later command, a repeat would run out of order.
            if record is [each for each in self._commander.log if not each.automatic][-1]:
                try:
                    self.queue(order, record.sender, attempt + 1)
                except InputError:
                    continue  # the failure of the first attempt stands

    def _group_of(self, named: CommandRecord) -> list[CommandRecord]:
        """A command after its armings, by the log, since they may be from an earlier run."""
        log = [each for each in self._commander.log if not each.automatic]
        end = log.index(named)
        while log[end].name == _ARM and end + 1 < len(log):
            end += 1
        command, start = log[end], end
        hazards = self._hazards(command) if command.stage == "queued" else set()
        while start and (before := log[start - 1]).name == _ARM and before.sender == command.sender:
            if before.arguments["command"] not in hazards:
                break
            hazards.remove(str(before.arguments["command"]))
            start -= 1
        return log[start : end + 1] if named in log[start : end + 1] else [named]

    def _hazards(self, record: CommandRecord) -> set[str]:
        dictionary = self._control.dictionary
        command = dictionary.commands[record.name]
        rows = (
            [] if WITHHELD in record.arguments.values() else command.instructions(record.arguments)
        )
        return set(hazards_of(dictionary, command, rows))

    def _read(self, ask: operations.Command) -> Order:
        control, dictionary = self._control, self._control.dictionary
        command, arguments = (
            dictionary.commands[ask.name],
            self._reader.read(ask.name, ask.arguments),
        )
        hazards = hazards_of(dictionary, command, command.instructions(arguments))
        packet = command_packet(dictionary, ask.name, arguments, 0)
        if (at_s := ask.at_s) is not None:
            if at_s <= now_s():
                raise InputError(f"{ask.name}: its time passed {now_s() - at_s:.1f} s ago")
            if not control.clock.tag(at_s) < LATEST_S:
                raise InputError(
                    f"{ask.name}: its time is beyond the on-board clock's last, in 2136"
                )
            insertion = {"time": control.clock.tag(at_s), "request": packet}
            packet = command_packet(dictionary, "schedule.insert", insertion, 0)
        control.link.end.segments(packet)
        return Order(ask.name, arguments, at_s, hazards)
