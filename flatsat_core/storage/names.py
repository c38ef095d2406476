"""The names that a medium takes, and the file that stands for each.

A name becomes one file name, without capitals, that every common file system keeps as it is. So
no name can reach another folder, a Windows device, or the file of a name in another case.
"""

import re
from urllib.parse import unquote

from flatsat_core.storage.errors import MediumError

LONGEST_FILE_NAME = 250

_ESCAPED = re.compile(r"[^a-z0-9_.-]|\A\.|\.\Z|\A(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|\Z)).")
_CAPITAL = re.compile(r"\^([a-z])")


def file_name(name: str) -> str:
    """The file for a name: `/` is `+`, `A` is `^a`, and other special characters are as in URLs.

    Raises MediumError for a name that no medium takes.
    """
    if any(part in ("", ".", "..") for part in name.split("/")):
        raise MediumError(f"{name[:80]!r}: no part of a name may be empty, '.' or '..'")
    try:
        encoded = _ESCAPED.sub(_escape, name)
    except UnicodeEncodeError:
        raise MediumError(f"{name[:80]!r}: the name is not Unicode text") from None
    if len(encoded) > LONGEST_FILE_NAME:
        raise MediumError(f"{name[:80]!r}: the name is too long to store")
    return encoded


def name_of(file: str) -> str | None:
    """The name that a file stands for; None for a file that no name gives."""
    name = unquote(_CAPITAL.sub(lambda match: match[1].upper(), file).replace("+", "/"))
    try:
        return name if file_name(name) == file else None
    except MediumError:
        return None


def _escape(match: re.Match[str]) -> str:
    character = match[0]
    if character == "/":
        return "+"
    if "A" <= character <= "Z":
        return "^" + character.lower()
    return "".join(f"%{octet:02x}" for octet in character.encode())
