"""The keys that both ends are given before a run, and where they come from.

No message here quotes its input, since a misplaced key could be anywhere in it.
"""

import os
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from flatsat_core.errors import InputError
from flatsat_core.mission.schema.link import Security
from flatsat_core.text_files import read_text

KEY_OCTETS = 32
MAX_KEYS = 256
MAX_KEY_NUMBER = 65534  # a key's number is its SPI, of which 0 and 65535 are reserved

_ENTRY = re.compile(r"""(master|[0-9]{1,5})\s*[=:]\s*(["']?)(?:0x)?([0-9a-f]{64})\2""", re.I)
_KEY_LIKE = re.compile(r"[0-9a-f]{32}", re.I)
_COMMENT = re.compile(r"#.*")


@dataclass(frozen=True, eq=False)
class Keys:
    """Serves one run: each end counts its nonces on for as long as `run` stays the same."""

    master: bytes | None = field(repr=False)
    """Wraps the keys that are sent up or stored; it never protects a frame."""
    preloaded: Mapping[int, bytes] = field(repr=False)
    run: str = field(default_factory=lambda: secrets.token_hex(16))


def new_key() -> bytes:
    return secrets.token_bytes(KEY_OCTETS)


def load_keys(security: Security) -> Keys:
    """The keys that a mission names, or else fresh ones."""
    source = security.key_file or security.key_variable
    if not (security.enabled and source):
        return Keys(new_key(), {1: new_key()})
    if security.key_file:
        if _KEY_LIKE.search(source) and not os.access(source, os.F_OK):
            raise InputError("no such file; give the name of a file, not a key")
        text = read_text(Path(source), strip_comments=lambda text: _COMMENT.sub("", text))
        return parse_keys(text, source)
    if _KEY_LIKE.search(source):
        raise InputError("give the name of an environment variable, not a key")
    if source not in os.environ:
        raise InputError(f"the environment variable {source} is not set")
    return parse_keys(os.environ[source], f"${source}")


def parse_keys(text: str, source: str) -> Keys:
    """Entries such as `1 = <64 hexadecimal digits>`, parted by line ends, commas or semicolons."""
    found: dict[int | None, bytes] = {}
    for line_number, line in enumerate(_COMMENT.sub("", text).split("\n"), 1):
        place = f"{source}:{line_number}"
        for entry in filter(None, map(str.strip, re.split("[,;]", line))):
            if not (match := _ENTRY.fullmatch(entry)):
                raise InputError(
                    f"{place}: expected `master` or a key's number, `=`, and 64 hexadecimal digits"
                )
            number = int(match[1]) if match[1].isdigit() else None
            key = bytes.fromhex(match[3])
            if number is not None and not 1 <= number <= MAX_KEY_NUMBER:
                raise InputError(f"{place}: a key's number must be 1 to {MAX_KEY_NUMBER}")
            if number in found:
                raise InputError(f"{place}: key {match[1]} is given twice")
            if key in found.values():
                raise InputError(f"{place}: key {match[1]} is the same as an earlier one")
            if number is not None and len(found) - (None in found) == MAX_KEYS:
                raise InputError(f"{place}: there may be at most {MAX_KEYS} keys")
            found[number] = key
    preloaded = {number: key for number, key in found.items() if number is not None}
    if not preloaded:
        raise InputError(f"{source}: holds no numbered key, such as `1 = <64 hexadecimal digits>`")
    return Keys(found.get(None), preloaded)
