"""The ground segment as a procedure sees it."""

import asyncio
import math
from collections.abc import Callable, Mapping
from datetime import datetime

from flatsat_core.errors import InputError
from flatsat_core.link.time_code import onboard_time
from ground.commanding import CommandRecord, call_text
from ground.conditions import FunctionCondition, TelemetryCondition
from ground.control import Contact, Control, now_s
from ground.errors import CommandFailed, CommandLost
from ground.events import EventRecord, EventSearch
from ground.log import Log
from ground.passes import Pass
from ground.telemetry import Sample
from ground.waiting import check_duration

RECENT_EVENT_S = 60.0


class Ground:
    """Commands the spacecraft, and knows only what it has sent down.

    Times are seconds since the mission's epoch. A wait with `within_s` raises ProcedureTimeout
    when that runs out. An argument or a field that shares an option's name goes in the mapping
    that follows the command's or event's name.
    """

    def __init__(self, control: Control) -> None:
        self._control = control
        self._last_command_s = 0.0
        self.dictionary = control.dictionary
        self.telemetry = control.telemetry
        self.commands: Log[CommandRecord] = control.commander.log
        self.events: Log[EventRecord] = control.events
        self.contacts: Log[Contact] = control.contacts

    @property
    def now_s(self) -> float:
        return now_s()

    @property
    def contact(self) -> Contact | None:
        """The contact that is under way."""
        return self._control.contact

    @property
    def passes(self) -> list[Pass]:
        """Predicted passes over every station, by AOS, from now to at least 12 hours ahead."""
        return self._control.plan.passes(now_s())

    def history(self, name: str) -> list[Sample]:
        """A parameter's recent `(t_s, value)` samples, live and stored, oldest first."""
        return self.telemetry.history(name)

    async def send(
        self,
        name: str,
        arguments: Mapping[str, object] | None = None,
        /,
        *,
        within_s: float | None = None,
        **named: object,
    ) -> CommandRecord:
        """Send a command at the next contact, and wait until it has completed on board."""
        command = await self._issue(name, {**(arguments or {}), **named}, None, within_s)
        return _unless_failed(command)

    async def schedule(
        self,
        at_s: float | datetime,
        name: str,
        arguments: Mapping[str, object] | None = None,
        /,
        *,
        within_s: float | None = None,
        **named: object,
    ) -> CommandRecord:
        """Time-tag a command, and wait until it is in the on-board schedule."""
        release_s = self._seconds("at_s", at_s)
        if release_s <= now_s():
            raise InputError(f"{name}: t = {release_s:.1f} s is past; it is now {now_s():.1f} s")
        command = await self._issue(name, {**(arguments or {}), **named}, release_s, within_s)
        return _unless_failed(command)

    async def wait_completion(
        self, command: CommandRecord, *, within_s: float | None = None
    ) -> CommandRecord:
        """Wait for word, live or stored, that a time-tagged command has completed."""
        await self._wait_command(command, "completed", within_s)
        return _unless_failed(command)

    async def wait_until(
        self,
        condition: str | Callable[[], object],
        *,
        within_s: float | None = None,
        fresh: bool = True,
    ) -> None:
        """Wait for a comparison such as "modes.current == standby", or for a function to be true.

        A comparison needs a value that arrives after the call, unless `fresh` is false. A function
        is tried at once, and then throughout each contact.
        """
        test = (
            FunctionCondition(condition)
            if callable(condition)
            else TelemetryCondition(condition, self.dictionary, self.telemetry, fresh)
        )
        await self._wait(test.holds, within_s, test.text, test.last_seen)

    async def wait_event(
        self,
        name: str,
        fields: Mapping[str, object] | None = None,
        /,
        *,
        within_s: float | None = None,
        since_s: float | datetime | None = None,
        **named: object,
    ) -> EventRecord:
        """Wait for an event with these fields that no earlier wait has matched.

        It may have arrived already: since the last command was issued, or in the last minute. With
        `since_s`, what counts instead is that it happened on board at or after that time.
        """
        if since_s is None:
            window = min(self._last_command_s, now_s() - RECENT_EVENT_S), -math.inf
        else:
            window = -math.inf, self._seconds("since_s", since_s)
        event, wanted = self.dictionary.events[name], {**(fields or {}), **named}
        search = EventSearch(self._control.events, event, wanted, *window)
        awaited = f"event {call_text(name, search.fields)}"
        await self._wait(search.claim, within_s, awaited, search.last_seen)
        assert search.found
        return search.found

    async def wait_contact(self, *, within_s: float | None = None) -> Contact:
        """Wait until a station hears the spacecraft, if none does now."""
        await self._wait(lambda: self.contact, within_s, "contact")
        return self.contacts[-1]

    async def wait_loss_of_signal(self, *, within_s: float | None = None) -> None:
        """Wait for the end of the contact that is under way, if there is one."""
        await self._wait(lambda: self.contact is None, within_s, "loss of signal")

    async def wait_dump(
        self, until_s: float | datetime | None = None, *, within_s: float | None = None
    ) -> None:
        """Wait until what the stores hold up to a time, by default now, is on the ground."""
        end_s = now_s() if until_s is None else self._seconds("until_s", until_s)

        def down_to_s() -> float:
            return self._control.dumper.down_to_s - self._control.epoch_onboard_s

        await self._wait(
            lambda: down_to_s() > end_s,
            within_s,
            f"the stores to be down to t = {end_s:.1f} s",
            lambda: f"they are down to t = {max(0.0, down_to_s()):.1f} s",
        )

    async def sleep(self, duration_s: float) -> None:
        check_duration("duration_s", duration_s)
        await asyncio.sleep(duration_s)

    async def _issue(
        self, name: str, arguments: Mapping[str, object], at_s: float | None, within_s: float | None
    ) -> CommandRecord:
        check_duration("within_s", within_s)
        commander, t_s = self._control.commander, now_s()
        command = commander.submit(name, arguments, t_s, at_s)
        self._last_command_s = t_s
        self._control.radiate(t_s)
        try:
            await self._wait_command(
                command, "completed" if at_s is None else "scheduled", within_s
            )
        finally:
            commander.withdraw(command, now_s())
        return command

    async def _wait_command(
        self, command: CommandRecord, stage: str, within_s: float | None
    ) -> None:
        await self._wait(
            lambda: command.done or stage in command.stages,
            within_s,
            f"{command.text} to be {stage}",
            lambda: f"it was {command.stage} at t = {command.stages[command.stage]:.1f} s",
        )

    async def _wait(
        self,
        holds: Callable[[], object],
        within_s: float | None,
        awaited: str,
        last_seen: Callable[[], str] | None = None,
    ) -> None:
        def state() -> str:
            return f"{last_seen()}; {self._link_state()}" if last_seen else self._link_state()

        await self._control.waiters.until(holds, within_s, awaited, state)

    def _link_state(self) -> str:
        if self.contact:
            return f"in contact with {self.contact.station} since t = {self.contact.start_s:.1f} s"
        if not (passes := self.passes):
            return "out of contact, and no pass is predicted"
        station, aos_s = passes[0].station, passes[0].aos_s
        if aos_s <= now_s():
            return f"out of contact, though {station} should have it in view"
        return f"out of contact; the next pass is over {station} at t = {aos_s:.0f} s"

    def _seconds(self, name: str, moment: float | datetime) -> float:
        if isinstance(moment, datetime):
            return onboard_time(moment) - self._control.epoch_onboard_s
        if not (isinstance(moment, int | float) and math.isfinite(moment)):
            raise InputError(
                f"{name}: must be seconds since the epoch or a datetime, not {moment!r}"
            )
        return float(moment)


def _unless_failed(command: CommandRecord) -> CommandRecord:
    if command.failure:
        error = CommandLost if command.stage == "lost" else CommandFailed
        raise error(command.text, command.failure)
    return command
