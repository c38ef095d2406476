import pytest

from fsw.app import XYZ, App, telemetry
from ground.pass_plan import HORIZON_S, PassPlan
from ground.telemetry import TelemetryTable
from tests.ground.ground_rig import Rig, equatorial_mission

ORBIT_REPORT = {"reports": {"orbit": {"parameters": ["navigation"], "period_s": 10}}}


def navigation_of(rig, valid=True):
    class Navigation(App):
        @telemetry
        def valid(self) -> bool:
            return valid

        @telemetry(each=XYZ)
        def r_m(self) -> list[float]:
            return rig().state()[0].tolist()

        @telemetry(each=XYZ)
        def v_m_s(self) -> list[float]:
            return rig().state()[1].tolist()

    return Navigation


@pytest.mark.parametrize(("valid", "error_s"), [(True, 0), (False, 100)])
def test_valid_navigation_corrects_the_next_pass(valid, error_s):
    mission = equatorial_mission(data_handling=ORBIT_REPORT)
    rig = Rig(mission, [navigation_of(lambda: rig, valid)], ahead_s=94)

    async def procedure(ground):
        await ground.wait_contact()
        await ground.wait_loss_of_signal()
        predicted = next(p for p in ground.passes if p.aos_s > 3000)
        await ground.wait_contact()
        await ground.wait_loss_of_signal()
        assert predicted.los_s - ground.now_s == pytest.approx(error_s - 1, abs=3)

    rig.fly(procedure)


def test_without_a_plan_it_turns_from_a_station_whose_outage_is_announced():
    outage = {"station": "site_0", "from_s": 500, "until_s": 7500, "announced_s": 400}
    mission = equatorial_mission(longitudes_deg=(-65, -63), contacts={"outages": [outage]})

    async def procedure(ground):
        assert all(found.booked for found in ground.passes)
        await ground.sleep(520)
        assert [contact.station for contact in ground.contacts] == ["site_0", "site_1"]
        assert [(p.station, p.booked) for p in ground.passes[:3]] == [
            *(("site_1", True), ("site_0", False), ("site_1", True))
        ]

    Rig(mission, duration_s=600).fly(procedure)


def test_the_horizon_rolls_on():
    rig = Rig(duration_s=1)
    plan = PassPlan(rig.mission, TelemetryTable(rig.computer.dictionary, lambda: 0.0))
    t_s, station, rises_s = 0.0, None, []
    while t_s < 3 * HORIZON_S:
        assert plan.passes(t_s)[-1].aos_s > t_s + 0.4 * HORIZON_S
        chosen, next_s = plan.choose(t_s, station, heard=False)
        if chosen and not station:
            rises_s.append(t_s)
        t_s, station = next_s, chosen
    # The orbit's period, lengthened by the Earth's turning and shortened by its bulge.
    synodic_s = 1 / (1 / 5677 - 1 / 86164)
    assert len(rises_s) == 43
    assert (rises_s[-1] - rises_s[0]) / 42 == pytest.approx(synodic_s, rel=0.005)


def test_the_light_time_at_the_top_of_a_pass_overhead_is_that_of_the_altitude():
    plan = Rig().control.plan
    first = plan.passes(0)[0]
    light_time_s = plan.light_time_s(first.station, first.tca_s)
    assert light_time_s * 299_792_458 == pytest.approx(500e3, abs=15e3)
    assert plan.light_time_s(first.station, first.aos_s) > 4 * light_time_s


@pytest.mark.parametrize("altitude_km", [500, 20_000])
def test_stations_are_chosen_as_from_the_whole_day(horus, monkeypatch, altitude_km):
    orbit = horus.orbit.model_copy(update={"altitude_km": altitude_km})
    mission, dictionary = horus.model_copy(update={"orbit": orbit}), Rig().computer.dictionary

    def changes():
        plan = PassPlan(mission, TelemetryTable(dictionary, lambda: 0.0))
        t_s, station, found = 0.0, None, []
        while t_s < 0.45 * HORIZON_S:
            chosen, next_s = plan.choose(t_s, station, heard=False)
            if chosen != station:
                found.append((chosen, t_s))
            t_s, station = next_s, chosen
        return zip(*found, strict=True)

    stations, times_s = changes()
    monkeypatch.setattr("ground.pass_plan._GLANCE_S", HORIZON_S)
    wanted, wanted_s = changes()
    assert stations == wanted
    assert times_s == pytest.approx(wanted_s, abs=0.1)
    assert len(stations) > 1
