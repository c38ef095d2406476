"""A working Yamcs 5.12 configuration for a mission, from the templates in this folder."""

import json
import re
from pathlib import Path
from secrets import token_hex
from string import Formatter

from jinja2 import Environment, PackageLoader, StrictUndefined

from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.link.time_code import EPOCH
from flatsat_core.mission.dictionary import Dictionary, EventDef
from flatsat_core.mission.xtce import spell, to_xtce
from flatsat_core.mission.xtce.names import within

INSTANCE = "flatsat"

_FILES = {
    "yamcs.yaml": "yamcs.yaml",
    "instance.yaml": f"yamcs.{INSTANCE}.yaml",
    "processor.yaml": "processor.yaml",
}
_ALSO_JAVA_FORMAT = re.compile(r"\+?(0?[1-9]\d*)?((\.\d+)?[feg]|[dxX])")


def write_configuration(
    folder: Path, dictionary: Dictionary, name: str, *, http_port: int, **link: object
) -> None:
    """Write etc/ and mdb/. Yamcs is to be started in `folder`, and keeps its data there.

    `link` holds what the template of the link needs: `spacecraft_port`.
    """
    templates = Environment(
        loader=PackageLoader(__name__),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
    )
    values = {
        "instance": INSTANCE,
        "system": spell(name),
        "http_port": http_port,
        "epoch": f"{EPOCH:%Y-%m-%dT%H:%M:%SZ}",
        "max_tc_octets": MAX_TC_OCTETS,
        "secret_key": token_hex(),
        **link,
    }
    for part in ("etc", "mdb"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for template, file in _FILES.items():
        (folder / "etc" / file).write_text(templates.get_template(template).render(values), "utf-8")
    texts = [{"eventId": e.name, "template": _event_text(e)} for e in dictionary.events.values()]
    (folder / "etc" / "events.json").write_text(json.dumps(texts, indent=1))
    (folder / "mdb" / f"{spell(name)}.xml").write_bytes(to_xtce(dictionary, name))


def _event_text(event: EventDef) -> str:
    """The event's template as PusEventDecoder reads it, which has no way to write a brace."""
    text = ""
    for literal, placeholder, spec, _ in Formatter().parse(event.template):
        text += literal.replace("{", "(").replace("}", ")")
        if placeholder:
            shape = f"; %{spec}" if _ALSO_JAVA_FORMAT.fullmatch(spec or "") else ""
            text += f"{{{within(spell(event.name), placeholder)}{shape}}}"
    return text
