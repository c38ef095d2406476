"""The ground's durable record: an SQLite file, its writer and its reader."""

from ground.archive.reader import Archive

__all__ = ["Archive"]
