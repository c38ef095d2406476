"""A run's findings, for people (report.html) and for CI servers (junit.xml)."""

from flatsat.report.junit import write_junit
from flatsat.report.page import write_report

__all__ = ["write_junit", "write_report"]
