import numpy as np
import pytest

from fsw.app import Rejected
from fsw.manoeuvres.step import Drifting
from tests.fsw.plan_rig import GEO_M, LEO_M, Plans, drift_ranges_m

pytestmark = pytest.mark.slow  # they call kernels
DAY_S = 86400


def flying(monkeypatch, radius_m=GEO_M, zone_m=10, **step):
    steps = [{"kind": "drift", "gate": "in", **step}, {"kind": "drift", "name": "inside"}]
    plans = {"p": {"steps": steps, "on_abort": "back"}, "back": {"steps": [{"kind": "drift"}]}}
    zones = {"inner": {"radius_m": zone_m, "gate": "in"}}
    return Plans(monkeypatch, plans, {"in": {}}, radius_m, {"at_boot": "p"}, zones=zones)


def move(rig, start_m, velocity_m_s, seconds):
    """In a straight line, until an abort. Gives where it got to."""
    for t_s in range(seconds):
        rig.place(at_m := np.add(start_m, np.multiply(velocity_m_s, t_s)), velocity_m_s)
        rig.run(1)
        if rig.reasons:
            break
    return at_m


def test_it_aborts_while_it_can_still_stop_outside_a_closed_zone(monkeypatch):
    rig = flying(monkeypatch)
    at_m = move(rig, (0, -40, 0), (0, 0.2, 0), 200)
    braking_m = 0.2**2 / (2 * 0.01)
    assert 10 + braking_m < -at_m[1] < 10 + 3 * braking_m
    assert "the zone inner is closed" in rig.reasons[0]
    assert rig.pilot.burns[0][1] == pytest.approx(-0.4)
    with pytest.raises(Rejected, match="avoidance burn is under way"):
        rig.send("run", plan="p")
    rig.pilot.firing.done = True
    rig.run(1)
    assert rig.read("plan") == "back"


def test_a_fast_pass_outside_the_zone_is_no_threat(monkeypatch):
    rig = flying(monkeypatch)
    move(rig, (12, -60, 0), (0, 1, 0), 120)
    assert not rig.reasons


def test_a_go_opens_the_zone_for_one_visit(monkeypatch):
    rig = flying(monkeypatch)
    move(rig, (0, -12, 0), (0, 0, 0), 3)
    rig.send("go", gate="in")
    move(rig, (0, -12, 0), (0, 0.05, 0), 100)
    assert (rig.reasons, rig.read("safety.closed_zone_m")) == ([], 0)
    move(rig, (0, -7, 0), (0, -0.05, 0), 100)
    assert (rig.reasons, rig.read("safety.closed_zone_m")) == ([], 10)


def test_a_vehicle_deployed_inside_may_leave_but_not_turn_back(monkeypatch):
    rig = flying(monkeypatch, zone_m=200)
    move(rig, (-3, 0, 0), (-0.5, 0, 0), 200)
    assert not rig.reasons
    assert move(rig, (-103, 0, 0), (0.05, 0, 0), 400)[0] < -95
    assert rig.reasons


def test_an_estimate_too_poor_to_tell_raises_no_alarm_and_readies_no_burn(monkeypatch):
    rig = flying(monkeypatch)
    rig.place((0, -5, 0), (0, 1, 0), "ground", sigma_m=300)
    rig.run(20)
    assert not rig.reasons
    with pytest.raises(Rejected, match="no avoidance burn is ready"):
        rig.send("avoid")


def test_the_speed_limit_forgives_a_moment(monkeypatch):
    rig = flying(monkeypatch, max_speed_m_s=0.05)
    move(rig, (0, -50, 0), (0.06, 0, 0), 2)
    move(rig, (0, -50, 0), (0.04, 0, 0), 9)
    assert not rig.reasons
    move(rig, (0, -50, 0), (0.06, 0, 0), 3)
    assert rig.reasons == ["the speed is 0.060 m/s, and its limit 0.05"]


@pytest.mark.parametrize(("in_corridor", "after_s"), [(False, 32), (True, 2)])
def test_lost_navigation_is_waited_for_only_outside_the_corridor(monkeypatch, in_corridor, after_s):
    monkeypatch.setattr(Drifting, "in_corridor", in_corridor)
    rig = flying(monkeypatch, needs="pose")
    rig.place((0, -20, 0), source="bearing")
    rig.run(after_s)
    assert not rig.reasons
    rig.run(1)
    assert rig.reasons == ["navigation rests on bearing, and the step needs pose"]


def test_the_corridor_holds_the_probe_and_not_the_centre(monkeypatch):
    monkeypatch.setattr(Drifting, "in_corridor", True)
    rig = flying(monkeypatch)
    rig.stack["probe_m"] = 0.3, 5, 0
    move(rig, (0.2, -12, 0), (0, 0, 0), 5)
    wall_m = 0.1 + 5 * np.tan(np.radians(5))
    assert rig.read("safety.corridor_margin_m") == pytest.approx(wall_m - 0.5)
    with pytest.raises(Rejected, match=r"only manoeuvres\.abort"):
        rig.send("stop")
    rig.attitude["omega_body_rad_s"] = 0.01, 0.1, 0
    move(rig, (0.3, -12, 0), (0, 0, 0), 5)
    assert rig.reasons == ["the probe is 0.06 m outside the corridor"]
    assert rig.pilot.rates[0] == pytest.approx([0, 0.1, 0], abs=0.003)


@pytest.mark.parametrize("radius_m", [LEO_M, GEO_M])
def test_the_avoidance_burn_stays_clear_for_a_day_from_any_side(monkeypatch, radius_m):
    for way in [*np.eye(3), *-np.eye(3), *np.random.default_rng(0).normal(size=(2, 3))]:
        rig = flying(monkeypatch, radius_m)
        away = way / np.linalg.norm(way)
        rig.place(12 * away, -0.02 * away)
        rig.run(1)
        rig.send("abort")
        after_m_s = rig.pilot.burns[0] - 0.02 * away
        ranges_m = drift_ranges_m(radius_m, 12 * away, after_m_s, DAY_S)
        assert after_m_s @ away == pytest.approx(0.2)
        assert ranges_m[10:].min() > 18, away


def test_a_burn_straight_across_the_plane_would_have_come_back():
    assert drift_ranges_m(GEO_M, (0, 0, 12), (0, 0, 0.2), DAY_S)[10:].min() < 5


def test_far_away_an_abort_fires_nothing_unless_it_is_told_to(monkeypatch):
    rig = flying(monkeypatch, LEO_M)
    rig.place((-(300e3**2) / (2 * LEO_M), 300e3, 0))
    rig.run(1)
    rig.send("abort")
    assert (rig.read("plan"), rig.pilot.burns) == ("back", [])
    rig.send("avoid")
    assert np.linalg.norm(rig.pilot.burns[0]) == pytest.approx(0.2)


def test_after_a_reset_the_stored_burn_is_fired_blind(monkeypatch):
    rig = flying(monkeypatch)
    rig.place((0, -12, 0))
    rig.attitude["q_inertial_from_body"] = 0.5**0.5, 0.5**0.5, 0, 0  # its z is on inertial -y
    rig.run(2)
    rig.computer.reset("watchdog")
    rig.run(1)
    assert rig.pilot.shoves[0] == pytest.approx([0, 0, 0.2])


@pytest.mark.parametrize("radial_m_s", [-0.6, -0.52, -0.45, -0.3, 0.3])
def test_passive_safety_agrees_with_an_independent_drift(monkeypatch, radial_m_s):
    """A radial burn from 2 km behind is a hop of 4 Δv / n along the track."""
    rig = flying(monkeypatch, LEO_M, zone_m=200)
    start_m = (-(2000**2) / (2 * LEO_M), -2000, 0)
    rig.place(start_m)
    rig.run(1)
    nearest_m = drift_ranges_m(LEO_M, start_m, (radial_m_s, 0, 0), 6000).min()
    objection = rig.safety.objection(np.array([radial_m_s, 0, 0]), 0.0, 6000)
    assert bool(objection) == (nearest_m < 200)
    assert bool(objection) == (radial_m_s < -0.5) == bool(rig.told("refused"))


def test_a_burn_that_only_slows_a_bad_drift_is_allowed(monkeypatch):
    rig = flying(monkeypatch)
    rig.place((0, -40, 0), (0, 0.05, 0))
    rig.run(1)
    assert not rig.safety.objection(np.array([0, -0.01, 0]), 0.0, None)
    assert rig.safety.objection(np.array([0, 0.05, 0]), 0.0, None)
    assert rig.course["quiet_until_s"] < 600


def test_a_fast_run_that_the_orbit_bends_away_is_no_threat(monkeypatch):
    rig = flying(monkeypatch, LEO_M, zone_m=200)
    rig.pilot.authority_m_s2 = lambda: 0.0015
    assert drift_ranges_m(LEO_M, (0, 3900, 0), (0, -3.5, 0), 6000).min() > 2000
    rig.place((0, 3900, 0), (0, -3.5, 0))
    rig.run(20)
    assert not rig.reasons


def near(monkeypatch, radius_m=GEO_M):
    rig = flying(monkeypatch, radius_m)
    rig.place((0, -12, 0))
    rig.run(2)
    return rig


def test_the_stored_burn_turns_with_a_vehicle_that_has_lost_its_target(monkeypatch):
    rig = near(monkeypatch)
    rig.relative["valid"], rig.attitude["q_inertial_from_body"] = False, (0, 0, 0, 1)
    rig.run(2)
    rig.computer.reset("watchdog")
    rig.run(1)
    assert rig.pilot.shoves[0] == pytest.approx([0, 0.2, 0])


@pytest.mark.parametrize("why", ["no navigation", "no power", "another target"])
def test_a_burn_that_may_no_longer_point_away_is_not_fired(monkeypatch, why):
    rig = near(monkeypatch, LEO_M)
    rig.relative["valid"] = False
    if why == "another target":
        rig.send("run", plan="p", target="b")
    else:
        rig.computer.set_power(why != "no power")
        rig.run(720)
        rig.computer.set_power(True)
    rig.run(1)
    rig.send("abort")
    assert (rig.pilot.burns, rig.pilot.shoves) == ([], [])
    assert bool(rig.told("avoidance_failed")) == (why != "another target")


def test_a_reset_does_not_end_an_avoidance_that_began_with_no_plan(monkeypatch):
    rig = near(monkeypatch)
    rig.send("stop")
    rig.send("avoid")
    rig.computer.reset("watchdog")
    rig.run(1)
    assert (rig.reasons[-1], len(rig.pilot.shoves)) == ("a reset cut the avoidance burn short", 1)


@pytest.mark.parametrize("word", ["stop", "no_go"])
def test_a_go_that_was_not_used_is_taken_back(monkeypatch, word):
    rig = near(monkeypatch)
    rig.send("go", gate="in")
    rig.run(1)
    rig.send("run", plan="p")
    rig.run(1)
    assert rig.read("safety.closed_zone_m") == 0
    rig.send(word, **({"gate": "in"} if word == "no_go" else {}))
    assert rig.read("safety.closed_zone_m") == 10


def test_no_coast_near_a_target_outlasts_the_drift_that_was_looked_at(monkeypatch):
    rig = flying(monkeypatch)
    rig.run(1)
    rig.send("stop")
    rig.place((0, -5000, 0), (0, 0, 0))
    rig.run(2)
    assert rig.course["quiet_until_s"] == pytest.approx(DAY_S, abs=5)
