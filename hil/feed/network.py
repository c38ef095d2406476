"""The gas and the liquid in a feed.

Helium is an ideal gas at a steady temperature, so its amount is counted in bar litres. Vessels that
an open valve joins are at one pressure; only the regulator, vents and leaks restrict a flow, which
is then in proportion to the pressure across them. The liquid does not compress, and loses no
pressure on its way. A manifold that is shut off falls as it gives up liquid.
"""

import math
from collections.abc import Mapping

from flatsat_core.mission.schema.feed import (
    HELIUM,
    HELIUM_VENTS,
    LINE,
    OUTLET,
    PRESSURANT,
    REGULATOR,
    SUPPLY,
    Plumbing,
)

_OUTLET_L = 0.1
# While gas escapes, it and the regulator take turns in steps of this length.
_STEP_S, _MOST_STEPS = 0.1, 1000
# A change of less than this, in bar or kg, is none.
_NOTHING = 1e-6


class Network:
    def __init__(self, sheet: Plumbing, propellant_kg: float) -> None:
        self._sheet, self._tanks = sheet, sheet.tank_names
        self._kg_l = sheet.tanks.density_kg_m3 / 1e3
        ready = sheet.start == "ready"
        self.bar = dict.fromkeys(sheet.vessels, sheet.set_bar if ready else 0.0)
        self.bar |= dict.fromkeys(self._tanks, sheet.set_bar if ready else sheet.tanks.pad_bar)
        self.bar[HELIUM] = sheet.helium.start_bar
        self.liquid_kg = dict.fromkeys(self._tanks, propellant_kg / len(self._tanks))
        self._gas_l = {HELIUM: sheet.helium.volume_l, OUTLET: _OUTLET_L, LINE: sheet.line_l}
        for tank, liquid_kg in self.liquid_kg.items():
            self._gas_l[tank] = sheet.tanks.volume_l - liquid_kg / self._kg_l
        self.warmth = 1.0
        """The helium tank's temperature, over that of all else."""
        self.failed_share = 0.0
        """Of its full opening, below which the regulator does not close."""
        self._owed_kg = 0.0
        self.arrange(sheet.open_at_start, {})

    def arrange(self, open_valves: set[str], leaks_l_s: Mapping[str, float]) -> None:
        sheet, self.open = self._sheet, open_valves
        joined = [LINE, *(tank for tank in self._tanks if f"{tank}_inlet" in open_valves)]
        self._regulated = [OUTLET, *joined] if PRESSURANT in open_valves else [OUTLET]
        self._groups = [self._regulated] if PRESSURANT in open_valves else [joined]
        self._supplied = {SUPPLY, REGULATOR} <= open_valves
        self._outlets = [tank for tank in self._tanks if f"{tank}_outlet" in open_valves]
        self._branches = [name for name in sheet.manifolds if f"{name}_isolation" in open_valves]
        self._spills_l_s = {name: leaks_l_s[name] for name in sheet.manifolds if name in leaks_l_s}
        escapes_l_s = {name: leaks_l_s.get(name, 0.0) for name in self._gas_l}
        for name in escapes_l_s:
            vents = HELIUM_VENTS if name == HELIUM else (f"{name}_vent",)
            escapes_l_s[name] += sheet.vent_l_s * open_valves.issuperset(vents)
        self._escapes_l_s = {name: flow for name, flow in escapes_l_s.items() if flow}
        self.is_still = False
        """Whether nothing changed in the last step, so that nothing would without a draw."""
        self.is_changing = True
        """Whether more changed than a draw accounts for."""

    @property
    def is_regulated(self) -> bool:
        """Whether a draw would leave the manifolds' pressure as it is."""
        source = self._source()
        spare = self.bar[HELIUM] > 2 * self._sheet.set_bar
        at_set = source and abs(self.bar[source] - self._sheet.set_bar) < _NOTHING
        return bool(self._supplied and spare and at_set and source in self._regulated)

    def heat(self, warmth: float) -> None:
        self.bar[HELIUM] *= warmth / self.warmth
        self.warmth, self.is_still = warmth, False

    def advance(self, dt_s: float, drawn_kg: Mapping[str, float]) -> float:
        """Takes what the thrusters of each manifold have used. Gives the mass that leaked."""
        before = list(self.bar.values())
        drawn_kg, spilt_kg = dict(drawn_kg), 0.0
        for name, flow_l_s in self._spills_l_s.items():
            lost_kg = flow_l_s * self._kg_l * dt_s * self.bar[name] / self._sheet.set_bar
            if not (name in self._branches and self._source()):
                held_kg = self._sheet.manifolds[name].compliance_kg_bar * self.bar[name]
                lost_kg = min(lost_kg, held_kg)
            drawn_kg[name] = drawn_kg.get(name, 0.0) + lost_kg
            spilt_kg += lost_kg
        self._level()
        self._expel(sum(drawn_kg.values()))
        steps = min(math.ceil(dt_s / _STEP_S), _MOST_STEPS) if self._escapes_l_s else 1
        for _ in range(steps):
            self._escape(dt_s / steps)
            self._regulate(dt_s / steps)
        self._fill_manifolds(drawn_kg)
        change_bar = max(abs(a - b) for a, b in zip(before, self.bar.values(), strict=True))
        self.is_still = max(change_bar, spilt_kg) < _NOTHING * dt_s
        faulty = self._escapes_l_s or self._spills_l_s or self.failed_share
        self.is_changing = not self.is_still and (bool(faulty) or not self.is_regulated)
        return spilt_kg

    def _source(self) -> str | None:
        """Check valves keep the liquid from passing between tanks, so the highest feeds."""
        wet = (tank for tank in self._outlets if self.liquid_kg[tank] > 0.0)
        return max(wet, key=self.bar.__getitem__, default=None)

    def _expel(self, drawn_kg: float) -> None:
        """What a manifold gave while it was shut off is made good when it next has a tank."""
        self._owed_kg += drawn_kg
        while self._owed_kg > 0.0 and self._branches and (tank := self._source()):
            taken_kg = min(self._owed_kg, self.liquid_kg[tank])
            self.liquid_kg[tank] -= taken_kg
            self._owed_kg -= taken_kg
            was_l = self._gas_l[tank]
            self._gas_l[tank] += taken_kg / self._kg_l
            self.bar[tank] *= was_l / self._gas_l[tank]
            self._level()

    def _level(self) -> None:
        bar, gas_l = self.bar, self._gas_l
        for group in self._groups:
            amount = sum(bar[name] * gas_l[name] for name in group)
            bar.update(dict.fromkeys(group, amount / sum(gas_l[name] for name in group)))

    def _escape(self, dt_s: float) -> None:
        for name, flow_l_s in self._escapes_l_s.items():
            group = next((group for group in self._groups if name in group), [name])
            kept = math.exp(-flow_l_s * dt_s / sum(self._gas_l[each] for each in group))
            self.bar.update(dict.fromkeys(group, self.bar[name] * kept))

    def _regulate(self, dt_s: float) -> None:
        bar, sheet = self.bar, self._sheet
        if not self._supplied or (across_bar := bar[HELIUM] - bar[OUTLET]) <= 0.0:
            return
        low_l = sum(self._gas_l[name] for name in self._regulated)
        high_l = self._gas_l[HELIUM] / self.warmth
        both_l = low_l * high_l / (low_l + high_l)
        most, least = (
            -across_bar * both_l * math.expm1(-share * sheet.regulator_l_s * dt_s / both_l)
            for share in (1.0, self.failed_share)
        )
        passed = min(max((sheet.set_bar - bar[OUTLET]) * low_l, least), most)
        bar[HELIUM] -= passed / high_l
        bar.update(dict.fromkeys(self._regulated, bar[OUTLET] + passed / low_l))

    def _fill_manifolds(self, drawn_kg: Mapping[str, float]) -> None:
        bar, manifolds, source = self.bar, self._sheet.manifolds, self._source()
        trapped = [[name] for name in manifolds if name not in self._branches]
        if source:
            bar.update(dict.fromkeys(self._branches, bar[source]))
        elif self._branches:
            trapped.append(self._branches)
        for group in trapped:
            give = {name: manifolds[name].compliance_kg_bar for name in group}
            held_kg = sum(give[name] * bar[name] - drawn_kg.get(name, 0.0) for name in group)
            bar.update(dict.fromkeys(group, max(held_kg, 0.0) / sum(give.values())))
