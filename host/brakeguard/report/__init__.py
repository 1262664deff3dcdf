"""Showing a report: as a table or JSON on standard output, and as JUnit XML and HTML files."""

from brakeguard.report.outputs import check_outputs, finish

__all__ = ["check_outputs", "finish"]
