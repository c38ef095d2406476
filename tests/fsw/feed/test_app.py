"""The feed in the loop with the pilot and FDIR, judged on the truth."""

import asyncio
import math

import numpy as np
import pytest

from flatsat_core.errors import InputError
from fsw.app import Rejected
from tests.feed_rig import SET_BAR, TANKS, TOML, sheet
from tests.fsw.piloting.piloted import fly, load

pytestmark = pytest.mark.slow
PUSH = np.array([0.2, 0.0, 0.0])


def true_bar(rig, vessel):
    return rig.flight.bench.feed.status["bar"][0, sheet().vessels.index(vessel)]


def read(rig, name):
    return rig.flight.computer.flight.reader(name)()


def send(rig, command, **arguments):
    rig.flight.computer.flight.execute(command, **arguments)


def raised(rig):
    return [name for name, _ in rig.events]


def blamed(rig):
    return {decision.unit for decision in rig.flight.recorder.decisions}


async def until(rig, name, value, within_s):
    for _ in range(2 * within_s):
        if read(rig, name) == value:
            return
        await asyncio.sleep(0.5)
    raise AssertionError(f"{name} is {read(rig, name)}")


def test_a_closed_feed_gives_no_thrust_until_it_is_started():
    async def script(rig):
        with pytest.raises(Rejected, match="inhibited"):
            send(rig, "actuators.fire", thruster="rcs_0x", duration_s=1.0)
        send(rig, "feed.pressurise")
        await until(rig, "feed.ready.rcs", True, 100)
        assert true_bar(rig, "rcs") > 0.97 * SET_BAR
        await rig.finish(burn := rig.pilot.burn(PUSH / 10), 30)
        assert not (burn.failure or blamed(rig))

    fly(script, control="wheels", more=TOML + 'start = "closed"\nregulator_l_s = 1.0')


def test_thrust_follows_the_pressure_in_blowdown_and_the_fault_outlives_a_reset():
    async def script(rig):
        send(rig, "manoeuvres.run", plan="wait")
        rig.flight.faults.inject("feed", "regulator_open")
        await until(rig, "feed.state", "fault", 30)
        await asyncio.sleep(5)
        assert raised(rig).count("manoeuvres.aborted") == 1
        assert "feed.overpressure" in raised(rig)
        rig.flight.computer.flight.request_reset("watchdog")
        fired_s = rig.truth["thruster_fired_s"].sum()
        await asyncio.sleep(20)
        assert rig.flight.computer.boot_count == 2
        assert read(rig, "feed.state") == "fault"
        assert rig.truth["thruster_fired_s"].sum() == fired_s
        for command, arguments in ("manoeuvres.run", {"plan": "wait"}), ("feed.recover", {}):
            with pytest.raises(Rejected, match=r"inhibited|use blowdown"):
                send(rig, command, **arguments)
        send(rig, "feed.recover", blowdown=True)
        await until(rig, "feed.ready.main", True, 5)
        gained_m_s, mass_kg = rig.drift(), 2200 + rig.truth["propellant_kg"]
        for n in range(4):
            send(rig, "actuators.fire", thruster=f"main_{n}", duration_s=4.0)
        await asyncio.sleep(6)
        share = true_bar(rig, "main") / SET_BAR
        assert share > 1.1
        assert math.hypot(*gained_m_s()) == pytest.approx(64 * 4 * share / mass_kg, rel=0.005)

    fly(script, control="wheels", more=TOML + "regulator_l_s = 0.3\nline_l = 50")


@pytest.mark.parametrize(
    ("fault", "parameters", "recovery"),
    [
        ("stuck_shut", {"valve": "tank_1_outlet"}, {"without": "tank_1"}),
        ("leaking", {"vessel": "tank_3", "flow_l_s": 20.0}, {"without": "tank_3"}),
        ("biased", {"transducer": "tank_2"}, {"without": "tank_2"}),
        ("overheated", {"rise_k": 500.0, "rate_k_s": 100.0}, {"blowdown": True}),
    ],
)
def test_a_fault_in_a_burn_ends_it_blames_no_thruster_and_is_recovered(fault, parameters, recovery):
    async def script(rig):
        send(rig, "pilot.make_burn", in_track_m_s=1.0)
        await asyncio.sleep(5)
        rig.flight.faults.inject("feed", fault, **parameters)
        await until(rig, "feed.ready.rcs", False, 20)
        await asyncio.sleep(1)
        fired_s = rig.truth["thruster_fired_s"].sum()
        await asyncio.sleep(15)
        assert rig.truth["thruster_fired_s"].sum() == fired_s
        assert raised(rig).count("pilot.burn_failed") == 1
        assert read(rig, "fdir.health.feed") == "degraded"
        send(rig, "feed.recover", **recovery)
        await until(rig, "feed.ready.rcs", True, 200)
        gained_m_s = rig.drift()
        await rig.finish(rig.pilot.burn(PUSH / 4), 60)
        assert gained_m_s() == pytest.approx(PUSH / 4, abs=0.002)
        assert blamed(rig) == {"feed"}

    fly(script, more=TOML + "regulator_l_s = 0.1")


def test_a_silent_feed_goes_on_feeding():
    async def script(rig):
        rig.flight.faults.inject("feed", "dead")
        gained_m_s = rig.drift()
        await rig.finish(rig.pilot.burn(PUSH), 90)
        assert gained_m_s() == pytest.approx(PUSH, abs=0.002)
        assert blamed(rig) == {"feed"}

    fly(script, more=TOML)


def test_a_valve_that_does_not_move_is_reported():
    async def script(rig):
        rig.flight.faults.inject("feed", "stuck_open", valve="tank_1_outlet")
        send(rig, "feed.select", tank="tank_2")
        await asyncio.sleep(15)
        stuck = [values for name, values in rig.events if name == "feed.valve_stuck"]
        assert stuck == [{"valve": "tank_1_outlet"}]

    fly(script, control="wheels", more=TOML)


@pytest.mark.sweep
def test_a_coasted_burn_of_more_than_a_tank_changes_tanks_and_takes_its_helium():
    async def script(rig):
        helium_bar = true_bar(rig, "helium")
        burn = rig.pilot.burn(np.array([0.0, 0.0, 600.0]), "main")
        await asyncio.sleep(32_000)
        assert burn.done
        assert not (burn.failure or blamed(rig))
        assert rig.flight.director.coasted_s > 28_000
        used_kg = 1200 - rig.truth["propellant_kg"]
        assert used_kg == pytest.approx(-3400 * math.expm1(-600 / 240 / 9.80665), rel=0.01)
        fallen_bar = helium_bar - true_bar(rig, "helium")
        assert fallen_bar == pytest.approx(SET_BAR * used_kg / 1.24 / 120, rel=1e-3)
        held_kg = rig.flight.bench.feed.status["liquid_kg"][0, :4]
        assert [read(rig, f"feed.left_kg.{tank}") for tank in TANKS] == pytest.approx(
            held_kg, abs=1
        )

    longer = "[overrides.manoeuvres.piloting]\nlongest_firing_s.main = 1e5\n[coasting]"
    fly(script, control="wheels", more=TOML + longer)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("volume_l = 368", "volume_l = 200", "tanks.volume_l: the tanks hold"),
        ("proof_bar = 387.5", "proof_bar = 200", "helium.proof_bar: must be above the 228"),
        ("proof_bar = 22.4", "proof_bar = 18", "tanks.proof_bar: must be above 18.92"),
        ('"main_3"]', '"main_9"]', "unknown thruster main_9"),
        ("manifolds.rcs = {}", "", "rcs_0x is on none"),
        ("rcs = {}", 'rcs.thrusters = ["main_0"]', "main_0 is on main already"),
        ("manifolds.rcs", "manifolds.line", "that name is taken"),
    ],
)
def test_a_feed_that_cannot_be_is_refused(old, new, words):
    with pytest.raises(InputError, match=words):
        load(more=TOML.replace(old, new))
