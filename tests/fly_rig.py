"""A real `flatsat fly` process."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

FLATSAT = [sys.executable, "-m", "flatsat"]


class Flying:
    def __init__(self, process):
        self.process, self.said = process, ""
        while (line := process.stderr.readline()) != "ready\n":
            assert line, self.said
            self.said += line

    def port(self, kind):
        """The first that it listens on, of "UDP" or "TCP"."""
        return int(re.search(rf"{kind} \S+:(\d+)", self.said)[1])

    def end(self, number=signal.SIGTERM, status=0):
        """Its counts, after a signal or, with None, after its own end."""
        if number:
            self.process.send_signal(number)
        self.said += self.process.stderr.read()
        assert self.process.wait() == status, self.said
        assert "Traceback" not in self.said, self.said
        return json.load(self.process.stdout)


@contextmanager
def flying(*arguments):
    command = [*FLATSAT, "fly", *map(str, arguments), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield Flying(process)
        finally:
            process.kill()
