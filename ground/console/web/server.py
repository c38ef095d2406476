"""Puts the API and the pages behind the guard, and serves them."""

import asyncio
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import uvicorn
from fastapi import FastAPI

from flatsat_core.errors import InputError
from ground.console.hub import Hub, Seat
from ground.console.web import api, sign_in
from ground.console.web.guard import Access, Guard, who_of
from ground.console.web.listening import Listener
from ground.console.web.stream import Streams

if TYPE_CHECKING:
    from ground.console.pages import Page

API_VERSION = "1"

_GRACE_S = 2
# A page whose connection is lost for longer than this has to be loaded again.
_RECONNECT_S = 30.0


def application(hub: Hub, access: Access) -> FastAPI:
    # FastAPI's own documentation pages would load scripts from the internet.
    app = FastAPI(
        title="flatsat console",
        version=API_VERSION,
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    for router in (sign_in.routes(access), Streams(hub).router, api.routes(hub)):
        app.include_router(router)
    app.add_exception_handler(InputError, api.refusal)
    app.add_middleware(Guard, access=access)
    return app


def add_pages(app: FastAPI, hub: Hub, more: Sequence["Page"]) -> None:
    """Once in a process, since NiceGUI's pages are global."""
    from nicegui import ui

    from ground.console.pages import mount

    mount(lambda request: Seat(hub, who_of(request)), hub.present, more)
    ui.run_with(
        app,
        title="flatsat",
        dark=True,
        binding_refresh_interval=None,
        reconnect_timeout=_RECONNECT_S,
        show_welcome_message=False,
    )


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the caller's, who has a flight to end first."""
        yield


def _is_news(record: logging.LogRecord) -> bool:
    """An idle HTTPS client does not answer the goodbye, which uvicorn logs as an error."""
    return "graceful shutdown exceeded" not in str(record.msg)


async def serve(
    app: FastAPI, listener: Listener, on_start: Callable[[], None], stop: asyncio.Event
) -> None:
    config = uvicorn.Config(
        app,
        log_level="warning",
        proxy_headers=False,
        server_header=False,
        ws_max_size=api.MAX_REQUEST_OCTETS,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=_GRACE_S,
        ssl_certfile=listener.certificate,
        ssl_keyfile=listener.key,
    )
    logging.getLogger("uvicorn.error").addFilter(_is_news)
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener.socket]))
    serving.add_done_callback(lambda _: stop.set())
    on_start()  # the socket listens already
    await stop.wait()
    server.should_exit = True
    await serving
