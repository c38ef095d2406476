"""Service 21: request sequencing."""

from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.link.pus_layouts.names import Names
from flatsat_core.mission.dictionary import CommandDef, ReportDef
from flatsat_core.mission.fields import Field, Kind

SEQUENCE = Field("sequence", Kind.NAME, max_octets=16)
STEPS = Field(
    "steps",
    Kind.GROUP,
    members=(
        Field("request", Kind.PACKET, "", "The telecommand to release", max_octets=MAX_TC_OCTETS),
        Field("delay_s", Kind.DURATION, "s", "From this release to the next", low=0, default=0.0),
    ),
)


def commands(names: Names) -> list[CommandDef]:
    repository = Field("repository", Kind.STRING, description="A directory's path", default="/")
    from_file = SEQUENCE, repository, Field("name", Kind.STRING, description="The file's name")
    return [
        CommandDef("sequences.load", 21, 1, (SEQUENCE, STEPS)),
        CommandDef("sequences.load_file", 21, 2, from_file),
        CommandDef("sequences.unload", 21, 3, (SEQUENCE,)),
        CommandDef("sequences.activate", 21, 4, (SEQUENCE,)),
        CommandDef("sequences.abort", 21, 5, (SEQUENCE,)),
        CommandDef("sequences.report", 21, 6),
        CommandDef("sequences.run_file", 21, 8, from_file),
        CommandDef("sequences.check", 21, 9, (SEQUENCE,)),
        CommandDef("sequences.report_content", 21, 11, (SEQUENCE,)),
        CommandDef("sequences.abort_all", 21, 13),
    ]


def reports(names: Names) -> list[ReportDef]:
    status = Field("status", Kind.ENUM8, choices={"inactive": 0, "running": 1})
    checksum = Field("checksum", Kind.U16, description="CRC-16 of the count N and the steps")
    return [
        ReportDef("sequences.status", 21, 7, (SEQUENCE, status)),
        ReportDef("sequences.checked", 21, 10, (SEQUENCE, checksum), counted=False),
        ReportDef("sequences.content", 21, 12, (SEQUENCE, STEPS), counted=False),
        ReportDef("sequences.aborted", 21, 14, (SEQUENCE,)),
    ]
