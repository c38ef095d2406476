"""`flatsat broker`."""

import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from flatsat.cli.connection_options import PasswordFile, Username, validated


def broker(
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other computers in.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="0 for any free port.")] = 1883,
    username: Username = None,
    password_file: PasswordFile = None,
) -> None:
    """Run the embedded MQTT broker by itself, until it is stopped."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        import asyncio
        import ipaddress

        from flatsat_core.link.transports.addresses import Address
        from flatsat_core.link.transports.broker import embedded_password
        from flatsat_core.link.transports.broker_server import serve
        from flatsat_core.mission.schema.broker import Broker

        def ready(address: Address) -> None:
            print(f"MQTT broker on {address}", file=sys.stderr)
            if not username and not ipaddress.ip_address(address.place[0]).is_loopback:
                print(
                    "Whoever can reach it can command the boards; see --username.", file=sys.stderr
                )
            print("ready", flush=True)

        async def serve_until_stopped() -> None:
            task, loop = asyncio.current_task(), asyncio.get_running_loop()
            assert task
            with suppress(NotImplementedError):  # on Windows
                loop.add_signal_handler(signal.SIGTERM, task.cancel)
            with suppress(asyncio.CancelledError):
                await serve(listen, port, username, password, ready)

        given = {"listen": listen, "port": port, "username": username}
        given["password_file"] = str(password_file) if password_file else None
        password = embedded_password(validated(Broker, given, port="port"))
        asyncio.run(serve_until_stopped())
