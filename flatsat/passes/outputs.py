"""Chooses a form for each output, and writes it whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from flatsat.passes.forecast import Forecast
from flatsat.passes.ical import as_calendar
from flatsat.passes.records import as_csv, as_json
from flatsat.passes.table import as_table
from flatsat.writing import ReaderGone, standard_output, whole_file
from flatsat_core.errors import InputError, suggest

_TEXTS: dict[str, Callable[[Forecast], Iterator[str]]] = {
    "table": as_table,
    "json": as_json,
    "csv": as_csv,
    "ics": as_calendar,
}
_PICTURES = ("png", "svg", "pdf")
_OTHER_NAMES = {"txt": "table", "ical": "ics", "icalendar": "ics"}


def printed_form(name: str | None, json_flag: bool = False) -> str:
    """From --format and --json."""
    name = name or ("json" if json_flag else "table")
    if (form := _OTHER_NAMES.get(name.lower(), name.lower())) not in _TEXTS:
        way_out = f"write it with --out FILE.{form}" if form in _PICTURES else suggest("", _TEXTS)
        raise InputError(f"--format: {name} cannot be printed; {way_out}")
    if json_flag and form != "json":
        raise InputError(f"--json and --format {name} both want standard output; give one of them")
    return form


def check_files(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    for path in paths:
        with suppress(OSError, ValueError):
            if any(path.samefile(read) for read in inputs):
                raise InputError(f"{path}: is an input of this command; give --out another name")
        if form_of(path) not in (*_TEXTS, *_PICTURES):
            raise InputError(f"{path}: --out takes .txt, .json, .csv, .ics, .png, .svg or .pdf")


def is_picture(path: Path) -> bool:
    return form_of(path) in _PICTURES


def write_file(forecast: Forecast, path: Path) -> None:
    if is_picture(path):
        from flatsat.passes.picture import as_picture

        write_whole(path, [as_picture(forecast, form_of(path))])
    else:
        write_whole(path, (piece.encode() for piece in _TEXTS[form_of(path)](forecast)))


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    with whole_file(path) as file:
        file.writelines(pieces)


def print_form(forecast: Forecast, form: str) -> None:
    print_pieces(_TEXTS[form](forecast), form)


def print_pieces(pieces: Iterable[str], form: str) -> None:
    """All but the table are UTF-8 with their own line ends, whatever the terminal's are."""
    with suppress(ReaderGone), standard_output() as out:
        if form == "table":
            out.writelines(pieces)
        else:
            out.buffer.writelines(piece.encode() for piece in pieces)


def form_of(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    return _OTHER_NAMES.get(suffix, suffix)
