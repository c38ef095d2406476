"""`flatsat board ports`."""

import json
from typing import TYPE_CHECKING, Any

from flatsat.cli.options import Json

if TYPE_CHECKING:
    from flatsat_core.link.transports.port_listing import Port


def ports(as_json: Json = False) -> None:
    """List the serial ports. None is opened, so no board is reset."""
    from flatsat_core.link.transports.port_listing import present_ports

    present = present_ports()
    records = [_record(port, present) for port in present]
    if as_json:
        print(json.dumps(records, indent=2))
        return
    if not records:
        print("No serial ports. Plug a board in, with a cable that carries data.")
        return
    rows = [("Port", "In a file", "State", "Description")] + [
        (each["name"], f"serial = {json.dumps(each['serial'])}", each["state"], each["description"])
        for each in records
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    for record in records:
        if record["problem"]:
            print(record["problem"])


def _record(port: "Port", present: "list[Port]") -> dict[str, Any]:
    from flatsat_core.link.transports import port_listing, port_problems

    state, problem = "free" if port_listing.TELLS_HOLDERS else "unknown", None
    if port_listing.is_forbidden(port.name):
        state, problem = "forbidden", str(port_problems.forbidden(port.name))
    elif held_by := port_listing.holders(port.name):
        state, problem = "busy", str(port_problems.busy(port.name, held_by))
    unique = port.usb and len(port_listing.matching(port.usb, present)) == 1
    return {
        "name": port.name,
        "usb": str(port.usb) if port.usb else None,
        "serial": str(port.usb) if unique else port.name,
        "description": port.description,
        "state": state,
        "problem": problem,
    }
