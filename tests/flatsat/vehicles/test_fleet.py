"""Flights of a carrier, two pods and a scout, judged on truth and by what each ground hears."""

import csv
import math

import pytest
from pytest import approx

import flatsat
from flatsat_core.link.frames.packets import split_packets
from tests.vehicles_rig import CARRIER, failures, fly

pytestmark = pytest.mark.slow

PROCEDURE = """
import pytest
from flatsat import CommandFailed

async def refused(call, reason):
    with pytest.raises(CommandFailed, match=reason):
        await call

async def work(ground):
    pod, scout = ground.vehicle("pod_1"), ground.vehicle("scout")
    await scout.send("actuators.fire", thruster="jet", duration_s=5, arm=True)
    await refused(ground.forward("pod_1", "test.ping"), "pod_1: no answer in 15 s")
    await ground.send("wire.power", vehicle="pod_1", on=True)
    await refused(ground.send("wire.set_mode", vehicle="pod_1", mode="barred"), "no commanded way")
    await ground.forward("pod_1", "modes.set", mode="work")
    await pod.wait_until("modes.current == work", within_s=20)
    await refused(ground.forward("pod_1", "umbilical.enable_propulsion"), "not armed")
    await refused(ground.forward("pod_1", "umbilical.enable_propulsion", arm=True), "not been rel")
    await refused(pod.send("power.switch", name="jet", on=True), "held off by umbilical")
    await pod.wait_event("umbilical.link_confirmed", since_s=0, within_s=20)
    await ground.send("wire.power", vehicle="pod_1", on=False)
    await pod.wait_loss_of_signal(within_s=10)
    await ground.send("wire.power", vehicle="pod_1", on=True)
    await pod.wait_until("modes.current == idle", within_s=30)
    await ground.sleep(120 - ground.now_s)
    await ground.wait_event("wire.silent", vehicle="pod_1", within_s=10)
    await refused(ground.send("wire.power", vehicle="pod_1", on=True), "has not switched")
    await pod.send("test.ping")
"""
SCENARIO = """
procedure = "procedure.py:work"
end = "procedure"
faults = [
    { unit = "pod_1_wire", fault = "broken", at_s = 120 },
    { unit = "scout.jet", fault = "weak", parameters.share = 0.5 },
    { unit = "pod_1.gyro", fault = "dead", when = "pod_1.mode.work == 1", for_s = 2 },
]
checks = [
    { id = "xenon", measure = "scout.propellant_kg", statistic = "final", at_most = 10 },
    { id = "push", measure = "scout.delta_v_m_s", at_most = 1 },
    { id = "fed", measure = "pod_1.charge", until_s = 10, at_most = 1 },
    { id = "lamp", measure = "pod_1.load_w", at_most = 18 },
    { id = "inert", measure = "pod_1.on.jet", when = ["pod_1.on > 0"], settle_s = 1, at_most = 0 },
    { id = "asleep", measure = "pod_2.on", at_most = 0 },
    { id = "kept", measure = "pod_2.charge", at_least = 1 },
    { id = "carried", measure = "pod_2.carried", at_least = 1 },
    { id = "berth", measure = "range_m.pod_2", at_most = 2.000001 },
    { id = "own-link", measure = "scout.in_contact", from_s = 10, at_least = 1 },
    { id = "own-fuel", measure = "propellant_kg", at_least = 10 },
]
"""


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("fleet"), SCENARIO, procedure=PROCEDURE)


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("flatsat.runner.write_report", lambda *_: None)


def test_the_ground_works_each_vehicle_by_its_radio_and_by_the_wire(flown):
    assert failures(flown) == []


def test_each_vehicle_has_its_own_physics(flown):
    measured = {check.id: check.measured for check in flown.checks}
    burnt_kg = 0.5 * 5 / (100 * 9.80665)
    assert 10 - measured["xenon"] == approx(burnt_kg, rel=1e-6)
    assert measured["push"] == approx(100 * 9.80665 * math.log(100 / (100 - burnt_kg)), rel=1e-4)
    assert measured["fed"] == approx(0.5 + 36 * 10 / 36000, abs=5e-4)
    assert measured["lamp"] == 18


def test_the_run_folder_holds_every_vehicle(flown):
    with (flown.folder / "truth.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["vehicle"] for row in rows[:4]] == ["carrier", "pod_1", "pod_2", "scout"]
    modes = [row["mode"] for row in rows if row["vehicle"] == "pod_1"]
    changes = [mode for mode, before in zip(modes, [None, *modes], strict=False) if mode != before]
    assert changes == ["off", "idle", "work", "off", "idle"]
    assert {"jet", "pod_2.jet", "scout.radio"} <= {device.name for device in flown.devices}
    assert [fault.unit for fault in flown.faults] == ["scout.jet", "pod_1.gyro", "pod_1_wire"]
    packets, rest = split_packets((flown.folder / "downlink-scout.ccsds").read_bytes())
    assert len(packets) > 50
    assert rest == (flown.folder / "downlink-pod_2.ccsds").read_bytes() == b""
    report = (flown.folder / "report.html").read_text(encoding="utf-8")
    assert "pod_1.modes.changed" in report
    assert "scout: actuators.fire" in report


@pytest.mark.usefixtures("no_report")
def test_a_vehicles_bytes_follow_from_the_seed_and_its_own_name(tmp_path):
    report = 'data_handling.reports.status.parameters = ["attitude.rate_deg_s"]'
    scout = "[vehicles.scout]" + CARRIER.partition("[vehicles.scout]")[2]
    scout = scout.replace("control_rate_hz = 1", report)
    twin = scout.replace("scout", "twin").replace("id = 3", "id = 4")
    head = CARRIER.partition("[vehicles.pod_1]")[0]
    for out, tables in (("alone", scout), ("both", twin + scout)):
        fly(tmp_path, duration_s=20, out=out, carrier=head + tables)
    alone, beside, other = (
        (tmp_path / name).read_bytes()
        for name in (
            "alone/downlink-scout.ccsds",
            "both/downlink-scout.ccsds",
            "both/downlink-twin.ccsds",
        )
    )
    assert alone == beside != other

    (tmp_path / "carrier.toml").write_text(head, encoding="utf-8")
    flatsat.run(tmp_path / "scenario.toml", duration_s=1, out=tmp_path / "both", overwrite=True)
    assert not list((tmp_path / "both").glob("downlink-*"))


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("expected", ["", 'expected_exceptions = ["scout.flaky"]\n'])
def test_an_exception_on_a_vehicle_fails_the_run_unless_it_is_expected(tmp_path, expected):
    app = "import flatsat\nclass Flaky(flatsat.App):\n    def step(self):\n        1 / 0\n"
    scenario = expected + 'overrides.vehicles.scout.overrides.apps = ["flaky.py:Flaky"]'
    result = fly(tmp_path, scenario, duration_s=2, flaky=app)
    assert {each.app for each in result.exceptions} == {"scout.flaky"}
    assert result.passed == bool(expected)


RELEASE = """
import pytest
from flatsat import CommandFailed

async def work(ground):
    pod = ground.vehicle("pod_1")
    await ground.send("wire.power", vehicle="pod_1", on=True)
    await pod.send("test.ping")
    await ground.sleep(30)
    await ground.send("stack.release")
    await ground.wait_event("wire.parted", vehicle="pod_1", within_s=10)
    await pod.wait_event("umbilical.separated", within_s=10)
    with pytest.raises(CommandFailed, match="has parted"):
        await ground.forward("pod_1", "test.ping")
    with pytest.raises(CommandFailed, match="not reporting"):
        await pod.send("actuators.fire", thruster="jet", duration_s=1, arm=True)
    await pod.send("umbilical.enable_propulsion", arm=True)
    await pod.wait_event("boot.restarted")
    await ground.sleep(15)
    await pod.send("actuators.fire", thruster="jet", duration_s=1, arm=True)
    await ground.sleep(3)
"""


@pytest.mark.usefixtures("no_report")
def test_a_released_vehicle_thrusts_only_once_enabled_and_still_after_a_reset(tmp_path):
    scenario = """
procedure = "procedure.py:work"
end = "procedure"
initial.rate_deg_s = [0, 0, 6]
faults = [{ unit = "pod_1.computer", fault = "reset", at_s = 70 }]
checks = [
    { id = "push", measure = "pod_1.delta_v_m_s", statistic = "final", at_least = 0.0099 },
    { id = "free", measure = "pod_1.carried", statistic = "final", at_most = 0 },
    { id = "unfed", measure = "on.feed", statistic = "final", at_most = 0 },
    { id = "flung", measure = "range_m.pod_1", statistic = "final", at_least = 5 },
]
[overrides]
vehicles.pod_1.overrides.fdir.enabled = true
vehicles.pod_1.overrides.port = { position_m = [-0.5, 0, 0], axis = [-1, 0, 0] }
[overrides.devices.clamp]
kind = "latch"
holds = "pod_1"
probe = { position_m = [1.5, 0, 0], axis = [1, 0, 0] }
"""
    result = fly(tmp_path, scenario, procedure=RELEASE)
    assert failures(result) == []
    assert [each for each in result.decisions if each.t_s < 70] == []


@pytest.mark.usefixtures("no_report")
def test_a_carried_vehicle_can_have_a_backup_computer(tmp_path):
    procedure = """
async def work(ground):
    for on in True, False, True:
        await ground.send("wire.power", vehicle="pod_1", on=on)
    await ground.sleep(100 - ground.now_s)
    await ground.forward("pod_1", "modes.set", mode="work")
"""
    scenario = """
procedure = "procedure.py:work"
end = "procedure"
faults = [{ unit = "pod_1.obc_a", fault = "dead", at_s = 50 }]
checks = [{ id = "obeys", measure = "pod_1.mode.work", statistic = "final", at_least = 1 }]
[overrides.vehicles.pod_1.overrides]
fdir.enabled = true
computers = { scheme = "backup", units = ["obc_a", "obc_b"] }
power.loads.obc_a = { power_w = 1, on_at_boot = true }
power.loads.obc_b = { power_w = 1, on_at_boot = true }
"""
    assert failures(fly(tmp_path, scenario, procedure=procedure)) == []
