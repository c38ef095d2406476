"""The faults of a propellant feed. Each strikes one part at a time."""

from flatsat_core.mission.schema.mission import Mission
from hil.faults.kinds import FaultChoice, FaultKind, FaultParameter


def _vessels(mission: Mission, _: object) -> list[str]:
    return mission.feed[1].vessels if mission.feed else []


def _valves(mission: Mission, _: object) -> list[str]:
    return mission.feed[1].valves if mission.feed else []


def _fault(name: str, summary: str, **parameters: FaultParameter | FaultChoice) -> FaultKind:
    return FaultKind(name, summary, {"feed": parameters})


FAULTS = (
    _fault(
        "regulator_open",
        "Its regulator does not close below a share of its full opening",
        share=FaultParameter(1.0, least=0.0, most=1.0),
    ),
    _fault(
        "leaking",
        "A vessel loses gas, or a manifold liquid",
        vessel=FaultChoice("tank_1", _vessels),
        flow_l_s=FaultParameter(2.0, least=0.0, most=1e3),
    ),
    _fault("stuck_open", "A valve opens, and stays so", valve=FaultChoice("tank_1_vent", _valves)),
    _fault(
        "stuck_shut",
        "A valve shuts, and stays so",
        valve=FaultChoice("tank_1_outlet", _valves),
    ),
    _fault(
        "overheated",
        "Its helium tank warms at a rate, and the pressure rises with it",
        rise_k=FaultParameter(250.0, least=0.0, most=1e4),
        rate_k_s=FaultParameter(2.0, least=1e-6, most=1e4),
    ),
    _fault(
        "biased",
        "A transducer reads off by a constant",
        transducer=FaultChoice("tank_1", _vessels),
        bias_bar=FaultParameter(3.0, least=-1e4, most=1e4),
    ),
)
NAMES = frozenset(fault.name for fault in FAULTS)
