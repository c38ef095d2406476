"""Starts and stops the embedded broker. It has a process of its own, to leave the loop its time."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from flatsat_core.errors import InputError
from flatsat_core.link.transports.addresses import LOOPBACK
from flatsat_core.link.transports.broker_credentials import read_password
from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker

_START_S = 60.0
_STOP_S = 5.0


def embedded_password(broker: Broker) -> str | None:
    password = read_password(broker)
    if broker.username and not password:
        raise InputError(
            f"the embedded broker needs a password for {broker.username!r}: "
            f"set {PASSWORD_VARIABLE} in the environment, or give a password file"
        )
    return password


@contextmanager
def serving(broker: Broker) -> Iterator[Broker]:
    """The broker to connect to: the user's own as it is, or else one that lasts for this block."""
    if broker.host:
        yield broker
        return
    settings = {
        "listen": broker.listen or LOOPBACK,
        "port": broker.port_or_default,
        "username": broker.username,
        "password": embedded_password(broker),
    }
    # It ends when its input does, so also if we are killed. Ctrl-C must not reach it, since the
    # boards are still to be told to stop.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "flatsat_core.link.transports.broker_server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=os.name == "posix",
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert process.stdin and process.stdout
    limit = threading.Timer(_START_S, process.kill)
    try:
        limit.start()
        with suppress(OSError):
            process.stdin.write(json.dumps(settings).encode() + b"\n")
            process.stdin.flush()
        answer = json.loads(process.stdout.readline() or "{}")
        limit.cancel()
        if "port" not in answer:
            raise InputError(answer.get("error", "broker: the embedded broker did not start"))
        yield broker.model_copy(update={**answer, "listen": None})
    finally:
        limit.cancel()
        with suppress(OSError):
            process.stdin.close()
        try:
            process.wait(_STOP_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        process.stdout.close()
