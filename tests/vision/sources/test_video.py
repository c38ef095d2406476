import cv2
import numpy as np
import PIL.Image
import pytest

from flatsat_core.errors import InputError
from vision.sources import open_source


def record(path, codec, count=12):
    writer = cv2.VideoWriter(
        str(path), cv2.CAP_FFMPEG, cv2.VideoWriter.fourcc(*codec), 7.5, (64, 48)
    )
    for index in range(count):
        writer.write(np.full((48, 64, 3), 3 * index, np.uint8))
    writer.release()
    return path


@pytest.mark.parametrize(
    ("name", "codec"), [("é %d.MP4", "mp4v"), ("a.avi", "MJPG"), ("a.mkv", "FFV1")]
)
def test_a_video_has_its_own_rate_unless_told(tmp_path, name, codec):
    path = record(tmp_path / f"plain{name[-4:].lower()}", codec).rename(tmp_path / name)
    with open_source(path) as source:
        frames = list(source)
    assert [frame.t_s for frame in frames] == pytest.approx(np.arange(12) / 7.5)
    assert [frame.image.mean() for frame in frames] == pytest.approx(np.arange(12) * 3, abs=5)
    with open_source(path, fps=2) as source:
        assert [frame.t_s for frame in source] == list(np.arange(12) / 2)


def test_uneven_times_are_kept(tmp_path):
    first, *rest = (PIL.Image.new("L", (64, 48), 40 * shade) for shade in range(5))
    first.save(
        tmp_path / "a.gif", save_all=True, append_images=rest, duration=[100, 100, 350, 100, 100]
    )
    with open_source(tmp_path / "a.gif") as source:
        assert [frame.t_s for frame in source] == pytest.approx([0, 0.1, 0.2, 0.55, 0.65])


def test_sixteen_bit_grey_keeps_its_bits(tmp_path):
    image = np.random.default_rng(0).integers(0, 4096, (48, 64), np.uint16)
    options = [cv2.VIDEOWRITER_PROP_DEPTH, cv2.CV_16U, cv2.VIDEOWRITER_PROP_IS_COLOR, 0]
    codec = cv2.VideoWriter.fourcc(*"FFV1")
    writer = cv2.VideoWriter(str(tmp_path / "a.mkv"), cv2.CAP_FFMPEG, codec, 4, (64, 48), options)
    writer.write(image)
    writer.release()
    with open_source(tmp_path / "a.mkv") as source:
        assert np.array_equal(next(iter(source)).image, image)


def test_a_truncated_video_gives_its_frames_and_then_says_so(tmp_path, capfd):
    path = record(tmp_path / "a.avi", "MJPG", 60)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    errors = []
    with open_source(path, on_error=errors.append) as source:
        count = len(list(source))
    assert 10 < count < 50
    assert f"ends after {count} of 60 frames" in str(errors[0])
    assert capfd.readouterr() == ("", "")


def test_a_file_that_is_no_video(tmp_path, capfd):
    (tmp_path / "a.mp4").write_text("words")
    with pytest.raises(InputError, match=r"a\.mp4: is not a video"):
        open_source(tmp_path / "a.mp4")
    assert capfd.readouterr() == ("", "")


def test_only_local_videos_reach_the_decoder(tmp_path, monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: pytest.fail("it was opened"))
    (tmp_path / "a.m3u8").write_text("#EXTM3U\n")
    for place, cause in [
        ((tmp_path / "a.mp4").as_uri(), "only local files"),
        (tmp_path / "a.m3u8", "is not a folder, an image or a video"),
        (tmp_path / "a.mp4", "no such file"),
    ]:
        with pytest.raises(InputError, match=cause):
            open_source(place)
