"""Yamcs and `flatsat fly`, started as `flatsat dictionary --yamcs` says, and what they must do."""

import json
import math
import random
import shlex
import subprocess
from contextlib import contextmanager
from datetime import datetime

import pytest

from flatsat.loading import load_mission
from flatsat.yamcs import INSTANCE
from flatsat_core.mission.xtce import spell
from tests.fly_rig import FLATSAT, flying
from tests.yamcs_rig import Refused, eventually, plain, require_yamcs, running_yamcs

TRANSFERS = f"filetransfer/{INSTANCE}/cfdp/transfers"


@contextmanager
def session(folder, ports, *options, then=()):
    """`then` is added to the command line of `flatsat fly`."""
    require_yamcs()
    write = ["dictionary", "horus/pointing", "--yamcs", folder, *options]
    write += ["--ports", ",".join(map(str, ports))]
    said = subprocess.run([*FLATSAT, *write], capture_output=True, text=True, check=True).stdout
    fly, java = (shlex.split(line) for line in said.splitlines() if line.startswith("  "))
    with (
        flying(*fly[2:], "--speed", 4, "--capture", folder / "capture", *then) as flight,
        running_yamcs(folder, "horus", ports[0], java) as yamcs,
    ):
        yield yamcs, flight


def complete(yamcs, name, /, **arguments):
    """Issue a command, and give its history once the spacecraft has reported it complete."""
    return completed(yamcs, yamcs.command(name, **arguments))


def completed(yamcs, command):
    def outcome():
        try:
            history = yamcs.history(command)
        except Refused:  # it is not yet in the archive
            return None
        return history.get("CommandComplete_Status") in ("OK", "NOK") and history

    history = eventually(outcome)
    assert history["CommandComplete_Status"] == "OK", history
    return history


def check_mode_change(yamcs):
    eventually(lambda: yamcs.value("modes-current") == "imaging")
    complete(yamcs, "modes-set", mode="standby")
    eventually(lambda: yamcs.value("modes-current") == "standby")
    eventually(lambda: any("standby" in event["message"] for event in yamcs.events()))


def check_values(yamcs, mission="horus", *decode_options):
    """Against the mission file's orbit, and against our decoder on what came down."""
    position = [f"navigation-r_m-{axis}" for axis in "xyz"]
    eventually(lambda: yamcs.value("navigation-valid"))
    r_m = [plain(value["engValue"]) for value in yamcs.parameters(position).values()]
    assert math.hypot(*r_m) == pytest.approx(6378.137e3 + 262.75e3, abs=15e3)

    eventually(lambda: yamcs.value("power-battery_v"))
    shown = yamcs.parameters(map(spell, load_mission("horus").dictionary.telemetry))
    decode = ["decode", yamcs.folder / "capture", "--mission", mission, "--json", *decode_options]
    lines = subprocess.run([*FLATSAT, *decode], capture_output=True, check=True).stdout.splitlines()
    decoded = {}
    for packet in map(json.loads, lines):
        for name, value in packet["values"].items():
            decoded.setdefault(spell(name), []).append((packet["time"], value))
    compared = 0
    for name in shown:
        made = datetime.fromisoformat(shown[name]["generationTime"])
        ours = [
            value
            for time, value in decoded[name]
            if abs((datetime.fromisoformat(time) - made).total_seconds()) < 0.002
        ]
        theirs = plain(shown[name]["engValue"])
        if isinstance(theirs, float) and math.isnan(theirs):
            assert ours[-1] is None, name
        else:
            expected = pytest.approx(ours[-1], rel=1e-6) if isinstance(theirs, float) else ours[-1]
            assert theirs == expected, name
        compared += 1
    assert compared > 100


def check_files(yamcs, reliable=True):
    """Up by Yamcs's CFDP and down again, to the same octets."""
    name, content = f"table-{reliable}.bin", random.Random(1).randbytes(10_001)
    yamcs.http(f"api/storage/buckets/files/objects/up-{name}", content)
    request = {"direction": "UPLOAD", "bucket": "files", "objectName": f"up-{name}"}
    request |= {"remotePath": name, "source": "ground", "destination": "spacecraft"}
    yamcs.api(TRANSFERS, request | {"options": {"reliable": reliable}})

    def ended(direction):
        for transfer in yamcs.api(TRANSFERS).get("transfers", []):
            assert transfer["state"] != "FAILED", transfer
            if transfer["direction"] == direction and transfer.get("remotePath") == name:
                assert transfer["reliable"] == reliable
                return transfer["state"] == "COMPLETED" and transfer
        return None

    def reported(event):
        return any(e["type"] == event and name in e["message"] for e in yamcs.events())

    eventually(lambda: ended("UPLOAD") and reported("transfers.received"))
    complete(yamcs, "transfers-downlink", path=name, reliable=reliable)
    kept = eventually(lambda: ended("DOWNLOAD"))["objectName"]
    assert yamcs.http(f"api/storage/buckets/files/objects/{kept}") == content
    eventually(lambda: reported("transfers.sent"))
