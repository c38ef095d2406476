"""The firmware projects, each put together with the C library where its build looks for it."""

from pathlib import Path

from flatsat_core.errors import InputError

_HERE = Path(__file__).parent
_LIBRARY = _HERE / "c" / "flatsat"
_LIBRARY_PLACES = {
    "stm32": "flatsat",
    "arduino": "flatsat_sketch/src",
    "flight_computer": "flatsat",
}
_MADE_BY_TOOLS = {"__pycache__", "build", "runs"}


def _files(folder: Path) -> dict[Path, Path]:
    found = {path.relative_to(folder): path for path in sorted(folder.rglob("*")) if path.is_file()}
    return {name: path for name, path in found.items() if _MADE_BY_TOOLS.isdisjoint(name.parts)}


def copy_project(project: str, folder: Path) -> list[Path]:
    """Give the files written. If any of them is there already, none is written."""
    sources = {folder / name: path for name, path in _files(_HERE / project).items()}
    if place := _LIBRARY_PLACES.get(project):
        sources |= {folder / place / name: path for name, path in _files(_LIBRARY).items()}
    try:
        for target in sources:
            if target.exists() or target.is_symlink():
                raise InputError(f"{target}: is there already; name a new or empty folder")
        for target in sources:
            target.parent.mkdir(parents=True, exist_ok=True)
        for target, source in sources.items():
            with target.open("xb") as file:
                file.write(source.read_bytes())
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{error.filename or folder}: cannot write the project: {cause}") from None
    return list(sources)
