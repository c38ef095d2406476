"""The files that a mission's cameras, targets and vision name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from flatsat_core.errors import InputError
from flatsat_core.mission.document import Document
from flatsat_core.mission.schema.base import Key, Table
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vision import Marker

if TYPE_CHECKING:
    from vision.markers import Markers
    from vision.mesh import Mesh

_Table = TypeVar("_Table", bound=Table)


class Shapes(NamedTuple):
    true: "dict[str, Mesh]"
    """Of the targets that have one."""
    model: "Mesh | None"
    markers: "Markers | None"
    """These two are the flight software's."""


def with_files_found(document: Document, mission: Mission) -> Mission:
    """Each file lies beside the one that names it. Nothing is read yet."""

    def found(table: _Table, place: Key, *names: str) -> _Table:
        paths = {}
        for name in names:
            written = (getattr(table, name, None) or "").strip().replace("\\", "/")
            bundled = name in ("mesh", "model") and not {".", "/"} & set(written)
            live = name == "source" and getattr(table, "live", False)
            if written and not (bundled or live or "://" in written):
                folder = document.file_of((*place, name)).parent.absolute()
                paths[name] = str(folder / os.path.expanduser(written))  # noqa: PTH111
        return table.model_copy(update=paths)

    believed = {
        name: found(belief, ("vision", "believed", name), "calibration")
        for name, belief in mission.vision.believed.items()
    }
    vision = found(mission.vision, ("vision",), "model")
    tables = {
        "devices": {
            name: found(sheet, ("devices", name), "calibration", "source")
            for name, sheet in mission.devices.items()
        },
        "targets": {
            name: found(target, ("targets", name), "mesh")
            for name, target in mission.targets.items()
        },
        "vision": vision.model_copy(update={"believed": believed}),
    }
    return mission.model_copy(update=tables)


def load_shapes(document: Document, mission: Mission) -> Shapes:
    """Reads or looks for every file, so that a mistake in one is found before anything flies."""
    from flatsat.models import load_model
    from fsw.imaging.beliefs import believed
    from vision.data_sheets import lens

    for name, sheet in mission.devices_of(Camera).items():
        with _blaming(document, "devices", name, "calibration"):
            lens(sheet)
        with _blaming(document, "vision", "believed", name, "calibration"):
            believed(mission, name)
        if sheet.source and not sheet.live:
            from hil.imaging.footage import Footage

            with _blaming(document, "devices", name, "source"):
                Footage(sheet, lens(sheet)).close()
    meshes, model, markers, vision = {}, None, None, mission.vision
    for name, target in mission.targets.items():
        if target.mesh:
            with _blaming(document, "targets", name, "mesh"):
                meshes[name] = load_model(target.mesh, target.mesh_units)
    if vision.model:
        with _blaming(document, "vision", "model"):
            model = load_model(vision.model, vision.model_units)
    if vision.markers:
        with _blaming(document, "vision", "markers"):
            markers = _markers(vision.markers)
    return Shapes(meshes, model, markers)


def _markers(given: str | tuple[Marker, ...]) -> "Markers":
    from hil.optics.targets import spacecraft
    from vision import markers
    from vision.pose import Pose

    if isinstance(given, str):
        if bundled := spacecraft(given).markers:
            return bundled
        raise InputError(f"{given} has no markers")
    places = (Pose.from_quaternion(each.q_body_from_marker, each.position_m) for each in given)
    return markers.MarkerSet(
        tuple(
            markers.Marker(each.id, each.size_m, each.dictionary, place)
            for each, place in zip(given, places, strict=True)
        )
    )


@contextmanager
def _blaming(document: Document, *key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise document.error(key, str(error)) from None
