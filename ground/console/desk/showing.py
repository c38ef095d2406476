"""Turns what the ground knows into views, and does the costly ones only when they may differ."""

from flatsat_core.mission.schema.mission import Mission
from ground.console import approach_views, topics, views
from ground.console.desk import whereabouts
from ground.console.desk.changes import Changes
from ground.console.desk.command_views import CommandList
from ground.console.desk.file_work import FileWork
from ground.console.desk.link_views import PassList, link_view
from ground.console.desk.onboard_schedule import KnownSchedule
from ground.console.desk.proximity_views import newest_image, proximity_view
from ground.console.desk.readings import Samples, latest_samples, telemetry_view
from ground.console.record_views import alarm_view, event_view
from ground.segment import GroundSegment

# The archive has all.
RECENT_EVENTS = 500
RECENT_ALARMS = 200


class Showing:
    def __init__(
        self, mission: Mission, segment: GroundSegment, files: FileWork, changes: Changes
    ) -> None:
        self._mission, self._segment, self._control = mission, segment, segment.control
        self._files, self._changes = files, changes
        self.passes = PassList(self._control)
        self.schedule = KnownSchedule(self._control.dictionary, ())
        self._commands = CommandList()
        self._known_files = files.known()
        self._samples: Samples = {}
        self._fix = whereabouts.first_fix(mission)
        self._transfers_ended = 0
        self._telemetry = views.Telemetry({})
        self._image: tuple[int, approach_views.CameraImage | None] = 0, None

    def refresh(self, now_s: float) -> None:
        offer, segment = self._changes.offer, self._segment
        self._show_telemetry(now_s)
        self._show_track(now_s)
        offer(topics.PASSES, self.passes.view(now_s))
        offer(topics.LINK, link_view(segment, self.passes, now_s))
        self._show_events()
        self.refresh_work(now_s)
        if self._mission.manoeuvres.plans:
            self._show_proximity()

    def refresh_work(self, now_s: float) -> None:
        """Only what an operator's request can change."""
        self._show_commands(now_s)
        self._show_alarms()

    def _show_telemetry(self, now_s: float) -> None:
        control, changes = self._control, self._changes
        contact, last_s = control.contact, control.reception.last_packet_s
        if not changes.moved(topics.TELEMETRY, (last_s, contact and now_s)):
            return
        if changes.moved(topics.ATTITUDE, last_s):
            self._samples = latest_samples(control.dictionary, control.telemetry)
        from_s = contact.start_s if contact else None
        telemetry = telemetry_view(control.dictionary, self._samples, now_s, from_s)
        if changes.offer(topics.TELEMETRY, telemetry):
            self._telemetry = telemetry
            self._fix = whereabouts.reported_fix(self._mission, telemetry) or self._fix
            attitude = whereabouts.attitude_view(self._mission, telemetry, self._fix)
            changes.offer(topics.ATTITUDE, attitude)

    def _show_track(self, now_s: float) -> None:
        mission, fix = self._mission, self._fix
        step_s = round(whereabouts.track_step_s(mission, fix))
        source = now_s // step_s, fix.measured, fix.t_s // step_s, bool(self._control.contact)
        if self._changes.moved(topics.TRACK, source):
            self._changes.offer(topics.TRACK, whereabouts.track_view(mission, fix, now_s))

    def _show_commands(self, now_s: float) -> None:
        """And what follows from them: the schedule and the files."""
        control, offer, ended = self._control, self._changes.offer, self._files.ended
        if changed := offer(topics.COMMANDS, self._commands.view(control.commander.log)):
            self.schedule = KnownSchedule(control.dictionary, control.commander.log)
        if changed or ended != self._transfers_ended:
            self._known_files, self._transfers_ended = self._files.known(), ended
        offer(topics.SCHEDULE, self.schedule.view(control.clock, now_s))
        offer(topics.FILES, self._files.view(self._known_files))

    def _show_proximity(self) -> None:
        control, ended = self._control, self._transfers_ended
        if not self._changes.moved(topics.PROXIMITY, (control.reception.last_packet_s, ended)):
            return
        if ended != self._image[0] and (folder := control.transfers.files.folder):
            arrivals = [
                (each.end_s or each.t_s, each.path)
                for each in control.transfers.log
                if (each.way, each.stage) == ("down", "completed")
            ]
            self._image = ended, newest_image(self._mission, folder, arrivals) or self._image[1]
        view = proximity_view(self._mission, self._telemetry, control.commander.log, self._image[1])
        self._changes.offer(topics.PROXIMITY, view)

    def _show_events(self) -> None:
        log = self._control.events
        if self._changes.moved(topics.EVENTS, log.dropped + len(log)):
            recent = sorted(list(log)[-RECENT_EVENTS:], key=lambda event: event.t_s)
            self._changes.offer(topics.EVENTS, views.Events([*map(event_view, recent)]))

    def _show_alarms(self) -> None:
        book = self._segment.alarms
        if self._changes.moved(topics.ALARMS, book.revision):
            alarms = list(book)
            shown = [
                alarm_view(alarm)
                for index, alarm in enumerate(alarms)
                if alarm.open or index >= len(alarms) - RECENT_ALARMS
            ]
            self._changes.offer(topics.ALARMS, views.Alarms(shown))
