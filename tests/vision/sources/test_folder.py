from pathlib import Path

import numpy as np
import pytest

from flatsat_core.errors import InputError
from vision.images import write_image
from vision.sources import open_source

NAMES = ["f1.png", "F2.PNG", "f10.tif"]


@pytest.fixture
def folder(tmp_path):
    for shade, name in enumerate(NAMES):
        write_image(tmp_path / name, np.full((4, 6), shade, np.uint8))
    for other in ("truth.csv", "._f1.png", "Thumbs.db"):
        (tmp_path / other).write_text("not an image")
    (tmp_path / "more.png").mkdir()
    return tmp_path


def test_images_come_in_natural_order(folder):
    with open_source(folder, 2) as source:
        seen = [(Path(frame.name).name, frame.t_s, frame.image[0, 0]) for frame in source]
    assert seen == list(zip(NAMES, [0, 0.5, 1], range(3), strict=True))
    assert not source.fps_assumed
    assert open_source(folder).fps_assumed


@pytest.mark.parametrize(
    "stems",
    [
        ("t0.25", "t0.5", "t0.75"),
        ("9.5", "9.75", "10", "10.25"),
        ("take2.9", "take2.12"),
        ("cam0.9", "cam0.10"),
    ],
)
def test_names_may_hold_decimals(tmp_path, stems):
    for stem in stems:
        (tmp_path / f"{stem}.png").touch()
    assert tuple(path.stem for path in open_source(tmp_path).paths) == stems


@pytest.mark.parametrize(
    "text",
    [
        "image,t_s\nf1.png,10\nF2.PNG,10.5\nf10.tif,12\n",
        '\ufeffRun 3\r\nT_s; Image\r\n12;"f10.tif"\r\n\r\n10,0;f1.png\r\n10,5; f2.png\r\n',
    ],
)
def test_listed_times_are_used_unless_a_rate_is_given(folder, text):
    (folder / "times.csv").write_bytes(text.encode())
    assert [frame.t_s for frame in open_source(folder)] == [10, 10.5, 12]
    assert [frame.t_s for frame in open_source(folder, 1)] == [0, 1, 2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("f1.png,1", "no row for F2.PNG"),
        ("f1.png,1,5", "times.csv:2: t_s must be a number"),
        ("f1.png,1\nf2.png,3\nf10.tif,2", "f10.tif is no later"),
        ("f1.png,0\nf2.png,250000\nf10.tif,500000", "t_s must be in seconds"),
    ],
)
def test_bad_times(folder, rows, message):
    (folder / "times.csv").write_text("image,t_s\n" + rows)
    with pytest.raises(InputError, match=message):
        open_source(folder)


def test_lidar_points_lie_beside_their_image(folder):
    np.save(folder / "F2.npy", np.array([[1, 2, 3, 9], [np.nan, 0, 0, 9], [0, 0, 0, 9]], "f4"))
    first, second, _ = open_source(folder)
    assert first.points_m is None
    assert second.points_m.tolist() == [[1, 2, 3]]


def test_damage_raises_or_is_reported_and_passed_over(folder):
    (folder / "f1.png").write_bytes(b"")
    (folder / "f10.npy").write_bytes(b"\x93NUMPY")
    with pytest.raises(InputError, match=r"f1\.png: is empty"):
        list(open_source(folder))
    errors = []
    frames = list(open_source(folder, on_error=errors.append))
    assert [frame.image is None for frame in frames] == [True, False, False]
    assert "f10.npy: is not a whole NumPy" in str(errors[1])


def test_no_images_and_no_rate(folder):
    with pytest.raises(InputError, match="holds no PNG"):
        open_source(folder / "more.png")
    with pytest.raises(InputError, match="positive"):
        open_source(folder, 0)
