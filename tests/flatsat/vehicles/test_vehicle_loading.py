import pytest
from pytest import approx

from flatsat.loading import load_mission, load_scenario
from flatsat_core.errors import InputError
from tests.vehicles_rig import CARRIER, CRAFT, write

ONE = CARRIER.partition("[vehicles.pod_2]")[0]


def test_vehicles_share_a_file_and_the_flown_missions_world(tmp_path):
    overrides = "[overrides]\nepoch = 2027-02-03T00:00:00Z\n"
    overrides += "vehicles.pod_1.overrides.structure.propellant_kg = 7"
    flown = load_scenario(write(tmp_path, overrides)).spacecraft
    designs = {name: vehicle.design for name, vehicle in flown.mission.vehicles.items()}
    assert [each.name for each in designs.values()] == ["pod_1", "pod_2", "scout"]
    assert [each.structure.propellant_kg for each in designs.values()] == [7, 4, 10]
    assert {each.epoch.year for each in designs.values()} == {2027}
    assert "wire.power" in flown.dictionary.commands
    assert "umbilical.enable_propulsion" in flown.vehicles["pod_1"].dictionary.commands
    assert "umbilical.enable_propulsion" not in flown.vehicles["scout"].dictionary.commands
    believed, _ = designs["scout"].orbit.state(flown.mission.body)
    assert believed == approx(flown.mission.vehicles["scout"].state(flown.mission)[0], abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('mission = "craft.toml"', 'mission = "raft.toml"', r"carrier.toml:7: .*no such file"),
        ('mission = "craft.toml"', 'mission = "carrier.toml"', r":6: vehicles: .* cannot have any"),
        ('mission = "craft.toml"', 'mission = "scenario.toml"', r":7: .* is a scenario"),
        ("berth = { position_m = [2, 0, 0] }", "", "give one of berth, orbit and relative"),
        ('supply = "feed"', 'supply = "fed"', r":9: .*unknown load fed; did you mean feed"),
        ("spacecraft_id = 1", "spacecraft_id = 42", r":6: .*has the spacecraft id of carrier"),
        ("spacecraft_id = 1", "spacecraft_id = -1", r"carrier.toml:11: .*\(vehicle pod_1\)"),
        ("charge = 0.5", "overrides.control_rate_hz = 3", r":10: .*must divide .* 4"),
        ("charge = 0.5", "overrides.epoch = 2030-01-01", r":10: .*is set by the flown mission"),
        ("charge = 0.5", 'overrides.umbilical.inhibits = ["radio"]', r":10: .*lift the inhibit"),
        ("pod_1", "carrier", "has the name of the flown vehicle"),
        ("pod_1", "mode", "signals keep this name"),
        ("control_rate_hz = 4", 'flight_computer.serial = "/dev/x"', r":3: .*the wires"),
    ],
)
def test_an_error_names_the_file_and_line_that_is_to_blame(tmp_path, old, new, message):
    write(tmp_path, carrier=ONE.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_mission(tmp_path / "carrier.toml")


def test_an_error_in_a_vehicles_own_file_is_placed_there(tmp_path):
    write(tmp_path, carrier=ONE.replace('mission = "craft', 'mission = "pod'))
    (tmp_path / "pod.toml").write_text(CRAFT.replace("bias_deg_h", "bias"), encoding="utf-8")
    with pytest.raises(InputError, match=r"pod.toml:17: devices.gyro.bias: .*\(vehicle pod_1\)"):
        load_mission(tmp_path / "carrier.toml")


def test_two_vehicles_cannot_share_keys(tmp_path):
    craft = CRAFT.replace("rs_depth = 1", 'rs_depth = 1, security.key_variable = "KEYS"')
    with pytest.raises(InputError, match="has the keys of carrier"):
        load_scenario(write(tmp_path, carrier=ONE, craft=craft))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ('faults = [{ unit = "pod_9.jet", fault = "dead" }]', "unknown vehicle pod_9; did you"),
        ('faults = [{ unit = "pod_1.jat", fault = "dead" }]', "unknown unit jat; did you mean jet"),
        ('checks = [{ id = "a", measure = "pod_1.charg", at_most = 1 }]', "mean pod_1.charge"),
    ],
)
def test_a_scenarios_names_of_a_vehicles_parts_are_checked(tmp_path, scenario, message):
    with pytest.raises(InputError, match=f"scenario.toml:3: .*{message}"):
        load_scenario(write(tmp_path, scenario, carrier=ONE))
