"""Publishes the operators' topics, and performs their operations."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from flatsat_core.mission.schema.mission import Mission
from ground.command_record import CommandRecord
from ground.console import operations, topics, views
from ground.console.contract import Conflict, Done, Handlers, NotFound, Publish, Who
from ground.console.desk.changes import Changes
from ground.console.desk.file_work import FileWork
from ground.console.desk.onboard_schedule import LISTING
from ground.console.desk.orders import Order, Orders
from ground.console.desk.showing import Showing
from ground.console.procedure_run import Procedure
from ground.console.procedure_runs import ProcedureRuns
from ground.console.record_views import command_view
from ground.log import Log
from ground.segment import GroundSegment
from ground.waiting import now_s


class Deed(NamedTuple):
    t_s: float
    who: str
    text: str


class Desk:
    """Make and call it on the ground's loop. Only its handlers change what the ground does.

    It is one of `Control`'s pollers.
    """

    busy = False

    def __init__(
        self,
        mission: Mission,
        segment: GroundSegment,
        procedures: Mapping[str, Procedure],
        publish: Publish,
    ) -> None:
        self.deeds: Log[Deed] = Log()
        """What operators did, but for what the records of commands and alarms tell."""
        self._segment, self._control = segment, segment.control
        self._changes = Changes(publish)
        self._orders = Orders(self._control)
        self._files = FileWork(self._control, self._orders)
        self._runs = ProcedureRuns(segment.api, procedures, self._note)
        self._showing = Showing(mission, segment, self._files, self._changes)
        working: Handlers = {
            operations.SEND_COMMAND: self._send,
            operations.WITHDRAW: self._withdraw,
            operations.ACKNOWLEDGE: self._acknowledge,
            operations.REPORT_SCHEDULE: self._report_schedule,
            operations.UNSCHEDULE: self._unschedule,
            operations.LIST_FILES: self._list_files,
            operations.DOWNLOAD: self._download,
            operations.UPLOAD: self._upload,
            operations.CANCEL_TRANSFER: self._cancel_transfer,
            **self._runs.handlers,
        }
        self.handlers: Handlers = {
            operations.CHECK_COMMAND: lambda ask, who: self._orders.check(ask),
            **{operation: partial(self._work, handler) for operation, handler in working.items()},
        }
        self._control.pollers.append(self)

    def refresh(self) -> None:
        """Publish what has changed."""
        if (archive := self._segment.archive) and not archive.failed:
            archive.commit()  # so that a plot, even during a pause, has all that the views have
        self._showing.refresh(now_s())
        self._show_runs()

    def next_pass(self) -> views.PassView | None:
        self.refresh()
        return self._showing.passes.next_pass(now_s())

    def close(self) -> None:
        """The flight has ended."""
        self._runs.close()
        self._files.close()

    def step(self, t_s: float) -> None:
        self._orders.step()
        self._files.step()

    def contact_began(self, t_s: float) -> None:
        pass

    def contact_ended(self, t_s: float) -> None:
        pass

    def _work(self, handler: Callable[[Any, Who], object], ask: object, who: Who) -> object:
        """Whoever gets the answer finds its effect in the views."""
        answer = handler(ask, who)
        self._showing.refresh_work(now_s())
        self._show_runs()
        return answer

    def _show_runs(self) -> None:
        if self._changes.moved(topics.PROCEDURES, self._runs.revision):
            self._changes.offer(topics.PROCEDURES, self._runs.view())

    def _send(self, ask: operations.SendCommand, who: Who) -> views.CommandView:
        if not (record := self._orders.keys.repeated(ask, who.name)):
            self._note_command(record := self._orders.send(ask, who.name))
        return command_view(record)

    def _withdraw(self, ask: operations.ById, who: Who) -> Done:
        self._files.withdrawn(record := self._orders.withdraw(ask.id))
        self._note(who.name, f"Withdrew {record.text}")
        return Done()

    def _acknowledge(self, ask: operations.Acknowledge, who: Who) -> Done:
        known = {alarm.id: alarm for alarm in self._segment.alarms}
        if unknown := [each for each in ask.ids if each not in known]:
            raise NotFound(f"there is no alarm {unknown[0]}")
        # Of several, another operator may have just taken some.
        if not (fresh := self._segment.alarms.acknowledge(ask.ids, who.name, ask.comment)):
            first = known[ask.ids[0]]
            raise Conflict(f"{first.acknowledged_by} has already acknowledged: {first.text}")
        more = f", and {len(fresh) - 1} more" if fresh[1:] else ""
        self._archive_note(who.name, f"Acknowledged: {fresh[0].text}{more}")
        return Done()

    def _report_schedule(self, ask: object, who: Who) -> Done:
        log = self._control.commander.log
        if not any(each.name == LISTING and each.stage == "queued" for each in log):
            self._note_command(self._orders.queue(Order(LISTING, {}), who.name))
        return Done()

    def _unschedule(self, ask: operations.Unschedule, who: Who) -> Done:
        self._showing.refresh_work(now_s())
        pending = self._showing.schedule.pending(self._control.clock, now_s())
        entry = next((e for _, e in pending if e.sequence_count == ask.sequence_count), None)
        if entry is None:
            raise NotFound(
                f"no command with the count {ask.sequence_count} is known to be on board"
            )
        which = {"source_id": entry.source_id, "sequence_count": entry.sequence_count}
        for each in self._control.commander.log:
            deleting = each.name == "schedule.delete" and not each.done
            if deleting and which.items() <= each.arguments.items():
                raise Conflict(f"{each.sender} has already asked for {entry.text} to be deleted")
        self._note_command(self._orders.queue(Order("schedule.delete", which), who.name))
        return Done()

    def _list_files(self, ask: object, who: Who) -> Done:
        if record := self._files.list_files(who.name):
            self._note_command(record)
        return Done()

    def _download(self, ask: operations.ByPath, who: Who) -> Done:
        self._note(who.name, f"Asked for {self._files.download(ask.path, who.name).text}")
        return Done()

    def _upload(self, ask: operations.Upload, who: Who) -> Done:
        transfer = self._files.upload(ask.content, ask.path, who.name)
        self._note(who.name, f"Asked for {transfer.text}, of {transfer.size:,} octets")
        return Done()

    def _cancel_transfer(self, ask: operations.OfTransfer, who: Who) -> Done:
        self._note(who.name, f"Cancelled {self._files.cancel(ask.way, ask.path, who.name).text}")
        return Done()

    def _note(self, who: str, text: str) -> None:
        self.deeds.append(Deed(now_s(), who, text))
        self._archive_note(who, text)

    def _note_command(self, record: CommandRecord) -> None:
        self._archive_note(record.sender, f"Queued {record.text}")

    def _archive_note(self, who: str, text: str) -> None:
        """A note commits all that came before it, too."""
        if self._segment.archive:
            self._segment.archive.note(now_s(), who, text)
