import numpy as np
import pytest
from scipy.spatial import KDTree
from trimesh import creation

from vision.mesh import Mesh
from vision.pose import Pose
from vision.symmetry import symmetries

ASKEW = Pose.from_rotation_vector((0.3, -0.8, 0.5), (3, 1, -2))


def placed(shape):
    return Mesh(ASKEW.apply(np.array(shape.vertices)), np.array(shape.faces, np.int32))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "group_order"),
    [
        (creation.box((1, 2, 3)), 4),
        (creation.box((1, 1.05, 3)), 4),
        (creation.box((1, 1, 1)), 24),
        (creation.cylinder(1, 2, sections=7), 14),
        (creation.cone(1, 3, sections=5), 5),
    ],
)
def test_the_turns_are_the_solids_rotation_group(shape, group_order):
    found = symmetries(mesh := placed(shape))
    assert found.axis is None
    assert len(found.turns) == group_order - 1
    for turn in found.turns:
        assert KDTree(mesh.vertices_m).query(turn.apply(mesh.vertices_m))[0].max() < 0.03


@pytest.mark.parametrize(
    ("shape", "flips"), [(creation.cylinder(1, 2, sections=12), 1), (creation.cone(1, 3), 0)]
)
def test_a_faceted_body_of_revolution_has_an_axis(shape, flips):
    found = symmetries(placed(shape))
    point, direction = found.axis
    assert abs(direction @ ASKEW.rotation[:, 2]) == pytest.approx(1, abs=1e-4)
    assert ASKEW.inverse().apply(point)[:2] == pytest.approx(0, abs=0.01)
    assert len(found.turns) == flips and not found.spherical


def test_a_sphere():
    assert symmetries(placed(creation.icosphere(3))).spherical


@pytest.mark.slow
def test_an_antenna_breaks_a_symmetry_but_leaves_a_near_one():
    rod = creation.cylinder(0.005, segment=[(0.5, 0.3, 1), (1.2, 0.3, 1)], sections=4)
    mesh = placed(creation.box((1, 2, 3)) + rod)
    assert not symmetries(mesh).turns
    assert len(symmetries(mesh, outliers=0.02).turns) == 3


def test_a_wider_tolerance_admits_a_nearly_square_box():
    assert len(symmetries(placed(creation.box((2, 2.15, 3))), tolerance=0.06).turns) == 7
