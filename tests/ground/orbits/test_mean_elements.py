from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from flatsat_core.astro.timescales import Epoch
from ground.orbits import earth_rotation, read_orbits
from ground.orbits.earth_rotation import ut1_minus_utc_s
from tests.ground.orbits import orbit_rig as rig
from tests.ground.orbits.orbit_rig import DAY_S, STATIONS

GTO, GPS, INCLINED_GEO = 23177, 28129, 14128
# Made up by Vallado to raise errors: their states are no orbit's.
NONSENSE = (33333, 33334, 33335)
RISE, PEAK, SET = range(3)


def elevations_deg(number, station, start, t_s):
    sight = rig.satellite(number) - rig.site(station)
    return sight.at(rig.instants(start, t_s)).altaz()[0].degrees


def check_against_skyfield(number, span_s):
    orbit = rig.vallado(number)
    course = orbit.course(orbit.epoch, span_s)
    passes, end_s = course.passes(STATIONS), course.arcs[-1].orbit[-1, 0]
    start, end = rig.instants(orbit.epoch, [0.0, end_s])
    for name, station in STATIONS.items():
        here = [found for found in passes if found.station == name]
        rises_s = np.array([p.aos_s for p in here if not course.cuts(p)[0]])
        sets_s = np.array([p.los_s for p in here if not course.cuts(p)[1]])
        times, kinds = rig.satellite(number).find_events(
            rig.site(station), start, end, station.mask_deg
        )
        events_s = (times - start) * DAY_S
        for kind, ours_s in (RISE, rises_s), (SET, sets_s):
            for theirs_s in events_s[kinds == kind]:
                assert np.abs(ours_s - theirs_s).min() < 1.0
        # find_events misses some edges of high orbits, so each of ours is held to the elevation.
        if len(inside_s := np.hstack((rises_s + 0.02, sets_s - 0.02))):
            both_s = np.hstack((inside_s, rises_s - 0.02, sets_s + 0.02))
            above = elevations_deg(number, station, orbit.epoch, both_s) > station.mask_deg
            assert above.tolist() == [True] * len(inside_s) + [False] * len(inside_s)
        for found in here:
            peaks_s = events_s[
                (kinds == PEAK) & (events_s > found.aos_s) & (events_s < found.los_s)
            ]
            if len(peaks_s) and not any(course.cuts(found)):
                assert np.abs(peaks_s - found.tca_s).min() < 1.0
    return passes


@pytest.mark.parametrize("number", [rig.POLAR, rig.MOLNIYA, GTO, GPS, INCLINED_GEO])
def test_passes_are_skyfields(number):
    assert check_against_skyfield(number, DAY_S)


@pytest.mark.slow
def test_passes_of_all_of_vallados_cases_are_skyfields():
    numbers = {orbit.number for orbit in read_orbits(rig.VALLADO, checksums=False)} - {*NONSENSE}
    assert len(numbers) == 29
    assert sum(len(check_against_skyfield(number, 2 * DAY_S)) for number in numbers) > 300


def test_a_pass_that_grazes_the_mask_is_found():
    orbit, station = rig.vallado(rig.POLAR), STATIONS["svalbard"]
    passes = orbit.passes({"": station}, orbit.epoch, DAY_S)
    peaks_deg = elevations_deg(rig.POLAR, station, orbit.epoch, [p.tca_s for p in passes])
    assert len(passes) > 12
    for found, peak_deg in zip(passes, peaks_deg, strict=True):
        for below_deg, count in (1e-4, 1), (-1e-4, 0):
            masked = {"": station.model_copy(update={"mask_deg": peak_deg - below_deg})}
            again = orbit.passes(masked, orbit.epoch, DAY_S)
            assert (
                sum(found.tca_s - 1 < p.aos_s < p.los_s < found.tca_s + 1 for p in again) == count
            )


def test_ut1_is_skyfields_through_a_leap_second_and_zero_far_beyond_the_table():
    start = datetime(2016, 12, 31, tzinfo=UTC)
    t_s = np.array([-400.0, 0.5, 0.999, 1.001, 900.0]) * DAY_S
    theirs_s = [rig.timescale().from_datetime(start + timedelta(seconds=t)).dut1 for t in t_s]
    assert ut1_minus_utc_s(Epoch(start), t_s) == pytest.approx(theirs_s, abs=1e-3)
    assert not ut1_minus_utc_s(Epoch(start), np.array([-50, 100]) * 365 * DAY_S).any()


def test_ut1_makes_no_step_where_its_table_ends():
    t_s = np.arange(0.0, 40 * 365) * DAY_S
    changes_s = np.diff(ut1_minus_utc_s(Epoch(datetime(2020, 1, 1, tzinfo=UTC)), t_s))
    assert np.abs(changes_s - np.rint(changes_s)).max() < 0.005  # but for leap seconds


@pytest.mark.parametrize("table", ["no name", "no file", "", "MJD,UT1-UTC," * 9])
def test_passes_are_given_with_a_warning_if_the_iers_package_changes(tmp_path, monkeypatch, table):
    orbit, path = rig.vallado(rig.POLAR), tmp_path / "finals"
    expected_s = rig.edges_s(orbit, orbit.epoch)
    monkeypatch.setattr(earth_rotation, "_table", earth_rotation._table.__wrapped__)
    monkeypatch.setattr("astropy_iers_data.IERS_A_FILE", str(path))
    if table == "no name":
        monkeypatch.delattr("astropy_iers_data.IERS_A_FILE")
    elif table != "no file":
        path.write_text(table)
    assert rig.edges_s(orbit, orbit.epoch) == pytest.approx(expected_s, abs=0.5)
    assert "UT1 is taken as UTC" in orbit.course(orbit.epoch, DAY_S).warnings[0]


def test_a_satellite_has_passes_until_it_decays():
    orbit, model = rig.vallado(rig.DECAYING), rig.satellite(rig.DECAYING).model
    course = orbit.course(orbit.epoch, 3 * DAY_S)
    errors = [model.sgp4_tsince((course.decay_s + off_s) / 60)[0] for off_s in (-1, 1)]
    assert errors[0] == 0 != errors[1]
    assert 0 < max(found.los_s for found in course.passes(STATIONS)) <= course.decay_s
    assert course.warnings == (
        "28350: decayed by 2006-06-17T05:45:53Z according to SGP4, and has no passes after that",
    )


def test_what_sgp4_gives_long_after_a_decay_is_not_believed():
    orbit, model = rig.vallado(29141), rig.satellite(29141).model
    days = next(d for d in range(1, 30) if not model.sgp4_tsince(d * 1440.0)[0])
    for later_days in days, 3000:
        course = orbit.course(orbit.epoch + timedelta(later_days), 3600.0)
        assert not course.passes(STATIONS)
        assert "decayed by 2006-06-19T13:28:1" in course.warnings[0]


def test_elements_are_not_carried_back_into_nonsense_or_used_if_sgp4_refuses_them():
    orbit = rig.vallado(29141)
    course = orbit.course(orbit.epoch - timedelta(5), DAY_S)
    assert not course.arcs and course.decay_s is None
    assert "cannot carry" in course.warnings[0]
    refused = rig.vallado(33334)
    assert "SGP4 fails on the elements" in refused.course(refused.epoch, DAY_S).warnings[0]


@pytest.mark.parametrize(("days", "stale"), [(12, False), (14, True), (-13, False), (-15, True)])
def test_elements_far_from_the_window_are_called_stale(days, stale):
    orbit = rig.vallado(rig.POLAR)
    course = orbit.course(orbit.epoch + timedelta(days), DAY_S)
    assert course.arcs and ["stale" in line for line in course.warnings] == [True] * stale


def test_each_moment_takes_the_nearest_set_and_a_pass_across_the_change_is_one(tmp_path):
    def lines(day, anomaly_rad):
        model = Satrec()
        model.sgp4init(WGS72, "i", 7, 27000.0 + day, 0, 0, 0, 0.001, 0, 1.7, anomaly_rad, 0.06, 0)
        return "{}\n{}\n".format(*export_tle(model))

    old, new = lines(0, 0.0), lines(2, 1.0)
    (both,), (first,), (second,) = (rig.read(tmp_path, text) for text in (new + old, old, new))
    assert both.epoch == second.epoch
    for alone in first, second:
        start = alone.epoch - timedelta(0.5)
        assert rig.edges_s(both, start) == pytest.approx(rig.edges_s(alone, start), abs=0.01)

    fields = rig.omm_fields(rig.GEO)
    later = fields | {"EPOCH": fields["EPOCH"].replace("-25T", "-26T")}
    (geo,) = rig.read(tmp_path, rig.omm_xml(fields, later))
    course = geo.course(geo.epoch - timedelta(1), DAY_S)
    (found,) = course.passes({"": STATIONS["kourou"]})
    assert len(course.arcs) == 2 and (found.aos_s, found.los_s) == (0.0, DAY_S)
    assert len(course.look(STATIONS["kourou"], np.arange(0.0, DAY_S, 3600)).range_m) == 24
