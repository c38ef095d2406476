"""The options that say how to reach a board, which several commands share.

@with_connection
def watch(where: ConnectionOptions, as_json: Json = False) -> None:
    connection, broker = where.resolve()
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar
from urllib.parse import unquote

import typer

from flatsat.cli.options import option
from flatsat_core.errors import InputError

if TYPE_CHECKING:
    from flatsat_core.mission.schema.base import Table
    from flatsat_core.mission.schema.broker import Broker
    from flatsat_core.mission.schema.connections import Connection

_T = TypeVar("_T", bound="Table")
_BROKER = re.compile(
    r"(?:(?P<scheme>[a-z]+)://)?(?:(?P<user>[^/]*)@)?"
    r"(?P<host>\[[^\]]+\]|[^:/]+|[0-9a-f]*:[0-9a-f]*:[0-9a-f:]*)(?::(?P<port>[0-9]{1,9}))?"
    r"(?:/(?P<topic>.*))?",
    re.IGNORECASE,
)
_SCHEMES = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True}
_OPTION_OF = {"host": "broker", "port": "broker"}


Username = Annotated[
    str | None, option("--username", "NAME", "Its password is in FLATSAT_BROKER_PASSWORD.")
]
PasswordFile = Annotated[Path | None, option("--password-file", "FILE", "Or else in this file.")]


@dataclasses.dataclass(frozen=True)
class ConnectionOptions:
    target: Annotated[
        str | None,
        typer.Argument(help="A serial port, or mqtt[s]://[USER@]HOST[:PORT]/TOPIC."),
    ] = None
    serial: Annotated[
        str | None, option("--serial", "PORT", "A name, usb:VID:PID, a pyserial URL, or pty.")
    ] = None
    baud: Annotated[int | None, option("--baud", "N", "115200 unless given.")] = None
    mqtt: Annotated[str | None, option("--mqtt", "TOPIC", "The board's topic.")] = None
    broker: Annotated[str | None, option("--broker", "HOST[:PORT]", "The MQTT broker.")] = None
    username: Username = None
    password_file: PasswordFile = None
    tls: Annotated[bool, typer.Option("--tls", help="Reach the broker by TLS.")] = False
    ca_file: Annotated[Path | None, option("--ca-file", "FILE", "Authorities to trust.")] = None
    cert_file: Annotated[Path | None, option("--cert-file", "FILE", "Our certificate.")] = None
    key_file: Annotated[Path | None, option("--key-file", "FILE", "Its key.")] = None

    def resolve(
        self, connection: "Connection | None" = None, broker: "Broker | None" = None
    ) -> tuple["Connection", "Broker"]:
        """What the options leave open is taken from these two, such as a mission's.

        With no broker named anywhere, its host is None: `serving` then starts the embedded one,
        and a wire that is opened without `serving` goes to a bench's on this computer.
        """
        from flatsat_core.mission.schema.broker import Broker
        from flatsat_core.mission.schema.connections import Connection

        serial, topic, address = self._places()
        way: dict[str, Any] = {}
        if connection:
            way = connection.model_dump(
                include={"serial", "mqtt", "baud", "wait_s"}, exclude_unset=True
            )
        if serial is not None or topic is not None:
            way |= {"serial": serial, "mqtt": topic}
        elif not way:
            raise InputError("say where the board is: a serial port, or --mqtt TOPIC")
        if way.get("mqtt") is not None:
            way.pop("baud", None)
        if self.baud is not None:
            way["baud"] = self.baud
        settings = (broker.model_dump() if broker else {}) | address | self._credentials()
        if way.get("serial") and (address or self._credentials()):
            raise InputError("a broker's options need --mqtt TOPIC, not a serial port")
        return validated(Connection, way), validated(Broker, settings)

    def _places(self) -> tuple[str | None, str | None, dict[str, Any]]:
        if sum(place is not None for place in (self.target, self.serial, self.mqtt)) > 1:
            raise InputError("give only one of TARGET, --serial and --mqtt")
        if self.target and self.target.lower().startswith(("mqtt://", "mqtts://")):
            if self.broker:
                raise InputError("--broker: TARGET names the broker already")
            address, topic = _parse_broker(self.target, "TARGET")
            if not topic:
                raise InputError("TARGET: the topic is missing, as in mqtt://localhost/flatsat/imu")
            return None, topic, address
        address, topic = ({}, "") if self.broker is None else _parse_broker(self.broker, "--broker")
        if topic:
            raise InputError("--broker: give the topic with --mqtt")
        return self.serial if self.target is None else self.target, self.mqtt, address

    def _credentials(self) -> dict[str, Any]:
        names = "username", "password_file", "ca_file", "cert_file", "key_file"
        given: dict[str, Any] = {
            name: str(value) for name in names if (value := getattr(self, name)) is not None
        }
        if self.password_file:
            given["password_variable"] = None
        if self.tls or self.ca_file or self.cert_file:
            given["tls"] = True
        return given


def _parse_broker(text: str, flag: str) -> tuple[dict[str, Any], str]:
    """Its errors do not repeat the text, which may hold a password."""
    match = _BROKER.fullmatch(text.strip())
    if match and ":" in (match["user"] or ""):
        raise InputError(
            f"{flag}: other users can read a command line, so it takes no password; "
            "set FLATSAT_BROKER_PASSWORD, or give --password-file"
        )
    if not match or (match["scheme"] or "mqtt").lower() not in _SCHEMES:
        raise InputError(f"{flag}: expected HOST, HOST:PORT or mqtt[s]://[USER@]HOST[:PORT]")
    port = int(match["port"]) if match["port"] else None
    address: dict[str, Any] = {"host": match["host"].strip("[]"), "port": port, "listen": None}
    if match["scheme"]:
        address["tls"] = _SCHEMES[match["scheme"].lower()]
    if match["user"]:
        address["username"] = unquote(match["user"])
    return address, match["topic"] or ""


def validated(table: type[_T], values: dict[str, Any], **option_of: str) -> _T:
    """A table made from options. An error names the option, which is spelt as its key is."""
    from pydantic import ValidationError

    try:
        return table.model_validate(values)
    except ValidationError as errors:
        error = errors.errors()[0]
        cause = error.get("ctx", {}).get("error")
        key = str((*error["loc"], *getattr(cause, "key", ()), "")[0])
        flag = (_OPTION_OF | option_of).get(key, key).replace("_", "-")
        text = str(cause or error["msg"].replace("Input", key).replace("String", key))
        raise InputError(f"--{flag}: {text}") from None


def with_connection(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the options in the place of a command's `ConnectionOptions` parameter."""
    shared = inspect.signature(ConnectionOptions).parameters
    own = inspect.signature(command, eval_str=True).parameters
    (name,) = (name for name in own if own[name].annotation is ConnectionOptions)
    parameters = [
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in own.values()
        for each in (shared.values() if parameter.name == name else [parameter])
    ]

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        options = ConnectionOptions(**{key: given.pop(key) for key in shared})
        command(**given, **{name: options})

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded


def child_arguments(connection: "Connection", broker: "Broker") -> tuple[list[str], dict[str, str]]:
    """The options that give another process this connection, and what to add to its environment.

    For "pty", pass a connection whose `serial` is the other end's port.
    """
    if connection.serial:
        return [f"--serial={connection.serial}", f"--baud={connection.baud}"], {}

    from flatsat_core.link.transports.addresses import LOOPBACK
    from flatsat_core.link.transports.broker_credentials import read_password
    from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE

    host = (broker.host or LOOPBACK).strip("[]")
    address = f"{f'[{host}]' if ':' in host else host}:{broker.port_or_default}"
    arguments = [f"--mqtt={connection.mqtt}", f"--broker={address}", *["--tls"] * broker.tls]
    for key in "username", "ca_file", "cert_file", "key_file":
        if value := getattr(broker, key):
            arguments.append(f"--{key.replace('_', '-')}={value}")
    password = read_password(broker)
    return arguments, {PASSWORD_VARIABLE: password} if password else {}
