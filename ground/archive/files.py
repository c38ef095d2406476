"""Opens archive files, and refuses what is not one without touching it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from flatsat_core.errors import InputError
from ground.archive import schema

_BUSY_S = 5.0
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")


class ArchiveError(InputError):
    """An archive cannot be read or written."""


def _damaged(path: Path, cause: object) -> ArchiveError:
    return ArchiveError(f"{path}: the archive is damaged ({cause}); restore it from a copy")


def explain(path: Path, error: sqlite3.Error | OSError, doing: str) -> ArchiveError:
    if getattr(error, "sqlite_errorname", "").startswith(_DAMAGE):
        return _damaged(path, error)
    cause = getattr(error, "strerror", None) or error
    return ArchiveError(f"{path}: cannot {doing} the archive: {cause}")


@contextmanager
def explained(path: Path, doing: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise explain(path, error, doing) from error


@contextmanager
def rows_understood(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise ArchiveError(
            f"{path}: the archive is damaged: a row is unreadable ({cause})"
        ) from error


def connect(path: Path, options: str, busy_s: float = _BUSY_S) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{path.resolve().as_uri()}?{options}",
        busy_s,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
    )


def find(path: Path) -> Path:
    """A file stands for itself, and the folder of a run or of a stored state for its archive."""
    with explained(path, "read"):
        if not path.is_dir():
            return path
        for name in (schema.FILE_NAME, schema.FILE_NAME_IN_STATE):
            if (path / name).exists():
                return path / name
    raise ArchiveError(f"{path}: holds no {schema.FILE_NAME}; give a run folder or an archive")


def holds_something(path: Path) -> bool:
    return path.exists() and (not path.is_file() or path.stat().st_size > 0)


def check_format(path: Path) -> None:
    """Through SQLite: to close a file of our own would drop the locks that this process holds."""
    with explained(path, "read"):
        if not path.is_file():
            raise ArchiveError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
        with closing(connect(path, "immutable=1")) as database:
            # The header may count pages that are still in the write-ahead log.
            database.execute("PRAGMA writable_schema = ON")
            try:
                (application,) = database.execute("PRAGMA application_id").fetchone()
                (version,) = database.execute("PRAGMA user_version").fetchone()
                (page_octets,) = database.execute("PRAGMA page_size").fetchone()
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorname != "SQLITE_NOTADB":
                    raise
                application = version = 0
        if application != schema.APPLICATION_ID:
            raise ArchiveError(f"{path}: is not a flatsat archive")
        # SQLite would fill the last page with zeros, and give those as data.
        if not _has_log(path) and path.stat().st_size % page_octets:
            raise _damaged(path, "it ends within a page")
    if version != schema.FORMAT_VERSION:
        raise ArchiveError(
            f"{path}: is an archive of format {version}, and this release reads format "
            f"{schema.FORMAT_VERSION}; upgrade flatsat"
        )


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One snapshot. Nothing stays open between two, so that the writer can finish the file."""
    with explained(path, "read"):
        # On a read-only disk no log can appear, and SQLite could not make the index of one.
        frozen = not os.access(path.resolve().parent, os.W_OK) and _is_read_only_wal(path)
        with closing(connect(path, "immutable=1" if frozen else "mode=ro")) as database:
            database.execute("BEGIN")
            yield database


def _has_log(path: Path) -> bool:
    return Path(f"{path.resolve()}-wal").exists()


def lies_alone(path: Path) -> bool:
    """A killed writer leaves a log, which other programs may merge, and a lock, which stays."""
    path = path.resolve()
    return not (holds_something(Path(f"{path}-wal")) or Path(f"{path}-lock").exists())


def _is_read_only_wal(path: Path) -> bool:
    if _has_log(path):
        return False
    with closing(connect(path, "mode=ro")) as database:
        try:
            database.execute("PRAGMA user_version")
        except sqlite3.OperationalError as error:
            return error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
    return False


def check_whole(path: Path) -> None:
    check_format(path)
    with reading(path) as database:
        (finding,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if finding != "ok":
        raise _damaged(path, finding.splitlines()[-1])


def create(path: Path, synced: bool) -> None:
    """An empty archive, which appears whole or not at all."""
    path = path.resolve()
    draft = Path(f"{path}-new")
    draft.unlink(missing_ok=True)
    try:
        with closing(connect(draft, "mode=rwc")) as database:
            database.executescript(
                f"PRAGMA page_size = {schema.PAGE_OCTETS}; PRAGMA journal_mode = OFF;"
                f"PRAGMA synchronous = {'FULL' if synced else 'OFF'}; BEGIN;"
                f"PRAGMA application_id = {schema.APPLICATION_ID};"
                f"PRAGMA user_version = {schema.FORMAT_VERSION}; {schema.TABLES} COMMIT;"
            )
        remove(path)  # the log of a file that was deleted must not be taken for this one's
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def remove(path: Path) -> None:
    for suffix in ("-wal", "-shm", "-journal", ""):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keeps out any other writer. The system lifts the lock of a process that is killed."""
    lock = Path(f"{path.resolve()}-lock")
    with explained(path, "write"):
        holder = connect(lock, "mode=rwc", busy_s=0.0)
    with closing(holder):
        try:
            holder.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
            # A writer that has just left took its lock file with it.
            taken = not lock.exists()
        except sqlite3.Error as error:
            if not (taken := error.sqlite_errorname == "SQLITE_BUSY"):
                raise explain(path, error, "write") from error
        if taken:
            raise ArchiveError(f"{path}: another ground is writing it; stop that, or use another")
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def copy_run(source: Path, run: int, target: Path) -> None:
    """Make an archive of one run of another."""
    with explained(target, "write"):
        create(target, synced=False)
        with closing(connect(target, "mode=rw")) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("ATTACH ? AS source", [f"{source.resolve().as_uri()}?mode=ro"])
            database.execute("BEGIN")
            its_dictionary = "(SELECT dictionary FROM source.runs WHERE id = ?)"
            conditions = {
                "runs": "id = ?",
                "dictionaries": f"id = {its_dictionary}",
                "structures": f"dictionary = {its_dictionary}",
                **dict.fromkeys(schema.TABLES_OF_A_RUN, "run = ?"),
                "packets": "id >= (SELECT first_packet FROM source.runs WHERE id = ?1) "
                "AND +run = ?1",
            }
            for table, where in conditions.items():
                copy = f"INSERT INTO main.{table} SELECT * FROM source.{table} WHERE {where}"
                database.execute(copy, [run])
            database.execute("COMMIT")
