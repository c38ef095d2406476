"""Whether a mission's latches and arm can do as its file says. It needs the vehicles' designs."""

from flatsat_core.mating.chain import Chain
from flatsat_core.mission.schema.base import BadValue, Key, blaming, require
from flatsat_core.mission.schema.devices import Arm, Latch
from flatsat_core.mission.schema.mission import Mission


def check_mechanisms(mission: Mission) -> None:
    """Raises BadValue."""
    arms, gripped = mission.devices_of(Arm), dict[str, str]()
    if len(arms) > 1:
        raise BadValue(("devices", list(arms)[1]), "a vehicle can have only one arm")
    for name, latch in mission.devices_of(Latch).items():
        require(("devices", name, "arm"), latch.arm, arms, "arm")
        if latch.arm and gripped.setdefault(latch.arm, name) != name:
            raise BadValue(("devices", name, "arm"), f"{gripped[latch.arm]} is at its tip already")
    for name, arm in arms.items():
        chain = Chain(arm)
        for pose in arm.poses:
            with blaming("devices", name, "poses", pose, "tip"):
                chain.pose_rad(pose, chain.zero_rad)
    _check_holds(mission)


def _check_holds(mission: Mission) -> None:
    ports = {name: target.port for name, target in mission.targets.items()}
    carried = {name: vehicle.design.port for name, vehicle in mission.carried.items()}
    holders: list[tuple[Key, Mission]] = [((), mission)]
    holders += [(("vehicles", n, "overrides"), v.design) for n, v in mission.vehicles.items()]
    taken: dict[str, str] = {}
    for place, design in holders:
        known = ports if place else ports | carried
        for name, latch in design.devices_of(Latch).items():
            key = (*place, "devices", name, "holds")
            if not (body := latch.holds):
                continue
            require(key, body, known, "target" if place else "target or carried vehicle")
            if not known[body] and (latch.arm or body in ports):
                raise BadValue(key, f"{body} has no port")
            if body in taken:
                raise BadValue(key, f"{taken[body]} holds {body} already")
            taken[body] = name
