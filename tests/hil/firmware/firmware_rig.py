"""Projects as a user gets them, and the programs that run them."""

import os
import random
import shutil
import subprocess
import time
import zlib
from contextlib import contextmanager
from pathlib import Path

import pytest
from cobs import cobs

from flatsat_core.link.transports.pseudo_terminal import PtyWire
from hil.boards.check import Options, check_board
from hil.firmware.projects import copy_project
from tests.mosquitto_rig import until

HERE = Path(__file__).parent
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]
PATIENT = Options(move=True, wait_s=60.0, patience_s=20.0)


def messages():
    generator = random.Random(1)
    for size in (1, 2, 249, 250, 251, 253, 254, 255, 503, 504, 505, 508, 1000):
        yield from (bytes(size), b"\7" * size, b"\7" * (size - 1) + b"\0")
        yield from (generator.randbytes(size) for _ in range(10))


def framed(message):
    return b"\0" + cobs.encode(message + zlib.crc32(message).to_bytes(4, "little")) + b"\0"


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"needs {program}")


def run(*argv, cwd=None):
    """What it printed."""
    need(argv[0])
    done = subprocess.run(argv, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def copied(project, folder):
    copy_project(project, folder)
    return folder


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), "utf-8")


@contextmanager
def running(*argv, **options):
    need(argv[0])
    with subprocess.Popen(argv, **{"stdin": subprocess.DEVNULL} | options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def running_on_a_port(*argv, **options):
    """A wire to the program's standard input and output, and its process."""
    with (
        PtyWire() as wire,
        os.fdopen(os.open(wire.peer_port, os.O_RDWR | os.O_NOCTTY)) as port,
        running(*argv, stdin=port, stdout=port, **options) as process,
    ):
        yield wire, process


def await_message(channel, kind):
    def heard():
        return [message for _, message in channel.take(0.05) if message.type == kind]

    channel.flush()
    return until(heard, kind.name)[0]


def assert_passes_the_check(wire, wall=time.perf_counter):
    findings = check_board(wire, PATIENT, wall=wall)
    assert [check for check in findings.checks if check.verdict in ("fail", "left-out")] == []
    assert findings["safe-after-timeout"].verdict == "pass"
    return findings
