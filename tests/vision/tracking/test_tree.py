import numpy as np
import pytest
import trimesh

from vision.tracking.tree import Tree


@pytest.mark.parametrize("count", [1, 5, 60])
def test_nearest_points_agree_with_trimesh(count):
    random = np.random.default_rng(count)
    triangles, points = random.normal(size=(count, 3, 3)), random.normal(size=(30, 3)) * 2
    found, _ = Tree(triangles).nearest(points)
    for point, ours in zip(points, found, strict=True):
        each = trimesh.triangles.closest_point(triangles, np.tile(point, (count, 1)))
        assert ours == pytest.approx(each[np.linalg.norm(each - point, axis=1).argmin()])


def test_rays_meet_the_near_face_of_a_box():
    box = trimesh.creation.box([2, 2, 2]).subdivide().subdivide()
    rays = np.array([[0, 0, 1], [0.2, -0.1, 1], [0.3, 0, 1], [0, 0, -1]])
    reach, face = Tree(box.triangles).cast(np.array([0, 0, -5]), rays)
    assert reach == pytest.approx([4, 4, np.inf, np.inf])
    assert box.face_normals[face[:2], 2] == pytest.approx([-1, -1])
    assert list(face[2:]) == [-1, -1]
