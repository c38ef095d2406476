import io
import os
import struct
import zlib

import cv2
import numpy as np
import PIL.Image
import pytest

from flatsat_core.errors import InputError
from vision.decoder_messages import decoder_messages
from vision.images import full_scale, grey, grey8, read_image, write_image

RGB = np.random.default_rng(0).integers(0, 256, (48, 64, 3), np.uint8)
DEEP = np.random.default_rng(0).integers(0, 4096, (48, 64), np.uint16)


def encoded(pixels, kind, **options):
    file = io.BytesIO()
    PIL.Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "ñ 画像.PNG").write_bytes(content)
        return read_image(path)

    return read


@pytest.mark.parametrize("kind", ["png", "tiff", "bmp", "ppm"])
def test_another_librarys_files_read_exactly(read, kind):
    assert np.array_equal(read(encoded(RGB, kind)), RGB[..., ::-1])
    assert np.array_equal(read(encoded(RGB[..., 0], kind)), RGB[..., 0])
    if kind != "bmp":
        assert np.array_equal(read(encoded(DEEP, kind)), DEEP)


def test_a_twelve_bit_pgm_keeps_its_values(read):
    assert np.array_equal(read(b"P5\n64 48\n4095\n" + DEEP.astype(">u2").tobytes()), DEEP)


@pytest.mark.parametrize("channels", [1, 3])
def test_transparent_parts_are_black(read, channels):
    alpha = np.full((48, 64), 255, np.uint8)
    alpha[:10] = 0
    image = read(encoded(np.dstack([RGB[..., :channels], alpha]), "png"))
    assert not image[:10].any()
    assert np.array_equal(np.atleast_3d(image)[10:, :, -1], RGB[10:, :, 0])


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("pixels", [RGB[..., 0], RGB, DEEP])
def test_a_tiffs_orientation_is_not_applied(read, pixels, orientation):
    image = read(encoded(pixels, "tiff", tiffinfo={0x0112: orientation, 278: 16}))  # in 3 strips
    assert np.array_equal(image[..., ::-1] if image.ndim == 3 else image, pixels)


def test_exif_orientation_is_not_applied(read):
    exif = PIL.Image.Exif()
    exif[0x0112] = 6
    assert read(encoded(RGB, "jpeg", exif=exif)).shape == RGB.shape


@pytest.mark.parametrize("kind", ["png", "jpeg", "tiff", "bmp", "ppm"])
@pytest.mark.parametrize("share", [0.002, 0.5, 0.95])
def test_a_truncated_file_is_refused_in_silence(read, capfd, kind, share):
    content = encoded(RGB, kind)
    with pytest.raises(InputError, match=r"画像.PNG: .*corrupt"):
        read(content[: int(len(content) * share)])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("progressive", [False, True])
def test_a_jpeg_that_the_decoder_half_accepts_is_refused(read, capfd, progressive):
    content = encoded(RGB, "jpeg", progressive=progressive)[:-300] + b"\xff\xd9"
    assert cv2.imdecode(np.frombuffer(content, np.uint8), cv2.IMREAD_COLOR) is not None
    capfd.readouterr()
    with pytest.raises(InputError, match="corrupt or truncated JPEG"):
        read(content)
    assert capfd.readouterr().err == ""


def test_a_webcams_padding_is_no_damage(read):
    content = encoded(RGB, "jpeg")
    assert np.array_equal(read(content[:-2] + bytes(12) + content[-2:] + bytes(99)), read(content))


@pytest.mark.parametrize("side", [10_000, 60_000])
def test_a_huge_image_is_refused_by_its_header(read, side):
    content = encoded(RGB, "png")
    header = b"IHDR" + struct.pack(">II", side, side) + content[24:29]
    with pytest.raises(InputError, match="limit of 80,000,000 pixels"):
        read(content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:])


def test_other_bad_files_are_named(read, tmp_path):
    floats = encoded(DEEP.astype(np.float32), "tiff")
    for content, cause in [(b"", "is empty"), (b"words", "is not a PNG"), (floats, "float32")]:
        with pytest.raises(InputError, match=cause):
            read(content)
    for path, cause in [(tmp_path, "is a folder"), (tmp_path / "a.png", "no such file")]:
        with pytest.raises(InputError, match=cause):
            read_image(path)


def test_what_others_print_during_decoding_is_passed_on(capfd):
    with decoder_messages() as messages:
        os.write(2, b"libpng warning: iCCP\nanother thread's words\n")
    assert (messages, capfd.readouterr().err) == (
        ["libpng warning: iCCP"],
        "another thread's words\n",
    )


def test_writing_loses_no_bits(tmp_path):
    write_image(tmp_path / "é.png", DEEP)
    with PIL.Image.open(tmp_path / "é.png") as written:
        assert np.array_equal(written, DEEP)
    with pytest.raises(InputError, match="cannot hold 16 bits"):
        write_image(tmp_path / "a.jpg", DEEP)


@pytest.mark.parametrize("gain", [1023 / 255, 4095 / 255, 256, 257])
def test_every_depth_gives_the_same_grey(gain):
    deep = np.rint(RGB * float(gain)).astype(np.uint16)
    assert grey(deep) == pytest.approx(RGB @ [0.114, 0.587, 0.299] / 255, abs=0.005)
    assert np.abs(grey8(deep).astype(int) - grey8(RGB)).max() <= 2


def test_a_dark_frame_in_the_top_bits_stays_dark():
    assert full_scale(DEEP // 100 << 4) == 65535


def test_stretching_ignores_a_hot_pixel_and_leaves_noise_dark():
    image = 1000 + DEEP // 2
    image[0, 0] = 65535
    assert np.median(grey8(image)) == pytest.approx(128, abs=8)
    assert grey8(RGB // 128).max() <= 16
