"""Requests and answers as JSON, for HTTP and the WebSocket alike."""

from collections.abc import Mapping
from typing import Any

import orjson
from pydantic import ValidationError

from flatsat_core.errors import InputError, suggest
from ground.console.contract import Asked, Busy, Conflict, Forbidden, NotFound

MAX_DEPTH = 16

_STATUS = {Forbidden: 403, NotFound: 404, Conflict: 409, Busy: 429}
_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z | orjson.OPT_NON_STR_KEYS
_SHOWN_CHARACTERS = 80


def encode(answer: object) -> bytes:
    """Octets become hexadecimal text, and numbers that are not finite become null."""
    return orjson.dumps(answer, _plain, _OPTIONS)


def decode(text: bytes | str) -> dict[str, Any]:
    try:
        found = orjson.loads(text or "{}")
    except orjson.JSONDecodeError as error:
        raise InputError(f"the request is not JSON: {error}") from None
    if not isinstance(found, dict):
        raise InputError("the request must be a JSON object")
    level: list[Any] = [found]
    for _ in range(MAX_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(f"the request is nested more than {MAX_DEPTH} deep")
    return found


def ask_of(kind: type[Asked], given: object) -> Asked:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also makes the right one missing.
        first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        place = ".".join(map(str, first["loc"]))[:_SHOWN_CHARACTERS] or "arguments"
        cause = first["msg"][0].lower() + first["msg"][1:]
        if first["type"] == "extra_forbidden":
            cause = f"unknown key; {suggest(place, kind.model_fields)}"
        raise InputError(f"{place}: {cause}") from None


def status_of(error: InputError) -> int:
    return _STATUS.get(type(error), 400)


def _plain(value: object) -> object:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, tuple):
        return list(value)
    raise TypeError(type(value))
