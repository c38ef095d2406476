"""Short flights with a small camera, and a navigator that notes what it is given."""

import asyncio
from dataclasses import replace

import numpy as np

from flatsat.flight import Flight, fly_to_the_end
from flatsat.judging.signals import Values, signals_of
from flatsat.loading import load_scenario
from flatsat_core.loop import run_in_virtual_time
from vision.filtering.estimate import Estimate, Status, Work

SMALL = """
extends = "horus/inspection"
remove = ["procedure"]
checks = []
[overrides.devices.nav_camera]
size_px = [64, 48]
"""
SPARE = """
[overrides.devices.spare_camera]
kind = "camera"
size_px = [48, 48]
boresight = [-1, 0, 0]
up = [0, 1, 0]
"""
_SPARSE_LIDAR = "\n[overrides.devices.lidar]\npoints_per_s = 4000\n"


def scenario(folder, more="", head=""):
    """`more` goes on from the camera's table."""
    path = folder / "scenario.toml"
    path.write_text(head + SMALL + more + _SPARSE_LIDAR, encoding="utf-8")
    return path


class Believer:
    """Sure that the target is 20 m along the boresight, for 4 s after the last frame."""

    def __init__(self, seen_s):
        self.seen_s = seen_s

    def predict(self, t_s, chaser=None):
        age_s = t_s - self.seen_s
        status = Status.TRACKING if age_s < 1 else Status.COASTING if age_s < 4 else Status.LOST
        position_m = np.array([0, 0, 20.0]) + chaser.lever_arm_m if age_s < 4 else None
        return Estimate(t_s=t_s, status=status, age_s=age_s, position_m=position_m)


class Spy:
    """Takes the navigator's place. Its first frame after a reset is an acquisition."""

    def __init__(self, monkeypatch, fails_at_s=None):
        self.frames, self.chasers, self.cameras, self.fresh_s = [], [], [], []
        self._fails_at_s = fails_at_s
        monkeypatch.setattr("fsw.imaging.processor.Navigator", self._made)

    @property
    def times_s(self):
        return [frame.t_s for frame in self.frames]

    def _made(self, camera, *_, **__):
        self.set_camera(camera)
        return self

    def set_camera(self, camera):
        self.cameras.append(camera)

    def reset(self):
        self._fresh = True

    def process(self, frame, chaser, expected, **_):
        if frame.t_s == self._fails_at_s:
            raise ZeroDivisionError("in the tracker")
        self.frames.append(frame)
        self.chasers.append(chaser)
        self.expected = expected
        fresh, self._fresh = self._fresh, False
        self.fresh_s += [frame.t_s] * fresh
        return Estimate(t_s=frame.t_s, work=Work.ACQUIRE if fresh else Work.TRACK)

    def predictor(self):
        return Believer(self.frames[-1].t_s)


class Flown:
    """`script` maps times to functions of this."""

    def __init__(self, path, duration_s, script=None):
        self.blocks, self.downlink, self.events = [], [], []
        plan = load_scenario(path)
        run_in_virtual_time(self._fly(plan, duration_s, script or {}))

    async def _fly(self, plan, duration_s, script):
        def keep(block):
            self.blocks.append(
                replace(block, bodies=block.bodies.copy(), relative=block.relative.copy())
            )

        self.flight = Flight(plan, 0, keep, self.downlink.append)
        self.flight.computer.flight.events.listeners.append(self._hear)
        flying = asyncio.create_task(fly_to_the_end(self.flight, plan, duration_s))
        for t_s, act in script.items():
            await asyncio.sleep(t_s - asyncio.get_running_loop().time())
            act(self)
        assert await flying == ""

    def send(self, name, **arguments):
        self.flight.computer.flight.execute(name, **arguments)

    def read(self, name):
        return self.flight.computer.flight.reader(f"vision.{name}")()

    def signal(self, name):
        signals = signals_of(self.flight.mission)
        return np.concatenate([Values(block, signals)[name] for block in self.blocks])

    def _hear(self, event, values):
        if event.name.startswith("vision."):
            self.events.append(event.name.removeprefix("vision."))

    @property
    def decisions(self):
        return [(made.unit, made.action) for made in self.flight.recorder.decisions]
