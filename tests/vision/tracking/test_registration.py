import numpy as np
import pytest
import trimesh

from hil.optics.lidar import Lidar
from hil.optics.targets import target
from vision.mesh import Mesh
from vision.pose import Pose
from vision.tracking import acquire_from_points

TRUTH = Pose.from_rotation_vector([0.9, -0.6, 0.4], [0.5, -0.3, 20])


def mesh_of(shape):
    return Mesh(np.array(shape.vertices), np.array(shape.faces, np.int32))


def scan(mesh, **lidar):
    return Lidar(**lidar).scan([(mesh, TRUTH)], 0.25)


@pytest.mark.slow
def test_a_satellite_is_found_among_strays():
    mesh = target("geo-satellite")
    fix = acquire_from_points(mesh, scan(mesh, strays=0.05))
    assert fix.found and not fix.ambiguous
    assert fix.pose.angle_to_deg(TRUTH) < 0.3
    assert np.linalg.norm(fix.pose.t_m - TRUTH.t_m) < 0.02


@pytest.mark.slow
def test_a_brick_is_reported_with_its_three_twins():
    mesh = mesh_of(trimesh.creation.box([2, 3, 5]))
    fix = acquire_from_points(mesh, scan(mesh))
    angles_deg = sorted(pose.angle_to_deg(TRUTH) for pose in (fix.pose, *fix.alternatives))
    assert angles_deg == pytest.approx([0, 180, 180, 180], abs=0.5)


@pytest.mark.slow
def test_a_cylinder_has_a_free_roll_and_one_flip():
    mesh = mesh_of(trimesh.creation.cylinder(1.3, 6, sections=48))
    fix = acquire_from_points(mesh, scan(mesh))
    (axis,), (flipped,) = fix.unobservable, fix.alternatives
    assert abs(axis @ TRUTH.rotation[:, 2]) > 0.999
    assert flipped.rotation[:, 2] @ fix.pose.rotation[:, 2] < -0.999


@pytest.mark.slow
def test_another_body_is_not_found():
    fix = acquire_from_points(target("ariane-40"), scan(target("geo-satellite")))
    assert not fix.found and "lie on the mesh" in fix.reason


def test_a_handful_of_points_is_too_few():
    fix = acquire_from_points(mesh_of(trimesh.creation.box()), np.ones((5, 3)))
    assert not fix.found and "too few" in fix.reason
