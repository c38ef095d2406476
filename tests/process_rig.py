"""flatsat commands as processes, whose output a test can wait for."""

import socket
import subprocess
import sys
import time

LIMIT_S = 150


class Processes:
    """Those that are left at the end are killed."""

    def __init__(self, folder):
        self._folder, self._logs = folder, {}

    def start(self, *arguments):
        log = self._folder / f"{len(self._logs)}-{arguments[0]}.log"
        with log.open("wb") as file:
            command = [sys.executable, "-m", "flatsat", *map(str, arguments)]
            process = subprocess.Popen(command, cwd=self._folder, stdout=file, stderr=file)
        self._logs[process] = log
        return process

    def said(self, process):
        return self._logs[process].read_text(errors="replace")

    def wait_for(self, process, text, times=1):
        until_s = time.monotonic() + LIMIT_S
        while True:
            ended = process.poll() is not None or time.monotonic() > until_s
            if self.said(process).count(text) >= times:
                return
            assert not ended, f"no {text!r} in:\n{self.said(process)}"
            time.sleep(0.02)

    def assert_ends(self, process, status=0):
        assert process.wait(LIMIT_S) == status, self.said(process)
        assert "Traceback" not in self.said(process)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._logs:
            process.kill()
            process.wait()


def held_port():
    """A socket that keeps a loopback port, and refuses connections, until it is closed."""
    held = socket.socket()
    held.bind(("127.0.0.1", 0))
    return held
