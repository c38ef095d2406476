"""Runs whose board is our emulator in a thread, behind a wire that a test can cut."""

import threading
from contextlib import contextmanager

import flatsat
from flatsat_core.link.transports.wire import MemoryWire
from hil.boards.emulator import Quirks, serve
from hil.boards.hosted import HostedBoard

# The flight starts over 0° N, 55.3° W.
SCENARIO = """
extends = "horus/pointing"
duration_s = 20
[overrides.stations.below]
latitude_deg = 3
longitude_deg = -55
[overrides.boards.imu]
serial = "/dev/imu"
stimulated = ["gyro_1", "wheel_1"]
real = ["magnetometer_2"]
"""


class _Cut(HostedBoard):
    """Gets nothing through from 4 s to 6 s, and says so."""

    def send(self, t_s, items):
        self.cut = 4 <= t_s < 6
        if t_s == 4:
            self.log.went(self.name, "<b>unplugged</b>")
        elif t_s == 6:
            self.log.printed(self.name, "booting \x1b[2J")
            self.log.came(self.name, "flatsat emulator imu")
        super().send(t_s, items)

    def collect(self, until_wall_s):
        items = super().collect(until_wall_s)
        return [] if getattr(self, "cut", False) else items


def emulated(monkeypatch, cut=False, quirks=None):
    @contextmanager
    def open_boards(plan, seed, timing, listener, wiring):
        mission, stop = plan.spacecraft.mission, threading.Event()
        ours, theirs = MemoryWire.pair()
        arguments = (mission, "imu", seed, theirs, stop, quirks or Quirks())
        thread = threading.Thread(target=serve, args=arguments)
        thread.start()
        board = (_Cut if cut else HostedBoard)("imu", mission, ours, listener, timing)
        board.log = listener
        try:
            while not board.condition().present and thread.is_alive():
                board.collect(0.0)
                stop.wait(0.005)
            yield [board]
        finally:
            board.close()
            stop.set()
            thread.join()

    monkeypatch.setattr("flatsat.timing.session.open_boards", open_boards)


def without_pages(monkeypatch):
    """Drawing takes longer than these flights."""
    monkeypatch.setattr("flatsat.runner.write_report", lambda *_: None)


def fly(folder, text=SCENARIO, **options):
    (folder / "scenario.toml").write_text(text, encoding="utf-8")
    options.setdefault("out", folder / f"run{len(list(folder.glob('run*')))}")
    return flatsat.run(folder / "scenario.toml", **options)


def check(result, check_id):
    return next(check for check in result.checks if check.id == check_id)


def downlink(result):
    return (result.folder / "downlink.ccsds").read_bytes()
