import numpy as np
import pytest

from flatsat_core.errors import InputError
from hil.optics.renderer import Renderer
from hil.optics.scene import Scene, unit
from hil.optics.targets import NAMES, finishes, random_spacecraft, shapes, spacecraft, target
from hil.optics.targets.assembly import Assembly
from vision.camera import Camera
from vision.markers import MarkerFinder
from vision.pose import Pose


def test_a_thin_tube_has_its_textbook_inertia_about_its_own_centre():
    craft = Assembly()
    craft.add(shapes.revolved([(2, 0), (2, 6)], 360).at(1, 2, 3), finishes.metal(), 10)
    craft.name("end", (1, 2, 9), shapes.Z)
    tube = craft.finished()
    across = 10 * (2**2 / 2 + 6**2 / 12)
    assert tube.inertia_kg_m2 == pytest.approx(np.diag([across, across, 10 * 2**2]), abs=0.01)
    assert tube.points_m["end"] == pytest.approx((0, 0, 3))
    assert craft.finished(2).inertia_kg_m2 == pytest.approx(32 * tube.inertia_kg_m2)


@pytest.mark.parametrize("which", [*NAMES, 0])
def test_each_craft_is_a_possible_textured_body(which):
    craft = spacecraft(which)
    least, middle, most = np.linalg.eigvalsh(craft.inertia_kg_m2)
    assert 0 < most < least + middle
    assert most < craft.mass_kg * craft.mesh.radius_m**2
    assert 500 < len(craft.mesh.faces) < 5000
    assert np.linalg.norm(craft.mesh.normals, axis=1) == pytest.approx(1)
    assert craft.mesh.uv.shape == (len(craft.mesh.faces), 3, 2)
    out = craft.directions["nozzle"]
    ring = np.abs((craft.mesh.vertices_m - craft.points_m["nozzle"]) @ out) < 1e-9
    assert craft.mesh.vertices_m[ring].mean(axis=0) == pytest.approx(craft.points_m["nozzle"])


def test_the_studies_figures():
    assert np.ptp(target("geo-satellite").vertices_m[:, 1]) == pytest.approx(17.2)
    assert spacecraft("ariane-40").mass_kg == pytest.approx(1600)
    assert spacecraft("Space-Rider").mass_kg == pytest.approx(4165)


@pytest.mark.slow
def test_a_seed_gives_one_craft_and_another_seed_another():
    first, again, other = (random_spacecraft(seed) for seed in (5, 5, 6))
    assert np.array_equal(first.vertices_m, again.vertices_m)
    assert np.array_equal(first.materials[0].texture, again.materials[0].texture)
    assert len(first.faces) != len(other.faces)
    for mesh in (first, other):
        assert 4 - 1e-9 <= np.ptp(mesh.vertices_m, axis=0).max() <= 15 + 1e-9


def test_bad_names_and_seeds_are_refused():
    with pytest.raises(InputError, match="did you mean ariane-40"):
        target("ariane40")
    with pytest.raises(InputError, match="negative"):
        random_spacecraft(-1)


@pytest.mark.slow
@pytest.mark.parametrize("range_m", [6, 1, 0.15])
def test_the_docking_markers_are_where_they_are_said_to_be(range_m):
    rider, camera = spacecraft("space-rider"), Camera.from_field_of_view(512, 512, 50)
    turn = Pose.from_rotation_vector((2.9, 0.3, 0.1), np.zeros(3)).rotation
    pose = Pose(turn, np.array([0, 0, range_m]) - turn @ rider.points_m["port"])
    image = Renderer(camera).render(Scene([(rider.mesh, pose)], unit((0.1, 0.1, -1))))
    fix = MarkerFinder(rider.markers, camera).find(image)
    assert fix.pose.angle_to_deg(pose) < 1
    port_m = fix.pose.apply(rider.points_m["port"])
    assert port_m == pytest.approx((0, 0, range_m), abs=0.01 * range_m)
