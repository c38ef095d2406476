"""The calls with which a procedure commands the spacecraft."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.link.pus_requests import NOT_ARMED, hazards_of
from flatsat_core.link.time_code import onboard_time
from ground.command_record import CommandRecord, call_text
from ground.control import Contact, Control
from ground.errors import CommandFailed, CommandLost
from ground.log import Log
from ground.passes import Pass
from ground.steps import conductor
from ground.waiting import Awaited, countdown, now_s

Moment: TypeAlias = float | datetime | str
Commands: TypeAlias = CommandRecord | Iterable[CommandRecord]

_HOW_TO_ARM = ": pass arm=True, or await ground.arm(name) before it"
_ARMING_ENDED = "it did not run, because its arming had ended when it arrived; send it again"
_ARMING_ATTEMPTS = 3
# What a wait that runs out leaves behind, by the command's stage.
_PROSPECTS = {
    "queued": ", so it is withdrawn, and will not run",
    "radiated": ", so it cannot be withdrawn, and may still run, even in a later pass",
    "acknowledged": ", so the spacecraft has it",
}


class CommandCalls:
    """The part of `Ground` that sends commands and follows them."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._last_command_s = 0.0
        self._last_issued: CommandRecord | None = None
        self.dictionary = control.dictionary
        self.commands: Log[CommandRecord] = control.commander.log

    @property
    def now_s(self) -> float:
        return now_s()

    @property
    def contact(self) -> Contact | None:
        """The contact that is under way."""
        return self._control.contact

    @property
    def passes(self) -> list[Pass]:
        """Predicted passes over every station, by AOS, from now to at least 12 hours ahead.

        The ground works only those that are `booked`.
        """
        return self._control.plan.passes(now_s())

    async def send(
        self,
        name: str,
        arguments: Mapping[str, object] | None = None,
        /,
        *,
        arm: bool = False,
        within_s: float | None = None,
        **named: object,
    ) -> CommandRecord:
        """Send a command at the next contact, and wait until it has completed on board.

        With `arm`, the armings that it needs, if any, go just ahead of it.
        """
        given = {**(arguments or {}), **named}
        armings = self._hazards(name, given) if arm else {}
        return await self._issue(name, given, None, armings, within_s)

    async def arm(self, name: str, *, uses: int = 1, within_s: float | None = None) -> None:
        """Let a hazardous command be sent, time-tagged or loaded, for `arming.timeout_s`."""
        if not self.dictionary.commands[name].hazardous:
            raise InputError(f"{name} is not hazardous, and needs no arming")
        await self.send("arming.arm", command=name, uses=uses, within_s=within_s)

    async def schedule(
        self,
        at_s: Moment,
        name: str,
        arguments: Mapping[str, object] | None = None,
        /,
        *,
        arm: bool = False,
        within_s: float | None = None,
        **named: object,
    ) -> CommandRecord:
        """Time-tag a command, and wait until it is in the on-board schedule."""
        release_s = self._seconds("at_s", at_s)
        if release_s <= now_s():
            raise InputError(f"{name}: t = {release_s:.1f} s is past; it is now {now_s():.1f} s")
        given = {**(arguments or {}), **named}
        armings = self._hazards(name, given) if arm else {}
        return await self._issue(name, given, release_s, armings, within_s)

    async def shift(
        self, commands: Commands, by_s: float, *, within_s: float | None = None
    ) -> None:
        """Move time-tagged commands later, or earlier. None moves if one would be in the past."""
        counts = _scheduled_counts(commands)
        await self.send("schedule.shift", offset_s=by_s, requests=counts, within_s=within_s)

    async def unschedule(self, commands: Commands, *, within_s: float | None = None) -> None:
        """Delete time-tagged commands from the on-board schedule."""
        counts = _scheduled_counts(commands)
        await self.send("schedule.delete", sequence_count=counts, within_s=within_s)

    async def wait_completion(
        self, command: CommandRecord, *, within_s: float | None = None
    ) -> CommandRecord:
        """Wait for word, live or stored, that a time-tagged command has completed."""
        await self._wait_command(command, "completed", within_s)
        return _unless_failed(command)

    def onboard_time(self, moment: Moment) -> float:
        """What the on-board clock shows at a moment, for a command's time argument."""
        return self._control.clock.to_onboard(self._seconds("moment", moment))

    async def _issue(
        self,
        name: str,
        arguments: Mapping[str, object],
        at_s: float | None,
        armings: Mapping[str, int],
        within_s: float | None,
    ) -> CommandRecord:
        await conductor().before_sending(lambda: _foretold(name, arguments, at_s))
        left_s = countdown(within_s)
        for _ in range(_ARMING_ATTEMPTS):
            command = await self._attempt(name, arguments, at_s, armings, within_s)
            if not (armings and NOT_ARMED in command.failure):
                return _unless_failed(command)
            # A break or a reset came between the arming and the command, which thus did nothing.
            if command is not self._last_issued:
                break  # a repeat would run out of order
            within_s = left_s()
        raise CommandFailed(command.text, _ARMING_ENDED)

    async def _attempt(
        self,
        name: str,
        arguments: Mapping[str, object],
        at_s: float | None,
        armings: Mapping[str, int],
        within_s: float | None,
    ) -> CommandRecord:
        commander, queued = self._control.commander, []
        try:
            for hazard, uses in armings.items():
                queued.append(commander.submit("arming.arm", {"command": hazard, "uses": uses}))
            queued.append(command := commander.submit(name, arguments, at_s))
            self._last_issued, self._last_command_s = command, now_s()
            for record in queued:
                conductor().queued(record, commander.withdraw)
            self._control.radiate(now_s())
            stage = "completed" if at_s is None else "scheduled"
            await self._wait_command(command, stage, within_s, shown=False)
        finally:
            for record in queued:
                commander.withdraw(record)
        return command

    def _hazards(self, name: str, arguments: Mapping[str, object]) -> Mapping[str, int]:
        command = self.dictionary.commands[name]
        return hazards_of(self.dictionary, command, command.instructions(arguments))

    async def _wait_command(
        self, command: CommandRecord, stage: str, within_s: float | None, shown: bool = True
    ) -> None:
        def last_seen() -> str:
            last = command.stage
            return f"it was {last} at t = {command.stages[last]:.1f} s{_PROSPECTS.get(last, '')}"

        await self._wait(
            lambda: command.done or stage in command.stages,
            within_s,
            f"{command.text} to be {stage}",
            last_seen,
            shown,
        )

    async def _wait(
        self,
        holds: Callable[[], object],
        within_s: float | None,
        awaited: str,
        last_seen: Callable[[], str] | None = None,
        shown: bool = True,
        what: Awaited | None = None,
    ) -> None:
        def state() -> str:
            return f"{last_seen()}; {self._link_state()}" if last_seen else self._link_state()

        with conductor().waiting(awaited if shown else None):
            await self._control.waiters.until(holds, within_s, awaited, state, what)

    def _link_state(self) -> str:
        if self.contact:
            return f"in contact with {self.contact.station} since t = {self.contact.start_s:.1f} s"
        return self._control.plan.outlook(now_s())

    def _seconds(self, name: str, moment: Moment) -> float:
        if isinstance(moment, str):
            try:
                moment = datetime.fromisoformat(moment)
            except ValueError:
                raise InputError(f"{name}: {moment!r} is not an ISO 8601 time") from None
        if isinstance(moment, datetime):
            return onboard_time(moment) - self._control.epoch_onboard_s
        if not (isinstance(moment, int | float) and math.isfinite(moment)):
            raise InputError(
                f"{name}: must be seconds since the epoch, a datetime or ISO text, not {moment!r}"
            )
        return float(moment)


def _foretold(name: str, arguments: Mapping[str, object], at_s: float | None) -> str:
    """Octets are only counted, since they may be a key."""
    shown = {
        k: f"({len(v)} octets)" if isinstance(v, bytes) else str(v) for k, v in arguments.items()
    }
    text = call_text(name, shown)
    return f"Send {text}" if at_s is None else f"Time-tag {text} for t = {at_s:.1f} s"


def _unless_failed(command: CommandRecord) -> CommandRecord:
    if command.failure:
        error = CommandLost if command.stage == "lost" else CommandFailed
        hint = _HOW_TO_ARM if NOT_ARMED in command.failure else ""
        raise error(command.text, command.failure + hint)
    return command


def _scheduled_counts(commands: Commands) -> list[int]:
    records = list(commands) if isinstance(commands, Iterable) else [commands]
    if not records:
        raise InputError("commands: is empty")
    for record in records:
        if not isinstance(record, CommandRecord) or record.at_s is None:
            raise InputError(f"commands: must be what ground.schedule returned, not {record!r}")
        # Its sequence count may be another command's by now.
        if record.done:
            raise CommandFailed(record.text, f"it has left the schedule, as {record.stage}")
    return [record.sequence_count for record in records]
