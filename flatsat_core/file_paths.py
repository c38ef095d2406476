"""The paths that a file store takes: those that are also safe in a folder of any host."""

import re

from flatsat_core.errors import InputError

MAX_PATH_OCTETS = 200
MAX_DEPTH = 8

_SPECIAL = re.compile(r'[\\:*?"<>|]')
_WINDOWS_DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?", re.I)


class FileError(InputError):
    """A file store will not do what was asked. The message names the path and the cause."""


class BadPath(FileError):
    """No file could have this path."""


class NoSuchPath(FileError):
    """Nothing of the kind that is needed has this path."""


class NoRoom(FileError):
    """A limit on octets, entries or transfers has been reached."""


def directory_path(path: str) -> str:
    """A path in its one spelling, without a slash at either end; the root's is empty."""
    if not isinstance(path, str):
        raise BadPath(f"a path on board must be text, not {path!r}")
    if path in ("", "/"):
        return ""
    plain = path.removeprefix("/").removesuffix("/")
    if cause := _objection(plain):
        raise BadPath(f"{path[:60]!r}: {cause}")
    return plain


def file_path(path: str) -> str:
    """A file's path in its one spelling. A leading slash stands for the store's own root."""
    plain = directory_path(path)
    if not plain or path.endswith("/"):
        raise BadPath(f"{path!r}: the file has no name")
    return plain


def join(directory: str, name: str) -> str:
    """The path of a name in a directory."""
    if "/" in name or not name:
        raise BadPath(f"{name[:60]!r}: must be one name, without a slash")
    return file_path(f"{directory_path(directory)}/{name}")


def parent(path: str) -> str:
    return path.rpartition("/")[0]


def ancestors(path: str) -> list[str]:
    """The directories that lead to a path, outermost first, without the root."""
    return [path[:at] for at, character in enumerate(path) if character == "/"]


def _objection(path: str) -> str | None:
    parts = path.split("/")
    if not path.isprintable() or _SPECIAL.search(path):
        return 'a name cannot hold a control character, or any of \\ : * ? " < > |'
    if len(path.encode()) > MAX_PATH_OCTETS:
        return f"a path is at most {MAX_PATH_OCTETS} octets long"
    if len(parts) > MAX_DEPTH:
        return f"a path has at most {MAX_DEPTH} parts"
    for part in parts:
        if part in ("", ".", ".."):
            return "no part of a path may be empty, '.' or '..'"
        if part != part.strip() or part.endswith("."):
            return "a name cannot start or end with a space, or end with a dot"
        if _WINDOWS_DEVICE.fullmatch(part):
            return f"{part} is the name of a device on Windows"
    return None
