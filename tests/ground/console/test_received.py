import io

import numpy as np
import pytest
from PIL import Image

from flatsat_core.errors import InputError
from ground.console import received
from ground.console.contract import NotFound, Role, Who
from ground.console.operations import FILE, IMAGE, ByPath


@pytest.fixture
def root(tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "truth.csv").write_text("truth")
    return tmp_path / "files"


def get(root, operation, path):
    return received.handlers(root.parent)[operation](ByPath(path=path), Who("v", Role.VIEWER))


def test_a_file_is_handed_out_as_plain_octets(root):
    (root / "page.html").write_text("<p>")
    file = get(root, FILE, "/page.html")
    assert (file.name, file.media_type, file.data) == (
        "page.html",
        "application/octet-stream",
        b"<p>",
    )


def test_no_path_leaves_the_folder(root):
    (root / "link").symlink_to(root.parent / "truth.csv")
    (root / "up").symlink_to(root.parent)
    for path in ("../truth.csv", "..\\truth.csv", "a/../../truth.csv", "a\0"):
        with pytest.raises(InputError, match=r"no part of a path|cannot hold"):
            get(root, FILE, path)
    for path in ("link", "up/truth.csv", "truth.csv", "up"):
        with pytest.raises(NotFound):
            get(root, FILE, path)
    assert received.list_received(root) == []


def test_an_image_is_known_by_its_content_and_a_deep_one_is_stretched(root):
    Image.fromarray(np.array([[0, 819, 4095]], np.uint16)).save(root / "frame.raw", "TIFF")
    (root / "notes.png").write_text("not an image")
    assert [(f.path, f.image) for f in received.list_received(root)] == [
        ("frame.raw", True),
        ("notes.png", False),
    ]
    png = get(root, IMAGE, "frame.raw")
    assert (png.name, png.media_type) == ("frame.png", "image/png")
    assert np.asarray(Image.open(io.BytesIO(png.data), formats=["PNG"])).tolist() == [[0, 51, 255]]
    with pytest.raises(InputError, match="is not an image"):
        get(root, IMAGE, "notes.png")


def test_a_huge_or_damaged_image_is_refused(root):
    (root / "huge").write_bytes(b"P5 7000 7000 255 ")
    (root / "cut").write_bytes(b"P5 70 70 255 abc")
    with pytest.raises(InputError, match="more than 32,000,000 pixels"):
        get(root, IMAGE, "huge")
    with pytest.raises(InputError, match="damaged"):
        get(root, IMAGE, "cut")
