"""A console from its start to Ctrl-C, over a flight or over an archive."""

import asyncio
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flatsat import run_folder
from flatsat.rehearsal import operations
from flatsat.rehearsal.bridge import Bridge
from flatsat.rehearsal.far_end import ENDING_SIGNALS
from flatsat.rehearsal.line import Setup
from flatsat_core.errors import InputError
from ground.console import camera_images, topics
from ground.console.contract import Download, NotFound, Who
from ground.console.hub import Hub
from ground.console.web.listening import Listener

if TYPE_CHECKING:
    from fastapi import FastAPI

    from ground.archive import Archive
    from vision.mesh import Mesh

Say = Callable[[str], None]


async def rehearse(
    setup: Setup, listener: Listener, announce: Callable[[], None], say: Say
) -> None:
    """The console outlasts the flight, for the debrief.

    Raises what ended the flight, if bad, and KeyboardInterrupt if it was not let finish.
    """
    hub, stop = Hub(operations.TOPICS, operations.OPERATIONS), asyncio.Event()
    bridge = Bridge(setup, hub)
    given_up = False

    def interrupt(number: int) -> None:
        """Only a person insists: supervisors and closing terminals send their signals twice."""
        nonlocal given_up
        if stop.is_set() and number == signal.SIGINT and not bridge.ended.done():
            given_up = True
            bridge.kill()
        elif not (stop.is_set() or bridge.ended.done()):
            say("Ending the flight. Ctrl-C again would leave its run folder unfinished.")
        stop.set()

    def tell_of_end(folder: Path) -> None:
        if (problem := bridge.ended.result()) and not stop.is_set():
            say(f"The flight has ended: {problem}. The console stays until Ctrl-C.")
        say(f"The run folder is {folder}{', unfinished' if problem else ''}.")

    with _on_interrupt(interrupt):
        stopped = asyncio.ensure_future(stop.wait())
        try:
            app = _application(hub, listener)  # while the flight loads
            first: list[asyncio.Future[Any]] = [bridge.ready, bridge.ended, stopped]
            await asyncio.wait(first, return_when=asyncio.FIRST_COMPLETED)
            if bridge.ready.done():
                folder, archive = bridge.ready.result()
                bridge.ended.add_done_callback(lambda _: tell_of_end(folder))
                await _serve_flight(app, hub, listener, folder, archive, announce, stop)
        finally:
            stop.set()
            await bridge.hang_up()
    if given_up:
        raise KeyboardInterrupt
    if problem := bridge.ended.result():
        raise problem


async def replay(
    path: Path,
    run: int | None,
    speed: float,
    paused: bool,
    listener: Listener,
    announce: Callable[[], None],
) -> None:
    from ground.archive import Archive
    from ground.console import received
    from ground.console.replay import Replay
    from ground.console.web.server import add_pages, application, serve

    archive, hub, stop = Archive(path, run), Hub(), asyncio.Event()
    player = Replay(archive, archive.path.parent / run_folder.RECEIVED, hub, speed, paused)
    hub.serve_in_threads(received.handlers(archive.path.parent))
    hub.serve_in_threads(camera_images.handlers(archive.path.parent, partial(_model, archive)))
    add_pages(app := application(hub, listener.access), hub, ())
    playing = asyncio.create_task(player.play())
    playing.add_done_callback(lambda _: stop.set())
    with _on_interrupt(lambda number: stop.set()):
        await serve(app, listener, announce, stop)
    if not playing.cancel():
        playing.result()


async def _serve_flight(
    app: "FastAPI",
    hub: Hub,
    listener: Listener,
    folder: Path,
    archive: Path,
    announce: Callable[[], None],
    stop: asyncio.Event,
) -> None:
    from ground.archive import Archive
    from ground.console import history, received
    from ground.console.web.server import serve

    with closing(Archive(archive)) as reader:
        hub.serve_in_threads(history.handlers(reader))
        hub.serve_in_threads(received.handlers(folder))
        hub.serve_in_threads(camera_images.handlers(folder, partial(_model, reader)))
        await serve(app, listener, announce, stop)


def _model(archive: "Archive") -> "Mesh | None":
    """The flight software's, if it has one whose file is still there."""
    from flatsat.models import load_model

    vision = archive.mission.vision
    with suppress(InputError):
        return load_model(vision.model, vision.model_units) if vision.model else None
    return None


def _application(hub: Hub, listener: Listener) -> "FastAPI":
    from flatsat.rehearsal.debrief import page
    from flatsat.rehearsal.pages import PAGES
    from ground.console.web.server import add_pages, application

    def debrief_page(ask: object, who: Who) -> Download:
        debrief, session = hub.latest(operations.DEBRIEF)[1], hub.latest(topics.SESSION)[1]
        if not (debrief and session):
            raise NotFound("debrief: there is none yet")
        return Download("debrief.html", "text/html", page(debrief, session.epoch).encode())

    hub.serve_in_threads({operations.DEBRIEF_PAGE: debrief_page})
    app = application(hub, listener.access)
    add_pages(app, hub, PAGES)
    return app


@contextmanager
def _on_interrupt(call: Callable[[int], None]) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    before = {
        number: signal.signal(number, lambda got, _: loop.call_soon_threadsafe(call, got))
        for number in ENDING_SIGNALS
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN  # under nohup
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
