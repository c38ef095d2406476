"""`flatsat run` with programs that print lines, judged on the packets that the ground received."""

import json
import math
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCENARIO = 'mission = "desk.toml"\nduration_s = 6\ninitial.attitude = "pointed"'
MISSION = """extends = "horus"
boot_mode = "imaging"
stations.below = { latitude_deg = 0, longitude_deg = -55.7 }
devices.radio = { acquisition_s = 0, antennas = [] }
data_handling.reports.desk.parameters = ["sensors"]
broker.port = 0

[boards.desk]
"""
CSV_BOARD = """
import sys, time, serial
port = serial.serial_for_url(sys.argv[1])
port.write(b"3,0.25\\r\\nIMU ready\\r\\nt_ms,gx,gy,gz\\r\\n")
while True:
    port.write(b"1200,0.50,-1.25,2.00\\r\\n")
    time.sleep(0.02)
"""
JSON_BOARD = """
import json, signal, sys, time
import paho.mqtt.client as paho
log = open("commands.txt", "wb", buffering=0)
client = paho.Client(paho.CallbackAPIVersion.VERSION2)
client.on_connect = lambda client, *_: client.subscribe("lab/set")
client.on_message = lambda client, _, message: log.write(message.payload + b"\\n")
ending = []
signal.signal(signal.SIGTERM, lambda *_: ending.append(True))
client.connect(sys.argv[1], int(sys.argv[2]))
client.loop_start()
while not ending:
    sample = {"mag": {"x": 20, "y": "-5", "z": 40}, "rpm": 600}
    client.publish("lab/desk", json.dumps(sample, indent=2))
    time.sleep(0.05)
time.sleep(60)  # it goes on logging until it is killed, since a busy computer may be behind
"""


def flatsat(folder, *arguments):
    command = [sys.executable, "-m", "flatsat", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300)


def run(folder, program, arguments, keys, *options):
    (folder / "board.py").write_text(program)
    start = json.dumps([sys.executable, "board.py", *arguments])
    (folder / "desk.toml").write_text(f"{MISSION}start = {start}\n{keys}")
    (folder / "trial.toml").write_text(SCENARIO)
    return flatsat(folder, "run", "trial.toml", "--out", "out", *options)


def downlinked(folder):
    decoded = flatsat(folder, "decode", "out", "--mission", "desk.toml", "--json")
    assert decoded.returncode == 0, decoded.stderr
    values = {}
    for line in decoded.stdout.splitlines():
        values |= json.loads(line)["values"]
    return values


GYRO = """serial = "pty"
format = "csv"
real = ["gyro_1"]
read.gyro_1 = { from = ["gx", "gy", "gz"], unit = "deg/s", axes = ["-y", "x", "z"] }
"""


def test_a_csv_gyro_on_a_port(tmp_path):
    ran = run(tmp_path, CSV_BOARD, ["{port}"], GYRO)
    assert "IMU ready" in ran.stderr, ran.stdout + ran.stderr
    assert "signal" not in ran.stderr  # the end of the run is no loss of the board
    values = downlinked(tmp_path)
    rates = [math.degrees(values[f"sensors.rate_rad_s.gyro_1.{axis}"]) for axis in "xyz"]
    assert rates == pytest.approx([1.25, 0.5, 2.0])


def test_a_lockstep_run_says_that_it_was_none(tmp_path):
    ran = run(tmp_path, CSV_BOARD, ["{port}"], GYRO, "--lockstep", "--duration", "1")
    assert "cannot keep lockstep" in ran.stderr
    timing = json.loads((tmp_path / "out" / "result.json").read_text())["timing"]
    assert timing["deterministic"] is False


def test_a_json_magnetometer_and_wheel_on_a_broker(tmp_path):
    keys = """mqtt = "lab/desk"
command_topic = "lab/set"
format = "json"
real = ["magnetometer_1", "wheel_1"]
read.magnetometer_1 = { from = "mag", unit = "uT" }
read.wheel_1 = { from = "rpm", unit = "rpm" }
write.wheel_1 = { line = '{"torque": {value}}', unit = "mN m" }
"""
    run(tmp_path, JSON_BOARD, ["{broker_host}", "{broker_port}"], keys)
    values = downlinked(tmp_path)
    field_t = [values[f"sensors.field_t.magnetometer_1.{axis}"] for axis in "xyz"]
    assert field_t == pytest.approx([20e-6, -5e-6, 40e-6])
    assert values["sensors.wheel_speed_rad_s.wheel_1"] == pytest.approx(20 * math.pi)
    commands = [json.loads(line) for line in (tmp_path / "commands.txt").read_text().splitlines()]
    assert len(commands) > 30 and commands[-1] == {"torque": 0}
