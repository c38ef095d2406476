"""The MQTT broker of a mission's boards."""

import ipaddress
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Table

PASSWORD_VARIABLE = "FLATSAT_BROKER_PASSWORD"
PLAIN_PORT = 1883
TLS_PORT = 8883

_FILES = ("password_file", "ca_file", "cert_file", "key_file")
_HOST_NAME = re.compile(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?")
_Text: TypeAlias = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]*$")]


def _is_host(text: str) -> bool:
    try:
        ipaddress.ip_address(text.strip("[]"))
    except ValueError:
        return bool(_HOST_NAME.fullmatch(text))
    return True


class Broker(Table):
    """It says where the password is and never holds it, so it is safe to print or store."""

    host: _Text | None = None
    """The user's own; without it, the bench starts one."""
    port: Annotated[int, Field(ge=0, le=65535)] | None = None
    """1883, or 8883 with TLS. For the embedded broker, 0 is any free port."""
    listen: _Text | None = None
    """The embedded broker's address, in place of loopback."""
    username: _Text | None = None
    password_variable: _Text | None = None
    """In the environment; `PASSWORD_VARIABLE` unless this or a file is given."""
    password_file: _Text | None = None
    tls: bool = False
    ca_file: _Text | None = None
    """Authorities to trust, in place of the system's."""
    cert_file: _Text | None = None
    """Ours, for a broker that asks for one."""
    key_file: _Text | None = None
    """Of that certificate, unless its own file holds it."""

    @property
    def port_or_default(self) -> int:
        return (TLS_PORT if self.tls else PLAIN_PORT) if self.port is None else self.port

    def with_files_found(self, folder_of: Callable[[str], Path]) -> Self:
        """`folder_of` gives, for a key, the folder of the file that sets it."""
        found = {
            key: str(folder_of(key).absolute() / name.replace("\\", "/"))
            for key in _FILES
            if (name := getattr(self, key))
        }
        return self.model_copy(update=found)

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, table: Any) -> Any:
        if isinstance(table, dict) and "password" in table:
            raise BadValue(
                ("password",),
                f"a password is not kept in this file; set {PASSWORD_VARIABLE} in the "
                "environment, or give password_variable or password_file",
            )
        return table

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in "host", "listen":
            if (name := getattr(self, key)) and not _is_host(name):
                raise BadValue((key,), "must be a name or an address alone, with no scheme or port")
        if self.host and self.listen:
            raise BadValue(("listen",), "is for the embedded broker; leave out this or the host")
        if self.host and self.port == 0:
            raise BadValue(("port",), "only the embedded broker can take 0, for any free port")
        if self.password_variable and self.password_file:
            raise BadValue(("password_file",), "give a password's file or its variable, not both")
        for key in "password_variable", "password_file":
            if getattr(self, key) and not self.username:
                raise BadValue((key,), "needs a username")
        if self.key_file and not self.cert_file:
            raise BadValue(("key_file",), "needs the certificate that it belongs to")
        for key in "ca_file", "cert_file":
            if getattr(self, key) and not self.tls:
                raise BadValue((key,), "needs tls = true")
        if self.tls and not self.host:
            raise BadValue(("tls",), "the embedded broker has no TLS; give the host of your own")
        return self
