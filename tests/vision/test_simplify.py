import numpy as np
import pytest
import trimesh

from vision.mesh import Material, Mesh
from vision.mesh_files import load_mesh
from vision.pose import Pose
from vision.raster import rasterise
from vision.simplify import simplified


def mesh_of(shape, **more):
    return Mesh(np.array(shape.vertices), np.array(shape.faces, np.int32), **more)


def solid(mesh):
    return trimesh.Trimesh(mesh.vertices_m, mesh.faces)


def fine_box():
    return trimesh.creation.box((1, 2, 3)).subdivide().subdivide().subdivide()


def test_a_small_mesh_is_left_alone():
    mesh = mesh_of(trimesh.creation.box())
    assert simplified(mesh, 12) is mesh
    with pytest.raises(ValueError, match="at least"):
        simplified(mesh, 0)


def test_a_finely_cut_box_becomes_the_box():
    box = solid(simplified(mesh_of(fine_box()), 12))
    assert box.is_watertight
    assert (box.volume, box.area) == pytest.approx((6, 22))


def test_an_open_sheet_keeps_its_outline_and_its_texture():
    sheet = trimesh.Trimesh([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]], [[0, 1, 2], [0, 2, 3]])
    sheet = sheet.subdivide().subdivide().subdivide()
    right = (sheet.triangles_center[:, 0] > 1).astype(np.int32)
    materials = (Material(), Material())
    mesh = mesh_of(sheet, materials=materials, face_materials=right, uv=sheet.triangles[..., :2])
    small = simplified(mesh, 8)
    assert np.bincount(small.face_materials, solid(small).area_faces) == pytest.approx([1, 1])
    assert small.uv == pytest.approx(small.vertices_m[small.faces][..., :2])


def test_a_thin_antenna_survives():
    rod = trimesh.creation.cylinder(0.004, segment=[(0, 0, 1), (0, 0, 3)], sections=16)
    small = simplified(mesh_of(trimesh.creation.icosphere(4) + rod), 400)
    on_rod = small.vertices_m[small.faces][..., 2].max(axis=1) > 2.99
    assert len(small.faces) <= 400
    assert solid(small).area_faces[on_rod].sum() > rod.area / 3
    assert solid(small).volume == pytest.approx(4 / 3 * np.pi, rel=0.05)


@pytest.mark.slow
def test_the_reference_cubesat_keeps_its_silhouette(reference):
    mesh = load_mesh(reference / "pose/cubesat.stl", "cm")
    small = simplified(mesh, 2000)
    matrix = np.array([[800, 0, 200], [0, 800, 200], [0, 0, 1.0]])
    for turn in np.random.default_rng(0).normal(size=(4, 3)):
        pose = Pose.from_rotation_vector(turn, (0, 0, 1.5))
        a, b = (rasterise(each, pose, matrix, 400, 400)[1] >= 0 for each in (mesh, small))
        assert (a & b).sum() / (a | b).sum() > 0.98
