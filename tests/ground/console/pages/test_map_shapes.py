import math

import numpy as np
import pytest
from matplotlib.path import Path

from ground.console.pages import map_shapes


def pieces(path):
    return [
        np.array([point.split(",") for point in piece.split()], float)
        for piece in path.split("M")[1:]
    ]


def test_a_track_leaves_by_one_edge_and_enters_by_the_other():
    east, west = pieces(map_shapes.line([(0, 170), (1, 178), (2, -174), (3, -166)]))
    assert east[:, 0].tolist() == [170, 178, 186, 194]
    assert west[:, 0].tolist() == [-190, -182, -174, -166]


@pytest.mark.parametrize(
    ("latitude", "longitude", "radius"),
    [(5, -53, 20), (-40, 175, 15), (78, 15, 20), (-90, 0, 10), (23, 300, 90), (0, 180, 90)],
)
def test_a_disc_covers_what_is_within_its_radius(latitude, longitude, radius):
    lon, lat = (grid.ravel() for grid in np.mgrid[-178.5:180:7, -88.5:90:4])
    a, b, apart = np.radians(lat), math.radians(latitude), np.radians(lon - longitude)
    away = np.degrees(np.arccos(np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(apart)))
    outlines = pieces(map_shapes.disc((latitude, longitude), radius))
    covered = sum(Path(outline).contains_points(np.c_[lon, -lat]) for outline in outlines)
    clear = abs(away - radius) > 0.5
    assert (covered == (away < radius))[clear].all()


def test_the_spacecraft_stands_at_the_mask_on_the_rim_of_a_footprint():
    reach = math.radians(map_shapes.reach_deg(6378e3, 500e3, 10))
    up_m, along_m = 6878e3 * math.cos(reach) - 6378e3, 6878e3 * math.sin(reach)
    assert math.degrees(math.atan2(up_m, along_m)) == pytest.approx(10)


def test_there_is_no_position_beyond_the_track():
    points = [(0, 0, 0, 1), (10, 0, 1, 1)]
    assert map_shapes.position(points, 10) == points[1]
    assert map_shapes.position(points, 11) is None
