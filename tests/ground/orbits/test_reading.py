import csv
import io
import json
import re
from datetime import timedelta

import pytest

from flatsat_core.errors import InputError
from ground.orbits import read_orbits, reading
from tests.ground.orbits import orbit_rig as rig

TLE = rig.tle(rig.LOW, "DELTA 1 DEB")
FIELDS = rig.omm_fields(rig.LOW)


def as_csv(fields, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([fields, fields.values()])
    return text.getvalue()


def unchecked(text):
    return re.sub(r"(?m)^(.{68})\d$", r"\1", text)


FORMS = {
    "3le": "0 " + TLE,
    "padded": TLE.replace("\n", "   \r\n\r\n"),
    "collapsed": re.sub(" +", " ", TLE),
    "from a web page": TLE.replace(" ", "\u00a0"),
    "no checksums": unchecked(TLE),
    "kvn": "CCSDS_OMM_VERS = 2.0\nCOMMENT x\n" + rig.omm_kvn(FIELDS),
    "kvn with units": rig.omm_kvn(
        FIELDS | {"EPOCH": "2006-176T19:46:43.980096Z", "INCLINATION": "58.0579 [deg]"}
    ),
    "xml": rig.omm_xml(FIELDS),
    "json": json.dumps([FIELDS]),
    "one object": json.dumps(FIELDS, indent=1),
    "space-track": json.dumps([{k: str(v) for k, v in FIELDS.items()} | {"DECAY_DATE": None}]),
    "csv": as_csv(FIELDS),
    "european csv": "sep=;\n" + re.sub(r"(?<!:\d\d)\.", ",", as_csv(FIELDS, ";")).lower(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_passes(tmp_path, form):
    (orbit,), expected = rig.read(tmp_path, FORMS[form]), rig.vallado(rig.LOW)
    assert (orbit.name.upper(), orbit.number) == ("DELTA 1 DEB", rig.LOW)
    assert rig.edges_s(orbit, expected.epoch) == pytest.approx(
        rig.edges_s(expected, expected.epoch), abs=0.01
    )


def test_celestraks_three_forms_agree(reference):
    folder = reference / "orbits" / "celestrak_stations"
    tles, *others = (read_orbits(folder / f"stations.{kind}") for kind in ("tle", "csv", "json"))
    assert len({orbit.name for orbit in tles}) == 27
    for orbits in others:
        assert [orbit.number for orbit in orbits] == [orbit.number for orbit in tles]
        start = tles[0].epoch
        assert rig.edges_s(orbits[0], start) == pytest.approx(rig.edges_s(tles[0], start), abs=0.1)


def test_the_standards_examples_are_read_unless_they_are_not_for_sgp4(reference):
    for path in (reference / "orbits" / "omm").iterdir():
        if path.stem in ("OMMExample3", "OMMExample5"):
            with pytest.raises(InputError, match="only SGP4 can be used"):
                read_orbits(path)
        else:
            (orbit,) = read_orbits(path)
            assert orbit.number in (5, 7646, 23581) and orbit.course(orbit.epoch, 60.0).arcs


def test_long_catalogue_numbers(tmp_path):
    alpha_5 = unchecked(rig.tle(rig.LOW)).replace("06251", "T6251")
    assert rig.read(tmp_path, alpha_5, "T6251")[0].name == "276251"
    nine_digits = json.dumps(FIELDS | {"NORAD_CAT_ID": 799500001})
    assert rig.read(tmp_path, nine_digits, "799500001")[0].number == 799500001


def test_the_catalogues_decay_date_ends_the_passes(tmp_path):
    (orbit,) = rig.read(tmp_path, json.dumps(FIELDS | {"DECAY_DATE": "2006-06-26"}))
    course = orbit.course(orbit.epoch + timedelta(2), rig.DAY_S)
    assert not course.arcs and "according to the catalogue" in course.warnings[0]


def test_satellites_are_chosen_and_a_bad_one_keeps_out_no_other(tmp_path):
    names = {rig.LOW: "DEB", rig.POLAR: "CBERS 2 (ZY [1B])", rig.MOLNIYA: "DEB", rig.GEO: "XM-3"}
    text = "".join(rig.tle(*pair) for pair in names.items()).replace("286.9433", "286.9434")

    def chosen(*words):
        return [orbit.name for orbit in rig.read(tmp_path, text, *words)]

    assert chosen("deb") == ["DEB (6251)", "DEB (9880)"]
    assert chosen("09880", "2003-049A") == ["CBERS 2 (ZY [1B])", "DEB (9880)"]
    assert chosen("cbers") == chosen("CB*") == chosen("cbers 2 (zy [1b])") == [names[rig.POLAR]]
    with pytest.raises(InputError, match="did you mean XM-3"):
        chosen("xm3")
    with pytest.raises(InputError, match=r"orbit.txt:12: the checksum is 1, .* adds up to 2"):
        chosen()


def test_satellites_that_share_a_number_are_kept_apart_but_a_renamed_one_is_not(tmp_path):
    def read(second, number=7):
        first = FIELDS | {"OBJECT_NAME": "A", "NORAD_CAT_ID": number}
        return rig.read(tmp_path, json.dumps([first, first | second]))

    def names(second, number=7):
        return [orbit.name for orbit in read({"OBJECT_NAME": "B"} | second, number)]

    later, opposite = {"EPOCH": "2006-06-26T00:00:00"}, {"MEAN_ANOMALY": 41.0}
    assert names(opposite) == names(later, 99999) == ["A", "B"]
    assert names(later) == names({"BSTAR": 0.0}) == ["B"]
    (unnamed,) = read(opposite)
    assert "item 2 give different orbits" in unnamed.course(unnamed.epoch, 60.0).warnings[0]
    states = ["2006-06-27T00:00:00 7000 0 0 0 7.5 0", "2006-06-27T00:01:00 6985 450 0 -0.5 7.5 0"]
    pair = "".join(rig.oem_kvn(states, OBJECT_NAME=name, OBJECT_ID=1) for name in "AB")
    assert [orbit.name for orbit in rig.read(tmp_path, pair)] == ["A", "B"]


@pytest.mark.parametrize("spelt", ["1962-025E", "62025E", "1962-025-E"])
def test_a_designator_is_found_however_it_is_spelt(tmp_path, spelt):
    assert rig.read(tmp_path, TLE, spelt.lower())[0].number == rig.LOW
    assert rig.read(tmp_path, json.dumps(FIELDS | {"OBJECT_ID": spelt}), "1962-025E")


LAUGHS = '<!DOCTYPE omm [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><omm>&b;</omm>'
BAD = {
    "is empty": " \n",
    "begins 'No GP data found'": "No GP data found",
    "holds no satellite": "[]",
    ":2: line 1 of a TLE has no whole line 2": TLE[: TLE.index("2 06251") + 12],
    ":3: line 2 of the TLE is cut short": TLE[:-20],
    ":1: line 2 of a TLE has no line 1": rig.lines(rig.LOW)[1],
    "line 2 is of satellite 28057": f"{rig.lines(rig.LOW)[0]}\n{rig.lines(rig.POLAR)[1]}",
    "SGP4-XP": unchecked(TLE).replace("-3 0 ", "-3 4 "),
    "the eccentricity is 1.2": json.dumps(FIELDS | {"ECCENTRICITY": 1.2}),
    "BSTAR: must be a number": json.dumps(FIELDS | {"BSTAR": float("nan")}),
    "has no MEAN_MOTION": rig.omm_xml(FIELDS | {"MEAN_MOTION": None}),
    "has lost its seconds": as_csv(FIELDS | {"EPOCH": "2006-06-25 19:46"}),
    "2006 has no day 366": rig.omm_kvn(FIELDS | {"EPOCH": "2006-366T00:00:00"}),
    "in the year 1": rig.omm_kvn(FIELDS | {"EPOCH": "0001-01-01T00:00:00"}),
    "REF_FRAME is TOD": rig.omm_kvn(FIELDS | {"REF_FRAME": "TOD"}),
    "is a CCSDS OPM, not": "CCSDS_OPM_VERS = 2.0\nOBJECT_NAME = X",
    "not valid JSON": json.dumps([FIELDS])[:-5],
    "not valid XML": rig.omm_xml(FIELDS)[:-20],
    "declares entities is refused": LAUGHS,
    "nested beyond the limit": "<a>" * 1000,
    "nested too deeply": "[" * 100_000,
    "a megabyte has no keyword": "<omm>" + "<a          />" * 100_000 + "</omm>",
    "limit of 500,000 element sets": "[" + "{}," * 500_000 + "{}]",
}


@pytest.mark.parametrize("cause", BAD)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        rig.read(tmp_path, BAD[cause])
    assert "orbit.txt" in str(refusal.value)


def test_an_oversized_file_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        rig.read(tmp_path, TLE * 10)
