"""Flies HORUS, with changes, and keeps truth and telemetry for a test to judge."""

import asyncio
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from flatsat.flight import Flight
from flatsat.judging.signals import Values, signals_of
from flatsat.loading import load_scenario
from flatsat_core.loop import run_in_virtual_time

# Joined under way, in a mode `trial` that no transition leaves.
UNDER_WAY = """
boot_mode = "trial"
devices.gnss.acquisition_s = 0
devices.gnss.half_field_of_view_deg = 180
devices.star_tracker_x = { on_at_boot = true, acquisition_s = 0, max_rate_deg_s = 3 }
devices.star_tracker_z = { on_at_boot = true, acquisition_s = 0, max_rate_deg_s = 3 }
"""
NADIR = 'axis = [0, 0, -1], toward = "nadir", second_axis = [1, 0, 0], second_toward = "velocity"'
SUN = 'axis = [0, 1, 1], toward = "sun"'
INERTIAL = 'toward = "inertial"'
SUNLIT = "orbit.raan_deg = 10.0\n"  # a dawn-dusk orbit, with no eclipse


def trial(pointing=NADIR, gains="fine", estimator="fine", control="wheels", max_rate_deg_s=1.0):
    """Overrides that boot in a mode of this kind."""
    return f"""{UNDER_WAY}
modes.trial.pointing = {{ {pointing} }}
modes.trial.gains = "{gains}"
modes.trial.estimator = "{estimator}"
modes.trial.control = "{control}"
modes.trial.max_rate_deg_s = {max_rate_deg_s}
"""


def without(*devices):
    """An override that takes devices off the vehicle."""
    return f"remove = {[f'devices.{name}' for name in devices]}\n"


def fault(unit, kind="dead", at_s=0, more=""):
    return f'[[faults]]\nunit = "{unit}"\nfault = "{kind}"\nat_s = {at_s}\n{more}\n'


class Record(dict):
    """Each signal that was asked for, in every cycle, and `t_s`."""

    def between(self, name, from_s, until_s=np.inf):
        return self[name][(self["t_s"] >= from_s) & (self["t_s"] <= until_s)]

    def worst(self, name, from_s=0, until_s=np.inf):
        """NaN, which fails any comparison, if the signal ever has no value."""
        return np.abs(self.between(name, from_s, until_s)).max()


SIGNALS = ("pointing_error_deg", "knowledge_error_deg", "max_rate_deg_s", "wheel_fill", "sunlit")


def fly(
    duration_s, overrides, initial='attitude = "pointed"', faults="", script=None, seed=0, also=()
):
    """`script(flight)` is a coroutine that runs beside the flight, and must end before it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.toml")
        head = f'mission = "horus"\nduration_s = {duration_s}\n'
        path.write_text(f"{head}[overrides]\n{overrides}\n[initial]\n{initial}\n{faults}")
        plan = load_scenario(path)
    signals, parts = signals_of(plan.spacecraft.mission), defaultdict(list)

    def keep(block):
        values = Values(block, signals)
        parts["t_s"].append(values.t_s.copy())
        for name in (*SIGNALS, *also):
            parts[name].append((values[name] if name in signals else block.true(name).T).copy())

    async def main():
        flight = Flight(plan, seed, keep, lambda packet: None)
        task = asyncio.create_task(script(flight)) if script else None
        await flight.fly(duration_s)
        if task:
            task.result()
        return flight

    flight = run_in_virtual_time(main())
    record = Record({name: np.concatenate(blocks) for name, blocks in parts.items()})
    record.flight = flight
    record.read = lambda name: flight.computer.flight.reader(name)()
    return record
