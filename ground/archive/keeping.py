"""Joins mission control to its archive."""

from ground.alarms import Alarm
from ground.archive.resuming import resume
from ground.archive.writer import ArchiveWriter
from ground.control import Control
from ground.waiting import now_s


class Keeper:
    """As one of control's pollers, it is told of contacts. Make it on the running loop."""

    busy = False

    def __init__(self, control: Control, archive: ArchiveWriter) -> None:
        self._control, self._archive = control, archive
        control.commander.archive = control.reception.archive = archive
        control.alarms.on_change = self._alarm_changed
        control.pollers.append(self)
        archive.indivisible = True  # and if this fails, it stays so
        resume(control, archive, now_s())
        archive.indivisible = False
        archive.commit()

    def step(self, t_s: float) -> None:
        self._archive.keep_up()

    def contact_began(self, t_s: float) -> None:
        self._archive.contact_began(self._control.contacts[-1].station, t_s)

    def contact_ended(self, t_s: float) -> None:
        self._archive.contact_ended(t_s)
        self._control.reception.note_progress()
        self._archive.commit()

    def stop(self) -> None:
        self._archive.end_run(now_s())

    def _alarm_changed(self, alarm: Alarm) -> None:
        self._archive.alarm(alarm, now_s())
        self._archive.commit()
