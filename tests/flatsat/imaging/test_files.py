import subprocess
import sys

import numpy as np
import pytest

from flatsat import InputError
from flatsat.loading import load_scenario
from tests.flatsat.imaging.imaging_rig import scenario
from vision.camera import Camera
from vision.camera_files import save_camera
from vision.data_sheets import lens
from vision.images import write_image

BOARD = '[overrides.boards.b]\nserial = "pty"\nstimulated = ["nav_camera"]'


@pytest.mark.parametrize(
    ("more", "error"),
    [
        ("up = [2, 0, 0]", ":7: devices.nav_camera.up: must not be parallel"),
        ("rate_hz = 30", ":7: devices.nav_camera.rate_hz: must be at most control_rate_hz"),
        ("exposure_s = 0.3", "exposure_s: is longer than a frame"),
        ("distortion = [0, 0, 0, 0, 0, 0]", "distortion: must have up to 5 values"),
        ('calibration = "c.yml"', "field_of_view_deg: the calibration file gives this"),
        ('source = "gone.mp4"', ":7: devices.nav_camera.source: .*gone.mp4: no such file"),
        ('source = "small.png"', "small.png: is 8 × 8, and the camera is 64 × 48"),
        ('[overrides.vision]\nmodel = "geo"', ":8: vision.model: geo: .*geo-satellite"),
        ('[overrides.vision]\nmarkers = "ariane-40"', "markers: ariane-40 has no markers"),
        ('[overrides.vision]\ncamera = "lidar"', "vision.camera: unknown camera lidar"),
        ("[overrides.vision.latency]\ntrack_s = 0.1", "track_s: must be at least readout_s"),
        ("[overrides.vision.believed.lidar]\ndistortion = [1]", "lidar, which has no lens"),
        ('[overrides.targets.derelict]\nmesh = "x.obj"', ":8: targets.derelict.mesh: .*x.obj"),
        ("[overrides.targets.derelict]\norbit.altitude_km = 300", "either orbit or relative"),
        (BOARD, "a camera or lidar cannot be on a board"),
        ('[overrides.flight_computer]\nserial = "pty"', "flight_computer: frames do not cross"),
        ('[overrides.computers]\nscheme = "voting"', "scheme: voters cannot share"),
    ],
)
def test_a_mistake_is_refused_at_its_line(more, error, tmp_path):
    write_image(tmp_path / "small.png", np.zeros((8, 8), np.uint8))
    with pytest.raises(InputError, match=error):
        load_scenario(scenario(tmp_path, more))


def test_a_file_lies_beside_the_one_that_names_it(tmp_path):
    (base := tmp_path / "base").mkdir()
    (base / "it.obj").write_text("v 0 0 0\nv 300 0 0\nv 0 400 0\nf 1 2 3\n")
    save_camera(Camera.from_field_of_view(80, 60, 90), base / "lens.yml")
    more = """
        [overrides.devices.other]
        kind = "camera"
        boresight = [1, 0, 0]
        calibration = "lens.yml"
        [overrides.targets.derelict]
        mesh = '.\\it.obj'
        mesh_units = "CM"
        [[overrides.vision.markers]]
        id = 3
        size_m = 0.2
        position_m = [1, 0, 0]
    """
    scenario(base, more)
    (tmp_path / "mine.toml").write_text('extends = "base/scenario.toml"')
    plan = load_scenario(tmp_path / "mine.toml")
    assert plan.shapes.true["derelict"].radius_m == pytest.approx(2.5)
    assert plan.shapes.model.radius_m > 8
    assert plan.shapes.markers.markers[0].corners_m[0] == pytest.approx([0.9, 0.1, 0])
    camera = lens(plan.spacecraft.mission.devices["other"])
    assert (camera.width, camera.focal_px) == pytest.approx((80, 40))


@pytest.mark.slow
def test_a_flight_without_a_camera_imports_nothing_of_vision(tmp_path):
    code = (
        "import sys, flatsat\n"
        "flatsat.run('horus/pointing', duration_s=1, out=sys.argv[1])\n"
        "ours = 'cv2', 'trimesh', 'vision', 'hil.optics', 'hil.imaging', 'fsw.imaging'\n"
        "print([name for name in ours if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True) == "[]\n"
