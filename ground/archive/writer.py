"""Writes an archive.

Each row is inserted at once, in a transaction that is committed a few times a second of the wall's,
at the end of a contact, and whenever a command is queued or is about to be radiated. The wall clock
thus decides nothing of what the file holds.
"""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import astuple
from pathlib import Path

from flatsat_core.mission.dictionary import Dictionary, StructureDef
from flatsat_core.mission.schema.mission import Mission
from ground.alarms import Alarm
from ground.archive import files
from ground.archive.continuing import check_continuable
from ground.archive.descriptions import dictionary_json, mission_json, values_json
from ground.archive.files import ArchiveError
from ground.command_record import WITHHELD, CommandRecord
from ground.events import EventRecord
from ground.gaps import Place

COMMIT_PERIOD_S = 0.25  # of the wall's

_CHECKPOINT_PAGES = 256  # few enough not to hold up a paced cycle
_CLOSING_S = 2.0
_CLOSING_POLL_S = 0.02


class ArchiveWriter:
    """A `lasting` archive is one that later runs go on with; its commands are synced to the disk.

    What comes after the file has been closed is not kept.
    """

    def __init__(self, path: Path, database: sqlite3.Connection, lasting: bool) -> None:
        self.path, self.lasting = path, lasting
        self.run = 0
        self.rejoined = False
        """Whether an earlier ground began this run."""
        self.state_kept = False
        """Whether the spacecraft remembers what earlier runs radiated."""
        self.packets_stored = 0
        """Of this run: those that are committed, and would outlive the process."""
        self._database: sqlite3.Connection | None = database
        self._failure: ArchiveError | None = None
        self._dictionary = self._first_packet = self._packets = self._contact = 0
        self._commit_by_s = 0.0
        self.indivisible = False
        """While it is set nothing is committed, so that what is written stays together."""

    @property
    def failed(self) -> bool:
        return self._failure is not None

    def begin_run(
        self,
        scenario: str,
        mission: Mission,
        dictionary: Dictionary,
        bench: str | None = None,
        state_kept: bool = False,
    ) -> None:
        """Go on with the latest run if it is of this `bench`, or else start another."""
        content = dictionary_json(dictionary)
        known = self._one("SELECT id FROM dictionaries WHERE content = ?", [content])
        self._dictionary = known or self._write(
            "INSERT INTO dictionaries VALUES (NULL, ?, ?)", [dictionary.hash, content]
        )
        next_packet = self._one("SELECT coalesce(max(id), 0) + 1 FROM packets")
        self.run = self._one(
            "SELECT id FROM runs WHERE id = (SELECT max(id) FROM runs) AND bench = ? "
            "AND dictionary = ?",
            [bench, self._dictionary],
        )
        self._write(
            "UPDATE contacts SET packets = ?1 - first_packet, end_s = coalesce((SELECT received_s "
            "FROM packets WHERE id = ?1 - 1 AND id >= first_packet), start_s) WHERE end_s IS NULL",
            [next_packet],
        )
        self.rejoined, self.state_kept = bool(self.run), state_kept
        if self.rejoined:
            again = "UPDATE runs SET restarts = restarts + 1, end_s = NULL WHERE id = ?"
            self._write(again, [self.run])
        else:
            epoch = mission.epoch.isoformat().replace("+00:00", "Z")
            self.run = self._write(
                "INSERT INTO runs (scenario, vehicle, epoch, dictionary, bench, first_packet) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                [scenario, mission.name, epoch, self._dictionary, bench, next_packet],
            )
            self._write("INSERT INTO missions VALUES (?, ?)", [self.run, mission_json(mission)])
        self._first_packet = self._one("SELECT first_packet FROM runs WHERE id = ?", [self.run])
        self._packets = next_packet - self._first_packet

    def end_run(self, t_s: float) -> None:
        if not self._failure:
            self.contact_ended(t_s)
            self._write("UPDATE runs SET end_s = ? WHERE id = ?", [t_s, self.run])
            self.commit()

    def packet(
        self,
        data: bytes,
        received_s: float,
        t_s: float,
        stamp: float | None,
        stored: bool,
        status: str,
        structure: int,
    ) -> None:
        row = self.run, received_s, t_s, stamp, int(stored), status, structure, data
        if self._write("INSERT INTO packets VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", row):
            self._packets += 1

    def reading(self, name: str, t_s: float, received_s: float, data: bytes) -> None:
        row = self.run, name, t_s, received_s, data
        self._write("INSERT INTO readings VALUES (?, ?, ?, ?, ?)", row)

    def structure(self, key: int, structure: StructureDef) -> None:
        row = self._dictionary, key, structure.name, values_json(structure.names)
        self._write("INSERT OR REPLACE INTO structures VALUES (?, ?, ?, ?)", row)

    def event(self, event: EventRecord) -> None:
        row = event.t_s, event.received_s, event.name, event.severity, event.text
        self._write(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)",
            (self.run, *row, values_json(event.fields)),
        )

    def alarm(self, alarm: Alarm, now_s: float) -> None:
        row = self.run, *astuple(alarm)
        self._write(f"INSERT OR REPLACE INTO alarms VALUES ({', '.join('?' * len(row))})", row)
        change = self.run, alarm.id, now_s, alarm.t_s, alarm.count, alarm.cleared_s
        self._write("INSERT OR REPLACE INTO alarm_changes VALUES (?, ?, ?, ?, ?, ?)", change)

    def contact_began(self, station: str, t_s: float) -> None:
        row = self.run, station, t_s, self._first_packet + self._packets
        self._contact = self._write("INSERT INTO contacts VALUES (NULL, ?, ?, ?, NULL, ?, 0)", row)

    def contact_ended(self, t_s: float) -> None:
        row, self._contact = (t_s, self._first_packet + self._packets, self._contact), 0
        self._write("UPDATE contacts SET end_s = ?, packets = ? - first_packet WHERE id = ?", row)

    def dumped_to(self, place: Place) -> None:
        """All that the stores hold before this packet is in the archive."""
        update = "UPDATE runs SET dumped_stamp = ?, dumped_count = ? WHERE id = ?"
        self._write(update, (*place, self.run))

    def note(self, t_s: float, who: str, text: str) -> None:
        """Add to the journal of what operators did."""
        self._write("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?)", (self.run, t_s, who, text))
        self.commit()

    def command(self, record: CommandRecord, packet: bytes, insertion_count: int | None) -> None:
        """Its stages follow, each by `stage`."""
        secret = WITHHELD in record.arguments.values()
        who = record.name, record.sender, record.automatic, record.sequence_count, insertion_count
        self._write(
            "INSERT INTO commands "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?, '', NULL, NULL, '', '[]', ?, ?, ?)",
            (
                *(self.run, record.id, record.t_s, *who),
                *(values_json(record.arguments), None if secret else packet, record.key),
            ),
        )

    def stage(self, record: CommandRecord, stage: str, now_s: float) -> None:
        row = self.run, record.id, stage, record.stages[stage], now_s, record.failure
        self._write("INSERT INTO stages VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
        self.command_changed(record)

    def command_changed(self, record: CommandRecord) -> None:
        state = record.stage, record.at_s, record.onboard_s, record.failure
        self._write(
            "UPDATE commands SET stage = ?, at_s = ?, onboard_s = ?, failure = ?, answer = ? "
            "WHERE run = ? AND id = ?",
            (*state, values_json(record.answer), self.run, record.id),
        )

    def keep_up(self) -> None:
        """Commit, unless that was done a moment ago."""
        if time.monotonic() >= self._commit_by_s:
            self.commit()

    def commit(self) -> None:
        """When it returns, all that was written outlives the process."""
        if self.indivisible:
            return
        if self._database and (self._database.in_transaction or self._failure):
            self._execute("COMMIT")
            self._commit_by_s = time.monotonic() + COMMIT_PERIOD_S
        self.packets_stored = self._packets

    @contextmanager
    def at_once(self, synced: bool = True) -> Iterator[None]:
        """Commits what is written within. In a lasting archive it also outlives a power cut."""
        if synced := synced and self.lasting and not self.indivisible:
            self.commit()
            self._execute("PRAGMA synchronous = FULL")
        yield
        self.commit()
        if synced:
            self._execute("PRAGMA synchronous = NORMAL")

    @contextmanager
    def reading_back(self) -> Iterator[sqlite3.Connection]:
        """With what is not yet committed."""
        assert self._database
        with files.explained(self.path, "read"), files.rows_understood(self.path):
            yield self._database

    def _one(self, query: str, values: Sequence[object] = ()) -> int:
        with self.reading_back() as database:
            rows = database.execute(query, values).fetchall()
        return int(rows[0][0]) if rows else 0

    def _write(self, statement: str, values: Sequence[object]) -> int:
        if self._database and not self._database.in_transaction:
            self._execute("BEGIN IMMEDIATE")
        cursor = self._execute(statement, values)
        return (cursor.lastrowid or 0) if cursor else 0

    def _execute(self, statement: str, values: Sequence[object] = ()) -> sqlite3.Cursor | None:
        """After one failure all fails, so that nothing is radiated that the file does not show."""
        if not self._database:
            return None
        if self._failure:
            raise ArchiveError(*self._failure.args)
        try:
            return self._database.execute(statement, values)
        except UnicodeEncodeError:  # a file's name that is not valid Unicode
            mended = [
                v.encode(errors="replace").decode() if isinstance(v, str) else v for v in values
            ]
            return self._execute(statement, mended)
        except sqlite3.Error as error:
            self._failure = files.explain(self.path, error, "write")
            raise self._failure from error

    def _finish(self) -> None:
        """Leave one file, which opens in a read-only folder. A reader may make that wait."""
        database, self._database = self._database, None
        assert database
        give_up_s = time.monotonic() + _CLOSING_S
        with suppress(sqlite3.Error):
            if database.in_transaction:
                database.execute("ROLLBACK" if self._failure or self.indivisible else "COMMIT")
            database.execute(f"PRAGMA busy_timeout = {round(1000 * _CLOSING_POLL_S)}")
            while time.monotonic() < give_up_s:
                try:
                    database.execute("PRAGMA journal_mode = DELETE")
                    return
                except sqlite3.OperationalError as error:
                    if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                        return
                    time.sleep(_CLOSING_POLL_S)


@contextmanager
def open_writer(path: Path, lasting: bool, vehicle: str | None = None) -> Iterator[ArchiveWriter]:
    """Makes the archive, or goes on with it. No other process can write it meanwhile."""
    with ExitStack() as stack:
        with files.explained(path, "write"):
            if files.holds_something(path):
                files.check_format(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            alone = files.lies_alone(path)  # before this writer's own lock lies beside it
            stack.enter_context(files.claimed(path))
            if files.holds_something(path):
                check_continuable(path, vehicle, alone)
            else:
                files.create(path, synced=lasting)
            database = stack.enter_context(closing(files.connect(path, "mode=rw")))
            database.executescript(
                f"PRAGMA synchronous = {'NORMAL' if lasting else 'OFF'};"
                f"PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES};"
            )
        writer = ArchiveWriter(path, database, lasting)
        stack.callback(writer._finish)
        yield writer
