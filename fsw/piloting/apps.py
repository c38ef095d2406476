"""The apps of control that a mission with plans flies in place of the plain ones."""

from fsw.app import App
from fsw.gnc.adcs import Adcs
from fsw.gnc.jets import Jets
from fsw.piloting.adcs import PilotedAdcs
from fsw.piloting.jets import PilotedJets

IN_PLACE_OF: dict[type[App], type[App]] = {Adcs: PilotedAdcs, Jets: PilotedJets}
