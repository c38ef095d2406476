"""A carrier with two pods in berths and a free scout, all from one small file, above a station."""

import flatsat

CRAFT = """\
name = "craft"
epoch = 2026-01-01T18:00:00Z
control_rate_hz = 2
boot_mode = "idle"
orbit = { semi_major_axis_km = 42164.2, true_anomaly_deg = 351.4 }
structure = { dry_mass_kg = 90, propellant_kg = 10, inertia_kg_m2 = [[9,0,0], [0,9,0], [0,0,9]] }
power.battery = { capacity_w_h = 10, empty_v = 22, full_v = 34 }
power.loads.lamp = { power_w = 18 }
thermal.body.heat_capacity_j_k = 1000
stations.below = { latitude_deg = 0, longitude_deg = -20, dish_m = 15 }
data_handling.reports.status = { parameters = ["modes.current", "power.charge"], period_s = 2 }
modes = { idle = {}, work = { switch_on = ["lamp"] }, barred = {} }
transitions = [{ from = ["idle"], to = "work" }]
link = { frame_length = 223, rs_depth = 1 }
[devices]
eps = { kind = "power_unit" }
gyro = { kind = "gyro", bias_deg_h = 100 }
jet = { kind = "thruster", position_m = [0,0,-0.5], direction = [0,0,1], thrust_n = 1, isp_s = 100 }
[devices.radio]
kind = "radio"
uplink_bit_s = 9600
downlink_bit_s = 32000
transmit_power_w = 18
acquisition_s = 1
"""
CARRIER = """\
extends = "craft.toml"
name = "carrier"
control_rate_hz = 4
power.battery.capacity_w_h = 1000
power.loads.feed = { power_w = 36, on_at_boot = true }
[vehicles.pod_1]
mission = "craft.toml"
berth = { position_m = [2, 0, 0] }
wire = { supply = "feed", rate_bit_s = 9600 }
charge = 0.5
overrides.link.spacecraft_id = 1
[vehicles.pod_2]
mission = "craft.toml"
berth = { position_m = [-2, 0, 0], q_carrier_from_body = [0, 1, 0, 0] }
overrides = { link.spacecraft_id = 2, structure.propellant_kg = 4 }
[vehicles.scout]
mission = "craft.toml"
relative.position_m = [0, 500, 0]
overrides = { link.spacecraft_id = 3, control_rate_hz = 1 }
"""


def write(folder, scenario="", carrier=CARRIER, craft=CRAFT, **files):
    texts = {"craft.toml": craft, "carrier.toml": carrier}
    texts["scenario.toml"] = f'mission = "carrier.toml"\nduration_s = 200\n{scenario}'
    for name, text in (texts | {f"{name}.py": text for name, text in files.items()}).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "scenario.toml"


def fly(folder, scenario="", *, duration_s=None, out="run", **files):
    return flatsat.run(write(folder, scenario, **files), out=folder / out, duration_s=duration_s)


def failures(result):
    return [(each.id, each.measured, each.note) for each in result.checks if each.verdict == "fail"]
