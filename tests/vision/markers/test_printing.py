import re

import numpy as np
import PIL.Image
import pytest

from flatsat_core.errors import InputError
from vision.markers import CharucoBoard, Marker, save_print


@pytest.mark.parametrize("legacy", [False, True])
def test_a_board_is_opencvs_at_its_true_size(tmp_path, legacy):
    board = CharucoBoard(3, 4, 0.01, 0.008, legacy=legacy, first_id=5)
    save_print(board, tmp_path / "a.png")
    with PIL.Image.open(tmp_path / "a.png") as sheet:
        assert sheet.info["dpi"] == pytest.approx((254, 254))
        ink = np.array(sheet.convert("L"))[50:450, 50:350]
    assert np.array_equal(ink > 127, board.opencv().generateImage((300, 400)) > 127)


def test_a_pdf_has_the_sheets_size(tmp_path):
    size_m = save_print(Marker(1, 0.08), tmp_path / "a.pdf")
    box = re.search(rb"/MediaBox \[ 0 0 (\S+) (\S+)", (tmp_path / "a.pdf").read_bytes())
    assert size_m == pytest.approx((0.1, 0.107))
    assert [float(side) / 72 * 0.0254 for side in box.groups()] == pytest.approx(size_m)


def test_millimetres_given_as_metres_are_refused(tmp_path):
    with pytest.raises(InputError, match="80 m across"):
        save_print(Marker(1, 80), tmp_path / "a.pdf")
