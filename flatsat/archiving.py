"""Which archive a run's ground writes."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from flatsat import run_folder
from flatsat.loading import Plan
from flatsat_core.errors import InputError
from ground.archive import Archive, files
from ground.archive.schema import FILE_NAME, FILE_NAME_IN_STATE
from ground.archive.writer import ArchiveWriter, open_writer


@dataclass(frozen=True)
class Archiving:
    """A ground in this process gets the writer, and one that the bench starts gets the path.

    Any other keeps its own, and at the end sends that of the run to `sent_to`.
    """

    path: Path | None = None
    writer: ArchiveWriter | None = None
    state_kept: bool = False
    sent_to: Path | None = None

    def begin(self, plan: Plan, bench: str | None = None) -> ArchiveWriter | None:
        if self.writer:
            mission, dictionary = plan.spacecraft.mission, plan.spacecraft.dictionary
            self.writer.begin_run(plan.name, mission, dictionary, bench, self.state_kept)
        return self.writer


@contextmanager
def open_lasting(
    plan: Plan, archive: Path | None, state: Path | None, out: Path | None, here: bool
) -> Iterator[Archiving]:
    """The archive that is named, or else the one of a stored state, or else none.

    Unless the ground is `here`, the file is left for its process to open.
    """
    mission = plan.spacecraft.mission
    if not here and not (mission.ground_segment and mission.ground_segment.start == "emulator"):
        if archive:
            raise InputError(f"{archive}: this run's ground is apart; give --archive to that")
        yield Archiving()
        return
    if archive and out and run_folder.is_own(archive, out):
        raise InputError(f"{archive}: is the run folder's own; to continue it, use another --out")
    path = archive or (state / FILE_NAME_IN_STATE if state else None)
    if path and here:
        with open_writer(path, True, mission.name) as writer:
            yield Archiving(path, writer, state is not None)
    else:
        yield Archiving(path and path.absolute())


@contextmanager
def in_folder(plan: Plan, lasting: Archiving, folder: Path) -> Iterator[Archiving]:
    """The run folder's own archive is written in flight, or else copied from the lasting one."""
    own, ground = folder / FILE_NAME, plan.spacecraft.mission.ground_segment
    if lasting.path is None:
        if ground:
            yield (
                Archiving(own.absolute()) if ground.start == "emulator" else Archiving(sent_to=own)
            )
        else:
            with open_writer(own, False) as writer:
                yield Archiving(own, writer)
        return
    run_before = _latest_run(lasting.path)
    try:
        yield lasting
    finally:
        if lasting.writer and not lasting.writer.failed:
            lasting.writer.commit()
        if (run := _latest_run(lasting.path)) > run_before:
            files.copy_run(lasting.path, run, own)


@contextmanager
def for_one_run(lasting: Archiving | None) -> Iterator[Archiving]:
    """For a ground that is apart: without a lasting archive, one that goes when the run ends."""
    if lasting and lasting.writer:
        yield lasting
        return
    with (
        tempfile.TemporaryDirectory(prefix="flatsat-") as folder,
        open_writer(Path(folder, FILE_NAME), False) as writer,
    ):
        yield Archiving(writer.path, writer)


def _latest_run(path: Path) -> int:
    runs = Archive(path).runs if files.holds_something(path) else []
    return runs[-1].number if runs else 0
