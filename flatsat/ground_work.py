"""The ground as the bench sees it, and its form in the bench's own process."""

import asyncio
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Protocol

from flatsat.loading import Plan, Procedure
from flatsat.results import BookingEntry, CommandEntry, EventEntry
from flatsat.user_code import describe, files_of, last_place
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.station_port import StationPort
from flatsat_core.storage.medium import Medium
from ground.archive.resuming import procedure_cut_off
from ground.archive.writer import ArchiveWriter
from ground.received_files import ReceivedFiles
from ground.segment import GroundSegment

NOT_STARTED = "It did not start."
UNDER_WAY = "It was under way."


@dataclass
class Account:
    """What the ground did and saw, for the run folder."""

    procedure_problem: str = NOT_STARTED
    """Empty once the procedure has run to its end."""
    commands: list[CommandEntry] = field(default_factory=list)
    events: list[EventEntry] = field(default_factory=list)
    """In the order of their arrival."""
    dropped: int = 0
    counters: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    bookings: list[BookingEntry] = field(default_factory=list)


class GroundWork(Protocol):
    """It works the stations' end of the radio, and follows the scenario's procedure."""

    received_files: ReceivedFiles

    def tasks(self) -> list[Coroutine[None, None, None]]:
        """To be run for as long as the flight is, and then cancelled."""

    def account(self) -> Account: ...


class LocalGround(GroundSegment):
    def __init__(
        self,
        plan: Plan,
        port: StationPort,
        on_packet: Callable[[bytes], None],
        medium: Medium,
        keys: Keys,
        archive: ArchiveWriter | None = None,
    ) -> None:
        mission, dictionary = plan.spacecraft.mission, plan.spacecraft.dictionary
        super().__init__(mission, dictionary, port, on_packet, medium, keys, archive)
        self.procedure_problem = NOT_STARTED
        self.procedure_over = asyncio.Event()
        self._plan = plan
        if plan.contacts:
            self.control.follow(plan.contacts.start(), asyncio.get_running_loop().time())

    def tasks(self) -> list[Coroutine[None, None, None]]:
        procedure, archive = self._plan.procedure, self.archive
        if procedure and archive and (run := procedure_cut_off(archive)):
            self.procedure_problem = (
                f"It was not started, since run {run} of {archive.path} was cut off after it had "
                "sent commands, which would go twice. The next run starts it from the top."
            )
            procedure = None
        return [self._follow(procedure), self.run()] if procedure else [self.run()]

    def account(self) -> Account:
        commands, events = self.api.commands, self.api.events
        return Account(
            self.procedure_problem,
            [
                CommandEntry(record.t_s, record.text, tuple(record.stages.items()), record.failure)
                for record in commands
                if not record.automatic
            ],
            [EventEntry(e.t_s, e.name, e.severity, e.text, e.received_s) for e in events],
            commands.dropped + events.dropped,
            self.counters,
            [*self.warnings, *self.control.plan_notes],
            [
                BookingEntry(each.station, each.start_s, each.end_s, each.outcome, each.note)
                for each in self.control.plan.bookings()
            ],
        )

    async def _follow(self, procedure: Procedure) -> None:
        files = files_of([procedure])
        self.procedure_problem = UNDER_WAY
        try:
            await procedure(self.api)
        except asyncio.CancelledError as cancelled:
            place = last_place(cancelled, files) or self._plan.scenario.procedure
            self.procedure_problem = f"The run ended while it waited at {place}."
            raise
        except (Exception, SystemExit) as error:
            self.procedure_problem = describe(error, files)
        else:
            self.procedure_problem = ""
        self.procedure_over.set()
