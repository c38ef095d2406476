"""The error of the ground's clock correlation, against the true clock in closed form."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import flatsat
from benchmarks.figures import Figure
from flatsat.loading import load_mission
from flatsat_core.astro.timescales import DAY_S
from flatsat_core.link.time_code import onboard_time

OFFSET_S, DRIFT_PPM, DURATION_S = 30.0, 50.0, 21_600
_SCENARIO = f"""
extends = "horus/pointing"
duration_s = {DURATION_S}
procedure = "benchmarks.clock:watch"

[overrides.clock]
offset_s = {OFFSET_S}
drift_ppm = {DRIFT_PPM}
"""
_worst_s: defaultdict[str, float] = defaultdict(float)


async def watch(ground: flatsat.Ground) -> None:
    start_s = onboard_time(load_mission("horus").mission.epoch) + OFFSET_S

    def note(when: str, ahead_s: float = 0.0) -> None:
        t_s = ground.now_s + ahead_s
        error_s = ground.clock.to_onboard(t_s) - (start_s + t_s * (1 + DRIFT_PPM * 1e-6))
        _worst_s[when] = max(_worst_s[when], abs(error_s))

    await ground.send("test.ping")
    note("at the first command")
    note("a day ahead of the first command", DAY_S)
    await ground.wait_loss_of_signal()
    note("a day ahead of the first pass", DAY_S)
    while ground.now_s < DURATION_S - 20:
        await ground.sleep(10)
        note("in later contact" if ground.contact else "between passes")
    note("a day ahead of six hours", DAY_S)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Path(folder) / "clock.toml"
        scenario.write_text(_SCENARIO, encoding="utf-8")
        flatsat.run(scenario, out=Path(folder) / "run")
    for when, error_s in _worst_s.items():
        yield Figure(f"Clock error {when}, ms", error_s * 1e3)
