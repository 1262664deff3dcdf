"""Measures the tests, by branch coverage and by mutation. See docs/verification.md."""
