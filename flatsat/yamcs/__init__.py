"""A working Yamcs 5.12 configuration for a mission, from the templates in this folder."""

import json
import re
from pathlib import Path
from secrets import token_hex
from string import Formatter
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from flatsat_core.errors import InputError
from flatsat_core.link.frames.packets import HEADER_LENGTH
from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.link.sdls.counters import fresh_count
from flatsat_core.link.sdls.keys import load_keys
from flatsat_core.link.sdls.protection import (
    HEADER_OCTETS,
    OVERHEAD,
    TC_MASKS,
    TM_MASKS,
    authentication_mask,
)
from flatsat_core.link.time_code import EPOCH
from flatsat_core.mission.dictionary import Dictionary, EventDef
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.xtce import spell, to_xtce
from flatsat_core.mission.xtce.names import within
from ground.front_end import Layers

INSTANCE = "flatsat"

_FILES = {
    "yamcs.yaml": "yamcs.yaml",
    "instance.yaml": f"yamcs.{INSTANCE}.yaml",
    "processor.yaml": "processor.yaml",
    "cfdp.sql": "cfdp.sql",
}
_MAX_SPI = 32767  # Yamcs keeps it in a signed short
_ALSO_JAVA_FORMAT = re.compile(r"\+?(0?[1-9]\d*)?((\.\d+)?[feg]|[dxX])")


class Ports(NamedTuple):
    http: int = 8090
    first: int = 10015
    """Packets over TCP; or TM frames, to Yamcs."""
    second: int = 10025
    """CFDP packets over TCP; or TC frames, to the spacecraft."""

    @classmethod
    def parse(cls, text: str) -> "Ports":
        numbers = [int(n) if re.fullmatch(r" *[0-9]{1,5} *", n) else 0 for n in text.split(",")]
        if not (len(numbers) == len(set(numbers)) == 3 and all(0 < n < 65536 for n in numbers)):
            raise InputError(f"--ports: expected three ports, as 8090,10015,10025, not {text!r}")
        return cls(*numbers)


def write_configuration(
    folder: Path,
    mission: Mission,
    dictionary: Dictionary,
    layers: Layers,
    ports: Ports,
    overwrite: bool = False,
) -> None:
    """Write etc/ and mdb/; Yamcs adds data/ and cache/.

    Paths in it are absolute, since an installed Yamcs starts in a folder of its own.
    """
    link, system = mission.link, spell(mission.name)
    secured = layers.framed and link.security.enabled
    if secured and not link.security.encrypt:
        raise InputError("link.security.encrypt: is false, and Yamcs's SDLS always encrypts")
    keys = load_keys(link.security).preloaded if secured else {}
    if max(keys, default=0) > _MAX_SPI:
        raise InputError(f"Yamcs takes keys numbered up to {_MAX_SPI}, not {max(keys)}")
    templates = Environment(
        loader=PackageLoader(__name__),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    tc_overhead = 5 + link.segment_header + 2 * link.tc_fecf + OVERHEAD * secured
    room = link.tc_frame_length - tc_overhead if layers.framed else MAX_TC_OCTETS
    values = {
        "instance": INSTANCE,
        "system": system,
        "path": lambda part: json.dumps(str(folder.absolute() / part), ensure_ascii=False),
        "ports": ports,
        "layers": layers,
        "link": link,
        "files": mission.files,
        "pdu_octets": min(mission.files.packet_octets, room) - HEADER_LENGTH,
        "spis": sorted(keys),
        "tm_mask": _mask(TM_MASKS[link.security.mask], 6),
        "tc_mask": _mask(TC_MASKS[link.security.mask], 5 + link.segment_header),
        # From 0, a second folder with the same keys would use the same nonces again.
        "first_count": f"{fresh_count():024x}",
        "epoch": f"{EPOCH:%Y-%m-%dT%H:%M:%SZ}",
        "max_tc_octets": MAX_TC_OCTETS,
        "secret_key": token_hex(),
    }
    texts = [{"eventId": e.name, "template": _event_text(e)} for e in dictionary.events.values()]
    files = {
        **{
            f"etc/{f}": templates.get_template(t).render(values).encode() for t, f in _FILES.items()
        },
        "etc/events.json": json.dumps(texts, indent=1).encode(),
        f"mdb/{system}.xml": to_xtce(dictionary, mission.name),
    }
    try:
        if not overwrite and (there := next((f for f in files if (folder / f).exists()), None)):
            raise InputError(f"{folder / there}: exists; give another folder, or --overwrite")
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        for earlier in folder.glob("etc/sdls-*.key"):
            earlier.unlink()
        for number, key in keys.items():
            (key_file := folder / f"etc/sdls-{number}.key").touch(0o600)
            key_file.write_bytes(key)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the configuration: {error.strerror}") from None


def _mask(primary: str, header_octets: int) -> str:
    return authentication_mask(primary, header_octets).to_bytes(header_octets + HEADER_OCTETS).hex()


def _event_text(event: EventDef) -> str:
    """The event's template as PusEventDecoder reads it, which has no way to write a brace."""
    text = ""
    for literal, placeholder, spec, _ in Formatter().parse(event.template):
        text += literal.replace("{", "(").replace("}", ")")
        if placeholder:
            shape = f"; %{spec}" if _ALSO_JAVA_FORMAT.fullmatch(spec or "") else ""
            text += f"{{{within(spell(event.name), placeholder)}{shape}}}"
    return text
