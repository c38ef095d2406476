"""Messages as plain records, and those records as lines for people."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from flatsat_core.link.board.bodies import BODIES, STIMULI
from flatsat_core.link.board.messages import (
    NO_UNIT,
    Hello,
    Malformed,
    Message,
    Peer,
    Role,
    Start,
    Type,
    Unit,
    printable,
)
from flatsat_core.link.device_messages import Status
from flatsat_core.link.peer_messages import PeerType

Record: TypeAlias = dict[str, Any]

# A field's name ends in its unit. Longer endings come first.
_UNITS = {"_rad_s": "rad/s", "_a_m2": "A m2", "_m_s": "m/s", "_n_m": "N m", "_db": "dB"}
_UNITS |= {
    "_t": "T",
    "_m": "m",
    "_s": "s",
    "_n": "N",
    "_v": "V",
    "_a": "A",
    "_w": "W",
    "_c": "degC",
}
_LONGEST_VECTOR = 4
_LONGEST_HEX = 96


def _name(kind: Iterable[IntEnum], number: int) -> str:
    return next((each.name for each in kind if each == number), str(number))


def _roles(roles: Role) -> str:
    return " or ".join(str(role.name).lower() for role in roles) or "none"


class Decoder:
    """It learns what each unit is from the UNIT messages that pass.

    One that has missed them cannot ask, since `WHO` stops a board. It guesses from the lengths.
    """

    def __init__(self) -> None:
        self.units: dict[int, Unit] = {}
        self._guesses: dict[int, list[str]] = {}

    def record(self, message: Message) -> Record:
        try:
            content = self._content(message)
        except Malformed as error:
            content = {"problem": str(error), "body": message.body.hex()}
        record: Record = {"type": _name((*Type, *PeerType), message.type)}
        if message.unit != NO_UNIT:
            record["unit"] = message.unit
            if unit := self.units.get(message.unit):
                record |= {"name": unit.name, "kind": unit.kind}
        if message.type in (Type.STIMULUS, Type.REPORT):
            record["status"] = _name(Status, message.status).lower()
        numbers = {key: getattr(message, key) for key in ("sequence", "reply_to", "time_us")}
        return record | numbers | content

    def _content(self, message: Message) -> Record:
        body = message.body
        match message.type:
            case Type.HELLO:
                hello = Hello.unpack(body)
                self.units.clear()
                self._guesses.clear()
                return {"fields": hello._asdict() | {"peer": _name(Peer, hello.peer).lower()}}
            case Type.UNIT:
                self.units[message.unit] = unit = Unit.unpack(body)
                return {"fields": {"kind": unit.kind, "roles": _roles(unit.roles)}}
            case Type.START:
                start = Start.unpack(body)
                return {"fields": start._asdict() | {"role": _roles(start.role)}}
            case Type.LOG:
                return {"text": printable(body)}
            case Type.DONE if message.status:
                return {"problem": "no unit is started"}
        layouts = BODIES[Type(message.type)] if message.type in BODIES else {}
        known = self.units.get(message.unit)
        if known is None or (layout := layouts.get(known.kind)) is None:
            raw: Record = {"body": body.hex()} if body else {}
            return raw | self._guess(message, layouts) if layouts and not known else raw
        if len(body) < layout.itemsize:
            raise Malformed(f"a {known.kind}'s has {layout.itemsize} bytes, not {len(body)}")
        return {"fields": _fields(body, layout)}

    def _guess(self, message: Message, layouts: Mapping[str, np.dtype[Any]]) -> Record:
        """Each message of a unit rules out the kinds that have none of its type and length."""
        self._guesses[message.unit] = kinds = [
            kind
            for kind in self._guesses.get(message.unit, STIMULI)
            if kind in layouts and layouts[kind].itemsize == len(message.body)
        ]
        if not kinds:
            return {}
        fields = _fields(message.body, layouts[kinds[0]])
        if len(kinds) > 1:
            # Kinds whose bodies have the same length also have the same type of number.
            fields = {"values": np.hstack(list(fields.values())).tolist()}
        return {"guessed": kinds, "fields": fields}


def _fields(body: bytes, layout: np.dtype[Any]) -> Record:
    values = np.frombuffer(body, layout, 1)[0]
    return {name: values[name].tolist() for name in layout.names or ()}


def _value(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:.7g}" if isinstance(value, float) and abs(value) < 1e6 else str(value)
    # A power unit's tables are mostly unused.
    used = len(value) if len(value) <= _LONGEST_VECTOR else len(np.trim_zeros(value, "b"))
    return f"[{' '.join([*map(_value, value[:used]), *['0...'] * (used < len(value))])}]"


def _field(name: str, value: Any) -> str:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    return f"{name.removesuffix(ending)} {_value(value)} {_UNITS.get(ending, '')}".rstrip()


def _details(record: Record) -> Iterable[str]:
    if record.get("status", "valid") != "valid":
        yield f"status {record['status']}"
    yield from (_field(name, value) for name, value in record.get("fields", {}).items())
    yield from (record[key] for key in ("text", "problem") if key in record)
    if "fields" not in record and (body := record.get("body")):
        yield f"{len(body) // 2} bytes {body[:_LONGEST_HEX]}{'...' * (len(body) > _LONGEST_HEX)}"


def line(record: Record) -> str:
    if record["event"] == "message":
        unit = record.get("name") or (f"unit {record['unit']}" if "unit" in record else "")
        if "guessed" in record:
            unit += f" ({' or '.join(record['guessed'])}?)"
        details = ", ".join(_details(record))
        what = f"{record['type']:<8} #{record['sequence']:<5} {unit}{': ' * bool(unit)}{details}"
    elif record["event"] == "counts":
        what = ", ".join(f"{n} {key.replace('_', ' ')}" for key, n in record["counts"].items())
    else:
        what = f"{record['event']:<8} {record['text']}"
    return f"{record['t_s']:8.3f}  {record.get('from', ''):<5}  {what}".rstrip()
