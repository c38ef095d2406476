"""The faults of the data buses, the space link and the stations."""

from collections.abc import Iterable

from flatsat_core.mission.schema.devices import Radio
from flatsat_core.mission.schema.mission import Mission
from hil.faults.kinds import FaultChoice, FaultKind, FaultParameter, plain


def antenna_names(mission: Mission, _apps: Iterable[str] = ()) -> list[str]:
    """In the order of the radio's `antennas`. One that lists none has one, which sees all round."""
    (radio,) = mission.devices_of(Radio).values()
    return [f"antenna_{i + 1}" for i in range(len(radio.antennas) or 1)]


_FADE = FaultParameter(10.0, least=0.0, most=300.0)

FAULTS = (
    FaultKind("silent", "Carries nothing either way", plain("bus"), "bus", on_real_boards=True),
    FaultKind(
        "corrupting",
        "Flips bits at random; a message that fails its checksum is lost",
        {"bus": {"bit_error_rate": FaultParameter(1e-3, least=0.0, most=0.5)}},
        "bus",
        on_real_boards=True,
    ),
    FaultKind(
        "babbling",
        "A node floods it for a share of the time, and starves the others",
        {"bus": {"share": FaultParameter(1.0, least=0.0, most=1.0)}},
        "bus",
        on_real_boards=True,
    ),
    FaultKind("outage", "No signal passes either way, to any station", plain("radio"), "link"),
    FaultKind(
        "fade",
        "Takes decibels off the link budget of each way",
        {"radio": {"uplink_db": _FADE, "downlink_db": _FADE}},
        "link",
    ),
    FaultKind(
        "lost_antenna",
        "One antenna neither sends nor receives",
        {"radio": {"antenna": FaultChoice("antenna_1", antenna_names)}},
        "link",
    ),
    FaultKind("station_down", "Neither sends nor receives", plain("station"), "link"),
    FaultKind("broken", "Carries no data, switching or power", plain("wire"), "wire"),
)
