"""The archive's format. Times are seconds since the epoch of the row's run."""

FILE_NAME = "archive.sqlite"
FILE_NAME_IN_STATE = "ground.sqlite"  # one folder may hold both a run and a stored state
APPLICATION_ID = int.from_bytes(b"FSAT")
FORMAT_VERSION = 1
PAGE_OCTETS = 8192

# What `packets.structure` is for a packet that is not a new housekeeping report.
NOT_HOUSEKEEPING = -1

TABLES = """
CREATE TABLE dictionaries (id INTEGER PRIMARY KEY, hash INTEGER NOT NULL, content TEXT NOT NULL);
CREATE TABLE structures (
    dictionary INTEGER NOT NULL, structure INTEGER NOT NULL, name TEXT NOT NULL,
    parameters TEXT NOT NULL, PRIMARY KEY (dictionary, structure));
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, scenario TEXT NOT NULL, vehicle TEXT NOT NULL, epoch TEXT NOT NULL,
    dictionary INTEGER NOT NULL, bench TEXT, first_packet INTEGER NOT NULL,
    restarts INTEGER NOT NULL DEFAULT 0, end_s REAL, dumped_stamp REAL, dumped_count INTEGER);
CREATE TABLE missions (run INTEGER PRIMARY KEY, content TEXT NOT NULL);
CREATE TABLE packets (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, received_s REAL NOT NULL, t_s REAL NOT NULL,
    stamp REAL, stored INTEGER NOT NULL, status TEXT NOT NULL, structure INTEGER NOT NULL,
    data BLOB NOT NULL);
CREATE INDEX packets_by_time ON packets (run, structure, t_s, received_s);
CREATE TABLE readings (
    run INTEGER NOT NULL, name TEXT NOT NULL, t_s REAL NOT NULL, received_s REAL NOT NULL,
    data BLOB NOT NULL);
CREATE INDEX readings_by_time ON readings (run, name, t_s);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, t_s REAL NOT NULL, received_s REAL NOT NULL,
    name TEXT NOT NULL, severity TEXT NOT NULL, text TEXT NOT NULL, fields TEXT NOT NULL);
CREATE INDEX events_by_time ON events (run, t_s);
CREATE TABLE alarms (
    run INTEGER NOT NULL, id INTEGER NOT NULL, kind TEXT NOT NULL, source TEXT NOT NULL,
    severity TEXT NOT NULL, text TEXT NOT NULL, t_s REAL NOT NULL, raised_s REAL NOT NULL,
    count INTEGER NOT NULL, cleared_s REAL, acknowledged_s REAL, acknowledged_by TEXT NOT NULL,
    comment TEXT NOT NULL, subject TEXT NOT NULL, lasting INTEGER NOT NULL,
    PRIMARY KEY (run, id));
CREATE TABLE alarm_changes (
    run INTEGER NOT NULL, alarm INTEGER NOT NULL, known_s REAL NOT NULL, t_s REAL NOT NULL,
    count INTEGER NOT NULL, cleared_s REAL, PRIMARY KEY (run, alarm, known_s)) WITHOUT ROWID;
CREATE TABLE contacts (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, station TEXT NOT NULL, start_s REAL NOT NULL,
    end_s REAL, first_packet INTEGER NOT NULL, packets INTEGER NOT NULL);
CREATE TABLE journal (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, t_s REAL NOT NULL, who TEXT NOT NULL,
    text TEXT NOT NULL);
CREATE TABLE commands (
    run INTEGER NOT NULL, id INTEGER NOT NULL, queued_s REAL NOT NULL, name TEXT NOT NULL,
    sender TEXT NOT NULL, automatic INTEGER NOT NULL, sequence_count INTEGER NOT NULL,
    insertion_count INTEGER, stage TEXT NOT NULL, at_s REAL, onboard_s REAL,
    failure TEXT NOT NULL, answer TEXT NOT NULL, arguments TEXT NOT NULL, packet BLOB,
    key TEXT NOT NULL, PRIMARY KEY (run, id));
CREATE TABLE stages (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL, command INTEGER NOT NULL, stage TEXT NOT NULL,
    t_s REAL NOT NULL, known_s REAL NOT NULL, failure TEXT NOT NULL);
CREATE INDEX stages_by_command ON stages (run, command);
"""

# Each has a column `run`.
TABLES_OF_A_RUN = (
    *("missions", "packets", "readings", "events", "alarms", "alarm_changes"),
    *("contacts", "journal", "commands", "stages"),
)


def structure_key(identifier: int, layout_tag: int = 0) -> int:
    """`packets.structure`. Only a structure that is defined in flight has a tag."""
    return layout_tag << 16 | identifier
