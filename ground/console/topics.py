"""All that operators can watch."""

from typing import Any

from ground.console import approach_views, views
from ground.console.contract import Topic

SESSION = Topic("session", views.Session, "The scenario, its epoch, stations and brief")
DICTIONARY = Topic("dictionary", views.DictionaryView, "Parameters and commands")
CLOCK = Topic("clock", views.Clock, "The time, and how it runs")
TELEMETRY = Topic("telemetry", views.Telemetry, "The latest value of each parameter")
LINK = Topic("link", views.Link, "The contact, the next pass and the link's counters")
PASSES = Topic("passes", views.Passes, "Predicted passes, and contacts so far")
TRACK = Topic("track", views.Track, "The predicted ground track")
ATTITUDE = Topic("attitude", views.Attitude, "The attitude that was last reported")
COMMANDS = Topic("commands", views.Commands, "Unfinished and recent commands")
EVENTS = Topic("events", views.Events, "Recent events")
ALARMS = Topic("alarms", views.Alarms, "Open and recent alarms")
SCHEDULE = Topic("schedule", views.OnboardSchedule, "The on-board schedule, as far as it is known")
FILES = Topic("files", views.Files, "Files on board and on the ground, and transfers")
PROCEDURES = Topic("procedures", views.Procedures, "Procedures, and their runs")
PROXIMITY = Topic(
    "proximity", approach_views.Proximity, "The plan and the target, in a mission with plans"
)
CREW = Topic("crew", views.Crew, "Who is connected")

ALL: list[Topic[Any]] = [value for value in list(globals().values()) if isinstance(value, Topic)]
