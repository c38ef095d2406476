"""The files on board: their last listing, brought up to date by commands and transfers since."""

from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Any

from ground.command_record import CommandRecord
from ground.console import views
from ground.transfer_record import Transfer

LISTING = "files.find"

_IMAGE_SUFFIXES = {
    ".png",
    ".jpg",
    ".jpeg",
    ".gif",
    ".bmp",
    ".tif",
    ".tiff",
    ".webp",
    ".pgm",
    ".ppm",
}


class KnownFiles:
    def __init__(self, commands: Iterable[CommandRecord], transfers: Iterable[Transfer]) -> None:
        self.sizes: dict[str, int | None] = {}
        """By path; None until the spacecraft has told the size."""
        self.listed_s: float | None = None
        news: list[tuple[float, CommandRecord | Transfer]] = [
            (record.stages["completed"], record)
            for record in commands
            if record.name.startswith("files.") and "completed" in record.stages
        ]
        news += [(each.end_s or 0.0, each) for each in transfers if each.stage == "completed"]
        for t_s, each in sorted(news, key=lambda item: item[0]):
            if isinstance(each, Transfer):
                self.sizes[each.path] = each.size
            else:
                self._apply(t_s, each.name.removeprefix("files."), each.arguments, each.answer)

    def view(self) -> list[views.FileView]:
        return [
            views.FileView(path, size, PurePosixPath(path).suffix.lower() in _IMAGE_SUFFIXES)
            for path, size in sorted(self.sizes.items())
        ]

    def _apply(self, t_s: float, verb: str, given: dict[str, Any], answer: list[Any]) -> None:
        sizes, directory = self.sizes, given.get("repository", "")
        match verb:
            case "find":
                found = {path: sizes.get(path) for path in found_paths(answer)}
                if given["pattern"] == "*" and not _path(directory):
                    self.sizes, self.listed_s = found, t_s
                else:
                    sizes |= found
            case "report_summary":
                for entry in (entry for row in answer for entry in row["objects"]):
                    if entry["type"] == "file":
                        sizes.setdefault(_path(directory, entry["name"]))
            case "report_attributes":
                sizes |= {_path(row["repository"], row["name"]): row["size"] for row in answer}
            case "create":
                sizes[_path(directory, given["name"])] = 0
            case "delete":
                sizes.pop(_path(directory, given["name"]), None)
            case "copy" | "move":
                source = _path(given["source_repository"], given["source_name"])
                size = sizes.pop(source, None) if verb == "move" else sizes.get(source)
                sizes[_path(given["target_repository"], given["target_name"])] = size
            case "rename_directory":
                old, new = (f"{_path(directory, given[key])}/" for key in ("old_name", "new_name"))
                for path in [path for path in sizes if path.startswith(old)]:
                    sizes[new + path.removeprefix(old)] = sizes.pop(path)


def found_paths(answer: list[Any]) -> list[str]:
    """Those in the answer to a LISTING."""
    return [_path(path) for row in answer for path in row["paths"]]


def _path(*parts: str) -> str:
    return "/".join(plain for part in parts if (plain := part.strip("/")))
