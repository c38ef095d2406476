"""What every request passes first: its host, its origin, its token and its size.

A page of another site can make a browser send requests to loopback, and can have its own name
resolve there. The first shows in the Origin header and the second in Host.
"""

import ipaddress
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from flatsat_core.errors import InputError
from ground.console.contract import Role, Who
from ground.console.web.tokens import Grant, Tokens, identify

SIGN_IN = "/signin"
# The largest upload, in base 64, and room to spare.
MAX_BODY_OCTETS = 24 * 2**20

_POLICY_VIOLATION = 1008
_HEADERS = {
    # Vue compiles its templates in the browser, which needs the two "unsafe" sources.
    "content-security-policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
        "frame-ancestors 'none'; form-action 'self'; base-uri 'none'; object-src 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}


class Refused(Exception):
    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


@dataclass(frozen=True)
class Access:
    tokens: Tokens | None = None
    """None lets in whoever can connect, which is for loopback alone."""
    hosts: frozenset[str] = frozenset()
    """Names, in lower case, by which the server may be reached besides localhost."""
    cookie: str = "flatsat"
    """Browsers share cookies among the ports of a host, so each server needs its own name."""

    def admit(self, token: str, name: str, role: str) -> Who:
        grant = self.tokens.grant(token) if self.tokens else Grant(Role.INSTRUCTOR)
        if grant is None:
            raise Refused(401, "token: not known here" if token else "a token is needed")
        try:
            return identify(grant, name, role, self.tokens)
        except InputError as error:
            raise Refused(400, str(error)) from None

    def kept(self, connection: HTTPConnection) -> dict[str, str]:
        """What `cookie_of` left with a browser."""
        return dict(parse_qsl(connection.cookies.get(self.cookie, "")))

    def knows(self, host: str) -> bool:
        if host == "localhost" or host in self.hosts:
            return True
        try:
            address = ipaddress.ip_address(host)
        except ValueError:
            return False
        # Nobody can make an address resolve elsewhere.
        return address.is_loopback or self.tokens is not None


def cookie_of(token: str, name: str, role: str) -> str:
    return urlencode({"token": token, "name": name, "role": role})


def who_of(connection: HTTPConnection) -> Who:
    who: Who = connection.scope["who"]
    return who


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        connection = HTTPConnection(scope)
        try:
            self._check_source(connection)
            _check_size(connection)
            if scope["path"] != SIGN_IN:
                scope["who"] = self._identify(connection)
        except Refused as refused:
            if scope["type"] == "websocket":
                await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
            else:
                await _refusal(scope, refused)(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    def _check_source(self, connection: HTTPConnection) -> None:
        headers = connection.headers
        host = headers.get("host", "").lower()
        if not self._access.knows(_name_of(host)):
            raise Refused(403, "this host name is not the console's; see --allow-host")
        if headers.get("origin", f"http://{host}").lower() not in (
            f"http://{host}",
            f"https://{host}",
        ):
            raise Refused(403, "requests from another origin are refused")
        # An image or a script of another site's page carries no Origin. A link may be followed.
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and headers.get("sec-fetch-dest") != "document":
            raise Refused(403, "requests from another site are refused")

    def _identify(self, connection: HTTPConnection) -> Who:
        headers = connection.headers
        kept = self._access.kept(connection)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            kept = {"token": token.strip()}
        name = headers.get("x-flatsat-name", "").encode("latin-1").decode(errors="replace")
        return self._access.admit(
            kept.get("token", ""),
            unquote(name) or kept.get("name", ""),
            headers.get("x-flatsat-role") or kept.get("role", ""),
        )


def _name_of(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
    except ValueError:
        return ""
    return (parts.hostname or "") if parts.netloc == host and "@" not in host else ""


def _check_size(connection: HTTPConnection) -> None:
    headers = connection.headers
    if "transfer-encoding" in headers:
        raise Refused(411, "a body needs a Content-Length")
    if int(headers.get("content-length", 0)) > MAX_BODY_OCTETS:
        raise Refused(413, f"a body may have at most {MAX_BODY_OCTETS // 2**20} MiB")


def _refusal(scope: Scope, refused: Refused) -> Response:
    is_page = scope["method"] == "GET" and not scope["path"].startswith(("/api/", "/_"))
    if is_page and refused.status in (400, 401):
        return RedirectResponse(SIGN_IN, 303)
    challenge = {"www-authenticate": "Bearer"} if refused.status == 401 else None
    return JSONResponse({"error": str(refused)}, refused.status, challenge)
