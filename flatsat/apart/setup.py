"""What two flatsat processes must agree on before they fly together."""

import hashlib
import json
from typing import Any

from flatsat import __version__
from flatsat.loading import Plan
from flatsat_core.errors import InputError
from flatsat_core.link.sdls.keys import Keys, load_keys

# Where things are, which may differ from one machine to the next.
_PLACES: dict[str, Any] = {
    **dict.fromkeys(("summary", "apps", "boards", "broker"), True),
    **dict.fromkeys(("flight_computer", "ground_segment"), True),
    "link": {"security": {"key_file", "key_variable"}},
    "devices": {"__all__": {"calibration", "source"}},
    "targets": {"__all__": {"mesh"}},
    "vision": {"model": True, "believed": {"__all__": {"calibration"}}},
}


def describe_setup(plan: Plan, keys: Keys) -> bytes:
    """Digests, and the keys if they were made for this run. A mission's own keys never cross."""
    setup: dict[str, Any] = {
        "version": __version__,
        "digests": _digests(plan, keys),
        "procedure": _procedure(plan),
    }
    if not _names_keys(plan):
        assert keys.master
        setup["master"] = keys.master.hex()
        setup["keys"] = {number: key.hex() for number, key in keys.preloaded.items()}
    return json.dumps(setup).encode()


def accept_setup(plan: Plan, description: bytes, *, procedure: bool) -> Keys:
    """The keys of the run. Raises `InputError`, naming what differs from the bench's."""
    setup = json.loads(description)
    if setup["version"] != __version__:
        raise InputError(f"the bench runs flatsat {setup['version']}, and this end {__version__}")
    keys = load_keys(plan.spacecraft.mission.link.security)
    ours, theirs = _digests(plan, keys), setup["digests"]
    differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if procedure and setup["procedure"] != _procedure(plan):
        differing.append("the procedure")
    if differing:
        raise InputError(
            f"{plan.name} differs from the bench's scenario in {', '.join(differing)}; "
            "give both ends the same files"
        )
    if _names_keys(plan):
        return keys
    preloaded = {int(number): bytes.fromhex(key) for number, key in setup["keys"].items()}
    return Keys(bytes.fromhex(setup["master"]), preloaded)


def _names_keys(plan: Plan) -> bool:
    security = plan.spacecraft.mission.link.security
    return security.enabled and bool(security.key_file or security.key_variable)


def _procedure(plan: Plan) -> str:
    return (plan.scenario.procedure or "").replace("\\", "/").rpartition("/")[2]


def _digests(plan: Plan, keys: Keys) -> dict[str, str]:
    parts = plan.spacecraft.mission.model_dump(mode="json", exclude=_PLACES)
    parts["the dictionary"] = plan.spacecraft.dictionary.hash
    if _names_keys(plan):
        parts["the link's keys"] = repr((keys.master, sorted(keys.preloaded.items())))
    return {
        name: hashlib.sha256(json.dumps(part).encode()).hexdigest()[:8]
        for name, part in parts.items()
    }
