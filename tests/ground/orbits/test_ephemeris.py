"""OEMs that Skyfield writes from a TLE must give that TLE's passes."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache

import erfa
import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator, KroghInterpolator
from scipy.spatial.transform import Rotation

from flatsat.loading import load_mission
from flatsat_core.astro.bodies import AU_M
from flatsat_core.astro.frames import pole_inertial, q_inertial_from_fixed_table
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.timescales import Epoch
from flatsat_core.errors import InputError
from ground.orbits import orbit_of_mission
from ground.orbits.interpolation import interpolate
from tests.ground.orbits import orbit_rig as rig

START = datetime(2006, 6, 27, tzinfo=UTC)
SPAN_S = 5 * 3600.0
TIMES_S = np.arange(0.0, SPAN_S + 1, 300.0)


@cache
def states(frame="GCRF", ahead_s=0.0, form="%Y-%m-%dT%H:%M:%S.%f"):
    return rig.state_lines(rig.POLAR, START, TIMES_S, frame, ahead_s, form)


def check(folder, text, within_s=0.02):
    (orbit,) = rig.read(folder, text)
    expected_s = rig.edges_s(rig.vallado(rig.POLAR), START, SPAN_S)
    assert len(expected_s) >= 4 and not orbit.course(START, SPAN_S).warnings
    assert rig.edges_s(orbit, START, SPAN_S) == pytest.approx(expected_s, abs=within_s)


@pytest.mark.parametrize("frame", rig.FRAMES)
def test_frames(tmp_path, frame):
    check(tmp_path, rig.oem_kvn(states(frame), REF_FRAME=frame))


@pytest.mark.parametrize(
    ("system", "ahead_s"),
    [("TAI", 33.0), ("GPS", 14.0), ("TT", 65.184), ("TDB", 65.184), ("UT1", 0.196)],
)
def test_time_systems(tmp_path, system, ahead_s):
    check(tmp_path, rig.oem_kvn(states(ahead_s=ahead_s), TIME_SYSTEM=system))


def test_xml_days_of_the_year_and_lagrange(tmp_path):
    lines = states(form="%Y-%jT%H:%M:%SZ")
    check(tmp_path, rig.oem_xml(lines, INTERPOLATION="Lagrange", INTERPOLATION_DEGREE=9))


def test_segments_that_meet_or_overlap_inside_a_pass_leave_it_whole(tmp_path):
    first = rig.vallado(rig.POLAR).passes(rig.STATIONS, START, SPAN_S)[1]
    row = round(first.tca_s / 300)
    assert first.aos_s < TIMES_S[row] < first.los_s
    lines = [f"{line} 0 0 0" for line in states()]
    check(tmp_path, rig.oem_kvn(lines[: row + 1], lines[row:]))
    check(tmp_path, rig.oem_kvn(lines[row : row + 9], lines))


def test_other_tools_names_and_a_segment_of_one_state(tmp_path):
    check(tmp_path, rig.oem_kvn(states("TEME")[:1], states("TEME"), REF_FRAME="TEMEOfDate"))
    (orbit,) = rig.read(tmp_path, rig.oem_kvn(states(), CENTER_NAME="Luna", REF_FRAME="MJ2000Eq"))
    assert orbit.body.name == "moon"


@pytest.mark.parametrize("method", ["LAGRANGE", "HERMITE"])
@pytest.mark.parametrize("after_s", [[0.0], [0.001], [2.0, 4.0, 6.0]])
def test_states_that_crowd_together_in_a_pass_do_not_bend_it(tmp_path, method, after_s):
    row = round(rig.vallado(rig.POLAR).passes(rig.STATIONS, START, SPAN_S)[1].tca_s / 300)
    # Their times are written 0.4 ms out, as rounding leaves them.
    extra = rig.state_lines(
        rig.POLAR, START, TIMES_S[row] + 4e-4 + np.array(after_s), ahead_s=-4e-4
    )
    lines = [*states()[: row + 1], *extra, *states()[row + 1 :]]
    check(tmp_path, rig.oem_kvn(lines, INTERPOLATION=method), within_s=0.1)


def test_two_states_at_one_time_are_a_burn(tmp_path):
    # The spacecraft turns straight back, so its track is its own mirror image in time.
    out = [line.split() for line in states("ITRF-93")[:11]]
    back = [
        [clock.split()[0], *cells[1:4], *(str(-float(cell)) for cell in cells[4:])]
        for clock, cells in zip(states()[10:], out[::-1], strict=False)
    ]
    (orbit,) = rig.read(tmp_path, rig.oem_kvn(map(" ".join, out + back), REF_FRAME="ITRF"))
    course, t_s = orbit.course(START, 6000.0), np.arange(2600.0, 3401.0, 50.0)
    range_m = course.look(rig.STATIONS["kourou"], t_s).range_m
    flown = rig.vallado(rig.POLAR).course(START, 6000.0)
    expected_m = flown.look(rig.STATIONS["kourou"], 3000.0 - np.abs(t_s - 3000.0)).range_m
    assert range_m == pytest.approx(expected_m, abs=50.0) and not course.warnings


def test_a_hole_in_a_segment_is_not_flown_through(tmp_path):
    (orbit,) = rig.read(tmp_path, rig.oem_kvn(states()[:11] + states()[40:]))
    course = orbit.course(START, SPAN_S)
    spans_s = [arc.orbit[[0, -1], 0].tolist() for arc in course.arcs]
    assert spans_s == [[0.0, 3000.0], [12000.0, SPAN_S]] and "only part" in course.warnings[0]


def test_a_leap_second_is_a_second(tmp_path):
    def line(clock, t_s):
        return f"{clock} 42164 {3.0 * t_s} 0 0 3 0"

    clocks = "2016-12-31T23:59:00", "2016-12-31T23:59:60", "2017-01-01T00:00:59"
    lines = [line(clock, t_s) for clock, t_s in zip(clocks, (0, 60, 120), strict=True)]
    (orbit,) = rig.read(tmp_path, rig.oem_kvn(lines, REF_FRAME="ITRF2014"))
    (arc,) = orbit.course(datetime(2017, 1, 1, tzinfo=UTC), 30.0).arcs
    assert arc.orbit[[0, -1], 2] == pytest.approx([183e3, 273e3])


def test_nothing_is_given_outside_the_coverage(tmp_path):
    text = rig.oem_kvn(states()[:20], states()[30:], USEABLE_START_TIME="2006-06-27T00:10:00")
    (orbit,) = rig.read(tmp_path, text)
    course = orbit.course(START, rig.DAY_S)
    spans_s = [arc.orbit[[0, -1], 0].tolist() for arc in course.arcs]
    assert spans_s == [[600.0, 5700.0], [9000.0, SPAN_S]]
    assert "only part" in course.warnings[0] and "2006-06-27T01:35:00Z" in course.warnings[0]
    after = orbit.course(START + timedelta(1), rig.DAY_S)
    assert not after.passes(rig.STATIONS) and "covers none" in after.warnings[0]


def test_states_too_sparse_for_their_degree_are_warned_of(tmp_path):
    (orbit,) = rig.read(tmp_path, rig.oem_kvn(states(), INTERPOLATION="LINEAR"))
    # The sagitta of a chord of 300 s, on an orbit of 7,150 km and 100 minutes, is 87 km.
    assert re.search(r"may be 8\d km out", orbit.course(START, SPAN_S).warnings[0])
    (few,) = rig.read(tmp_path, rig.oem_kvn(states()[::20]))
    assert "too far apart" in few.course(START, SPAN_S).warnings[0]


@pytest.mark.parametrize("hermite", [False, True])
def test_interpolation_is_scipys(hermite):
    random = np.random.default_rng(1)
    nodes_s, table = np.cumsum(random.uniform(1, 2, 12)), random.normal(size=(12, 6))
    t_s, near = np.array([nodes_s[5] + 0.4]), slice(4, 8)
    if hermite:
        curve = KroghInterpolator(nodes_s[near].repeat(2), table[near].reshape(-1, 3))
        expected = np.hstack((curve(t_s), curve.derivative(t_s)))
    else:
        expected = BarycentricInterpolator(nodes_s[near], table[near])(t_s)
    assert interpolate(nodes_s, table, t_s, 4, hermite) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("centre", "frame"), [("MOON", "ICRF"), ("MOON", "MOON_ME"), ("EARTH", "ICRF")]
)
def test_a_lunar_ephemeris_is_occulted_from_either_centre(tmp_path, centre, frame):
    mission = load_mission("arch-e").mission
    epoch, body = Epoch(mission.epoch), mission.body
    pole = pole_inertial(body, epoch, 0.0)
    table_m = np.hstack(propagate(body, pole, *mission.orbit.state(body), TIMES_S))
    if centre == "EARTH":
        moon = erfa.moon98(*epoch.tt_jd(TIMES_S))
        table_m += np.hstack((moon["p"], moon["v"] / rig.DAY_S)) * AU_M
    if frame == "MOON_ME":
        q = q_inertial_from_fixed_table(body, epoch, TIMES_S)
        turn = Rotation.from_quat(q[:, [1, 2, 3, 0]]).inv()
        r_m, v_m_s = turn.apply(table_m[:, :3]), turn.apply(table_m[:, 3:])
        table_m = np.hstack((r_m, v_m_s - np.cross((0, 0, body.rotation_rad_s), r_m)))
    rows = zip(epoch.iso(TIMES_S), table_m / 1e3, strict=True)
    lines = [" ".join([when, *map(str, row)]) for when, row in rows]
    (orbit,) = rig.read(tmp_path, rig.oem_kvn(lines, CENTER_NAME=centre, REF_FRAME=frame))
    expected_s = rig.edges_s(orbit_of_mission(mission), mission.epoch, SPAN_S)
    assert len(expected_s) >= 3
    assert rig.edges_s(orbit, mission.epoch, SPAN_S) == pytest.approx(expected_s, abs=1.0)


GOOD = ["2006-06-27T00:00:00 7000 0 0 0 7.5 0", "2006-06-27T00:01:00 6985 450 0 -0.5 7.5 0"]
BAD = {
    "CENTER_NAME MARS cannot be used": rig.oem_kvn(GOOD, CENTER_NAME="MARS"),
    "REF_FRAME RTN cannot be used": rig.oem_kvn(GOOD, REF_FRAME="RTN"),
    "TIME_SYSTEM MET cannot be used": rig.oem_xml(GOOD, TIME_SYSTEM="MET"),
    "has no REF_FRAME": rig.oem_kvn(GOOD, REF_FRAME=None),
    "from 1 to 31": rig.oem_kvn(GOOD, INTERPOLATION_DEGREE=1000),
    ":14: is earlier than": rig.oem_kvn(GOOD[::-1]),
    "at least two states": rig.oem_kvn(GOOD[:1] * 2),
    "cut short": rig.oem_kvn([GOOD[0], GOOD[1][:-6]]),
    "not a state in km": rig.oem_kvn([GOOD[0], GOOD[1].replace("450", "nan")]),
    ":14: must be a number": rig.oem_kvn([GOOD[0], GOOD[1].replace("450", "4x0")]),
    ":13: is not a state in km": rig.oem_kvn([GOOD[0].replace("7.5", "7500"), GOOD[1]]),
    "deep inside the Earth": rig.oem_kvn([GOOD[0].replace("7000", "1.1"), GOOD[1]]),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_ephemeris_is_refused_with_its_cause(tmp_path, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        rig.read(tmp_path, BAD[cause])
