"""Steps."""

from fsw.manoeuvres.step import Runners

RUNNERS: Runners = {}
