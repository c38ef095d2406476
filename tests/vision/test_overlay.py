import cv2
import numpy as np

from benchmarks.marker_scenes import lens
from vision.camera import Camera
from vision.mesh import Mesh
from vision.overlay import GREEN, Overlay
from vision.pose import Pose

CAMERA = lens(320, 240)
BLACK = np.zeros((240, 320), np.uint16)
SQUARE_M = np.array([[-1.0, -0.7, 0], [1, -0.7, 0], [1, 0.7, 0], [-1, 0.7, 0]])


def test_a_mesh_is_outlined_where_the_lens_puts_it_without_its_diagonal():
    pose = Pose.from_rotation_vector([0.1, 0.2, 0], [0, 0, 2.2])
    mesh = Mesh(SQUARE_M, np.array([[0, 1, 2], [0, 2, 3]], np.int32))
    drawn = np.argwhere((Overlay(BLACK, CAMERA).mesh(mesh, pose).picture == GREEN).all(axis=2))
    outline_m = np.linspace(SQUARE_M, np.roll(SQUARE_M, -1, 0), 20, endpoint=False, axis=1)
    outline_px = CAMERA.project(pose.apply(outline_m.reshape(-1, 3))).astype(np.float32)
    misses_px = [cv2.pointPolygonTest(outline_px, (float(x), float(y)), True) for y, x in drawn]
    assert len(drawn) > 700
    assert np.abs(misses_px).max() < 1.3


def test_what_is_behind_the_camera_or_not_finite_is_not_drawn():
    overlay = Overlay(BLACK, CAMERA).axes(Pose(np.eye(3), np.array([0, 0, -5.0])), 1)
    assert not overlay.points(np.array([[np.nan, 3], [1e12, 0]])).picture.any()
    assert overlay.words("6°/s \udc80 " * 30).picture[40:80].any()


def test_a_label_that_the_lens_throws_far_out_is_not_drawn():
    wild = Camera(320, 240, CAMERA.matrix, np.array([1e12, 0, 0, 0, 0]))
    assert Overlay(BLACK, wild).axes(Pose(np.eye(3), np.array([0, 0, 5.0])), 1).picture.any()
