"""Which archive a run writes."""

import sqlite3
from contextlib import closing

import pytest

import flatsat
from ground.archive import writer
from tests.flatsat.apart.apart_rig import check_of, write_pass


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("flatsat.runner.write_report", lambda *_: None)


@pytest.mark.slow
def test_a_healthy_run_has_no_alarm_and_the_same_bytes_whenever_it_commits(tmp_path, monkeypatch):
    scenario = write_pass(tmp_path / "pass.toml", 20, 'await ground.send("test.ping")')
    first = flatsat.run(scenario, out=tmp_path / "first").folder
    monkeypatch.setattr(writer, "COMMIT_PERIOD_S", 0.0)
    second = flatsat.run(scenario, out=tmp_path / "second").folder
    assert (first / "archive.sqlite").read_bytes() == (second / "archive.sqlite").read_bytes()
    archive = flatsat.Archive(first)
    assert b"".join(p.data for p in archive.packets()) == (first / "downlink.ccsds").read_bytes()
    assert archive.run.ended and not archive.alarms()
    for name in "archive.sqlite", "boards.session":
        with pytest.raises(flatsat.InputError, match="the run folder's own"):
            flatsat.run(scenario, out=first, archive=first / name, overwrite=True)


@pytest.mark.slow
def test_a_state_keeps_an_archive_and_a_procedure_that_was_cut_off_waits_a_run(tmp_path):
    scenario = write_pass(tmp_path / "pass.toml", 16, 'await ground.send("test.ping")')
    options = {"out": tmp_path / "out", "state": tmp_path / "state", "overwrite": True}
    assert flatsat.run(scenario, **options).passed
    with closing(sqlite3.connect(tmp_path / "state" / "ground.sqlite")) as database, database:
        database.execute("UPDATE runs SET end_s = NULL")  # as a kill leaves it
    second = flatsat.run(scenario, **options)
    assert "cut off after it had sent commands" in check_of(second, "procedure").note
    copy, whole = flatsat.Archive(second.folder), flatsat.Archive(tmp_path / "state")
    assert copy.runs == whole.runs[1:] and not copy.commands(automatic=False)
    assert list(copy.packets()) == list(whole.packets()) and copy.latest()
    assert flatsat.run(scenario, **options).passed
