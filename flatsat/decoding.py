"""`decode`: the packets of a capture, for programs and for `flatsat decode`."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from io import TextIOBase
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from flatsat_core.errors import InputError
from flatsat_core.link.time_code import EPOCH
from ground.decoding.decoder import Decoder, Describer, Selection
from ground.decoding.framing import Framing, applies
from ground.decoding.pus_headers import PusHeaders
from ground.decoding.times import TimeCode
from ground.decoding.unwrapping import rereader

if TYPE_CHECKING:
    from flatsat_core.mission.schema.link import Link

_DOWNLINK = "downlink.ccsds"
_OUR_TIME = ("cuc4.2", 14, EPOCH.isoformat())  # after the PUS-C header and a P-field


@contextmanager
def decode(
    source: str | PathLike[str] | BinaryIO,
    *,
    xtce: str | PathLike[str] | None = None,
    root: str | None = None,
    mission: str | PathLike[str] | None = None,
    frames: str | None = None,
    frame_length: int | None = None,
    fecf: bool | None = None,
    rs_depth: int | None = None,
    randomised: bool | None = None,
    ocf: bool | None = None,
    insert_zone: int | None = None,
    header_check: bool | None = None,
    segment_header: bool | None = None,
    prefix: int | None = None,
    suffix: int | None = None,
    pus: str = "auto",
    time: str | None = None,
    time_offset: int | None = None,
    epoch: str | None = None,
    apids: Collection[int] = (),
    channels: Collection[int] = (),
    spacecraft: Collection[int] = (),
    parameters: Collection[str] = (),
    force: bool = False,
) -> Iterator[Decoder]:
    """Opens a file, a run folder or a binary stream. Iterate over the result for its packets.

    The arguments are the options of `flatsat decode`. A link setting left at None is the
    mission's, or else the default. The result's `counts` and `warnings` grow as it is read.
    """
    given: dict[str, Any] = {
        "frame_length": frame_length,
        "fecf": fecf,
        "rs_depth": rs_depth,
        "randomised": randomised,
        "ocf": ocf,
        "insert_zone": insert_zone,
        "header_check": header_check,
        "segment_header": segment_header,
        "prefix": prefix,
        "suffix": suffix,
    }
    framing = Framing((frames or "none").lower())
    framing.check()
    if root and not xtce:
        raise InputError("--root: names a container, so it needs --xtce")
    if (framing.frames == "none") and (channels or spacecraft):
        raise InputError("--vc and --spacecraft: need --frames, since a packet carries neither")
    selection = Selection(
        _listed("apids", apids, int),
        _listed("channels", channels, int),
        _listed("spacecraft", spacecraft, int),
        _listed("parameters", parameters, str),
    )
    craft = None
    if mission is not None:
        # Here, because a mission brings in the flight software, and Numba with it.
        from flatsat.reference import load_spacecraft

        craft = load_spacecraft(fspath(mission))
        framing = _of_link(craft.mission.link, framing)
    framing = replace(framing, **{name: v for name, v in given.items() if v is not None})
    framing.check()
    with ExitStack() as stack:
        ours = mission is not None
        if isinstance(source, str | PathLike):
            path = capture_path(source)
            ours |= path != Path(source)
            file, name = stack.enter_context(_open(path)), str(path)
        elif isinstance(source, TextIOBase) or not hasattr(source, "read"):
            raise InputError("source: must be a path or a binary stream, such as an io.BytesIO")
        else:
            file, name = source, str(getattr(source, "name", "the stream"))
        describer: Describer | None = None
        if xtce is not None:
            from ground.decoding.xtce.definition import Definition

            describer = Definition(Path(xtce), root)
        elif craft:
            from ground.decoding.by_dictionary import ByDictionary

            again = rereader(file, name, framing)
            describer = ByDictionary(craft.dictionary, craft.mission.files.apid, again)
        headers = PusHeaders(pus, _time_code(time, time_offset, epoch, ours))
        yield Decoder(file, name, framing, headers, describer, selection, force)


def capture_path(source: str | PathLike[str]) -> Path:
    """The file that a path means: itself, or a run folder's downlink."""
    path = Path(source)
    try:
        if not path.is_dir():
            return path
        if (path / _DOWNLINK).exists():
            return path / _DOWNLINK
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: is a folder, but not a run's: it has no {_DOWNLINK}")


def _listed(keyword: str, items: Any, kind: type) -> set[Any]:
    """A string is a collection too, of letters that would match nothing."""
    listed = isinstance(items, Collection) and not isinstance(items, str)
    if not listed or any(isinstance(item, str) != (kind is str) for item in items):
        raise InputError(f"{keyword}: must be a list of {'names' if kind is str else 'numbers'}")
    return set(items)


def _open(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _time_code(
    form: str | None, offset: int | None, epoch: str | None, ours: bool
) -> TimeCode | None:
    if form:
        return TimeCode(form, offset, epoch)
    if offset is not None or epoch is not None:
        raise InputError("--time-offset and --epoch: need --time, which gives the time's format")
    return TimeCode(*_OUR_TIME, only_pus=True) if ours else None


def _of_link(link: "Link", framing: Framing) -> Framing:
    from flatsat_core.link.sdls.counters import Direction
    from flatsat_core.link.stack.formats import associations
    from flatsat_core.storage.ledger import Ledger
    from flatsat_core.storage.medium import MemoryMedium

    uplink = framing.frames in ("tc", "cltu")
    settings: dict[str, Any] = {
        "frame_length": link.frame_length,
        "fecf": link.tc_fecf if uplink else link.fecf,
        "rs_depth": link.rs_depth,
        "randomised": link.tc_randomise if uplink else link.randomise,
        "segment_header": link.segment_header,
    }
    settings = {name: value for name, value in settings.items() if applies(name, framing.frames)}
    if framing.frames != "none":
        # Those of the end that receives these frames, which sends the other way.
        sends = Direction.DOWN if uplink else Direction.UP
        settings["security"] = associations(link, None, Ledger(MemoryMedium(), "sdls"), sends)
    return replace(framing, secure_control=link.security.secure_control, **settings)
