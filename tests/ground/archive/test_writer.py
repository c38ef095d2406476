"""What is refused, and left as it was."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from flatsat_core.errors import InputError
from ground.archive import Archive
from ground.archive.writer import open_writer
from tests.ground.archive.archive_rig import ArchiveRig


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def foreign(path):
    path.unlink()
    run_sql(path, "PRAGMA journal_mode = WAL; CREATE TABLE runs (x)")


def overwritten(path):
    data = path.read_bytes()
    path.write_bytes(data[:8192] + b"\xff" * (len(data) - 8192))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: run_sql(path, "PRAGMA user_version = 2"), "of format 2.*upgrade"),
        (lambda path: path.write_text("time,value\n" * 100), "is not a flatsat archive"),
        (foreign, "is not a flatsat archive"),
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-100]), "is damaged"),
        (overwritten, "is damaged"),
    ],
    ids=["newer", "text", "foreign", "cut", "clipped", "overwritten"],
)
def test_a_file_that_is_not_a_sound_archive_is_refused_untouched(flown, tmp_path, spoil, cause):
    path = tmp_path / "a.sqlite"
    shutil.copy(flown.path, path)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=rf"a\.sqlite: .*{cause}"), open_writer(path, True):
        pass
    with pytest.raises(InputError, match=rf"a\.sqlite: .*{cause}"):
        Archive(path).events()
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_another_spacecraft_and_a_second_writer_are_refused(flown, tmp_path):
    path = tmp_path / "a.sqlite"
    shutil.copy(flown.path, path)
    (link := tmp_path / "link").symlink_to(path)
    with pytest.raises(InputError, match="not of sroc"), open_writer(path, True, "sroc"):
        pass
    with (
        open_writer(path, True),
        pytest.raises(InputError, match="another ground is writing it"),
        open_writer(link, True),
    ):
        pass


def test_a_copy_without_its_log_is_not_continued_while_it_shows_a_queue(flown, tmp_path):
    path = shutil.copy(flown.path, tmp_path / "a.sqlite")
    run_sql(path, "PRAGMA journal_mode = WAL; UPDATE commands SET stage = 'queued'")
    for _ in range(2):
        with pytest.raises(InputError, match="copied without its log"), open_writer(path, True):
            pass
    # Not a copy, but a killed ground's own, whose log the sqlite3 shell has since merged.
    (tmp_path / "a.sqlite-lock").touch()
    with open_writer(path, True):
        pass


def test_a_full_disk_stops_the_ground_and_nothing_goes_up_unrecorded(tmp_path):
    rig = ArchiveRig(tmp_path)

    async def steps():
        ground = rig.start()
        await ground.send("tally.mark", number=1)
        with rig.writer.reading_back() as database:
            database.execute("PRAGMA max_page_count = 1")  # no more than it has
        with pytest.raises(InputError, match=r"cannot write the archive: .* disk is full"):
            await rig._task
        with pytest.raises(InputError, match="disk is full"):
            await ground.send("tally.mark", number=2)
        rig._task = None
        await ground.sleep(5)
        rig._stack.close()

    rig.fly(steps)
    assert rig.executed == [1]
    assert rig.archive.run.packets == rig.writer.packets_stored and not rig.archive.run.ended
