"""A mesh as the bytes of its files."""

import io
import re
from typing import Any

import numpy as np
import PIL.Image
import trimesh

from vision.mesh import Material, Mesh


def files_for(mesh: Mesh, name: str, suffix: str) -> dict[str, bytes]:
    """By name. STL holds the shape alone, and PLY adds each face's mean colour."""
    places = np.zeros(len(mesh.faces), int) if mesh.face_materials is None else mesh.face_materials
    if suffix == ".obj":
        return _obj(mesh, places, name)
    whole: Any = trimesh.Trimesh(mesh.vertices_m, mesh.faces, process=False)
    if suffix == ".ply":
        colours = np.array([_mean_colour(material) for material in mesh.materials])
        whole.visual.face_colors = np.rint(255 * colours[places]).astype(np.uint8)
    if suffix in (".stl", ".ply"):
        return {name: whole.export(file_type=suffix[1:])}
    scene: Any = trimesh.Scene([_piece(mesh, places, place) for place in np.unique(places)])
    if suffix == ".glb":
        return {name: scene.export(file_type="glb")}
    return {name: scene.export(file_type="gltf", embed_buffers=True)["model.gltf"]}


def _obj(mesh: Mesh, places: Any, name: str) -> dict[str, bytes]:
    stem = re.sub(r"[\s#]", "_", name[: -len(".obj")])
    files, library = {}, []
    lines = [f"mtllib {stem}.mtl"]
    lines += [f"v {x!r} {y!r} {z!r}" for x, y, z in mesh.vertices_m.tolist()]
    corners = (mesh.faces + 1).astype(str)
    if mesh.uv is not None:
        lines += [f"vt {u:.7g} {1 - v:.7g}" for u, v in mesh.uv.reshape(-1, 2).tolist()]
        corners = corners + "/" + (np.arange(mesh.faces.size).reshape(-1, 3) + 1).astype(str)
    for place, material in enumerate(mesh.materials):
        lines += [f"usemtl m{place}", *("f " + " ".join(face) for face in corners[places == place])]
        library += [
            f"newmtl m{place}",
            "Kd {:g} {:g} {:g}".format(*material.colour),
            f"Ks {material.specular:g} {material.specular:g} {material.specular:g}",
            f"Ns {material.shininess:g}",
        ]
        if material.texture is not None:
            PIL.Image.fromarray(material.texture).save(png := io.BytesIO(), "PNG")
            files[f"{stem}-{place}.png"] = png.getvalue()
            library.append(f"map_Kd {stem}-{place}.png")
    texts = {name: lines, f"{stem}.mtl": library}
    return {key: "\n".join([*text, ""]).encode() for key, text in texts.items()} | files


def _piece(mesh: Mesh, places: Any, place: int) -> Any:
    chosen, material = places == place, mesh.materials[place]
    corners_m = mesh.vertices_m[mesh.faces[chosen]].reshape(-1, 3)
    visual: Any = trimesh.visual
    surface = visual.material.PBRMaterial(
        baseColorFactor=np.rint(255 * np.array([*material.colour, 1])).astype(np.uint8),
        baseColorTexture=None
        if material.texture is None
        else PIL.Image.fromarray(material.texture),
        metallicFactor=0.0,
        roughnessFactor=(2 / (material.shininess + 2)) ** 0.25 if material.specular else 1.0,
        doubleSided=True,
    )
    uv = None if mesh.uv is None else mesh.uv[chosen].reshape(-1, 2) * [1, -1] + [0, 1]
    faces = np.arange(len(corners_m)).reshape(-1, 3)
    return trimesh.Trimesh(
        corners_m, faces, visual=visual.TextureVisuals(uv=uv, material=surface), process=False
    )


def _mean_colour(material: Material) -> Any:
    shade = 1 if material.texture is None else material.texture.mean(axis=(0, 1)) / 255
    return np.multiply(material.colour, shade)
