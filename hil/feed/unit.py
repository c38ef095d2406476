"""A feed on the bench: its valve drivers and transducers, its faults, and its hold on thrust."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from flatsat_core.kernel import Record, Records
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.feed import MOST_TANKS, MOST_VESSELS, PA_PER_BAR
from flatsat_core.mission.schema.mission import Mission
from hil.faults.kinds import Values
from hil.feed.network import Network

STATUS = np.dtype([("bar", "f8", MOST_VESSELS), ("liquid_kg", "f8", MOST_TANKS), ("open", "i8")])
# Thrust follows the pressure in steps of this share.
_THRUST_STEP = 1e-4


class FeedUnit:
    """Its valves latch, so they stay as they are without power or commands.

    `supply` is told the share of their rated thrust that some thrusters now have.
    """

    def __init__(
        self,
        mission: Mission,
        truth: Records,
        supply: Callable[[Iterable[str], float], None] = lambda *_: None,
    ) -> None:
        assert mission.feed
        self.name, self._sheet = mission.feed
        self._valves, self._supply = self._sheet.valves, supply
        self._propellant_kg, self._fired_s = truth["propellant_kg"], truth["thruster_fired_s"][0]
        self._seen_kg, self._seen_s = float(self._propellant_kg[0]), self._fired_s.copy()
        self._t_s = float(truth["t_s"][0])
        self._network = Network(self._sheet, self._seen_kg)
        self._thrusters = self._sheet.thrusters_of(mission)
        sheets = mission.devices_of(Thruster)
        self._flows = np.zeros((len(self._thrusters), len(self._fired_s)))
        for flows, names in zip(self._flows, self._thrusters.values(), strict=True):
            flows[: len(sheets)] = [(n in names) * s.thrust_n / s.isp_s for n, s in sheets.items()]
        self._shares = dict.fromkeys(self._thrusters, 1.0)
        self._told = self._sheet.open_at_start
        self._faults: dict[str, Values] = {}
        self._warming = False
        self.status = np.zeros(1, STATUS)
        """The truth, for checks."""
        self._bar = self.status["bar"][0, : len(self._sheet.vessels)]
        self._liquid_kg = self.status["liquid_kg"][0, : self._sheet.tanks.count]
        self._arrange()
        self._publish()

    def wire(self, core: Record, report: Record, command: Record) -> None:
        self._core, self._report, self._command = core, report, command
        self._read_pa = report["pressure_pa"][: len(self._bar)]

    def can_coast(self, thrusting: bool) -> bool:
        """A coast holds thrust steady, and the feed catches up with it afterwards."""
        network = self._network
        calm = not (self._warming or network.is_changing)
        return calm and (network.is_regulated or not thrusting)

    def advance(self, t_s: float) -> None:
        """After the physics, which has taken what the thrusters used."""
        dt_s, self._t_s, network = t_s - self._t_s, t_s, self._network
        drawn_kg = self._seen_kg - self._propellant_kg.item(0)
        if self._warming:
            self._warm(dt_s)
        elif network.is_still and not drawn_kg:
            return
        if spilt_kg := network.advance(dt_s, self._apportion(drawn_kg) if drawn_kg > 0 else {}):
            self._propellant_kg[0] = max(0.0, self._propellant_kg.item(0) - spilt_kg)
        self._seen_kg = self._propellant_kg.item(0)
        self._publish()

    def sample(self) -> None:
        if self._core["reading"]:
            self._read_pa[:] = PA_PER_BAR * self._bar
            self._report["open"] = self._open_bits
            if biased := self._faults.get("biased"):
                index = self._sheet.vessels.index(biased["transducer"])
                self._read_pa[index] += PA_PER_BAR * biased["bias_bar"]

    def actuate(self) -> None:
        if self._core["acting"] and self._core["obeying"]:
            bits = int(self._command["open"])
            told = {valve for i, valve in enumerate(self._valves) if bits >> i & 1}
            if told != self._told:
                self._told = told
                self._arrange()

    def set_fault(self, fault: str, values: Values | None) -> None:
        if values is None:
            self._faults.pop(fault, None)
        else:
            self._faults[fault] = values
        if fault == "overheated":
            self._warming = values is not None
            if values is None:
                self._network.heat(1.0)
        self._arrange()

    def _arrange(self) -> None:
        faults, valves = self._faults, set(self._told)
        if stuck := faults.get("stuck_open"):
            valves.add(stuck["valve"])
        if stuck := faults.get("stuck_shut"):
            valves.discard(stuck["valve"])
        leak, failed = faults.get("leaking"), faults.get("regulator_open")
        self._network.failed_share = failed["share"] if failed else 0.0
        self._network.arrange(valves, {leak["vessel"]: leak["flow_l_s"]} if leak else {})
        self._open_bits = sum(1 << i for i, valve in enumerate(self._valves) if valve in valves)
        self.status["open"] = self._open_bits

    def _warm(self, dt_s: float) -> None:
        heating, start_k = self._faults["overheated"], self._sheet.helium.temperature_k
        hottest = 1 + heating["rise_k"] / start_k
        self._network.heat(
            min(hottest, self._network.warmth + heating["rate_k_s"] * dt_s / start_k)
        )
        self._warming = self._network.warmth < hottest

    def _apportion(self, drawn_kg: float) -> dict[str, float]:
        """By the time for which each manifold's thrusters fired; else one of them leaks."""
        weights = (self._flows @ (self._fired_s - self._seen_s)).tolist()
        self._seen_s[:] = self._fired_s
        shares = list(self._shares.values())
        weights = [weight * share for weight, share in zip(weights, shares, strict=True)]
        weights = weights if any(weights) else shares
        total = sum(weights) or math.inf
        return {name: drawn_kg * w / total for name, w in zip(self._shares, weights, strict=True)}

    def _publish(self) -> None:
        network = self._network
        self._bar[:], self._liquid_kg[:] = [*network.bar.values()], [*network.liquid_kg.values()]
        for name, was in self._shares.items():
            share = round(network.bar[name] / self._sheet.set_bar / _THRUST_STEP) * _THRUST_STEP
            if share != was:
                self._shares[name] = share
                self._supply(self._thrusters[name], share)
