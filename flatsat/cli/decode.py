"""`flatsat decode`."""

import json
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

from flatsat_core.errors import InputError

if TYPE_CHECKING:
    from ground.decoding.decoder import Decoder
    from ground.decoding.writers import Writer

INTERRUPTED = 130  # as shells report SIGINT


def _value(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _flag(name: str, text: str) -> Any:
    return typer.Option(name, help=text, show_default=False)


def decode(
    file: Annotated[
        str, typer.Argument(help="A binary or hex capture, a run folder, or - for standard input.")
    ],
    xtce: Annotated[Path | None, _value("F", "Decode the packets by this XTCE file.")] = None,
    root: Annotated[str | None, _value("NAME", "The container at which packets start.")] = None,
    mission: Annotated[
        str | None, _value("M", "Use this mission's or scenario's dictionary and link.")
    ] = None,
    frames: Annotated[
        str | None, _value("KIND", "tm, aos, cadu, tc or cltu; none, the default, for packets.")
    ] = None,
    frame_length: Annotated[
        int | None, _value("N", "Bytes in a transfer frame, without marker or parity.")
    ] = None,
    fecf: Annotated[
        bool | None, _flag("--fecf/--no-fecf", "Frames end in a checksum, unless told otherwise.")
    ] = None,
    rs_depth: Annotated[
        int | None, _value("N", "Reed-Solomon interleaving; 0, the default, for no code.")
    ] = None,
    randomised: Annotated[
        bool | None,
        _flag("--derandomise/--no-derandomise", "CADUs and CLTUs are randomised by default."),
    ] = None,
    ocf: Annotated[bool | None, _flag("--ocf", "AOS frames have a control field.")] = None,
    insert_zone: Annotated[int | None, _value("N", "Bytes in an AOS insert zone.")] = None,
    header_check: Annotated[
        bool | None, _flag("--header-check", "AOS headers have error control.")
    ] = None,
    segment_header: Annotated[
        bool | None,
        _flag("--segment-header/--no-segment-header", "TC frames have one, unless told otherwise."),
    ] = None,
    prefix: Annotated[int | None, _value("N", "Bytes to skip before each packet.")] = None,
    suffix: Annotated[int | None, _value("N", "Bytes to skip after each packet.")] = None,
    force: Annotated[bool, _flag("--force", "Go on even if other settings fit better.")] = False,
    pus: Annotated[str, _value("V", "a, c or none; auto, the default, goes by checksum.")] = "auto",
    time: Annotated[str | None, _value("FORMAT", "Packet time, as cuc4.2 or cds2.2.")] = None,
    time_offset: Annotated[int | None, _value("N", "The byte at which the time starts.")] = None,
    epoch: Annotated[str | None, _value("T", "What the time counts from.")] = None,
    apid: Annotated[list[str] | None, _value("LIST", "Only these, as 11,0x20,100-110.")] = None,
    vc: Annotated[list[str] | None, _value("LIST", "Only these virtual channels.")] = None,
    spacecraft: Annotated[list[str] | None, _value("LIST", "Only these spacecraft.")] = None,
    parameter: Annotated[
        list[str] | None, _value("LIST", "Only these parameters; * and ? match.")
    ] = None,
    as_json: Annotated[bool, _flag("--json", "Print a JSON line for each packet.")] = False,
    as_csv: Annotated[bool, _flag("--csv", "Print CSV.")] = False,
    raw: Annotated[bool, _flag("--raw", "Raw values in the table or CSV.")] = False,
    counts_only: Annotated[
        bool, _flag("--counts-only", "Print the counts in place of the packets.")
    ] = False,
    packets_out: Annotated[Path | None, _value("F", "Write the packets, end to end.")] = None,
    counts_out: Annotated[Path | None, _value("F", "Write the counts as JSON.")] = None,
) -> None:
    """Read a capture of packets, frames or CADUs."""
    from flatsat import decoding
    from ground.decoding.writers import Csv, JsonLines, Table

    if as_csv and (as_json or counts_only):
        raise InputError("--csv: cannot go with --json or --counts-only")
    source = sys.stdin.buffer if file == "-" else decoding.capture_path(file)
    _refuse_clashes(
        {"the input": source, "the XTCE file": xtce, "the mission": mission},
        {"standard output": sys.stdout, "--packets-out": packets_out, "--counts-out": counts_out},
    )
    opened = decoding.decode(
        sys.stdin.buffer if file == "-" else file,
        xtce=xtce,
        root=root,
        mission=mission,
        frames=frames,
        frame_length=frame_length,
        fecf=fecf,
        rs_depth=rs_depth,
        randomised=randomised,
        ocf=ocf,
        insert_zone=insert_zone,
        header_check=header_check,
        segment_header=segment_header,
        prefix=prefix,
        suffix=suffix,
        force=force,
        pus=pus,
        time=time,
        time_offset=time_offset,
        epoch=epoch,
        apids=_numbers("--apid", apid, 2047),
        channels=_numbers("--vc", vc, 63),
        spacecraft=_numbers("--spacecraft", spacecraft, 1023),
        parameters=_items(parameter),
    )
    with opened as decoder, _writing(), ExitStack() as files:
        packet_file, counts_file = (
            files.enter_context(path.open("wb")) if path else None
            for path in (packets_out, counts_out)
        )
        writer: Writer | None = None
        if as_csv:
            sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
            writer = Csv(sys.stdout, raw)
        elif not counts_only:
            writer = JsonLines(sys.stdout.buffer) if as_json else Table(sys.stdout, raw)
        finished = _pour(decoder, writer, packet_file, alone=not (packets_out or counts_out))
        counts_json = json.dumps(decoder.counts.as_json())
        if counts_file:
            counts_file.write(counts_json.encode() + b"\n")
        if counts_only:
            print(counts_json if as_json else decoder.counts, flush=True)
        else:
            print(decoder.counts, file=sys.stderr)
        for warning in decoder.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    if not finished:
        raise typer.Exit(INTERRUPTED)


def _pour(
    decoder: "Decoder", writer: "Writer | None", packet_file: BinaryIO | None, alone: bool
) -> bool:
    """False if interrupted. Unless standard output is `alone`, the files outlive its reader."""

    def attempt(action: Any, *arguments: object) -> None:
        nonlocal writer
        try:
            action(*arguments)
        except BrokenPipeError:
            if alone:
                raise
            _silence_output()
            writer = None

    finished = False
    with suppress(KeyboardInterrupt):
        for batch in decoder.batches():
            for packet in batch:
                if packet_file:
                    packet_file.write(packet.data)
                if writer:
                    attempt(writer.write, packet)
            if packet_file:
                packet_file.flush()
            attempt(sys.stdout.flush)
        finished = True
    if writer:
        attempt(writer.close)
    attempt(sys.stdout.flush)
    return finished


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        _silence_output()
        raise typer.Exit from None
    except OSError as error:
        _silence_output()
        place = error.filename or "the output"
        raise InputError(f"{place}: cannot be written: {error.strerror}") from None


def _silence_output() -> None:
    """Otherwise Python would try the failed write again at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _refuse_clashes(inputs: dict[str, Any], outputs: dict[str, Any]) -> None:
    taken = {_identity(file): role for role, file in inputs.items()}
    for role, file in outputs.items():
        if str(file) == "-":
            raise InputError(f"{role}: needs a file; standard output carries the decoded packets")
        if (identity := _identity(file)) is not None and identity in taken:
            raise InputError(f"{role}: is the same file as {taken[identity]}; choose another")
        taken[identity] = role


def _identity(file: Any) -> object:
    """The same for every name of one file; None for pipes and devices, which lose nothing."""
    named = isinstance(file, str | Path)
    try:
        status = Path(file).stat() if named else os.fstat(file.fileno())
    except (OSError, ValueError, AttributeError):
        return os.path.realpath(file) if named else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _items(lists: list[str] | None) -> list[str]:
    return [item.strip() for text in lists or () for item in text.split(",") if item.strip()]


def _numbers(option: str, lists: list[str] | None, highest: int) -> set[int]:
    numbers: set[int] = set()
    for item in _items(lists):
        try:
            ends = [int(end, 16 if "x" in end.lower() else 10) for end in item.split("-", 1)]
        except ValueError:
            ends = [-1]
        if not 0 <= ends[0] <= ends[-1] <= highest:
            raise InputError(f"{option} {item}: must be a number or a range, from 0 to {highest}")
        numbers.update(range(ends[0], ends[-1] + 1))
    return numbers
