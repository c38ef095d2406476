import re

import pytest

from flatsat.bundled import missions
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.stations import Station
from ground.station_files import read_stations
from ground.terrain_files import read_terrain

SANTIAGO = Station(latitude_deg=-33.5, longitude_deg=-70.75, altitude_m=1524, mask_deg=7.5)
SKYLINE = ((0.0, 3.5), (90.0, 20.0), (90.0, 8.0), (270.0, -0.5))
KEYS = "latitude_deg = -33.5\nlongitude_deg = -70.75\naltitude_m = 1524\nmask_deg = 7.5\n"


def saved(folder, text, name="stations.txt", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        f'[stations."Peñalolén 1"]\n{KEYS}',
        f'[[station]]\nname = "Peñalolén 1"\n{KEYS}',
        "name,latitude_deg,longitude_deg,altitude_m,mask_deg\nPeñalolén 1,-33.5,-70.75,1524,7.5",
        "sep=;\nOur sites;;\n\nLon;Lat;Site;Height (km);Min. elevation;Owner\r\n"
        "-70,75;−33,5;Peñalolén 1;1,524;7,5°;SSC\r\n;;;;;\r\n-70,75;-33,5;Total;1;1;",
        "Station\tLatitude (°)\tLongitude\tAlt [ft]\tMask\n\t\tdeg\t\tdeg\n"
        "Peñalolén 1\t33°30′S\tW 70 45 00\t5,000.0\t7.5",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_station_files_as_people_save_them(tmp_path, text, encoding):
    assert read_stations(saved(tmp_path, text, encoding=encoding)) == {"Peñalolén 1": SANTIAGO}


def test_a_mission_file_is_a_station_file(horus):
    assert read_stations(missions()["horus"]) == horus.stations


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon,bands,terrain\na,1,2,S-band / X,hills.csv",
        '[stations.a]\nlatitude_deg=1\nlongitude_deg=2\nbands=["s","x"]\nterrain="hills.csv"',
    ],
)
def test_a_station_names_its_terrain_file(tmp_path, text):
    hills, files = saved(tmp_path, "0,3.5\n90,20\n90,8\n270,-0.5", "hills.csv"), []
    station = read_stations(saved(tmp_path, text), files=files)["a"]
    assert (station.terrain, station.bands) == (SKYLINE, ("s", "x")) and hills in files


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,lat,lon\na,91,0", ":2: latitude_deg: must be at most 90"),
        ("name,lat,lon\na,1,2\nA,3,4", ":3: there is already a station named A"),
        ("name,lat,lon\na,1,5,2,5", ":2: has 5 cells under 3 headings"),
        ("name,lat,lon\na,-33 S,2", "both a minus and a letter"),
        ("name,lat,lon\na,33 E,2", "the latitude: must be a number"),
        ('name,lat,lon,alt\na,1,2,"1,524"', "1,524 is ambiguous"),
        ("name,lat,lon,mask_dge\na,1,2,5", "did you mean mask_deg?"),
        ("name,lat,lon,alt (miles)\na,1,2,5", "did you mean altitude_m?"),
        ("name,lat,lon,alt\n,deg,deg,km\na,1,2,5", ":2: the latitude: must be a number"),
        ("name,lat,lon", "has no stations"),
        ("name,x,y\na,1,2", "has no line of headings"),
        ("[stations.a]\nlatitude_deg = 1\nlongitude_deg = 400", ":3: stations.a.longitude_deg"),
    ],
)
def test_a_bad_station_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read_stations(saved(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "# surveyed\n0 3.5\n90\t20  # a mast\n90, 8\n270 -0.5\n",
        "Elevation (°);Azimuth (°)\n-0,5;-90\n3,5;0\n20;90\n8;90\n",
        "270,-0.5\n90,8\n90,20\n0,3.5",
        "stk.v.11.0\nBEGIN AzElMask\nNumberOfPoints 4\nBEGIN AzElMaskData\n"
        "0 3.5\n90 20\n90 8\n270 -0.5\nEND AzElMaskData\nEND AzElMask\n",
    ],
)
def test_terrain_files(tmp_path, text):
    assert read_terrain(saved(tmp_path, text)) == SKYLINE


@pytest.mark.parametrize(
    "text", ["", "5,180", "0,1,2", "0,1\nten,2\n20,3", "az,el\n#DIV/0!,3\n9,9", "#N/A,3\n9,9"]
)
def test_a_bad_terrain_file_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"stations\.txt"):
        read_terrain(saved(tmp_path, text))
