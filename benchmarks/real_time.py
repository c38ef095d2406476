"""Cycle jitter at 100 Hz with a board in the loop, beside a bare asyncio timer.

`python -m benchmarks.real_time [--duration S] [serial] [mqtt]` runs it alone.
"""

import argparse
import asyncio
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.figures import Figure

RATE_HZ, DURATION_S, TRANSPORTS = 100, 600.0, ("serial", "mqtt")
JITTER_MS, TIMES_BARE = 2.0, 2.0
_SCENARIO = """
extends = "horus/bench-{transport}"
[overrides]
control_rate_hz = {rate_hz}
"""


def bare_timer(duration_s: float) -> list[float]:
    """How late, in ms, each tick of a loop that does nothing else was, in order of size."""

    async def ticks() -> list[float]:
        now, late_ms = asyncio.get_running_loop().time, []
        start_s = now()
        for count in range(1, round(duration_s * RATE_HZ) + 1):
            due_s = start_s + count / RATE_HZ
            await asyncio.sleep(due_s - now())
            late_ms.append((now() - due_s) * 1e3)
        return late_ms

    return sorted(asyncio.run(ticks()))


def _fly(transport: str, duration_s: float) -> tuple[dict[str, Any], list[float]]:
    """The run's result.json, and the bare timer's lateness over the same time."""
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as process:
        scenario = Path(name) / "bench.toml"
        scenario.write_text(_SCENARIO.format(transport=transport, rate_hz=RATE_HZ), "utf-8")
        command = [sys.executable, "-m", "flatsat", "run", str(scenario), "--json", "--speed=1"]
        command += [f"--duration={duration_s}", f"--out={name}/run"]
        bare: Future[list[float]] | None = None
        said = []
        with (
            (Path(name) / "stdout").open("w+b") as stdout,
            subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE, text=True) as run,
        ):
            for line in run.stderr or ():
                said.append(line)
                # The first line of progress: start-up is over, and must not count against the peer.
                if "real time" in line and not bare:
                    bare = process.submit(bare_timer, duration_s)
            if run.wait() > 1 or not (bare and stdout.tell()):
                raise RuntimeError(f"the run over {transport} failed:\n{''.join(said)}")
            stdout.seek(0)
            return json.load(stdout), bare.result()


def _spread(figures: dict[str, float]) -> str:
    ranks = (("50%", "p50"), ("90%", "p90"), ("99.9%", "p99_9"), ("max", "max"))
    return ", ".join(f"{label} {figures[f'{key}_ms']:.3g}" for label, key in ranks)


def measure(
    duration_s: float = DURATION_S, transports: Sequence[str] = TRANSPORTS
) -> Iterator[Figure]:
    for transport in transports:
        result, bare_ms = _fly(transport, duration_s)
        timing, over = result["timing"], f"over {transport}"
        jitter, busy = timing["jitter"], timing["busy"]
        bare_p99_ms = bare_ms[-(len(bare_ms) // 100) - 1]
        detail = f"50% {bare_ms[len(bare_ms) // 2]:.3g}, max {bare_ms[-1]:.3g}"
        yield Figure(f"Bare timer beside {transport}, 99%, ms", bare_p99_ms, detail=detail)
        limit_ms = max(JITTER_MS, TIMES_BARE * bare_p99_ms)
        yield Figure(f"Jitter {over}, 99%, ms", jitter["p99_ms"], None, limit_ms, _spread(jitter))
        yield Figure(f"Busy time {over}, 99%, ms", busy["p99_ms"], detail=_spread(busy))
        detail = f"{timing['overruns']:,} of {jitter['count']:,} cycles; {timing['slips']} slips"
        yield Figure(
            f"Overruns {over}, %", 100 * timing["overruns"] / jitter["count"], detail=detail
        )
        for device in "gyro_1", "wheel_1":
            trips = timing["round_trips"][device]
            name = f"Round trip of {device} {over}, 99%, ms"
            yield Figure(name, trips["p99_ms"], detail=_spread(trips))
        (board,) = result["boards"]
        yield Figure(f"Drop-outs {over}", board["drop_outs"])
        failed = [check["id"] for check in result["checks"] if check["verdict"] == "fail"]
        yield Figure(f"Failed checks {over}", len(failed), at_most=0, detail=", ".join(failed))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("transports", nargs="*", help="serial, mqtt, or by default both")
    parser.add_argument("--duration", type=float, default=DURATION_S, help="of each, in seconds")
    arguments = parser.parse_args()
    if set(arguments.transports) - set(TRANSPORTS) or not arguments.duration >= 1:
        parser.error("choose from serial and mqtt, for at least a second")
    missed = False
    for figure in measure(arguments.duration, arguments.transports or TRANSPORTS):
        print(figure, flush=True)
        missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
