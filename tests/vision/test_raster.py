import numpy as np
import pytest

from tests.optics_rig import CAMERA, at, ball, cast, plate, rays, soup
from vision.mesh import Mesh
from vision.raster import rasterise


def draw(mesh, pose):
    return rasterise(mesh, pose, CAMERA.matrix, CAMERA.width, CAMERA.height)


@pytest.mark.parametrize("range_m", [3.0, 0.2], ids=["in front", "around the camera"])
def test_depth_and_face_are_those_of_a_ray_through_each_pixel_centre(range_m):
    mesh, pose = soup(1), at(0.1, 0, range_m, (0.3, 1, 2))
    depth, face = draw(mesh, pose)
    true_depth, true_face = cast(mesh, pose, rays())
    assert (depth.dtype, face.dtype) == (np.float32, np.int32)
    assert (true_face >= 0).mean() > 0.2
    assert (face == true_face).all()
    np.testing.assert_allclose(depth, true_depth, rtol=1e-4)


def test_no_pixel_falls_between_faces_even_when_edges_pass_through_centres():
    matrix = np.array([[16.0, 0, 16], [0, 16, 16], [0, 0, 1]])
    assert (rasterise(plate(4), at(0, 0, 1), matrix, 33, 33)[1] >= 0).all()
    assert (rasterise(ball(1), at(0, 0, 0), matrix, 33, 33)[1] >= 0).all()


def test_what_is_behind_flat_or_not_finite_draws_nothing():
    line = Mesh(np.array([[0, 0, 0], [1, 1, 0], [2, 2, 0.0]]), np.array([[0, 1, 2], [0, 0, 0]]))
    for mesh, pose in [(plate(1), at(0, 0, -2)), (line, at(0, 0, 3)), (plate(1), at(np.nan, 0, 2))]:
        depth, face = draw(mesh, pose)
        assert (depth == np.inf).all() and (face == -1).all()
