"""Finds a mission or scenario from what the user wrote: a path, or a bundled name."""

import tomllib
from itertools import takewhile
from pathlib import Path

from flatsat_core.errors import InputError, suggest

_FOLDER = Path(__file__).parent / "missions"
_MISSION_FILE = "mission.toml"


def missions() -> dict[str, Path]:
    """Each folder's own, and then any further vehicles and variants that lie beside it."""
    found = {path.parent.name: path for path in sorted(_FOLDER.glob(f"*/{_MISSION_FILE}"))}
    return found | {name: path for name, path in _beside().items() if _names_a_vehicle(path)}


def scenarios() -> dict[str, Path]:
    return {name: path for name, path in _beside().items() if not _names_a_vehicle(path)}


def _names_a_vehicle(path: Path) -> bool:
    """A scenario has no key `name` above its first table."""
    with path.open(encoding="utf-8") as lines:
        head = takewhile(lambda line: not line.startswith("["), lines)
        return any(line.startswith("name =") for line in head)


def _beside() -> dict[str, Path]:
    return {
        f"{path.parent.name}/{path.stem}": path
        for path in sorted(_FOLDER.glob("*/*.toml"))
        if path.name != _MISSION_FILE
    }


def fleets() -> dict[str, Path]:
    paths = sorted(_FOLDER.glob("*/fleets/*.toml"))
    return {f"{path.parent.parent.name}/{path.stem}": path for path in paths}


def summary_of(path: Path) -> str:
    return str(tomllib.loads(path.read_text(encoding="utf-8"))["summary"])


def resolve(reference: str, folder: Path) -> Path:
    """The file that `reference` means, seen from `folder`. The user's own file comes first."""
    path = folder / Path(reference).expanduser()
    bundled = missions() | scenarios()
    name = reference.replace("\\", "/").casefold()
    try:
        if path.is_file():
            return path
    except (OSError, ValueError) as error:
        raise InputError(f"{reference}: not a usable path: {error}") from None
    if name in bundled:
        return bundled[name]
    if path.is_dir():
        raise InputError(f"{reference}: is a folder; name a .toml file")
    if path.suffix:
        raise InputError(f"{path}: no such file")
    raise InputError(f"{reference}: no such file or bundled name; {suggest(name, bundled)}")
