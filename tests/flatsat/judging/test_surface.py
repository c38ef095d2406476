"""The share of a surface that has been imaged, on boxes whose answers are known."""

import numpy as np
import pytest
import trimesh

from flatsat.judging.surface import Coverage
from vision.mesh import Mesh

X, Y, Z = np.eye(3)


def cubes(*centres_m):
    whole = trimesh.util.concatenate(
        [trimesh.creation.box().apply_translation(centre_m) for centre_m in centres_m]
    )
    return Coverage(Mesh(np.array(whole.vertices), np.array(whole.faces, np.int32)))


def test_only_faces_that_are_lit_and_seen_at_once_count_and_only_from_then():
    cube = cubes((0, 0, 0))
    cube.shine(np.zeros(4), np.array([X, Y, -X, -Y]))
    for _ in range(2):  # a sample may be given twice
        cube.image(np.array([10.0, 20.0]), np.array([X + Y, -X]), np.array([X + Z, -X - Y]))
    assert cube.share(np.array([5.0, 10.0, 20.0])) == pytest.approx([0, 0.25, 0.5], abs=0.01)


def test_one_body_hides_another():
    pair = cubes((0, 0, 0), (10, 0, 0))
    pair.image(np.zeros(1), np.array([X + Y]), np.array([X]))
    assert pair.share(np.zeros(1)) == pytest.approx([0.25], abs=0.01)
