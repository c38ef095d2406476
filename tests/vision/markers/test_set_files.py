import numpy as np
import pytest

from flatsat_core.errors import InputError
from vision.markers import load_markers

TEXT = """dictionary: DICT_4x4_50
markers:
  - {id: 0, size_m: 0.1}
  - id: 1
    size_m: 0.2
    centre_m: [1, 0, 0]
    normal: [2, 0, 0]
    up: [0, 0, 1]
"""


def test_a_marker_is_placed_by_its_centre_normal_and_up(tmp_path):
    (tmp_path / "a.yml").write_text(TEXT)
    body = load_markers(tmp_path / "a.yml")
    assert body.dictionary == "4X4_50"
    assert np.allclose(body.markers[0].corners_m[0], [-0.05, 0.05, 0])
    assert np.allclose(body.markers[1].corners_m[:2], [[1, -0.1, 0.1], [1, 0.1, 0.1]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("centre_m", "center_m", ":6: center_m: unknown key; did you mean centre_m"),
        ("id: 1", "id: 0", "marker 0 is in the set twice"),
        ("id: 1", "id: 50", ":4: .*has markers 0 to 49"),
        ("0.2", "-1", ":4: .*to 100 m, not -1"),
        ("[0, 0, 1]", "[1, 0, 1]", "right angles"),
        ("4x4_50", "4x4_5", ":1: dictionary: .*did you mean 4X4_50"),
        ("dictionary: DICT_4x4_50", "format_version: 2", "newer flatsat"),
    ],
)
def test_mistakes_are_placed(tmp_path, old, new, message):
    (tmp_path / "a.yml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_markers(tmp_path / "a.yml")
