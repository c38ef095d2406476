"""Refuses an archive that a ground must not go on with."""

from pathlib import Path

from ground.archive import files
from ground.archive.files import ArchiveError


def check_continuable(path: Path, vehicle: str | None, alone: bool) -> None:
    """`alone` is whether it was found with neither a log nor a lock beside it."""
    files.check_whole(path)
    with files.reading(path) as database:
        other = database.execute(
            "SELECT vehicle FROM runs WHERE vehicle != ?", [vehicle]
        ).fetchone()
        (mode,) = database.execute("PRAGMA journal_mode").fetchone()
        queued = database.execute(
            "SELECT 1 FROM commands WHERE run = (SELECT max(run) FROM commands) "
            "AND stage = 'queued' AND NOT automatic"
        ).fetchone()
    if other:
        raise ArchiveError(f"{path}: is the archive of {other[0]}, not of {vehicle}; use another")
    if alone and mode == "wal" and queued:
        raise ArchiveError(
            f"{path}: was copied without its log, so the commands that it shows as queued may have "
            "been sent; copy its -wal file with it, or start another archive"
        )
