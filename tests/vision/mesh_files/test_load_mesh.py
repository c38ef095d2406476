import base64
import json
import struct

import numpy as np
import PIL.Image
import pytest
import trimesh

from flatsat_core.errors import InputError
from vision.mesh import Material, Mesh
from vision.mesh_files import SUFFIXES, folder, load_mesh, parts, save_mesh

TRIANGLE = "v 0 0 0\nv 2 0 0\nv 0 1 0\n"
FACET = (
    "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 2 0 0\nvertex 0 1 0\nendloop\nendfacet\n"
)
STL = f"solid a\n{FACET}endsolid a\n"
PLY = (
    "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n"
    "property float z\nelement face {}\nproperty list uchar int vertex_indices\nend_header\n"
    "0 0 0\n2 0 0\n0 1 0\n{}"
)
RED_OVER_BLUE = np.array([[[255, 0, 0]] * 2, [[0, 0, 255]] * 2], np.uint8)
BOX = trimesh.creation.box((1, 2, 3)).apply_translation((5, 0, 0))


@pytest.fixture
def load(tmp_path):
    def load(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_mesh(tmp_path / name, **options)

    return load


def area(mesh):
    return trimesh.triangles.area(mesh.vertices_m[mesh.faces]).sum()


def gltf(nodes=({"mesh": 0},), uri=None, **more):
    """Written by hand: a triangle that is red at every vertex."""
    raw = struct.pack("<18f", 0, 0, 0, 2, 0, 0, 0, 1, 0, *[1, 0, 0] * 3)
    accessor = {"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}
    embedded = "data:application/octet-stream;base64," + base64.b64encode(raw).decode()
    tree = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": nodes,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "COLOR_0": 1}}]}],
        "accessors": [accessor, accessor | {"byteOffset": 36}],
        "bufferViews": [{"buffer": 0, "byteLength": 72}],
        "buffers": [{"byteLength": 72, "uri": uri or embedded}],
    }
    return json.dumps(tree | more)


@pytest.mark.parametrize("kind", ["obj", "stl", "stl_ascii", "ply", "glb"])
def test_a_box_is_welded_and_stays_where_its_file_put_it(load, kind):
    mesh = load(f"büchse.{kind[:3].upper()}", BOX.export(file_type=kind), units="cm")
    assert (len(mesh.vertices_m), len(mesh.faces)) == (8, 12)
    assert mesh.centre_m == pytest.approx((0.05, 0, 0))
    solid = trimesh.Trimesh(mesh.vertices_m, mesh.faces, process=False)
    assert solid.is_watertight and solid.volume == pytest.approx(6e-6)


@pytest.mark.parametrize(("units", "metres"), [("MM", 0.002), ("inches", 0.0508), ("ft", 0.6096)])
def test_units(load, units, metres):
    assert load("a.stl", STL, units=units).vertices_m.max() == pytest.approx(metres)


def test_an_unknown_unit_is_refused_with_the_choices(load):
    with pytest.raises(InputError, match=r"furlong.*cm"):
        load("a.stl", STL, units="furlong")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.obj", f"# é\no pièce\n{TRIANGLE}\tf  1//1 2//1 \\\n 3//1 # face\n"),
        ("a.stl", STL.replace("solid a", "solid vertex pièce").upper()),
    ],
)
def test_text_reads_however_it_was_saved(load, name, text, encoding):
    assert area(load(name, text.replace("\n", "\r\n").encode(encoding))) == 1


def test_binary_stl_may_begin_with_solid_and_be_padded(load):
    raw = b"solid" + BOX.export(file_type="stl")[5:] + b"\0\0"
    assert area(load("a.stl", raw)) == pytest.approx(22)


def test_negative_indices_count_back_from_their_own_line(load):
    mesh = load("a.obj", f"{TRIANGLE}f -3 -2 -1\nv 0 0 5\nv 1 0 5\nv 0 1 5\nf -3 -2 -1\n")
    assert mesh.vertices_m[mesh.faces][:, 0, 2].tolist() == [0, 5]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("outline", "expected"),
    [
        ([(0, 0), (2, 1), (0, 2), (1, 1)], 1),
        ([(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)], 3),
        ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
    ],
    ids=["dart", "L", "frame"],
)
def test_concave_polygons_keep_their_area(load, outline, expected, way):
    text = "".join(f"v {x} 0 {y}\n" for x, y in outline[::way])
    face = " ".join(str(corner + 1) for corner in range(len(outline)))
    assert area(load("a.obj", f"{text}f {face}\n")) == pytest.approx(expected)


def test_obj_materials_with_a_texture_named_as_on_windows(load, tmp_path):
    (tmp_path / "maps").mkdir()
    PIL.Image.fromarray(RED_OVER_BLUE).save(tmp_path / "maps/my foil.png")
    (tmp_path / "my sat.mtl").write_text(
        "newmtl foil\nmap_Kd -s 1 1 1 C:\\work\\Maps\\My Foil.PNG\n"
        "newmtl paint\nKd 0.1 0.2 0.3\nKs 0.5 0.5 0.5\nNs 90\n"
    )
    mesh = load(
        "a.obj",
        f"mtllib My Sat.mtl\n{TRIANGLE}v 0 0 1\nvt 0 0\nvt 1 0\nvt 0 1\n"
        "usemtl foil\nf 1/1 2/2 3/3\nusemtl paint\nf 1 2 4\n",
    )
    foil, paint = (mesh.materials[place] for place in mesh.face_materials)
    assert np.array_equal(foil.texture, RED_OVER_BLUE) and foil.colour == (1, 1, 1)
    assert mesh.uv[0].tolist() == [[0, 1], [1, 1], [0, 0]]
    assert (paint.colour, paint.specular, paint.shininess) == ((0.1, 0.2, 0.3), 0.5, 90)


@pytest.mark.parametrize("name", ["lost.mtl", "../outside.mtl", "{outside}", "link.mtl"])
def test_materials_that_are_missing_or_outside_the_folder_cost_only_a_warning(
    load, tmp_path, caplog, name
):
    (outside := tmp_path / "outside.mtl").write_text("newmtl m\nKd 1 0 0\n")
    (tmp_path / "model").mkdir()
    (tmp_path / "model/link.mtl").symlink_to(outside)
    text = f"mtllib {name.format(outside=outside)}\n{TRIANGLE}usemtl m\nf 1 2 3\n"
    assert load("model/a.obj", text).materials[0].colour == Material().colour
    assert "not in its folder" in caplog.text


def test_gltf_nodes_are_placed_and_mirrored_and_keep_vertex_colours(load):
    quarter_turn = [0, 0, np.sqrt(0.5), np.sqrt(0.5)]
    nodes = [
        {"children": [1, 2], "translation": [10, 0, 0], "rotation": quarter_turn},
        {"mesh": 0, "translation": [0, 0, 1]},
        {"mesh": 0, "scale": [-2, 1, 1]},
    ]
    mesh = load("a.gltf", gltf(nodes))
    expected = [[9, 0, 0], [9, 0, 1], [10, -4, 0], [10, 0, 0], [10, 0, 1], [10, 2, 1]]
    assert sorted(mesh.vertices_m.round(6).tolist()) == expected
    assert mesh.normals[:, 2] == pytest.approx(1)
    assert {material.colour for material in mesh.materials} == {(1, 0, 0)}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_saved_loads_again(tmp_path, suffix):
    uv = np.random.default_rng(0).random((12, 3, 2))
    material = Material((0.2, 0.4, 0.6), RED_OVER_BLUE)
    mesh = Mesh(np.array(BOX.vertices), np.array(BOX.faces, np.int32), (material,), None, uv)
    save_mesh(mesh, path := tmp_path / f"my box{suffix}")
    again = load_mesh(path)
    assert again.vertices_m[again.faces] == pytest.approx(BOX.triangles)
    assert trimesh.load_mesh(path).area == pytest.approx(22)
    if suffix not in (".stl", ".ply"):
        assert again.uv == pytest.approx(uv, abs=1e-6)
        assert again.materials[0].colour == pytest.approx(material.colour, abs=0.004)
        assert np.array_equal(again.materials[0].texture, RED_OVER_BLUE)


BAD = [
    ("a.obj", "", "is empty"),
    ("a.step", "ISO-10303", "must end in"),
    ("a.obj", TRIANGLE, "no faces"),
    ("a.obj", TRIANGLE + "f 1 2", "a.obj:4: a face needs three"),
    ("a.obj", TRIANGLE + "f 1 2 9", "vertex 9"),
    ("a.obj", TRIANGLE + "f 0 1 2", "a.obj:4: a face names vertex 0"),
    ("a.obj", "v 1,5 0 0", "a.obj:1: expected plain numbers"),
    ("a.obj", "v nan 0 0", "a.obj:1: a coordinate is NaN"),
    ("a.obj", TRIANGLE + "v 1e30 0 0\nf 1 2 4", "check its units"),
    ("a.obj", TRIANGLE + "v 1 0 0\nf 1 2 4", "any area"),
    ("a.obj", STL, "not an OBJ statement"),
    ("a.obj", BOX.export(file_type="stl"), "a.obj"),
    ("a.stl", BOX.export(file_type="stl")[:-60], "truncated"),
    ("a.stl", bytes(84), "no faces"),
    ("a.stl", "solid\n" + FACET, "truncated"),
    ("a.stl", "solid\n" + FACET + FACET[:40], "a.stl:9"),
    ("a.stl", STL.replace("2 0", "nan 0"), "NaN"),
    ("a.stl", "<html></html>", "not an STL file"),
    ("a.ply", PLY.format(0, ""), "no faces"),
    ("a.ply", PLY.format(2, "3 0 1 2\n"), "truncated"),
    ("a.ply", PLY.format(1, "3 0 1 7\n"), "does not exist"),
    ("a.ply", PLY.format(10**12, ""), "limit"),
    ("a.ply", BOX.export(file_type="ply")[:-9], "truncated"),
    ("a.glb", BOX.export(file_type="glb")[:-9], "truncated"),
    ("a.glb", STL, "not a GLB"),
    ("a.gltf", gltf()[:-9], "truncated"),
    ("a.gltf", "[]", "not laid out as glTF"),
    ("a.gltf", gltf(uri="lost.bin"), "lost.bin"),
    ("a.gltf", gltf([{"mesh": 0, "children": [0]}]), "tree"),
    ("a.gltf", gltf(extensionsRequired=["KHR_draco_mesh_compression"]), "draco"),
]


@pytest.mark.parametrize(("name", "content", "cause"), BAD, ids=[f"{b[0]} {b[2]}" for b in BAD])
def test_a_bad_file_is_refused_by_name_and_cause(load, name, content, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(name, content)
    assert name in str(refusal.value)


def test_limits_and_missing_files(load, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        load_mesh(tmp_path / "lost.stl")
    with pytest.raises(InputError, match="folder"):
        load_mesh(tmp_path)
    monkeypatch.setattr(parts, "MAX_FACES", 11)
    with pytest.raises(InputError, match="11 faces"):
        load("a.stl", BOX.export(file_type="stl"))
    monkeypatch.setattr(folder, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="10 bytes"):
        load("a.obj", TRIANGLE)


@pytest.mark.parametrize("name", ["meshes/Kepler.obj", "meshes/TumbleSat0.obj", "pose/cubesat.stl"])
def test_real_files_agree_with_trimesh(reference, name):
    ours, theirs = load_mesh(reference / name), trimesh.load_mesh(reference / name, process=False)
    assert area(ours) == pytest.approx(theirs.area, rel=1e-3)
    assert ours.centre_m == pytest.approx(theirs.bounds.mean(axis=0))
