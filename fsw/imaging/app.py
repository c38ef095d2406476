"""The app that runs the vision processor, and tells the other apps where the target is."""

import math
from typing import Annotated, NamedTuple

from flatsat_core.file_paths import FileError, file_path
from flatsat_core.mission.schema.devices import Camera
from fsw import topics
from fsw.app import (
    U32,
    Activity,
    Arg,
    Event,
    FailureCode,
    FlightContext,
    OneOf,
    Rejected,
    Severity,
    command,
    telemetry,
)
from fsw.cruise import GAP, Gap
from fsw.imaging.imagers import Imager, Imagers
from fsw.imaging.jobs import Job, Outcome, Predictor
from fsw.imaging.noting import Noter
from fsw.imaging.own_motion import OwnMotion
from fsw.imaging.pipeline import Pipeline
from fsw.imaging.planned import Planned
from fsw.imaging.readings import Readings
from fsw.imaging.relative import write_relative
from fsw.manoeuvres.topics import TARGET
from fsw.services.files import Files
from fsw.services.transfers import Transfers
from vision.filtering.estimate import Estimate, Status

Eye = Annotated[str, OneOf(lambda mission: mission.devices_of(Camera) or mission.imagers)]

_COASTING_NEWS_S = 3.0
_FAILURE_NEWS_S = 60.0
_LONGEST_GAP_S = 1800.0  # across which an estimate is kept
_LONGEST_TEXT = 60  # characters, so that any of them fit an event's 255 octets


class ProcessorError(Exception):
    """Stands for what the vision processor raised."""


class _Saving(NamedTuple):
    path: str
    downlink: bool
    activity: Activity


class Vision(Readings):
    """Estimates the target's pose and motion from the cameras and lidars, off the control cycle."""

    acquired = Event(Severity.INFO, "The target is being tracked")
    coasting = Event(Severity.LOW, "The target is out of sight, and is being predicted")
    lost = Event(Severity.MEDIUM, "The target is lost")
    ambiguous = Event(Severity.LOW, "The target's attitude is ambiguous: {reason}")
    resolved = Event(Severity.INFO, "The target's attitude is no longer ambiguous")
    switched = Event(Severity.LOW, "Vision has changed to {unit}", unit=Eye)
    no_attitude = Event(Severity.LOW, "Frames are not used while our own attitude is unknown")
    failed = Event(Severity.HIGH, "Vision failed, and starts again: {error}")

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        settings, port = flight.mission.vision, flight.devices.vision
        assert port
        self._kept = flight.ledger(self.name)
        self._running = self._kept.get("running", settings.on_at_boot)
        self._imagers = Imagers(flight, self._kept.get("camera", settings.camera))
        self._motion = OwnMotion(flight)
        self._noter = Noter(flight.clock, self._motion)
        self._plan: Planned | None = None
        if flight.mission.proximity.targets:
            self._plan = Planned(flight, self._imagers, self._motion)
            flight.bus.subscribe(TARGET, lambda _: self._forget())
        flight.bus.subscribe(GAP, self._on_gap)
        self._pipeline = Pipeline(port, settings.latency, flight.cycle_s)
        self._row = flight.bus.table(topics.RELATIVE)[0]
        self._eye = self._imagers.eye
        self._saving: _Saving | None = None
        self._used = self._failures = 0
        self._latency_s = math.nan
        self._failure_told_s = -math.inf
        self._predictor: Predictor | None = None
        self._seen_by: Imager = self._eye
        self._news = ""
        self._blind = self._told_ambiguous = False
        self._started_s = flight.clock.monotonic_s
        self._forget()

    @command
    def start_tracking(self) -> None:
        """Start estimating, from nothing. This outlives a reset."""
        if not self._running:
            self._started_s = self.flight.clock.monotonic_s
        self._running = self._kept["running"] = True

    @command
    def stop_tracking(self) -> None:
        """Stop estimating, and forget the target. This outlives a reset."""
        self._running = self._kept["running"] = False
        self._forget()

    @command
    def reacquire(self) -> None:
        """Forget the target, and look for it anew."""
        if not self._running:
            raise Rejected("vision is stopped", FailureCode.WRONG_STATE)
        self._forget()

    @command
    def use_camera(self, camera: Eye) -> None:
        """Change to another camera. This outlives a reset."""
        unit = self._imagers.cameras.get(camera)
        if not (unit and unit.row["valid"]):
            raise Rejected(f"{camera} is not a camera that is in order", FailureCode.WRONG_STATE)
        self._imagers.camera, self._kept["camera"] = unit, camera

    @command
    def free_camera(self) -> None:
        """Undo use_camera, so that a plan picks the camera by the range."""
        self._kept.pop("camera", None)

    @command
    def save_image(
        self,
        path: str,
        downlink: Annotated[bool, Arg(description="Send it down, and then delete it")] = False,
        shrink: Annotated[int, Arg(low=1, high=16, description="Above 1, also to 8 bits")] = 1,
    ) -> Activity:
        """Write the newest image to the file store, as a PNG with the estimate for it."""
        if not self._imagers.cameras:
            raise Rejected("there is no camera")
        if self._saving:
            raise Rejected(f"{self._saving.path} is still being saved", FailureCode.WRONG_STATE)
        self._saving = _Saving(file_path(path), downlink, Activity())
        self._pipeline.ask_for_image(self.flight.clock.monotonic_s, shrink)
        return self._saving.activity

    @telemetry
    def camera(self) -> Eye:
        """The one in use."""
        return self._imagers.eye.name

    @telemetry
    def frames_used(self) -> U32:
        """Frames that went into the estimate."""
        return self._used

    @telemetry
    def frames_dropped(self) -> U32:
        """Frames that found the processor busy."""
        return self._pipeline.dropped

    @telemetry
    def late_results(self) -> U32:
        """Results that took longer than their latency, which only a paced run can have."""
        return self._pipeline.late

    @telemetry
    def failures(self) -> U32:
        """Exceptions in the vision processor or in a prediction."""
        return self._failures

    @telemetry(unit="s")
    def latency_s(self) -> float:
        """From the last frame's exposure to the cycle that first used its result."""
        return self._latency_s

    def step(self) -> None:
        now_s, imagers = self.flight.clock.monotonic_s, self._imagers
        imagers.step(now_s)
        plan, pipeline = self._plan, self._pipeline
        due = self._running and (not plan or (pipeline.idle and plan.due(now_s)))
        if plan and due:
            plan.choose(now_s, commanded="camera" in self._kept)
        if imagers.eye is not self._eye:
            self._eye = imagers.eye
            self.switched(unit=self._eye.name)
        row = self._row
        row["at_s"] = now_s
        if not (self._running or self._saving) and pipeline.idle:
            return
        self._motion.sample(now_s)
        if due or self._saving:
            self._offer(now_s, due)
        if not pipeline.idle:
            for job, outcome in pipeline.step(now_s):
                self._take(job, outcome, now_s)
            row["frames_used"], row["frames_dropped"] = self._used, pipeline.dropped
            row["late_results"] = pipeline.late
        if self._predictor and plan and plan.latched:
            self._forget()
        elif self._predictor and not (plan and plan.carry(now_s)):
            try:
                self._predict(self._predictor, now_s)
            except Exception as error:
                self._fail("prediction", error, now_s)

    def next_work_s(self) -> float:
        return -math.inf if self._saving else math.inf

    def _on_gap(self, gap: Gap) -> None:
        self._motion.skip(gap)
        self._imagers.resume(gap.until_s)
        if gap.length_s > _LONGEST_GAP_S or any(gap.fired_s):
            self._forget()

    def _offer(self, now_s: float, due: bool) -> None:
        imagers, eye, plan = self._imagers, self._eye, self._plan
        used = (plan.tasking if plan else imagers).to_use() if due else []
        t_s, chaser = float(used[0].row["exposed_s"]) if used else now_s, None
        if used and t_s < self._started_s:
            used = []
        elif used:
            chaser = self._motion.at(t_s, eye.optics.mounting)
            if chaser is None and not self._blind:
                self.no_attitude()
            self._blind = chaser is None
            used = [] if self._blind else used
        looked_at = [*used, *imagers.to_inspect(now_s, bool(used))] if due else []
        if self._saving and eye.fresh:
            looked_at.append(eye)
            self._noter.offered(t_s, eye)
        # With no new frame to wait for, the processor is asked for the last that it has.
        if looked_at or (self._saving and not eye.delivers and self._pipeline.idle):
            names, sun = tuple(unit.name for unit in used), self._motion.sun_inertial
            job = Job(t_s=t_s, eye=eye.name, used=names, chaser=chaser, sun_inertial=sun)
            job = plan.task(job) if plan and due else job
            self._pipeline.offer({unit.name: unit.frame for unit in looked_at}, job, now_s)

    def _take(self, job: Job, outcome: Outcome, now_s: float) -> None:
        self._imagers.judge(outcome.qualities, now_s)
        if self._plan:
            self._plan.learn(job, outcome)
        if job.save and self._saving:
            eye, predictor = self._imagers.units[job.eye], outcome.predictor or self._predictor
            self._save(
                self._saving, outcome.png and self._noter.noted(outcome.png, job, eye, predictor)
            )
        if outcome.error:
            error = ProcessorError(outcome.error)
            error.add_note(outcome.traceback)
            self._fail("processor", error, now_s)
        elif outcome.predictor:
            self._predictor, self._seen_by = outcome.predictor, self._imagers.units[job.eye]
            self._used, self._latency_s = self._used + 1, now_s - job.t_s

    def _predict(self, predictor: Predictor, now_s: float) -> None:
        mounting = self._seen_by.optics.mounting
        if chaser := self._motion.at(now_s, mounting):
            self._estimate = predictor.predict(now_s, chaser)
        else:
            self._estimate = Estimate(t_s=now_s, status=Status.LOST)
        write_relative(self._row, self._estimate, mounting)
        if self._plan:
            self._estimate = self._plan.take(self._estimate, chaser, mounting)
        self._announce(self._estimate)

    def _announce(self, estimate: Estimate) -> None:
        news = self._news
        if estimate.status in (Status.TRACKING, Status.TUMBLE_ONLY):
            news = "acquired"
        elif estimate.status is not Status.COASTING:
            news = news and "lost"
        elif estimate.age_s > _COASTING_NEWS_S:
            news = "coasting"
        if news != self._news:
            self._news = news
            getattr(self, news)()
        if news == "acquired" and estimate.ambiguous != self._told_ambiguous:
            self._told_ambiguous = estimate.ambiguous
            if estimate.ambiguous:
                self.ambiguous(reason=estimate.reason.encode()[:255].decode(errors="ignore"))
            else:
                self.resolved()

    def _save(self, saving: _Saving, png: bytes) -> None:
        self._saving = None
        try:
            if not png:
                raise Rejected("no camera has given an image")
            self.flight.app(Files).store.write(saving.path, png)
            if saving.downlink:
                self.flight.app(Transfers).downlink(saving.path, delete=True)
        except (FileError, Rejected) as error:
            saving.activity.fail(str(error))
        else:
            saving.activity.complete()

    def _fail(self, where: str, error: Exception, now_s: float) -> None:
        self._failures += 1
        self.flight.executive.incidents.add(now_s, self.name, where, error)
        if now_s - self._failure_told_s >= _FAILURE_NEWS_S:
            self._failure_told_s = now_s
            self.failed(error=str(error)[:_LONGEST_TEXT])
        self._forget()

    def _forget(self) -> None:
        now_s = self.flight.clock.monotonic_s
        self._pipeline.forget(now_s)
        if self._plan:
            self._plan.forget()
        self._predictor = None
        self._estimate = Estimate(t_s=now_s)
        self._news, self._told_ambiguous = "", False
        write_relative(self._row, self._estimate, self._eye.optics.mounting)
