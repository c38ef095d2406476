"""Runs a Python command in a process of its own, for its time and peak memory."""

import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    wall_s: float
    peak_mb: float


def cost_of(*arguments: str, **environment: str) -> Cost:
    started_s = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments],
        # An installed copy has its bytecode.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return Cost(time.perf_counter() - started_s, usage.ru_maxrss / unit)
