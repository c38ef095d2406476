import io
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

import flatsat
from flatsat.loading import load_scenario
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.contacts import Contacts
from ground.archive import Archive, files
from ground.archive.descriptions import dictionary_json, mission_json, read_dictionary, read_mission
from ground.archive.export import write_table
from ground.archive.series import Series, thinned
from ground.archive.summary import summarise
from ground.archive.tables import TABLES, Selection, open_table
from ground.archive.writer import open_writer
from ground.console import history, operations

X = "bread_oven.flux_w.x"


def test_it_holds_every_packet_and_what_the_ground_knew(flown):
    archive, ground = flatsat.Archive(flown.path.parent), flown.ground
    assert [packet.data for packet in archive.packets()] == flown.received
    assert list(map(vars, archive.commands())) == list(map(vars, ground.commands))
    assert list(map(vars, archive.alarms())) == list(map(vars, flown.segment.alarms))
    events = sorted(ground.events, key=lambda event: event.t_s)
    assert list(map(vars, archive.events())) == list(map(vars, events))
    assert [note[1:] for note in archive.journal()] == [("bob", "Handed over")]
    assert {c.sender for c in archive.commands()} == {"=alice()", "procedure", "ground"}
    assert [path.name for path in flown.path.parent.iterdir()] == ["archive.sqlite"]


def test_series_are_the_live_grounds_those_defined_in_flight_and_asked_for_too(flown):
    archive = flown.archive
    for name in flown.dictionary.telemetry:
        t_s, values = archive.series(name)
        assert list(zip(t_s, values, strict=True)) == flown.ground.history(name), name
    assert len(archive.series("bread_oven.gain").t_s) >= 3
    assert archive.series(X, 5.5, 7.5).values.tolist() == [7.5, 7.5]
    start = archive.epoch + timedelta(seconds=5.5)
    elsewhere = start.astimezone(timezone(timedelta(hours=-7))).isoformat()
    for text in elsewhere, f"{start:%Y-%jT%H:%M:%S.%f}", f"{start:%Y-%m-%d %H:%M:%S.%f} UTC":
        assert archive.series(X, text, "7.5").values.tolist() == [7.5, 7.5]


def test_it_shows_what_was_known_at_a_time(flown):
    archive = flown.archive
    (ring,), (alarm,) = archive.commands(name="bell.*"), archive.alarms()
    assert not archive.latest(by=3) and not len(archive.series(X, by=3).t_s)
    assert archive.received(3) == (0, None) and not archive.contacts(3)
    assert [c.stage for c in archive.commands(by=ring.t_s)] == ["queued"]
    assert archive.commands(name="bell.*", by=ring.stages["radiated"])[0].stage == "radiated"
    assert not archive.alarms(by=alarm.raised_s - 0.01)
    assert archive.alarms(by=alarm.raised_s)[0].acknowledged_s is None
    (contact,) = archive.contacts(by=alarm.raised_s)
    assert contact.end_s is None and 0 < contact.packets < archive.contacts()[0].packets
    assert archive.latest()[X] == flown.ground.telemetry.sample(X)


def test_no_key_is_kept(flown):
    kept = flown.path.read_bytes()
    with closing(sqlite3.connect(flown.path)) as database:
        query = "SELECT packet, arguments FROM commands WHERE name = 'link.load_key'"
        ((packet, arguments),) = database.execute(query)
    assert packet is None and "withheld" in arguments
    for key in flown.keys.master, *flown.keys.preloaded.values():
        assert key not in kept and key.hex().encode() not in kept


def test_a_real_mission_and_its_dictionary_come_back_but_no_broker_or_board():
    spacecraft = load_scenario("horus/bench-mqtt").spacecraft
    ours, kept = spacecraft.dictionary, read_dictionary(dictionary_json(spacecraft.dictionary))
    assert kept.hash == ours.hash and kept.parameters.keys() == ours.parameters.keys()
    mission = read_mission(text := mission_json(spacecraft.mission))
    assert (mission.orbit, mission.stations) == (
        spacecraft.mission.orbit,
        spacecraft.mission.stations,
    )
    assert spacecraft.mission.boards and '"boards"' not in text and '"broker"' not in text


def test_no_outage_is_kept_but_the_orbit_that_the_ground_believed_is(flown):
    contacts = Contacts(outages=[{"station": "doomed"}], orbit_error={"raan_deg": 1.0})
    kept = json.loads(mission_json(flown.mission.model_copy(update={"contacts": contacts})))
    assert kept["contacts"] == {"orbit_error": {"raan_deg": 1.0}}


@pytest.fixture
def format_1(tmp_path):
    """The dump must never be made anew: users have such files."""
    with closing(sqlite3.connect(tmp_path / "old.sqlite", isolation_level=None)) as database:
        database.executescript(Path(__file__).with_name("format_1.sql").read_text("utf-8"))
        yield database, Archive(tmp_path / "old.sqlite")


def test_an_archive_of_format_1_still_opens(format_1):
    database, archive = format_1
    assert archive.dictionary.hash == archive.run.dictionary_hash
    assert archive.mission.name == "horus" and len(archive.mission.stations) > 1
    assert archive.series("oven.flux_w").values.tolist() == [1.5, 9.0]
    assert archive.series("oven.supply_v").values.tolist() == pytest.approx([5.0, 10.0])
    assert archive.series("oven.mode").values.tolist() == ["activation", "safe"]
    assert archive.latest()["oven.gain"] == (1.5, 2.5)
    assert archive.commands()[0].text == "oven.bake minutes=3"
    cursor = database.execute("SELECT * FROM alarms")
    by_column = dict(zip([each[0] for each in cursor.description], cursor.fetchone(), strict=True))
    assert {"run": 1} | vars(archive.alarms()[0]) == by_column


def test_the_tables_do_not_change_without_the_version(format_1, flown):
    query = "SELECT sql FROM sqlite_schema ORDER BY name"
    with files.reading(flown.path) as new:
        assert new.execute(query).fetchall() == format_1[0].execute(query).fetchall()


def test_only_a_replay_needs_a_mission_that_is_still_valid(format_1):
    database, archive = format_1
    database.execute("UPDATE missions SET content = json_set(content, '$.orbit.gone', 1)")
    assert summarise(archive)["packets"] == 2
    for name in TABLES:
        with open_table(archive, name, Selection()) as table:
            assert write_table(table, "csv", io.BytesIO()), name
    with pytest.raises(InputError, match=r"cannot be replayed.*orbit\.gone.*still queries"):
        _ = archive.mission


def test_the_copy_of_a_run_that_heard_nothing_counts_no_packet(flown, tmp_path):
    with open_writer(path := Path(shutil.copy(flown.path, tmp_path)), False) as writer:
        writer.begin_run("silent", flown.mission, flown.dictionary)
    files.copy_run(path, 2, tmp_path / "copy.sqlite")
    assert Archive(tmp_path / "copy.sqlite").run.packets == 0


def test_a_copy_that_was_never_finished_opens_in_a_read_only_folder(flown, tmp_path, monkeypatch):
    path = Path(shutil.copy(flown.path, tmp_path))
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    # Root may write anywhere, so what SQLite and the system would say is given.
    monkeypatch.setattr(files.os, "access", lambda *_: False)
    monkeypatch.setattr(files, "_is_read_only_wal", lambda _: True)
    assert Archive(path).run.packets == len(flown.received)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("moment", ["noon", "nan", "2026-13-01", object()])
def test_a_time_that_is_none_is_refused(flown, moment):
    with pytest.raises(InputError, match=r"start: .* is neither seconds"):
        flown.archive.events(moment)


def test_thinning_keeps_each_spike_and_both_ends():
    values = np.sin(np.arange(100_000) / 5000)
    values[[777, 60_001, 5]] = 9, -9, np.nan
    t_s, kept = thinned(Series(np.arange(100_000.0), values), 100)
    assert 90 < len(t_s) <= 100 and {0, 777, 60_001, 99_999} <= set(t_s)
    assert (kept == values[t_s.astype(int)]).all()
    labels = np.array(["a"] * 500 + ["b"] + ["a"] * 500, object)
    assert "b" in thinned(Series(np.arange(1001.0), labels), 2).values


def test_the_consoles_queries_stop_at_the_replays_time(flown):
    now_s = 3.0
    handlers = history.handlers(flown.archive, lambda: now_s)

    def ask(operation, **arguments):
        return handlers[operation](operation.ask(**arguments), None)

    assert ask(operations.SERIES, name=X).samples == 0
    assert ask(operations.EXPORT, names=[X]).data == f"time,t_s,{X}\r\n".encode()
    now_s = 1e3
    series = ask(operations.SERIES, name=X, max_points=6)
    assert len(series.t_s) <= 6 < series.samples and 7.5 in series.values
    (last,) = ask(operations.PAST_COMMANDS, limit=1).commands
    assert last.id == flown.ground.commands[-1].id
    assert ask(operations.PAST_ALARMS).alarms[0].acknowledged_by == "bob"
    assert "bell.rang" in [event.name for event in ask(operations.PAST_EVENTS).events]
