"""Tokens, and the role and name that each stands for."""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from flatsat_core.errors import InputError, suggest
from flatsat_core.text_files import read_text
from ground.console.contract import Role, Who
from ground.sender import RESERVED_NAMES, VIA

MIN_TOKEN_CHARACTERS = 16
MAX_NAME_CHARACTERS = 40
FORMAT_VERSION = 1

_MAX_FILE_OCTETS = 1 << 20
_ROLES = {role.label: role for role in Role}


@dataclass(frozen=True)
class Grant:
    role: Role
    name: str = ""
    """Without one, whoever holds the token gives their own."""


class Tokens:
    """Looked up by digest, so that the time that it takes tells nothing of a token."""

    def __init__(self, grants: Mapping[str, Grant]) -> None:
        self._grants = {_digest(token): grant for token, grant in grants.items()}
        self._bound_names = {grant.name.casefold() for grant in grants.values()}

    def grant(self, token: str) -> Grant | None:
        return self._grants.get(_digest(token))

    def is_bound(self, name: str) -> bool:
        return name.casefold() in self._bound_names


def identify(grant: Grant, name: str, role: str, tokens: Tokens | None) -> Who:
    """`name` and `role` are as asked for, or empty. Anyone may take a lesser role."""
    wanted = role_of(role) if role else grant.role
    if wanted > grant.role:
        raise InputError(f"role: this token allows no more than {grant.role.label}")
    if grant.name:
        return Who(grant.name, wanted)
    name = checked_name(name) or (wanted.label if tokens or role else Role.OPERATOR.label)
    if tokens and tokens.is_bound(name):
        raise InputError(f"name: {name} belongs to another token")
    return Who(name, wanted)


def role_of(label: str) -> Role:
    if (role := _ROLES.get(label.strip().casefold())) is None:
        raise InputError(f"role: unknown; {suggest(label[:MAX_NAME_CHARACTERS], _ROLES)}")
    return role


def checked_name(name: str) -> str:
    name = " ".join(name.split())
    if len(name) > MAX_NAME_CHARACTERS or not name.isprintable():
        raise InputError(f"name: must be at most {MAX_NAME_CHARACTERS} printable characters")
    if name.casefold() in RESERVED_NAMES:
        raise InputError(f"name: {name} is what the record calls flatsat's own doings")
    if VIA in name:
        raise InputError(f"name: the record keeps {VIA.strip()!r} for a person's procedure")
    return name


def fresh_tokens() -> dict[str, Grant]:
    return {secrets.token_urlsafe(24): Grant(role) for role in Role}


def read_tokens(path: Path) -> dict[str, Grant]:
    """A line is a role, a token and perhaps a name. No message repeats what the file holds."""
    grants: dict[str, Grant] = {}
    for number, line in enumerate(read_text(path, max_bytes=_MAX_FILE_OCTETS).splitlines(), 1):
        if not (words := line.split(None, 2)) or words[0].startswith("#"):
            continue
        try:
            if words[0].casefold() == "format_version":
                _check_version(line)
                continue
            token, grant = _grant_of(words)
            if token in grants:
                raise InputError("an earlier line has the same token")
        except InputError as error:
            raise InputError(f"{path}:{number}: {error}") from None
        grants[token] = grant
    if not grants:
        raise InputError(f"{path}: holds no token; a line is ROLE TOKEN [NAME]")
    return grants


def _check_version(line: str) -> None:
    if line.replace("=", " ").split()[1:] != [str(FORMAT_VERSION)]:
        raise InputError(f"this flatsat reads format_version {FORMAT_VERSION}")


def _grant_of(words: list[str]) -> tuple[str, Grant]:
    if len(words) < 2 or words[0].casefold() not in _ROLES:
        raise InputError(f"expected ROLE TOKEN [NAME], with a role of {', '.join(_ROLES)}")
    role, token, *name = words
    if len(token) < MIN_TOKEN_CHARACTERS or not (token.isascii() and token.isprintable()):
        raise InputError(f"a token must be at least {MIN_TOKEN_CHARACTERS} ASCII characters")
    return token, Grant(role_of(role), checked_name("".join(name)))


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
