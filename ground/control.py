"""Mission control's routine: point a station, listen, and radiate what waits."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.station_port import StationPort
from flatsat_core.link.time_code import onboard_time
from flatsat_core.loop import ROUTINE
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import Medium
from ground.alarms import AlarmBook
from ground.booked_plan import BookedPlan, Planner
from ground.command_record import CommandRecord
from ground.commanding import Commander
from ground.dumps import Dumper
from ground.events import EventLog
from ground.keep_alive import KeepAlive
from ground.limits import LimitWatch
from ground.log import Log
from ground.pass_plan import HORIZON_S, MARGIN_S, PassPlan
from ground.reception import Reception
from ground.request_counts import RequestCounts
from ground.silence import SilenceWatch
from ground.space_link import SpaceLink
from ground.station_spans import StationSpan
from ground.telemetry import TelemetryTable
from ground.time_correlation import TimeCorrelation
from ground.transfers import Transfers
from ground.waiting import Waiters, now_s

# The port is polled faster while an acknowledgement or a dump is expected.
_BUSY_POLL_S = 0.1
_IDLE_POLL_S = 0.5
_LOCK_MARGIN_S = 1.0
_WAKE_LATE_S = 1e-3  # since the loop may wake a rounding error early
# A station that has heard nothing for this long, and its time to lock, gives way to another.
_PATIENCE_S = 30.0
_MOST_PLAN_NOTES = 100
# A contact this long has brought a fresh value of all that is reported at the usual rates.
_LOOK_S = 30.0


@dataclass
class Contact:
    """A span in which a station heard the spacecraft."""

    station: str
    start_s: float
    end_s: float | None = None
    """None while it lasts."""
    packets: int = 0


class Poller(Protocol):
    """Ground work that goes on in contact. While it is busy, the station is polled faster."""

    @property
    def busy(self) -> bool: ...

    def step(self, t_s: float) -> None: ...

    def contact_began(self, t_s: float) -> None: ...

    def contact_ended(self, t_s: float) -> None: ...


class Control:
    def __init__(
        self,
        mission: Mission,
        dictionary: Dictionary,
        port: StationPort,
        on_packet: Callable[[bytes], None],
        medium: Medium,
        keys: Keys | None,
    ) -> None:
        self.mission = mission
        self.cycle_s = 1.0 / mission.control_rate_hz
        self._busy_poll_s = max(_BUSY_POLL_S, self.cycle_s)
        self._idle_poll_s = max(_IDLE_POLL_S, self._busy_poll_s)
        self.epoch_onboard_s = onboard_time(mission.epoch)
        self.alarms = AlarmBook(now_s)
        self.limits = LimitWatch(dictionary, self.alarms)
        self._silence = SilenceWatch(self.alarms)
        self.telemetry = TelemetryTable(dictionary, now_s, self.limits)
        self.events = EventLog()
        self.contacts: Log[Contact] = Log()
        self.contact: Contact | None = None
        self.plan = PassPlan(mission, self.telemetry)
        self.plan_notes: Log[str] = Log(_MOST_PLAN_NOTES)
        """What a contact plan lost, or how it was changed."""
        self.clock = TimeCorrelation(
            mission, dictionary, lambda t_s: self.plan.light_time_s(self._station, t_s), now_s
        )
        self.link = SpaceLink(
            mission,
            port,
            keys,
            Ledger(medium, "ledgers/link"),
            self._busy_poll_s,
            self._settle,
        )
        self.commander = Commander(
            dictionary,
            self.clock.tag,
            self.link.end.segments,
            self.link.round_trip_s,
            RequestCounts(Ledger(medium, "ledgers/commands")),
            now_s,
        )
        self.dumper = Dumper(
            mission, self.commander, self.link.round_trip_s, self.clock.onboard_span
        )
        self.reception = Reception(
            dictionary,
            on_packet,
            self.clock,
            self.dumper,
            self.commander,
            self.telemetry,
            self.events,
            self.alarms,
        )
        self._keep_alive = KeepAlive(mission, self.commander)
        self._reports = self.reception.reports
        self.waiters = Waiters()
        self.dictionary = dictionary
        self.pollers: list[Poller] = []
        self._station: str | None = None
        self._review_s = -math.inf
        (radio,) = mission.devices_of(Radio).values()
        self._acquisition_s = radio.acquisition_s + _LOCK_MARGIN_S
        self._patience_s = _PATIENCE_S + self._acquisition_s + self.link.round_trip_s
        self._listen_from_s = self._quiet_since_s = 0.0
        self._command_from_s = 0.0
        self.transfers = Transfers(self, mission, Ledger(medium, "ledgers/cfdp"))

    def follow(self, source: list[StationSpan] | Planner, t_s: float) -> None:
        """Work only a fixed plan's bookings, or those that a planner gives. Call before `run`."""
        self.plan = BookedPlan(self.mission, self.telemetry, source, t_s, self.plan_notes.append)

    @property
    def has_traffic(self) -> bool:
        """Whether there is more for the passes to do than routine."""
        is_booked = isinstance(self.plan, BookedPlan)
        return is_booked or self.commander.owes_operators or self.transfers.busy

    def has_heard_all(self, since_s: float, t_s: float) -> bool:
        """Whether a contact after a time has brought what there was to bring."""
        if not self.contacts:
            return False
        last = self.contacts[-1]
        heard_s = (t_s if last.end_s is None else last.end_s) - max(last.start_s, since_s)
        return heard_s >= _LOOK_S and not (self.contact and self.dumper.gaps.open)

    def next_contact_s(self, t_s: float) -> float:
        """When a station next listens, or else when there will be more to predict."""
        if self._station is not None:
            return t_s
        starts_s = (found.aos_s - MARGIN_S for found in self.plan.passes(t_s) if found.booked)
        return min(starts_s, default=t_s + HORIZON_S / 2)

    def stand_down(self, t_s: float) -> None:
        """End any pass now, and take none of those that follow as missed, until the next poll."""
        if self.contact:
            self._end_contact(self.contact, t_s)
        self._silence.forget()
        self._station, self._review_s = None, -math.inf
        self.link.point(None)

    async def run(self) -> None:
        ROUTINE.set(True)
        while True:
            t_s = now_s()
            if self._station is not None:
                self._poll(self._station, t_s)
            if t_s >= self._review_s:
                self._review(t_s)
            if self._station is None:
                await asyncio.sleep(self._review_s - t_s + _WAKE_LATE_S)
                continue
            poll_s = self._busy_poll_s if self.contact and self._busy() else self._idle_poll_s
            if isinstance(self.plan, BookedPlan):
                # The antenna may be another spacecraft's from the booking's end.
                poll_s = min(poll_s, self._review_s - t_s + _WAKE_LATE_S)
            await asyncio.sleep(poll_s)

    def radiate(self, t_s: float) -> None:
        """Send what is queued, if the spacecraft is heard at this instant."""
        if self.contact and t_s >= self._command_from_s and self.link.heard:
            self.commander.radiate(self.link, self.dumper.gaps.newest.stamp)

    def _settle(self, record: CommandRecord | None, arrived: bool) -> None:
        if record:
            self.commander.settle(record, arrived)
            if arrived:
                self._keep_alive.command_arrived(now_s())

    def _busy(self) -> bool:
        waiting = self.commander.expecting or self.link.busy or self.dumper.busy
        return waiting or any(poller.busy for poller in self.pollers)

    def _review(self, t_s: float) -> None:
        station, self._review_s = self.plan.choose(t_s, self._station, self.contact is not None)
        if station and station == self._station and not self.contact:
            station = self.plan.relief(t_s, station, self._quiet_since_s, self._patience_s)
        if station and not self.contact:
            self._review_s = min(self._review_s, t_s + self._patience_s / 4)
        self._silence.listening(station, t_s, self.contact is not None)
        if station != self._station:
            if self.contact:
                self._end_contact(self.contact, t_s)
                self.waiters.notify()
            self._station, self._quiet_since_s = station, t_s
            self.link.point(station)
            # Until then, what is heard is the tail of the last station's contact.
            self._listen_from_s = t_s + self._acquisition_s

    def _poll(self, station: str, t_s: float) -> None:
        arrivals = self.link.receive()
        heard = self.link.heard and t_s >= self._listen_from_s
        if self.contact is None:
            if heard:
                self.contact = self._begin_contact(station, t_s)
            elif not arrivals:
                return
        for arrival in arrivals:
            self.reception.take_frame(arrival, t_s)
            if self.contact:
                self.contact.packets += len(arrival.packets)
        if self.contact:
            if not heard:
                self._end_contact(self.contact, t_s)
            elif t_s >= self._command_from_s:
                self._work(t_s)
        if self._reports.held:
            self._reports.release()
        self.waiters.notify()

    def _work(self, t_s: float) -> None:
        if self._reports.held:
            self._reports.release()
        self.dumper.step(t_s)
        self._keep_alive.step(t_s)
        if self.commander.expecting or self.link.busy:
            self.commander.expire(t_s - self.reception.live_lag_s, self._reports_owed)
            self.commander.radiate(self.link, self.dumper.gaps.newest.stamp)
        else:
            self.link.radiate(t_s)
        for poller in self.pollers:
            poller.step(t_s)

    def _reports_owed(self) -> bool:
        return self.dumper.owes_reports or bool(self._reports.held)

    def _begin_contact(self, station: str, t_s: float) -> Contact:
        contact = Contact(station, t_s)
        self.contacts.append(contact)
        self._silence.heard()
        self.plan.hear(t_s, station)
        # A downlink does not prove that the receiver has locked, so allow it the time to.
        self._command_from_s = t_s + self._acquisition_s
        self.commander.contact_began(self._command_from_s)
        self.dumper.contact_began(self._command_from_s)
        self.reception.contact_began()
        for poller in self.pollers:
            poller.contact_began(t_s)
        return contact

    def _end_contact(self, contact: Contact, t_s: float) -> None:
        contact.end_s, self.contact = t_s, None
        self.plan.hear(t_s, None)
        self.link.contact_ended()
        self.dumper.contact_ended(t_s)
        for poller in self.pollers:
            poller.contact_ended(t_s)
        self.plan.refresh(t_s)
        self._review_s = self._quiet_since_s = t_s
