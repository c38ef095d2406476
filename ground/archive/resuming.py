"""Gives a ground that starts again what the one before it left in the archive.

A ground that rejoins a run goes on with its commands, alarms and dump. A new run, whose time starts
again, takes over only the commands that were unfinished, under the same ids. Either way a command
that may have been radiated is never queued again.
"""

import math
import sqlite3
from pathlib import PurePath

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import SEQUENCE_COUNTS
from flatsat_core.link.pus import Telecommand, pack_tc, unpack_tm
from flatsat_core.link.pus_layouts.housekeeping import STRUCTURE_REPORT
from flatsat_core.link.pus_reports import (
    VERIFICATION_SERVICE,
    Answer,
    Stage,
    Verification,
    decode_report,
)
from flatsat_core.mission.fields import Value
from ground.alarms import MAX_ALARMS
from ground.archive.command_rows import KeptCommand, read_commands
from ground.archive.queries import alarms_in, span_of
from ground.archive.run_record import Run, load_layouts, read_runs
from ground.archive.schema import NOT_HOUSEKEEPING
from ground.archive.writer import ArchiveWriter
from ground.command_record import CommandRecord
from ground.commanding import Commander
from ground.control import Control
from ground.gaps import Place
from ground.sender import PROCEDURE

_UNFINISHED = "stage NOT IN ('completed', 'failed', 'cancelled', 'lost') ORDER BY id"
# The count of a request that was never stored may have been taken too.
_COUNTS_IN_DOUBT = 2
_STAMP_ERROR_S = 60.0  # by which two times of one instant may differ, as the clock's fit changes


def procedure_cut_off(archive: ArchiveWriter) -> int | None:
    """A run, since the last that ended, that was killed once this procedure had commanded."""
    with archive.reading_back() as database:
        (ours,) = database.execute(
            "SELECT scenario FROM runs WHERE id = ?", [archive.run]
        ).fetchone()
        killed = database.execute(
            "SELECT id, scenario FROM runs WHERE id < ? "
            "AND id > (SELECT coalesce(max(id), 0) FROM runs WHERE end_s IS NOT NULL) "
            "AND EXISTS (SELECT 1 FROM commands WHERE run = runs.id AND sender = ?)",
            [archive.run, PROCEDURE],
        ).fetchall()
    # By the file's name alone, since the way to it can be spelt in many ways.
    stem = PurePath(ours).stem.casefold()
    return next((run for run, name in killed if PurePath(name).stem.casefold() == stem), None)


def resume(control: Control, archive: ArchiveWriter, now_s: float) -> None:
    """It must be committed as one, so that a run has the whole queue or none of it."""
    with archive.reading_back() as database:
        runs = {each.number: each for each in read_runs(database)}
        run = runs[archive.run]
        _number_on(control, database)
        # Not simply the run before, which may have died before it had taken the queue over.
        (holder,) = database.execute("SELECT max(run) FROM commands").fetchone()
        for kept in list(read_commands(database, holder, _UNFINISHED, {}, math.inf)):
            if holder == run.number:
                _restore(control, kept, "")
            elif not kept.record.automatic:
                _carry_over(control, archive, kept, runs[holder], run, now_s)
        if archive.rejoined:
            _restore_alarms(control, database, run)
            _restore_telemetry(control, database, run)
            _restore_dump(control, database, run)


def _number_on(control: Control, database: sqlite3.Connection) -> None:
    last = database.execute(
        "SELECT max(id), coalesce(insertion_count, sequence_count) FROM commands"
    ).fetchone()
    if last[0] is not None:
        control.commander.next_id = last[0] + 1
        control.commander.counts.go_on_after((last[1] + _COUNTS_IN_DOUBT) % SEQUENCE_COUNTS)


def _carry_over(
    control: Control, archive: ArchiveWriter, kept: KeptCommand, before: Run, run: Run, now_s: float
) -> None:
    record, shift_s = kept.record, (before.epoch - run.epoch).total_seconds()
    released = record.stage == "scheduled" and (record.at_s or 0.0) <= before.end_s
    unheard = f"run {before.number} ended before its outcome was heard; it was not sent again"
    record.stages = {stage: min(t_s + shift_s, now_s) for stage, t_s in record.stages.items()}
    record.at_s = None if record.at_s is None else record.at_s + shift_s
    archive.command(record, kept.packet or b"", kept.insertion_count)
    for stage in record.stages:
        archive.stage(record, stage, now_s)
    if before.dictionary_hash != run.dictionary_hash:
        _leave(control, archive, kept, "the dictionary has changed since it was queued", now_s)
    elif record.stage != "queued" and not archive.state_kept:
        _leave(control, archive, kept, unheard, now_s)
    else:
        past = record.at_s is not None and record.at_s <= now_s
        _restore(control, kept, "its time tag is before the start of this run" if past else "")
        if released or record.stage == "started":
            # Nothing more will happen to it, though a store may yet say what did.
            control.commander.give_up(record, unheard)


def _leave(
    control: Control, archive: ArchiveWriter, kept: KeptCommand, reason: str, now_s: float
) -> None:
    """Ends a command on which no report can come."""
    record = kept.record
    record.reach("cancelled" if record.stage == "queued" else "lost", now_s)
    record.failure = reason
    archive.stage(record, record.stage, now_s)
    control.commander.log.append(record)


def _restore(control: Control, kept: KeptCommand, objection: str) -> None:
    record, packet = kept.record, kept.packet
    if packet is None:
        objection = "it carries a key, which the archive does not keep"
        # Only its head matters, by which reports name it.
        packet = pack_tc(Telecommand(control.dictionary.apid, record.sequence_count, 0, 0))
    elif record.automatic:
        objection = "the ground that wanted it was restarted"
    control.commander.restore(record, packet, kept.insertion_count)
    if objection and record.stage == "queued":
        _cancel(control.commander, record, objection)


def _cancel(commander: Commander, record: CommandRecord, reason: str) -> None:
    """With its arming, which would leave the hazard armed for whatever came next."""
    before = commander.log[-2] if len(commander.log) > 1 else None
    arming = before and before.name == "arming.arm" and before.stage == "queued"
    if before and arming and before.arguments["command"] == record.name:
        commander.give_up(before, "the command that it was for was cancelled")
    commander.give_up(record, reason)


def _restore_alarms(control: Control, database: sqlite3.Connection, run: Run) -> None:
    given = span_of(run, None, None, None, limit=MAX_ALARMS)
    for alarm in list(alarms_in(database, given, "DESC"))[::-1]:
        control.alarms.restore(alarm)
        control.alarms.next_id = alarm.id + 1
        if alarm.kind == "limit" and alarm.cleared_s is None:
            control.limits.restore(alarm)


def _restore_telemetry(control: Control, database: sqlite3.Connection, run: Run) -> None:
    """The layouts that were defined in flight, and the newest report of each: the orbit, too."""
    for layout in load_layouts(database, run, control.dictionary):
        structure = layout.structure
        if structure.name not in control.dictionary.structures:
            row: dict[str, Value] = {"report": structure.name, "parameters": structure.names}
            control.telemetry.add_answer(0.0, Answer(STRUCTURE_REPORT, [row]))
        for t_s, data in database.execute(
            "SELECT t_s, data FROM packets WHERE run = ? AND structure = ? "
            "ORDER BY t_s DESC LIMIT 1",
            [run.number, layout.key],
        ).fetchall():
            packet = unpack_tm(data)
            control.telemetry.add_report(t_s, packet.data, packet.destination_id)


def _restore_dump(control: Control, database: sqlite3.Connection, run: Run) -> None:
    """So that the stores are asked only for what the archive lacks, and nothing is taken twice."""
    dumper = control.dumper
    from_stamp, count = database.execute(
        "SELECT coalesce(dumped_stamp, 0.0), coalesce(dumped_count, 0) FROM runs WHERE id = ?",
        [run.number],
    ).fetchone()
    dumper.gaps.newest = Place(from_stamp, count)
    for stamp, t_s, octets, sequence, report in database.execute(
        "SELECT stamp, t_s, length(data), substr(data, 3, 2), "
        "CASE structure WHEN :other THEN data END FROM packets "
        "WHERE id >= :first AND stamp >= :stamp AND status != 'duplicate' ORDER BY id",
        {"other": NOT_HOUSEKEEPING, "first": run.first_packet, "stamp": from_stamp},
    ):
        place = Place(stamp, int.from_bytes(sequence) % SEQUENCE_COUNTS)
        dumper.note_loss()
        dumper.is_new(place, 0, octets, False, 0.0)
        if report:
            _take_held_report(control, report, place, t_s)
    dumper.note_loss()
    control.clock.go_on_from(dumper.gaps.newest.stamp)


def _take_held_report(control: Control, octets: bytes, place: Place, t_s: float) -> None:
    """A completion may have been archived, and still have waited for its turn (report_order.py)."""
    packet = unpack_tm(octets)
    if (packet.service, packet.subtype) != (VERIFICATION_SERVICE, Stage.COMPLETION):
        return
    try:
        report = decode_report(control.dictionary, packet)
    except InputError:
        return
    assert isinstance(report, Verification)
    record = None if packet.destination_id else control.commander.record_of(report, place.stamp)
    if record and not record.done and t_s >= record.stages["radiated"] - _STAMP_ERROR_S:
        control.commander.verify(report, place, t_s)
