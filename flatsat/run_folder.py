"""The folder that a run leaves behind."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import IO, Any

from flatsat import __version__
from flatsat.results import RunResult
from flatsat_core.errors import InputError
from ground.archive import files as archive_files
from ground.archive.schema import FILE_NAME

FORMAT_VERSION = 1
RESULT = "result.json"
REPORT = "report.html"
JUNIT = "junit.xml"
DOWNLINK = "downlink.ccsds"
VEHICLE_DOWNLINK = "downlink-{}.ccsds"
TRUTH = "truth.csv"
SESSION = "boards.session"
ARCHIVE = FILE_NAME
RECEIVED = "files"
DEBRIEF_PAGE = "debrief.html"
DEBRIEF_DATA = "debrief.json"
_FILES = (RESULT, REPORT, JUNIT, DOWNLINK, TRUTH, ARCHIVE, SESSION, DEBRIEF_PAGE, DEBRIEF_DATA)


def create(out: Path | None, scenario: str, seed: int, overwrite: bool) -> Path:
    """Make `out`, or else a new folder under runs/. An earlier run is kept unless `overwrite`."""
    out = create_for(_FILES, out, f"{_slug(scenario)}-seed{seed}", overwrite)
    with writing(out), archive_files.claimed(out / ARCHIVE):
        archive_files.remove(out / ARCHIVE)
        # The earlier run's files must not pass for new ones; any others there are the user's.
        for name in received(out).intersection(_listed_as_received(out)):
            (out / RECEIVED / name).unlink()
        for name in (*_FILES, *map(VEHICLE_DOWNLINK.format, _listed_vehicles(out))):
            (out / name).unlink(missing_ok=True)
    return out


def create_for(files: Iterable[str], out: Path | None, name: str, overwrite: bool) -> Path:
    """A folder in which `files` may be written: `out`, or else a new one of this name."""
    if out is None:
        return _fresh(Path("runs"), name)
    with writing(out):
        if out.is_file():
            raise InputError(f"{out}: is a file; the run needs a folder")
        out.mkdir(parents=True, exist_ok=True)
        if not overwrite and any((out / file).exists() for file in files):
            raise InputError(f"{out}: already holds a run; choose another folder, or --overwrite")
    return out


def is_own(path: Path, folder: Path) -> bool:
    """Whether it is one of the files that a run writes there."""
    return any(path.resolve() == (folder / name).resolve() for name in _FILES)


def received(folder: Path) -> set[str]:
    """The files that lie where received ones go."""
    root = folder / RECEIVED
    return {path.relative_to(root).as_posix() for path in root.rglob("*") if path.is_file()}


def discard(*files: IO[Any]) -> None:
    """Take away the files of a run that never flew, so that they do not block the next one."""
    for file in files:
        with suppress(OSError):
            file.close()
        Path(file.name).unlink(missing_ok=True)
        archive_files.remove(Path(file.name).with_name(ARCHIVE))


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turns a full disk, or a folder that cannot be written, into a clear error."""
    try:
        yield
    except OSError as error:
        place = error.filename or folder
        raise InputError(f"{place}: cannot write the run: {error.strerror or error}") from error


def result_json(result: RunResult) -> str:
    fields = asdict(result)
    fields["epoch"] = result.epoch.isoformat().replace("+00:00", "Z")
    del fields["folder"]
    for check in fields["checks"]:
        del check["spans"]
    head = {"format_version": FORMAT_VERSION, "flatsat_version": __version__}
    return json.dumps(head | {"passed": result.passed} | fields, indent=2, allow_nan=False) + "\n"


def _listed_as_received(folder: Path) -> list[str]:
    try:
        return list(map(str, json.loads((folder / RESULT).read_bytes())["received_files"]))
    except (OSError, ValueError, LookupError, TypeError):
        return []


def _listed_vehicles(folder: Path) -> set[str]:
    """Their devices are named "vehicle.device"."""
    try:
        names = [str(use["name"]) for use in json.loads((folder / RESULT).read_bytes())["devices"]]
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    return {found[1] for name in names if (found := re.fullmatch(r"(\w+)\.\w+", name))}


def _slug(scenario: str) -> str:
    name = Path(scenario).stem if Path(scenario).suffix else scenario
    return re.sub(r"[^\w.]+", "-", name).strip("-.")[-80:] or "run"


def _fresh(parent: Path, name: str) -> Path:
    with writing(parent):
        parent.mkdir(exist_ok=True)
        for attempt in count(1):
            folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    return folder
