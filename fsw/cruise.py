"""What passes between the apps and a bench that may coast. Times are monotonic."""

from dataclasses import dataclass

from flatsat_core.astro.steering import PROGRAMME
from fsw.bus import Table, Topic


@dataclass(frozen=True)
class Gap:
    """No cycle ran between these times. It is told before the first one that follows.

    The rest is what the software would have counted, had it run CRUISE's programme itself.
    """

    from_s: float
    until_s: float
    fired_s: tuple[float, ...] = ()
    """For how long each thruster was told to fire."""

    @property
    def length_s(self) -> float:
        return self.until_s - self.from_s


GAP = Topic[Gap]("gap")
# How the vehicle would point and thrust from this cycle on. The app `pilot` writes it.
CRUISE = Table("cruise", PROGRAMME)
