"""The console's views as they stood at any time of an archive."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from flatsat_core.astro.timescales import DAY_S, Epoch
from ground.archive import Archive
from ground.command_record import call_text
from ground.console import approach_views, topics, views
from ground.console.contract import Topic
from ground.console.desk import whereabouts
from ground.console.desk.descriptions import dictionary_view, session_view
from ground.console.desk.proximity_views import newest_image, proximity_view
from ground.console.desk.readings import telemetry_view
from ground.console.received import list_received
from ground.console.record_views import alarm_view, command_view, event_view, pass_view
from ground.passes import predict_passes

Views: TypeAlias = Iterable[tuple[Topic[Any], object]]

RECENT_ROWS = 500
# Passes are predicted anew in each such stretch, and at the end of each contact.
_STRETCH_S = 6 * 3600.0


class AsItWas:
    """`received` is the folder of files that came down, which are shown whatever the time."""

    def __init__(self, archive: Archive, received: Path) -> None:
        self._archive, self._received = archive, received
        self._mission, self._dictionary = archive.mission, archive.dictionary
        self._passes: tuple[object, list[views.PassView]] = None, []

    def unchanging(self) -> Views:
        run = self._archive.run
        yield topics.SESSION, session_view(self._mission, run.scenario, run.end_s, replay=True)
        yield topics.DICTIONARY, dictionary_view(self._dictionary)
        yield topics.FILES, views.Files([], None, list_received(self._received), [])
        yield topics.PROCEDURES, views.Procedures([], [])

    def at(self, t_s: float) -> Views:
        archive, mission = self._archive, self._mission
        contacts = [views.ContactView(*each) for each in archive.contacts(t_s)]
        contact = contacts[-1] if contacts and contacts[-1].end_s is None else None
        from_s = contact.start_s if contact else None
        telemetry = telemetry_view(self._dictionary, archive.latest(t_s), t_s, from_s)
        fix = whereabouts.reported_fix(mission, telemetry) or whereabouts.first_fix(mission)
        yield topics.TELEMETRY, telemetry
        yield topics.ATTITUDE, whereabouts.attitude_view(mission, telemetry, fix)
        step_s = whereabouts.track_step_s(mission, fix)
        yield topics.TRACK, whereabouts.track_view(mission, fix, t_s // step_s * step_s)

        source = t_s // _STRETCH_S, len(contacts) - bool(contact)
        if source != self._passes[0]:
            self._passes = source, self._predict(fix, source[0] * _STRETCH_S)
        yield topics.PASSES, views.Passes(self._passes[1], contacts[-RECENT_ROWS:])
        yield topics.LINK, self._link(t_s, contact)
        yield from self._records(t_s)
        if mission.manoeuvres.plans:
            yield topics.PROXIMITY, self._proximity(t_s, telemetry)

    def _proximity(self, t_s: float, telemetry: views.Telemetry) -> approach_views.Proximity:
        """The archive has no record of transfers, so a file arrives with word of its sending."""
        archive, mission = self._archive, self._mission
        sent = archive.events(name="transfers.sent", by=t_s, limit=RECENT_ROWS)
        arrivals = [(each.received_s, str(each.fields["path"])) for each in sent]
        goes = archive.commands(name="manoeuvres.go", by=t_s, limit=RECENT_ROWS)
        return proximity_view(
            mission, telemetry, goes, newest_image(mission, self._received, arrivals)
        )

    def _predict(self, fix: whereabouts.Fix, from_s: float) -> list[views.PassView]:
        mission, epoch = self._mission, Epoch(self._mission.epoch)
        (r_m,), (v_m_s,) = whereabouts.states_from(mission, fix, np.array([from_s]))
        state = tuple(r_m.tolist()), tuple(v_m_s.tolist())
        found = predict_passes(
            mission.body, epoch, from_s, *state, mission.stations, from_s + DAY_S
        )
        return [*map(pass_view, found)]

    def _link(self, t_s: float, contact: views.ContactView | None) -> views.Link:
        passes, station = self._passes[1], contact.station if contact else None
        in_view = [each for each in passes if each.aos_s <= t_s < each.los_s]
        packets, last_s = self._archive.received(t_s)
        return views.Link(
            contact=contact,
            current_pass=max(in_view, key=lambda each: each.station == station, default=None),
            next_pass=next((each for each in passes if each.aos_s > t_s), None),
            last_packet_s=last_s,
            packets_stored=packets,
            dumped_to_s=None,
            counters={},
            warnings=[],
        )

    def _records(self, t_s: float) -> Views:
        archive = self._archive
        events = archive.events(by=t_s, limit=RECENT_ROWS)
        alarms = archive.alarms(by=t_s, limit=RECENT_ROWS)
        yield topics.EVENTS, views.Events([*map(event_view, events)])
        yield topics.ALARMS, views.Alarms([*map(alarm_view, alarms)])
        # The ground's own commands must not crowd out the operators'.
        by_id = {
            record.id: record
            for automatic in (True, False)
            for record in archive.commands(by=t_s, limit=RECENT_ROWS, automatic=automatic)
        }
        records = [by_id[number] for number in sorted(by_id)]
        yield topics.COMMANDS, views.Commands([*map(command_view, records)])
        entries = [
            views.ScheduleEntry(
                record.at_s,
                call_text(record.name, record.arguments),
                record.sequence_count,
                record.sender,
            )
            for record in records
            if record.stage == "scheduled" and record.at_s is not None
        ]
        yield topics.SCHEDULE, views.OnboardSchedule(sorted(entries, key=lambda e: e.at_s), None)
