"""Service 23: file management. A repository is a directory; "/" is the store's root."""

from flatsat_core.link.pus_layouts.names import Names
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind


def _repository(name: str) -> Field:
    return Field(name, Kind.STRING, description="A directory's path", default="/")


_REPOSITORY = _repository("repository")
_NAME = Field("name", Kind.STRING)
_PATTERN = Field("pattern", Kind.STRING, description="* is any characters, ? is one", default="*")
_LOCKED = Field("locked", Kind.BOOL, default=False)


def commands(names: Names) -> list[CommandDef]:
    path = _REPOSITORY, _NAME
    max_size = Field("max_size", Kind.U32, "B", "0 for no limit but the store's", default=0)
    renaming = _REPOSITORY, Field("old_name", Kind.STRING), Field("new_name", Kind.STRING)
    copying = (
        Field("operation", Kind.U16, description="The operation's identifier", default=0),
        _repository("source_repository"),
        Field("source_name", Kind.STRING),
        _repository("target_repository"),
        Field("target_name", Kind.STRING),
    )
    return [
        CommandDef("files.create", 23, 1, (*path, max_size, _LOCKED)),
        CommandDef("files.delete", 23, 2, path),
        CommandDef("files.report_attributes", 23, 3, path),
        CommandDef("files.lock", 23, 5, path),
        CommandDef("files.unlock", 23, 6, path),
        CommandDef("files.find", 23, 7, (_REPOSITORY, _PATTERN)),
        CommandDef("files.create_directory", 23, 9, path),
        CommandDef("files.delete_directory", 23, 10, path),
        CommandDef("files.rename_directory", 23, 11, renaming),
        CommandDef("files.report_summary", 23, 12, (_REPOSITORY,)),
        CommandDef("files.copy", 23, 14, copying),
        CommandDef("files.move", 23, 15, copying),
    ]


def reports(names: Names) -> list[ReportDef]:
    attributes = _REPOSITORY, _NAME, Field("size", Kind.U32, "B"), _LOCKED
    paths = Field("paths", Kind.GROUP, members=(Field("path", Kind.STRING),))
    kind = Field("type", Kind.ENUM8, choices={"directory": 0, "file": 1})
    objects = Field("objects", Kind.GROUP, members=(kind, _NAME))
    return [
        ReportDef("files.attributes", 23, 4, attributes, counted=False),
        ReportDef("files.found", 23, 8, (_REPOSITORY, _PATTERN, paths), counted=False),
        ReportDef("files.summary", 23, 13, (_REPOSITORY, objects), counted=False),
    ]
