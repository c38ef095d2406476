"""Takes a folder for one process, once it is known to hold state that this release can read."""

import errno
import os
import re
import sys
from io import FileIO
from pathlib import Path

from flatsat_core.storage.errors import MediumError

FORMAT_VERSION = 1
# No name gives a file with "@" in it. The version is a file's name, so that it cannot be torn.
_FORMAT = re.compile(r"@format-(\d{1,9})")
_LOCK = "@lock"
_LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def claim(folder: Path) -> FileIO:
    """Make or check the folder, and lock it until the result is closed or the process ends."""
    if folder.exists() and not folder.is_dir():
        raise MediumError(f"{folder}: is a file; stored state needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    files = {path.name for path in folder.iterdir()} - _LEFT_BY_FILE_MANAGERS
    versions = [int(match[1]) for match in map(_FORMAT.fullmatch, files) if match]
    if not versions:
        if files - {_LOCK}:
            raise MediumError(f"{folder}: holds other files than stored state; use an empty folder")
        (folder / f"@format-{FORMAT_VERSION}").touch()
    elif max(versions) > FORMAT_VERSION:
        raise MediumError(
            f"{folder}: holds state in format {max(versions)}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade flatsat, or use another folder"
        )
    lock = open_file(folder / _LOCK)
    try:
        _lock(lock.fileno())
    except OSError as error:
        lock.close()
        if error.errno not in (errno.EAGAIN, errno.EACCES):
            raise
        raise MediumError(
            f"{folder}: is in use by another run; wait for it to end, or use another folder"
        ) from None
    return lock


def open_file(path: Path) -> FileIO:
    """Open or make a plain file, unbuffered, for its owner alone: state may hold keys."""
    require_plain(path)
    extra = os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
    return FileIO(path, "r+", opener=lambda file, flags: os.open(file, flags | extra, 0o600))


def require_plain(path: Path) -> None:
    """Refuse whatever could lead out of the folder, or block."""
    if path.is_symlink() or (path.exists() and not path.is_file()):
        raise MediumError(f"{path}: is a link or a special file, which stored state never holds")


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
