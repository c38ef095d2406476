"""Takes part in a bench's run, as its flight computer or as its ground."""

import threading
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from flatsat.apart import computer_process, ground_process
from flatsat.apart.follower import Failed, Follower
from flatsat.archiving import open_lasting
from flatsat.loading import Plan
from flatsat.stored_state import open_media
from flatsat.timing.chores import undisturbed
from flatsat_core.link.board.messages import Peer
from flatsat_core.link.transports.opening import open_wire
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.connections import Connection


def join(
    plan: Plan,
    peer: Peer,
    connection: Connection,
    broker: Broker,
    state: Path | None,
    stay: bool,
    stop: threading.Event,
    say: Callable[[str], None],
    archive: Path | None = None,
) -> None:
    """Until `stop` is set or, unless to `stay`, the run ends. Raises `Failed` and `InputError`."""
    flight = peer == Peer.FLIGHT_COMPUTER
    process = computer_process if flight else ground_process
    with ExitStack() as stack:
        media = stack.enter_context(open_media(state, flight=flight, ground=not flight))
        take_part: Callable[..., Coroutine[None, None, None]] = process.take_part
        if not flight:
            archiving = stack.enter_context(open_lasting(plan, archive, state, None, here=True))
            take_part = partial(take_part, archiving=archiving)
        process.warm_up(plan)
        with open_wire(connection, broker, bench=False) as wire, undisturbed():
            # Without a folder, each run starts with a memory of its own.
            medium = (media.flight if flight else media.ground) if state else None
            while not stop.is_set():
                follower = Follower(plan, peer, wire, stop, say)
                try:
                    follower.follow(partial(take_part, plan, follower, medium))
                except Failed as failure:
                    if not stay:
                        raise
                    say(str(failure))
                if not stay:
                    break
