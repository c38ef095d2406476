"""The ground segment as a procedure sees it."""

import asyncio
import math
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.link.pus_layouts.sequences import SEQUENCE
from flatsat_core.link.pus_requests import hazards_among
from flatsat_core.link.sequence_file import checksum, encode_steps, pack_sequence, rows_of
from ground.command_calls import Moment
from ground.command_record import CommandRecord, call_text
from ground.conditions import FunctionCondition, TelemetryCondition
from ground.control import Contact, Control
from ground.errors import CommandFailed
from ground.events import EventRecord, EventSearch
from ground.further import FurtherCalls
from ground.key_change import change_key
from ground.log import Log
from ground.memory_access import MemoryAccess
from ground.sequences import SequenceItem, build_steps
from ground.steps import conductor
from ground.telemetry import Sample
from ground.tracking_data import TargetOrbit, TrackingService
from ground.transfer_record import Transfer
from ground.upload import Content
from ground.waiting import Awaited, check_duration, countdown, now_s

RECENT_EVENT_S = 60.0

# Of a sequence as a file. A direct load has a longer head, with the name and the packet's own.
_DIRECT_LOAD_OCTETS = MAX_TC_OCTETS - 32


class Ground(FurtherCalls):
    """Commands the spacecraft, and knows only what it has sent down.

    Times are seconds since the mission's epoch. A wait with `within_s` raises ProcedureTimeout
    when that runs out. An argument or a field that shares an option's name goes in the mapping
    that follows the command's or event's name.
    """

    def __init__(self, control: Control) -> None:
        super().__init__(control)
        self.telemetry = control.telemetry
        self.clock = control.clock
        self.memory = MemoryAccess(partial(self.send, arm=True))
        self.events: Log[EventRecord] = control.events
        self.contacts: Log[Contact] = control.contacts
        self.tracking_service: TrackingService | None = None

    def history(self, name: str) -> list[Sample]:
        """A parameter's recent `(t_s, value)` samples, live and stored, oldest first."""
        return self.telemetry.history(name)

    async def step(self, title: str) -> None:
        """Begin a step. At the console the run holds here, until an operator lets it go on."""
        await conductor().step(_words("title", title))

    async def go(self, question: str) -> None:
        """Ask the operators for a go; a no-go raises NoGo. Without a console it is a go."""
        await conductor().go(_words("question", question))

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
        what = Awaited(comparison=test.comparison if isinstance(test, TelemetryCondition) else None)
        await self._wait(test.holds, within_s, test.text, test.last_seen, what=what)

    async def wait_event(
        self,
        name: str,
        fields: Mapping[str, object] | None = None,
        /,
        *,
        within_s: float | None = None,
        since_s: Moment | None = None,
        **named: object,
    ) -> EventRecord:
        """Wait for an event with these fields that no earlier wait has matched.

        It may have arrived already: since the last command was issued, or in the last minute. With
        `since_s`, what counts instead is that it happened on board at or after that time.
        """
        if since_s is None:
            window = min(self._last_command_s, now_s() - RECENT_EVENT_S), -math.inf
        else:
            # Correlation may put an event of that very cycle some microseconds earlier.
            window = -math.inf, self._seconds("since_s", since_s) - self._control.cycle_s / 2
        event, wanted = self.dictionary.events[name], {**(fields or {}), **named}
        search = EventSearch(self._control.events, event, wanted, *window)
        awaited = f"event {call_text(name, search.fields)}"
        what = Awaited(event.name, search.fields)
        await self._wait(search.claim, within_s, awaited, search.last_seen, what=what)
        assert search.found
        return search.found

    async def wait_contact(self, *, within_s: float | None = None) -> Contact:
        """Wait until a station hears the spacecraft, if none does now."""
        await self._wait(lambda: self.contact, within_s, "contact", what=Awaited(contact=True))
        return self.contacts[-1]

    async def wait_loss_of_signal(self, *, within_s: float | None = None) -> None:
        """Wait for the end of the contact that is under way, if there is one."""
        what = Awaited(contact=True)
        await self._wait(lambda: self.contact is None, within_s, "loss of signal", what=what)

    async def change_key(self, number: int | None = None, *, within_s: float | None = None) -> int:
        """Move the link to a preloaded key, or else a new one; erase the old. Gives its number."""
        return await change_key(self._control, self.send, number, within_s)

    async def wait_dump(
        self, until_s: Moment | None = None, *, within_s: float | None = None
    ) -> None:
        """Wait until what the stores hold up to a time, by default now, is on the ground."""
        end_s = now_s() if until_s is None else self._seconds("until_s", until_s)

        def down_to_s() -> float:
            return self.clock.time_of(self._control.dumper.down_to_s)

        await self._wait(
            lambda: down_to_s() > end_s,
            within_s,
            f"the stores to be down to t = {end_s:.1f} s",
            lambda: f"they are down to t = {max(0.0, down_to_s()):.1f} s",
            what=Awaited(contact=True),
        )

    async def synchronise_clock(self, *, within_s: float | None = None) -> float:
        """Measure the on-board clock in contact, and step it to the ground's; gives the step."""
        clock, left_s = self.clock, countdown(within_s)

        def measured() -> bool:
            contact = self.contact
            return bool(contact and clock.correlated and clock.sampled_s >= contact.start_s)

        await self._wait(measured, within_s, "a time report", what=Awaited(contact=True))
        by_s = -clock.offset_s
        await self.send("time.adjust", by_s=by_s, arm=True, within_s=left_s())
        return by_s

    def target_orbit(self, target: str) -> TargetOrbit:
        """A target's orbit now, as tracking gives it, with the errors that the mission states."""
        known = self._control.mission.proximity.targets
        if target not in known:
            raise InputError(f"proximity.targets has no {target}; {suggest(target, known)}")
        if self.tracking_service is None:
            raise InputError("only a ground in the bench's own process gets tracking data")
        return self.tracking_service(target)

    async def send_target_orbit(
        self, target: str, *, within_s: float | None = None
    ) -> CommandRecord:
        """At the next contact, send the newest tracking data of a target to the app `relative`."""
        left_s = countdown(within_s)
        self.target_orbit(target)  # so that a mistake shows before the wait
        await self.wait_contact(within_s=within_s)
        state = self.target_orbit(target).arguments(self._control.epoch_onboard_s)
        return await self.send("relative.set_target_orbit", state, target=target, within_s=left_s())

    async def sleep(self, duration_s: float) -> None:
        check_duration("duration_s", duration_s)
        with conductor().waiting(f"{duration_s:g} s"):
            await asyncio.sleep(duration_s)

    async def upload(
        self,
        content: Content,
        path: str,
        *,
        reliable: bool = True,
        priority: int = 0,
        within_s: float | None = None,
    ) -> Transfer:
        """Send bytes, or a file of this computer, to a path on board; wait until it is there."""
        check_duration("within_s", within_s)
        await conductor().before_sending(lambda: f"Upload {path}")
        self._last_command_s = now_s()
        with self._control.transfers.uploading(content, path, reliable, priority) as transfer:
            await self._wait(lambda: transfer.done, within_s, transfer.text, transfer.state)
        return transfer

    async def download(
        self, path: str, *, reliable: bool = True, priority: int = 0, within_s: float | None = None
    ) -> bytes:
        """Fetch a file from on board. It is also kept under the run folder's files/."""
        check_duration("within_s", within_s)
        await conductor().before_sending(lambda: f"Download {path}")
        self._last_command_s = now_s()
        with self._control.transfers.downloading(path, reliable, priority) as transfer:
            await self._wait(lambda: transfer.done, within_s, transfer.text, transfer.state)
        return transfer.read()

    def sequence_file(self, steps: Iterable[SequenceItem]) -> bytes:
        """What to upload for `sequences.load_file` or `sequences.run_file`."""
        return pack_sequence(build_steps(self.dictionary, steps), self.dictionary)

    async def load_sequence(
        self,
        name: str,
        steps: Iterable[SequenceItem],
        *,
        arm: bool = False,
        within_s: float | None = None,
    ) -> int:
        """Load commands, each a name or (name, arguments), and the seconds between them.

        One too long for a telecommand goes up as a file. Gives what `sequences.check` reports.
        """
        left_s = countdown(within_s)
        SEQUENCE.check(name)
        built = build_steps(self.dictionary, steps)
        if len(encode_steps(built)) <= _DIRECT_LOAD_OCTETS:
            arguments = {"sequence": name, "steps": rows_of(built)}
            await self.send("sequences.load", arguments, arm=arm, within_s=within_s)
            return checksum(built)
        file = {"name": f"sequence-{zlib.crc32(name.encode()):08x}.seq"}
        await self.upload(pack_sequence(built, self.dictionary), file["name"], within_s=within_s)
        armings = hazards_among(self.dictionary, (step.request for step in built)) if arm else {}
        try:
            await self._issue(
                "sequences.load_file", {"sequence": name, **file}, None, armings, left_s()
            )
        except CommandFailed:
            await self.send("files.delete", file, within_s=left_s())
            raise
        await self.send("files.delete", file, within_s=left_s())
        return checksum(built)

    @property
    def transfers(self) -> Log[Transfer]:
        return self._control.transfers.log


def _words(name: str, text: object) -> str:
    if not (isinstance(text, str) and text.strip()):
        raise InputError(f"{name}: must be some text, not {text!r}")
    return text
