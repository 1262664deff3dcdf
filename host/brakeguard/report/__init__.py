"""Showing a report: as a table, JSON, JUnit XML or an HTML page."""
