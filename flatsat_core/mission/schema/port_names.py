"""The ways to write a serial port: a name, a USB id or a URL."""

import re
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

_USB_ID = re.compile(r"usb:(?:0x)?([0-9a-f]{1,4}):(?:0x)?([0-9a-f]{1,4})(?::(.+))?", re.IGNORECASE)
_BARE_USB_ID = re.compile(r"(?:0x)?[0-9a-f]{4}:(?:0x)?[0-9a-f]{4}", re.IGNORECASE)
_BARE_ADDRESS = re.compile(r"(?:tcp:)?([\w.-]+:[0-9]+)", re.IGNORECASE)
# pyserial's other schemes write files or load classes, which a mission file should not do.
_URL_OPTIONS = {"socket": (), "rfc2217": ("ign_set_control", "poll_modem", "timeout"), "loop": ()}


class UsbId(NamedTuple):
    vendor: int
    product: int
    serial_number: str = ""

    def __str__(self) -> str:
        return f"usb:{self.vendor:04x}:{self.product:04x}:{self.serial_number}".removesuffix(":")

    def matches(self, found: "UsbId") -> bool:
        # Windows gives serial numbers in capitals.
        wanted = self.serial_number.casefold()
        return self[:2] == found[:2] and wanted in ("", found.serial_number.casefold())


class Url(NamedTuple):
    scheme: str
    host: str = ""
    port: int = 0


def parse_port(text: str) -> UsbId | Url | str:
    """Raises ValueError, with the cause, for what could never be opened."""
    if not text or not text.isprintable():
        raise ValueError(f"{text!r} is no port's name; `flatsat board ports` lists them")
    if text.lower().startswith("usb:"):
        if not (match := _USB_ID.fullmatch(text)):
            raise ValueError(
                f'expected "usb:VID:PID" or "usb:VID:PID:SERIAL" with hexadecimal ids, such as '
                f'"usb:0483:5740", not {text!r}; `flatsat board ports` lists them'
            )
        return UsbId(int(match[1], 16), int(match[2], 16), match[3] or "")
    if "://" in text:
        return _parse_url(text)
    if _BARE_USB_ID.fullmatch(text):
        raise ValueError(f'write a USB id as "usb:{text}"')
    if match := _BARE_ADDRESS.fullmatch(text):
        raise ValueError(f'write a TCP address as "socket://{match[1]}"')
    return text


def _parse_url(text: str) -> Url:
    scheme = text.partition("://")[0].lower()
    if scheme not in _URL_OPTIONS:
        raise ValueError(
            f"a port's URL starts with socket://, rfc2217:// or loop://, not {scheme}://"
        )
    if "@" in text:
        raise ValueError(f"{scheme}:// takes no user or password")
    form = (
        "loop:// alone" if scheme == "loop" else f"{scheme}://HOST:PORT, with a port of 1 to 65535"
    )
    malformed = ValueError(f"expected {form}, not {text!r}")
    try:
        parts = urlsplit(text)
        url = Url(scheme, parts.hostname or "", parts.port or 0)
        url.host.encode("idna")
    except ValueError:
        raise malformed from None
    complete = not parts.netloc if scheme == "loop" else url.host and url.port
    if not complete or parts.path.strip("/") or parts.fragment or " " in text:
        raise malformed
    for option, values in parse_qs(parts.query, keep_blank_values=True).items():
        if option not in _URL_OPTIONS[scheme]:
            known = ", ".join(_URL_OPTIONS[scheme]) or "none"
            raise ValueError(f"{scheme}:// has no option {option!r}; it has {known}")
        if option == "timeout" and not re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", values[0]):
            raise ValueError(f"the URL's timeout is a number of seconds, not {values[0]!r}")
    return url
