import json

import cv2
import numpy as np
import pytest
import yaml

from flatsat_core.errors import InputError
from vision.camera import Camera
from vision.camera_files import load_camera, save_camera

MATRIX = np.array([[600.5, 0, 321], [0, 601, 239], [0, 0, 1]])
TERMS = np.array([-0.2, 0.05, 1e-05, -0.002, 0.01])
K, D = MATRIX.ravel().tolist(), TERMS.tolist()
ROS_FILE = f"""image_width: 640
image_height: 480
camera_name: narrow_stereo  # caméra
camera_matrix:
  rows: 3
  cols: 3
  data: {K}
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: {D}
"""
SPEED = {"cameraMatrix": MATRIX.tolist(), "distCoeffs": D}
FORMS = {
    "ROS file": ROS_FILE,
    "ROS 1 echo": f'height: 480\nwidth: 640\ndistortion_model: "plumb_bob"\nD: {D}\nK: {K}\n'
    "roi:\n  height: 0\n  width: 0\n---\nheight: 480\n",
    "ROS 2 echo": yaml.dump({"height": 480, "width": 640, "d": D, "k": K}) + "---\n",
    "ROS 2 parameters": yaml.dump({"/**": {"ros__parameters": yaml.safe_load(ROS_FILE)}}),
    "SPEED": json.dumps(SPEED | {"Nu": 640, "Nv": 480, "fx": 0.0176}, indent="\t"),
    "SPEED on a line": json.dumps(SPEED | {"Nu": 640.0, "Nv": 480}, separators=(",", ":")),
}


@pytest.fixture
def load(tmp_path):
    def load(text, image=None, encoding="utf-8"):
        (path := tmp_path / "caméra.yml").write_bytes(text.encode(encoding))
        return load_camera(path, image)

    return load


def assert_right(camera, terms=TERMS):
    assert (camera.width, camera.height) == (640, 480)
    assert np.array_equal(camera.matrix, MATRIX)
    assert np.array_equal(camera.distortion, terms)


@pytest.mark.parametrize("form", FORMS)
def test_forms(load, form):
    assert_right(load(FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(load, encoding):
    assert_right(load(ROS_FILE.replace("\n", "\r\n"), encoding=encoding))


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json"])
def test_opencv_and_we_read_each_others_files(tmp_path, suffix):
    path = tmp_path / f"camera{suffix}"
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.writeComment("flags: +fix_k4")
    for key, value in [("image_width", 640), ("image_height", 480), ("fisheye_model", 0)]:
        storage.write(key, value)
    storage.write("camera_matrix", MATRIX)
    storage.write("distortion_coefficients", TERMS[:, None])
    storage.release()
    assert_right(camera := load_camera(path))

    save_camera(camera, path)
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_READ)
    size = (int(storage.getNode(key).real()) for key in ("image_width", "image_height"))
    matrix, terms = (storage.getNode(k).mat() for k in ("camera_matrix", "distortion_coefficients"))
    assert_right(Camera(*size, matrix, terms.ravel()))


def test_the_rational_model_survives_each_style(tmp_path):
    terms = np.append(TERMS, [0.1, 0.2, 0.3])
    for style in ("opencv", "speed", "ros"):
        save_camera(Camera(640, 480, MATRIX, terms), tmp_path / "a", style)
        assert_right(load_camera(tmp_path / "a"), terms)
    written = yaml.safe_load((tmp_path / "a").read_text())
    assert written["distortion_model"] == "rational_polynomial"
    assert written["distortion_coefficients"]["data"] == terms.tolist()


def test_without_a_size_the_image_gives_it(load):
    assert_right(load(json.dumps(SPEED), np.zeros((480, 640))))
    with pytest.raises(InputError, match="gives no image size"):
        load(json.dumps(SPEED))
    with pytest.raises(InputError, match=r"is 1280 × 960, .*principal point at \(321, 239\)"):
        load(json.dumps(SPEED), np.zeros((960, 1280)))


def test_an_image_of_another_size_is_refused(load):
    with pytest.raises(InputError, match=r"is 480 × 640, but .* is for 640 × 480; turn"):
        load(ROS_FILE, np.zeros((640, 480)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROS_FILE.replace("plumb_bob", "equidistant"), ":8: distortion_model: .*fisheye"),
        (ROS_FILE + "fisheye_model: 1", ":13: .*fisheye"),
        (ROS_FILE.replace("plumb_bob", "fov"), "'fov' is not supported"),
        (ROS_FILE.replace("600.5", "600,5"), ":4: camera_matrix: has 10 numbers"),
        (ROS_FILE.replace("600.5", ".nan"), ":7: data: '.nan' is not a finite number"),
        (ROS_FILE.replace("600.5", "0.017"), "in pixels"),
        (ROS_FILE.replace("600.5, 0.0", "600.5, 3"), "skew"),
        (ROS_FILE.replace("640", "-640"), ":1: image_width: .*whole numbers"),
        (ROS_FILE.replace("image_height", "high"), "other side is missing"),
        (ROS_FILE.replace("distortion_coefficients", "lens_dist"), "lens_dist: is not read"),
        (ROS_FILE + "image_width: 320", ":13: image_width: is given twice"),
        (ROS_FILE[:-9], ":12: is not valid YAML or JSON"),
        (ROS_FILE.partition("distortion_coefficients")[0], "has no distortion_coefficients"),
        (ROS_FILE + "intrinsics_covariance: [1, 2]", "a row and a column"),
        (f"K: {MATRIX.T.tolist()}", "transposed"),
        (f"K: {[0] * 9}", "not calibrated"),
        (f"K: {K}\nD: [1, 2, 3]", "not 3"),
        (f"left:\n  K: {K}\nright:\n  K: {K}", ":4: K: is a second camera's"),
        ("words", "has no camera_matrix"),
        ("%YAML:1.0\n---\n", "is empty"),
        ("<opencv_storage><a></opencv_storage>", ":1: is not valid XML"),
        ("[" * 30 + "]" * 30, "nested"),
    ],
)
def test_a_bad_file_names_the_place_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=f"caméra.yml.*{message}"):
        load(text)


def test_published_files(reference):
    speed = load_camera(reference / "pose/camera.json")
    assert (speed.width, speed.height, speed.matrix[0, 0]) == (1920, 1200, 2988.5795163815555)
    for name in ("tutorial_camera_params.yml", "tutorial_camera_charuco.yml"):
        camera = load_camera(path := reference / "markers" / name, np.zeros((480, 640)))
        storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_READ)
        assert np.array_equal(camera.matrix, storage.getNode("camera_matrix").mat())
        assert list(camera.distortion) == list(
            storage.getNode("distortion_coefficients").mat().flat
        )


SIZED = {"Nu": 640, "Nv": 480}


@pytest.mark.parametrize(
    "fields",
    [
        {"intrinsics": {"cameraMatrix": K}, "distCoeffs": D},
        {"cameraMatrix": K, "lens": {"distCoeffs": D}},
        SPEED | {"note": "the \u201cleft\u201d one"},
    ],
)
def test_distortion_apart_from_the_matrix_and_quotes_in_a_note(load, fields):
    assert_right(load(json.dumps(SIZED | fields, ensure_ascii=False)))


def test_null_is_no_distortion(load):
    assert_right(load(json.dumps(SIZED | SPEED | {"distCoeffs": None})), np.zeros(5))


@pytest.mark.parametrize(
    "fields", [{"kc": D}, {"coeffs": D}, {"lens": {"k1": 0.1}}, {"D": [1e300] * 5}]
)
def test_terms_that_cannot_be_used_do_not_pass_for_a_perfect_lens(load, fields):
    with pytest.raises(InputError, match=r"is not read|too large"):
        load(json.dumps(SIZED | {"K": K} | fields))


def test_a_lens_may_fold_in_the_corners_but_not_in_the_middle(load):
    assert load(json.dumps(SIZED | {"K": K, "D": [-0.6, 0, 0, 0]})).distorts
    with pytest.raises(InputError, match="cannot be inverted"):
        load(json.dumps(SIZED | {"K": K, "D": [-9, 0, 0, 0]}))
