"""Restarts the apps that fail, and feeds the watchdog.

An app fails by raising, or by not coming back from a call. It is restarted, at once and then after
longer and longer waits. When that has not helped, the computer is reset if the app is essential,
and otherwise the app stays stopped.
"""

import math
from dataclasses import dataclass

from fsw import topics
from fsw.app import (
    U16,
    U32,
    Event,
    FailureCode,
    FlightContext,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.boot_loader import unplanned_resets
from fsw.fdir.supervision.watcher import Watcher
from fsw.incidents import Incident
from fsw.task import Task

# The other standard apps hold what a fresh start would lose, such as switches, keys or the orbit,
# or others have hooked into them. A reset starts them all anew together.
_RESTARTABLE = ("adcs", "jets", "heaters")
_DEMANDS = (topics.WHEEL_DEMANDS, topics.TORQUER_DEMANDS, topics.RESPONSE)


@dataclass
class _Record:
    restarts: int = 0
    failed_s: float = -math.inf
    told: Incident | None = None


class Supervisor(Watcher):
    """If it stops itself, the watchdog is no longer fed."""

    app_failed = Event(Severity.HIGH, "App {app} raised in its {where}: {error}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._executive = flight.executive
        self._troubled = flight.executive.troubled
        self._records: dict[str, _Record] = {}
        self._restart_at_s: dict[str, float] = {}
        self._restarts = 0
        self._watchdog, self._watchdog_s = flight.hardware.watchdog, self._settings.watchdog_s
        self._watchdog.kick(self._clock.monotonic_s, self._watchdog_s)

    @command
    def restart(self, app: str) -> None:
        """Start an app anew, with fresh state, and forget its failures."""
        task = self._commandable(app)
        self._records.pop(app, None)
        self._restart(task)

    @command(hazardous=True)
    def stop(self, app: str) -> None:
        """Stop an app, until it is restarted or the computer is reset."""
        self._stop(self._commandable(app))

    @telemetry
    def exceptions(self) -> U32:
        """Exceptions that were contained on this computer."""
        return self._executive.incidents.total

    @telemetry
    def restarts(self) -> U16:
        """Restarts of apps since boot."""
        return self._restarts

    @telemetry
    def stopped(self) -> U16:
        """Apps that are not being served."""
        return self._executive.unserved

    def next_work_s(self) -> float:
        return min(self._restart_at_s.values(), default=math.inf)

    def step(self) -> None:
        self._watchdog.kick(self._clock.monotonic_s, self._watchdog_s)
        if self._troubled:
            for task in list(self._troubled.values()):
                self._look_at(task)
        if self._restart_at_s and self._may_act:
            for name, at_s in list(self._restart_at_s.items()):
                if self._clock.monotonic_s >= at_s:
                    self._restart(self._executive.tasks[name])

    def _look_at(self, task: Task) -> None:
        name, failure = task.app.name, task.failure
        record = self._records.setdefault(name, _Record())
        if failure and not record.told:
            record.told = failure
            self.app_failed(app=name, where=failure.where, error=failure.error)
        if task.busy_since_s is not None:
            stalled_s = self._clock.monotonic_s - task.busy_since_s
            if stalled_s >= self._settings.stall_s and self._may_act:
                self._recover(task, record, f"app {name} made no progress for {stalled_s:.1f} s")
        elif failure and self._may_act:
            self._recover(task, record, f"app {name} raised {failure.error}")
        elif not task.stopped:  # it goes on, and is looked at again if it raises again
            del self._troubled[name]

    def _recover(self, task: Task, record: _Record, seen: str) -> None:
        name, settings, now_s = task.app.name, self._settings, self._clock.monotonic_s
        if now_s - record.failed_s > settings.stable_s:
            record.restarts = 0
        record.failed_s, record.told = now_s, None
        wait_s = None
        if (task.own or name in _RESTARTABLE) and record.restarts < settings.restarts:
            self._decide(seen, "restart_app")
            wait_s = settings.back_off_s * 2 ** (record.restarts - 1) if record.restarts else 0.0
            record.restarts += 1
        elif task.own and name not in settings.essential:
            self._decide(seen, "stop_app")
        elif unplanned_resets(self.flight.ledger("boot")) < 2 * settings.resets:
            self._decide(seen, "reset")
            self.flight.request_reset("fault")
        else:  # the fallback image has had as many tries as the main one
            self._decide(seen, "stop_app", "failed")
        self._stop(task)
        if wait_s is not None:
            self._restart_at_s[name] = now_s + wait_s

    def _stop(self, task: Task) -> None:
        self._restart_at_s.pop(task.app.name, None)
        self._executive.stop(task)
        # Whoever still controls writes these again before they are sent.
        for demands in _DEMANDS:
            self.flight.bus.table(demands)[:] = 0

    def _restart(self, task: Task) -> None:
        self._stop(task)
        self._restarts += 1
        # What the ground asked to be pointed at is not the app's to forget.
        goal = self.flight.bus.table(topics.GOAL)
        commanded = goal.copy()
        self._executive.restart(task)
        goal[:] = commanded

    def _commandable(self, app: str) -> Task:
        tasks = self._executive.tasks
        able = [name for name, task in tasks.items() if task.own or name in _RESTARTABLE]
        if app not in able:
            raise Rejected(f"that can be done only to {', '.join(able)}", FailureCode.BAD_ARGUMENT)
        if tasks[app].own and self.flight.image == "fallback":
            raise Rejected(f"{app} is not in the fallback image", FailureCode.WRONG_STATE)
        return tasks[app]
